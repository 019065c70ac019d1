"""Which groups turn up in every batch, and on which weekdays."""

from collections.abc import Sequence

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.model.history.history import Routine
from sdcli.tables.times.calendar import weekday_of

#: A group is regular if it is in this many of the latest batches, or in all.
RECENT = 14
_LEAST_BATCHES = 5


class RoutineFinder:
    def __init__(self, n_groups: int) -> None:
        self._seen_on = np.zeros((n_groups, 7), dtype=bool)

    def add(self, group_and_time: Floats) -> None:
        codes, times = group_and_time[(group_and_time[:, 0] >= 0) & ~np.isnan(group_and_time[:, 1])].T
        if self._seen_on.size:
            self._seen_on[codes.astype(np.intp), weekday_of(times).astype(np.intp)] = True

    def routine(self, adjusted: Floats, weekdays: Ints, recent: Sequence[Ints]) -> Routine:
        """recent : the rows of each group in each of the latest batches"""
        n_groups = len(self._seen_on)
        counts = np.array([np.pad(each[:n_groups], (0, max(0, n_groups - len(each)))) for each in recent])
        is_open = self._seen_on | ~self._seen_on.any(axis=0)  # of a day that history lacks, nothing is known
        days = weekdays[-len(recent) :]
        due = np.where(days[:, None] < 0, True, is_open[:, days].T)
        regulars = np.flatnonzero(((counts > 0) | ~due).all(axis=0) & (due.sum(axis=0) >= _LEAST_BATCHES))
        sizes, rows = counts.sum(axis=1)[:, None] * due[:, regulars], counts[:, regulars]
        shares = rows.sum(axis=0) / np.maximum(sizes.sum(axis=0), 1)
        # A count of chance arrivals has a variance as large as its mean.
        scatter = ((rows - shares * sizes) ** 2).sum() / max(rows.sum(), 1)
        are_steady = bool(scatter < 0.25 and rows.sum() > 0.5 * counts.sum())
        return Routine(
            adjusted, weekdays, regulars, shares, is_open[regulars] @ 2 ** np.arange(7), are_steady
        )
