import math

import numpy as np

from sdcli.checks.kit import CellRule, Claim, Column, Floats, Kind, Tally
from sdcli.evidence.sign import stops_at_zero
from sdcli.stats.quantiles import distinct_counts
from sdcli.tables.times.calendar import YEAR

# A number is apart if it lies this many times as far from the median as the next one does.
_GAP = 6.0
# At most this share of the values on one side may be apart, and so many different ones must show the usual.
_MOST_SHARE, _LEAST_VALUES = 0.1, 10
# In a long tail such gaps come by chance. There it must also be this many times as far out on a log scale.
_LOG_GAP = 2.0
# A date is never apart by less than this. In a file of a few weeks, a wrong year is enough.
_LEAST_TIME, _NEARLY_A_YEAR = 2 * YEAR, 0.85 * YEAR
# Among percentages, so many are 100 for each that is above, and at most this share are.
_FULL, _MOST_OVER = 3, 0.01
# Each value of a scale is in this share of the rows.
_LEAST_RATED = 0.03


class ImpossibleSize(CellRule):
    """A few numbers or dates lie far beyond all the others, as after a slipped decimal point.

    Example: height is out of range in 1 row ('165'); otherwise it is 90 to 110.

    In a feed or a file: They must be six times as far from the median as any other value, or more in a skewed
    column. It finds them in up to 10% of the rows. Where many values are 100 and the others lie below, as
    percentages do, a few above 100 are enough.
    """

    name = "values.size"
    kinds = frozenset({Kind.NUMBER, Kind.DATE})

    def marks(self, column: Column) -> Claim | None:
        values = column.values / 2  # the difference of two halves does not overflow
        is_short_study = column.kind is Kind.DATE and column.batch.is_alone and _is_short(column.values)
        has_few = np.count_nonzero(np.diff(values)) < _LEAST_VALUES
        if has_few and not (is_short_study or _is_scale(column.values)):
            return None
        least = 0.0
        if column.kind is Kind.DATE:
            least = (_NEARLY_A_YEAR if is_short_study else _LEAST_TIME) / 2
        low, high = -2 * _limit(-values[::-1], least), 2 * _limit(values, least)
        high = 100.0 if _is_percentage(2 * values) else high

        def describe(tally: Tally) -> str:
            others = f"{column.exact(tally.low)} to {column.exact(tally.high)}"
            if tally.low < 0 <= column.values[0]:  # another finding doubts the negative ones, as in '1860-'
                others = f"at most {column.exact(tally.high)}"
            rows = f"{tally.rows} ({tally.such_as})"
            return f"{column.name} is out of range in {rows}; otherwise it is {others}"

        return column.where(lambda values: (values < low) | (values > high), describe)


def _is_short(dates: Floats) -> bool:
    """Whether nearly all of these sorted dates lie within a few weeks, on more than one day."""
    n_apart = int(_MOST_SHARE * len(dates))
    return bool(n_apart and 0 < dates[-1 - n_apart] - dates[n_apart] <= _NEARLY_A_YEAR / _GAP)


def _is_scale(ordered: Floats) -> bool:
    """Whether all but a few are ratings, such as 1 to 5. Counts thin out towards their largest."""
    values, counts = distinct_counts(ordered)
    is_usual = counts >= _LEAST_RATED * len(ordered)
    steps = np.diff(values[is_usual])
    n_others = counts[~is_usual].sum()
    return bool(len(steps) > 1 and (steps == 1).all() and n_others <= _MOST_OVER * len(ordered))


def _is_percentage(ordered: Floats) -> bool:
    n_over, n_full = int(np.sum(ordered > 100)), int(np.sum(ordered == 100))
    return bool(
        ordered[0] >= 0
        and n_full >= _FULL * max(n_over, 1)
        and stops_at_zero(100 - ordered[::-1], _MOST_OVER)
    )


def _limit(ordered: Floats, least: float) -> float:
    """Return the upper limit that the first wide gap in the top values gives, or else the largest one."""
    middle, low = float(ordered[len(ordered) // 2]), float(ordered[int(_MOST_SHARE * len(ordered))])
    top = ordered[-1 - int(_MOST_SHARE * len(ordered)) :]
    with np.errstate(over="ignore"):
        limits = middle + np.maximum(_GAP * np.maximum(top - middle, middle - low), least)
        if low >= 0 < ordered[-1]:
            typical = float(np.median(ordered[ordered > 0]))
            limits = np.maximum(limits, typical * (top / typical) ** _LOG_GAP)
    limits[top == middle] = math.inf
    return float(limits[np.argmax(np.append(top[1:] > limits[:-1], True))])
