"""Public holidays, and days of the month that are regularly out of line, such as the day of billing."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.fields import bounded
from sdcli.frozen import frozen
from sdcli.section import Arrays
from sdcli.series.signals import Signals
from sdcli.stats.quantiles import column_counts, column_quantiles
from sdcli.tables.times.calendar import day_of_month
from sdcli.tables.times.holidays import are_holidays

# The kinds of day: a holiday, the 1st to the 30th, and a month's last.
_HOLIDAY, _N_KINDS = 0, 32
# A day of the month is special after so many months, if two in three of them were this many spreads off.
_LEAST_MONTHS, _LEAST_SPREADS = 3, 2.5
# It may then go this many times as far as it has.
_MARGIN = 1.25


@frozen(eq=False)
class SpecialDays:
    """keys : sorted. Each stands for a group, a kind of day and a feature.
    ranges : (n_keys, 2), how far below and above its level such a day may be
    """

    keys: Floats
    ranges: Floats

    @classmethod
    def none(cls) -> "SpecialDays":
        return cls(np.empty(0), np.empty((0, 2)))

    @classmethod
    def learn(cls, errors: Floats, spreads: Floats, signals: Signals) -> "SpecialDays":
        """errors : (n, d), of the rows that are days
        spreads : (n_groups, d), of those errors
        """
        codes, n_codes = _codes(signals), _N_KINDS * len(spreads)
        low, lower, upper, high = (column_quantiles(errors, codes, n_codes, q) for q in (0, 1 / 3, 2 / 3, 1))
        counts = column_counts(~np.isnan(errors), codes, n_codes)
        is_off = np.maximum(lower, -upper) > _LEAST_SPREADS * np.repeat(spreads, _N_KINDS, axis=0)
        is_holiday = (np.arange(n_codes) % _N_KINDS == _HOLIDAY)[:, None]
        keys = np.flatnonzero(np.where(is_holiday, counts > 0, is_off & (counts >= _LEAST_MONTHS)))
        # Such a day may be like any other, but not off to the other side.
        low = np.where(is_holiday | (upper < 0), np.minimum(low, 0), 0)
        high = np.where(is_holiday | (lower > 0), np.maximum(high, 0), 0)
        return cls(keys * 1.0, _MARGIN * np.column_stack([low.flat[keys], high.flat[keys]]))

    def allowances(self, signals: Signals) -> tuple[Floats, Floats]:
        """Return how far below and above its level each cell may be. On most days both are 0."""
        n, d = signals.block.raw.shape
        if not self.keys.size:
            return np.zeros((n, d)), np.zeros((n, d))
        wanted = _codes(signals)[:, None] * d + np.arange(d)
        places = np.minimum(np.searchsorted(self.keys, wanted), len(self.keys) - 1)
        is_special = self.keys[places] == wanted
        return self.ranges[places, 0] * is_special, self.ranges[places, 1] * is_special

    def save(self) -> Arrays:
        return dict(vars(self))

    @classmethod
    def load(cls, arrays: Arrays) -> "SpecialDays":
        n = arrays["keys"].size
        return cls(bounded(arrays["keys"], n), bounded(arrays["ranges"], n, 2, least=-1e200, most=1e200))


def _codes(signals: Signals) -> Ints:
    """Return a number for each row's group and kind of day."""
    block = signals.block
    kinds = day_of_month(block.clocks)
    kinds[are_holidays(block.clocks, signals.habits.context.holidays)] = _HOLIDAY
    return np.asarray(_N_KINDS * block.groups + kinds)
