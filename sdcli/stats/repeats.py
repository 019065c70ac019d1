"""Rows that are equal in every column: which they are, and their share in constant memory."""

import numpy as np
from numpy.typing import NDArray

from sdcli.arrays import Bools, Floats, Ints

# This many distinct rows give the share of repeats to about half a percent.
_MOST_KEPT = 2**16
# Two estimates of that share differ by more than this only if the sample has missed a very common row.
_MOST_SAMPLING_ERROR = 0.02
# The counts of fewer distinct rows may have a common factor by chance.
_LEAST_DISTINCT = 20
# So many cells are hashed at a time, which stay in the cache.
_BLOCK_CELLS = 2**15
_ALL = 2**64 - 1


def row_hashes(rows: Floats) -> NDArray[np.uint64]:
    size = max(_BLOCK_CELLS // max(rows.shape[1], 1), 1)
    return np.concatenate(
        [_hashes(rows[start : start + size]) for start in range(0, max(len(rows), 1), size)]
    )


def _hashes(rows: Floats) -> NDArray[np.uint64]:
    # Adding 0.0 turns -0.0 into 0.0, so that equal rows have equal bits.
    bits = np.add(rows, 0.0, dtype=np.float64).view(np.uint64)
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


def comparable(rows: Floats) -> Floats:
    """NaN never equals itself, but a gap that is repeated is a repeat."""
    largest = np.finfo(rows.dtype).max
    finite = np.clip(rows, -largest, largest)
    finite[np.isnan(finite)] = 1e307
    return np.asarray(finite)


class RepeatCounter:
    """Counts the rows with the smallest hashes. Equal rows are in that sample together, or not at all."""

    def __init__(self) -> None:
        self._hashes = np.empty(0, np.uint64)
        self._counts: Floats = np.empty(0)
        self._limit, self._n_rows = np.uint64(_ALL), 0

    def add(self, rows: Floats) -> None:
        hashes = row_hashes(comparable(rows))
        hashes = hashes[hashes <= self._limit]
        self._hashes, which = np.unique(np.concatenate([self._hashes, hashes]), return_inverse=True)
        self._counts = np.bincount(which, np.concatenate([self._counts, np.ones(len(hashes))])).astype(float)
        self._n_rows += len(rows)
        if len(self._hashes) > _MOST_KEPT:
            self._hashes, self._counts = self._hashes[:_MOST_KEPT], self._counts[:_MOST_KEPT]
            self._limit = self._hashes[-1]

    @property
    def share(self) -> float:
        if not self._n_rows:
            return 0.0
        in_sample = 1 - len(self._hashes) / self._counts.sum()
        # One row that is repeated very often is likely to be outside the sample, but shows in its size.
        by_size = 1 - len(self._hashes) * (_ALL / max(int(self._limit), 1)) / self._n_rows
        return float(by_size if abs(by_size - in_sample) > _MOST_SAMPLING_ERROR else in_sample)

    @property
    def copies(self) -> int:
        """How many times every row occurs, at least, if chance cannot explain that."""
        counts = self._counts.astype(np.int64)
        return int(np.gcd.reduce(counts)) if len(counts) >= _LEAST_DISTINCT else 1


class RepeatMarker:
    """Marks every row that repeats an earlier one. It keeps eight bytes for each distinct row."""

    def __init__(self) -> None:
        # Sorted runs, each at least twice as long as the next, so that few are searched and few merged.
        self._runs: list[NDArray[np.uint64]] = []

    def repeats(self, rows: Floats) -> Bools:
        hashes, first = np.unique(row_hashes(comparable(rows)), return_index=True)
        for run in self._runs:
            is_new = run[np.minimum(np.searchsorted(run, hashes), len(run) - 1)] != hashes
            hashes, first = hashes[is_new], first[is_new]
        while self._runs and len(self._runs[-1]) < 2 * len(hashes):
            hashes = np.concatenate([self._runs.pop(), hashes])
            hashes.sort(kind="stable")
        self._runs += [hashes] if hashes.size else []
        marked = np.ones(len(rows), dtype=bool)
        marked[first] = False
        return marked
