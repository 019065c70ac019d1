"""Rows as a multiset: each distinct row once, with its count."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sdcli.arrays import Floats, Ints
from sdcli.frozen import frozen
from sdcli.stats.repeats import distinct, row_hashes


@frozen(eq=False)
class Reference:
    """The data that depths are measured in.

    rows : (n_distinct, d), finite
    counts : (n_distinct,), how often each occurs
    """

    rows: Floats
    counts: Floats

    @classmethod
    def of(cls, rows: Floats) -> "Reference":
        first, group = distinct(rows)
        return cls(np.ascontiguousarray(rows[first]), np.bincount(group).astype(np.float64))

    @cached_property
    def n(self) -> int:
        return int(self.counts.sum())

    @property
    def d(self) -> int:
        return int(self.rows.shape[1])

    @cached_property
    def mean(self) -> Floats:
        mean: Floats = self.counts @ self.rows / self.n
        return mean

    def covariance(self) -> Floats:
        """Return the sample covariance (ddof 1), shape (d, d)."""
        centred = (self.rows - self.mean) * np.sqrt(self.counts)[:, None]
        covariance: Floats = centred.T @ centred / max(self.n - 1, 1)
        return covariance

    @cached_property
    def _index(self) -> tuple[NDArray[np.uint64], Ints]:
        hashes = row_hashes(self.rows)
        order = np.argsort(hashes)
        return hashes[order], order

    def find(self, points: Floats) -> Ints:
        """Return where each point stands in `rows`, or -1."""
        hashes, order = self._index
        wanted = row_hashes(points)
        place = np.searchsorted(hashes, wanted)
        found = np.full(len(points), -1)
        seeking = np.flatnonzero(place < len(hashes))
        # One round, unless rows share a hash.
        while (seeking := seeking[hashes[place[seeking]] == wanted[seeking]]).size:
            equal = (self.rows[order[place[seeking]]] == points[seeking]).all(axis=1)
            found[seeking[equal]] = order[place[seeking[equal]]]
            place[seeking] += 1
            seeking = seeking[~equal & (place[seeking] < len(hashes))]
        return found
