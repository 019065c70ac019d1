"""Rows as a multiset: each distinct row once, with its count."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sdcli.arrays import Floats, Ints


def row_hashes(rows: Floats) -> NDArray[np.uint64]:
    # Adding 0.0 turns -0.0 into 0.0, so that equal rows have equal bits.
    bits = np.add(rows, 0.0, dtype=np.float64, order="C").view(np.uint64)
    bits ^= bits >> np.uint64(31)
    column_salts = np.arange(1, rows.shape[1] + 1, dtype=np.uint64) * np.uint64(0xD1B54A32D192ED03)
    bits += column_salts
    bits *= np.uint64(0x9E3779B97F4A7C15)
    bits ^= bits >> np.uint64(29)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(32)
    hashes: NDArray[np.uint64] = np.einsum("ij->i", bits)
    return hashes


def distinct(rows: Floats) -> tuple[Ints, Ints]:
    """Return (first, group): `rows[first]` are the distinct rows, and `rows[first][group]` is `rows`."""
    _, first, group = np.unique(row_hashes(rows), return_index=True, return_inverse=True)
    if len(first) < len(rows) and not np.array_equal(rows[first[group]], rows):
        # Two rows share a hash. Sorting the rows themselves is exact, and ten times slower.
        _, first, group = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first, group.reshape(-1)


@dataclass(frozen=True, eq=False)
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
