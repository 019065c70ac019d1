import numpy as np

from sdcli.checks.kit import Bools, CellRule, Claim, Column, Floats, Kind, Tally
from sdcli.stats.fillers import default_dates
from sdcli.stats.quantiles import distinct_counts
from sdcli.tables.times.calendar import DAY, is_date_like

# A default lies this far from the real dates.
_APART = 31 * DAY
# One person may well be born on 1 January 1970. So among real dates, a default counts only from so many rows,
# and where it is this many times as common as any real one.
_LEAST_ROWS, _LEAST_EXCESS = 5, 3


class DefaultDates(CellRule):
    """A date is one that systems write for "no date", such as 1970-01-01 or 9999-12-31.

    Example: born is a default date in 2 rows ('1970-01-01'), as if it were missing.

    In a feed or a file: It must lie over 31 days outside the real dates, or fill five rows and three times as
    many as any real date. In a feed the margin is 1%, even in small batches.
    """

    name = "values.default_date"
    kinds = frozenset({Kind.DATE})
    #: From none to 1% of the rows.
    margin = 0.1
    is_sure = True

    def marks(self, column: Column) -> Claim | None:
        real = column.usual[~_is_default(column.usual)]
        # Times of day, and counts of steps, lie at the start of 1970 by right.
        if not (real.size and is_date_like(real[len(real) // 2])):
            return None
        dates, counts = distinct_counts(column.values)
        is_default = _is_default(dates)
        least = max(_LEAST_ROWS, _LEAST_EXCESS * int(counts[~is_default].max(initial=0)))
        too_common = dates[is_default & (counts >= least)]

        def test(times: Floats) -> Bools:
            is_apart = (times < real[0] - _APART) | (times > real[-1] + _APART)
            return np.asarray(_is_default(times) & (is_apart | np.isin(times, too_common)))

        def describe(tally: Tally) -> str:
            return f"{column.name} is a default date in {tally.rows} ({tally.such_as}), as if it were missing"

        return column.where(test, describe)


def _is_default(times: Floats) -> Bools:
    return np.asarray(default_dates(times) >= 0)
