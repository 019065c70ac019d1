"""Weekdays on which a daily figure is 0, as in a shop that closes on Sundays. They hide its level."""

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.fields import bounded
from sdcli.frozen import frozen
from sdcli.section import Section
from sdcli.series.readings import Block, are_days
from sdcli.stats.quantiles import column_counts, column_quantiles

# A weekday is closed if all but this share of its values are 0, and open if no more than this share are.
_EXCEPTIONS = 0.25


@frozen(eq=False)
class ClosedDays:
    """weekdays : (n_groups, 7, d)
    medians : (n_groups, d), of the values that are not 0. A closed day beyond it is judged as an open one.
    """

    weekdays: Bools
    medians: Floats

    @classmethod
    def find(cls, block: Block, values: Floats, steps: Floats) -> "ClosedDays | None":
        """steps : each group's usual step in time"""
        n_groups = len(steps)
        if not are_days(steps).any():
            return None
        is_open = np.where(np.isnan(values), np.nan, values != 0)
        codes = 7 * block.groups + block.weekdays
        mostly, at_times = (
            column_quantiles(is_open, codes, 7 * n_groups, level).reshape(n_groups, 7, -1) > 0
            for level in (_EXCEPTIONS, 1 - _EXCEPTIONS)
        )
        is_seen = column_counts(values == 0, codes, 7 * n_groups).reshape(mostly.shape) > 0
        # Where every weekday has many zeros, they are ordinary values.
        closed = is_seen & ~at_times & mostly.any(axis=1, keepdims=True) & are_days(steps)[:, None, None]
        sizes = np.where(values == 0, np.nan, np.abs(values))
        return cls(closed, column_quantiles(sizes, block.groups, n_groups, 0.5)) if closed.any() else None

    def rests(self, block: Block, values: Floats) -> Bools:
        is_closed = self.weekdays[block.groups, block.weekdays]
        return np.asarray(is_closed & (np.abs(values) < self.medians[block.groups]))

    def save(self) -> Section:
        return Section({}, {"weekdays": self.weekdays * 1.0, "medians": self.medians})

    @classmethod
    def load(cls, section: Section, n_groups: int, d: int) -> "ClosedDays":
        weekdays = bounded(section.arrays["weekdays"], n_groups, 7, d) > 0
        return cls(weekdays, bounded(section.arrays["medians"], n_groups, d, most=np.inf))
