"""Medians and means over trailing windows of rows. NaN is a value that is not known."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sdcli.arrays import Floats, Ints

# So many numbers are sorted at a time.
_SORTED_NUMBERS = 2**20


def lagged(values: Floats, n_rows: int) -> Floats:
    """Return for each row the one that is so many before it."""
    before = np.full(values.shape, np.nan)
    before[n_rows:] = values[: max(len(values) - n_rows, 0)]
    return before


def trailing_medians(values: Floats, length: int) -> Floats:
    """Return the median of each row and those before it. It is not known where over half of them are not.

    values : (n, d)
    """
    padded = np.pad(values, [(length - 1, 0), (0, 0)], constant_values=np.nan)
    windows = sliding_window_view(padded, length, axis=0)
    counts = RunningSums(values).counts(length)
    medians = np.empty(values.shape)
    size = max(_SORTED_NUMBERS // windows[0].size, 1)
    for start in range(0, len(values), size):
        rows = slice(start, start + size)
        ordered = np.sort(windows[rows], axis=2)
        middle = np.stack([(counts[rows] - 1) // 2, counts[rows] // 2], axis=2)
        medians[rows] = np.take_along_axis(ordered, middle, axis=2).sum(axis=2) / 2
    return np.where(2 * counts >= length, medians, np.nan)


class RunningSums:
    """From these, any window's mean is one subtraction."""

    def __init__(self, values: Floats) -> None:
        known = ~np.isnan(values)
        self._sums, self._counts = np.cumsum(np.where(known, values, 0), axis=0), np.cumsum(known, axis=0)

    def counts(self, length: int) -> Ints:
        counts = self._counts.copy()
        counts[length:] -= self._counts[:-length]
        return counts

    def sums(self, length: int) -> Floats:
        sums = self._sums.copy()
        sums[length:] -= self._sums[:-length]
        return sums

    def mean(self, lengths: Sequence[int]) -> Floats:
        """Return the mean of these windows' means. It is not known where over half of one is not."""
        total = np.zeros(self._sums.shape)
        for length in lengths:
            counts = self.counts(length)
            total += self.sums(length) / np.where(2 * counts >= length, counts, np.nan)
        return total / len(lengths)
