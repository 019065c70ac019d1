"""Faults of the kinds that people and programs make, planted in a table's numbers."""

from collections.abc import Callable

import numpy as np

from sdcli.arrays import Floats

_ATTEMPTS = 50


class Planter:
    """Each fault returns a row's new cells by column, or nothing where they would not be wrong.

    numbers : (n, d), the columns that may be spoilt, with NaN for gaps
    """

    def __init__(self, numbers: Floats, rng: np.random.Generator) -> None:
        self._numbers, self._rng = numbers, rng
        self._low, self._high = np.nanmin(numbers, axis=0), np.nanmax(numbers, axis=0)
        self._sorted = [np.sort(column[~np.isnan(column)]) for column in numbers.T]
        ranks = np.array([self._rank(j, column) for j, column in enumerate(numbers.T)])
        likeness = np.atleast_2d(np.corrcoef(np.where(np.isnan(numbers.T), 0.5, ranks)))
        self._is_related = np.abs(likeness - np.eye(len(likeness))).max(axis=1) > 0.7
        self._faults: dict[str, Callable[[Floats, int], dict[int, float]]] = {
            "unit": self._unit,
            "sign": self._sign,
            "filler": self._filler,
            "swap": self._swap,
            "other row": self._other_row,
        }

    @property
    def kinds(self) -> list[str]:
        return list(self._faults)

    def plant(self, count: int) -> tuple[Floats, list[str]]:
        """Return the numbers with up to `count` rows spoilt, and each row's kind of fault or ""."""
        spoilt, kinds = self._numbers.copy(), [""] * len(self._numbers)
        for turn, i in enumerate(self._rng.permutation(len(spoilt))[:count].tolist()):
            kind, row = self.kinds[turn % len(self.kinds)], self._numbers[i]
            for j in self._rng.integers(len(row), size=_ATTEMPTS).tolist():
                if not np.isnan(row[j]) and (cells := self._faults[kind](row, j)):
                    spoilt[i, list(cells)], kinds[i] = list(cells.values()), kind
                    break
        return spoilt, kinds

    def _rank(self, j: int, values: Floats) -> Floats:
        return np.asarray(np.searchsorted(self._sorted[j], values) / len(self._sorted[j]))

    def _is_far(self, j: int, old: float, new: float) -> bool:
        return not np.isnan(new) and bool(np.ptp(self._rank(j, np.array([old, new]))) > 0.4)

    def _unit(self, row: Floats, j: int) -> dict[int, float]:
        return {j: row[j] * self._rng.choice([0.01, 100])} if row[j] else {}

    def _sign(self, row: Floats, j: int) -> dict[int, float]:
        return {j: -row[j]} if row[j] > 0 and self._low[j] >= 0 else {}

    def _filler(self, row: Floats, j: int) -> dict[int, float]:
        value = float(self._rng.choice([0, -1, -999, 9999]))
        return {} if self._low[j] <= value <= self._high[j] else {j: value}

    def _swap(self, row: Floats, j: int) -> dict[int, float]:
        k = int(self._rng.integers(len(row)))
        return {j: row[k], k: row[j]} if self._is_far(j, row[j], row[k]) else {}

    def _other_row(self, row: Floats, j: int) -> dict[int, float]:
        value = self._numbers[self._rng.integers(len(self._numbers)), j]
        return {j: value} if self._is_related[j] and self._is_far(j, row[j], value) else {}
