import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sdcli.checks.kit import CellRule, Claim, Column, Consequence, Kind, Level, Tally
from sdcli.history.rhythm import day_in_words
from sdcli.stats.tails import shortfall_surprise
from sdcli.tables.times.calendar import DAY, is_date_like
from sdcli.text import counted

# A day is compared with so many on each side, which have each weekday twice.
_AROUND = 7
# It is thin below this share of the fewest rows that those have.
_THIN = 0.25
_CHANCE = 1e-4


class ThinDay(CellRule):
    """One day has far fewer rows than the days around it.

    Example: day is on 18 March 2025 in only 24 rows, far fewer than on any day around.

    In a file: It must have under a quarter of the rows of each of the seven days on either side. The first
    and last day are left alone.
    """

    name = "freshness.thin"
    consequence = Consequence.ROWS
    level = Level.WARN
    kinds = frozenset({Kind.DATE})
    explains = ()
    suspects_in_feeds = False

    def marks(self, column: Column) -> Claim | None:
        days, counts = np.unique(column.values // DAY, return_counts=True)
        if len(days) <= 2 * _AROUND:
            return None
        inner = np.pad(counts[1:-1] * 1.0, _AROUND, constant_values=np.inf)
        least = np.delete(sliding_window_view(inner, 2 * _AROUND + 1), _AROUND, axis=1).min(axis=1)
        is_sure = shortfall_surprise(counts[1:-1] * 1.0, least) > math.log(len(days) / _CHANCE)
        thin = days[1:-1][is_sure & (counts[1:-1] < _THIN * least)]
        if not thin.size or not all(map(is_date_like, (thin * DAY).tolist())):
            return None

        def describe(tally: Tally) -> str:
            more = f" and {counted(len(thin) - 1, 'other day')}" if len(thin) > 1 else ""
            return (
                f"{column.name} is on {day_in_words(thin[0] * DAY)}{more} in only {tally.rows}, "
                "far fewer than on any day around"
            )

        return replace(column.where(lambda times: np.isin(times // DAY, thin), describe), takes_cells=False)
