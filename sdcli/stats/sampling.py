"""A uniform sample of rows that pass by."""

import numpy as np

from sdcli.arrays import Floats


class Reservoir:
    """A uniform sample: the rows with the smallest random keys. It does not depend on the chunks."""

    def __init__(self, capacity: int | None, rng: np.random.Generator) -> None:
        self._capacity, self._rng = capacity, rng
        self._keys: list[Floats] = []
        self._rows: list[Floats] = []
        self._limit = 1.0

    def add(self, rows: Floats) -> None:
        keys = self._rng.random(len(rows))
        wanted = keys < self._limit
        self._keys.append(keys[wanted])
        self._rows.append(np.ascontiguousarray(rows if wanted.all() else rows[wanted]))
        if self._capacity and sum(map(len, self._keys)) > 2 * self._capacity:
            self.sample()
            self._limit = float(self._keys[0][-1])

    def sample(self) -> Floats:
        """Return the rows in random order, so that any head of them is a uniform sample too."""
        keys = np.concatenate(self._keys)
        order = np.argsort(keys)[: self._capacity]
        self._keys, self._rows = [keys[order]], [np.concatenate(self._rows).take(order, axis=0)]
        return self._rows[0]
