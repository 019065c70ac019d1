"""The share of rows that repeat an earlier one, in constant memory."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.reference import row_hashes

_MOST_KEPT = 2**16
_ALL = 2**64 - 1


class RepeatCounter:
    """Counts the rows with the smallest hashes. Equal rows are in that sample together, or not at all."""

    def __init__(self) -> None:
        self._hashes = np.empty(0, np.uint64)
        self._counts: Floats = np.empty(0)
        self._limit, self._n_rows = np.uint64(_ALL), 0

    def add(self, rows: Floats) -> None:
        hashes = row_hashes(np.nan_to_num(rows, nan=1e307))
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
        return float(by_size if abs(by_size - in_sample) > 0.02 else in_sample)

    @property
    def copies(self) -> int:
        """How many times every row occurs, at least, if chance cannot explain that."""
        return int(np.gcd.reduce(self._counts.astype(np.int64))) if len(self._counts) >= 20 else 1
