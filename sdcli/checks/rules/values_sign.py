import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion, of_values
from sdcli.checks.claim import Claim
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, usually
from sdcli.columns.spec import Kind
from sdcli.evidence.sign import stops_at_zero
from sdcli.history.metrics.summary import LOW, MEDIAN, Summary

#: From none to 4% of the rows.
_MARGIN = 0.2
# A column with the other sign in more rows than this has no usual sign.
_MIXED = 0.1
# A column that wanders may go on by this many times the range of its medians, and cross 0 as a temperature
# does.
_REACH = 1.5
# Unless it rests on a floor: its low end has moved less than this share as much as its median.
_FLOOR = 0.3
# In a file alone: the share of negative numbers that can be slips, and how plainly the rest stop at zero.
_MOST_NEGATIVE, _PLAINLY = 0.02, 0.5


class ChangedSign(ColumnRule):
    """Many values have the sign that the column seldom had.

    A column whose level wanders, such as a temperature, may cross zero.

    In a file alone: under 2% of a column's numbers are negative, and the others plainly stop at zero.
    """

    name, kinds, metrics = "values.sign", frozenset({Kind.NUMBER}), (Summary,)
    shows_in_bars = True

    def judge_column(self, column: ColumnView) -> Claim | None:
        if not column.seen.size:
            return None
        sign = -1.0 if column.seen[len(column.seen) // 2] < 0 else 1.0
        word = "negative" if sign > 0 else "positive"

        def marks(values: Floats) -> Bools:
            return np.asarray(sign * values < 0)

        reading = column.batch.excess([column], marks, f"share of {word} values", _MARGIN)
        if reading is None or reading.limits.usual > _MIXED or column.is_usual_in_context(reading.value):
            return None
        if _has_wandered(column, sign, float(np.median(sign * column.cells[marks(column.cells)]))):
            return None
        return column.claim(
            lambda rows: f"{column.name} is {word} in {rows}; {usually(reading)}.", reading, marks
        )

    def suspect(self, column: Column, survey: Survey) -> Suspicion | None:
        if stops_at_zero(column.values, _MOST_NEGATIVE) < _PLAINLY:
            return None
        return of_values(
            column,
            lambda values: values < 0,
            lambda tally: (
                f"{column.name} is negative in {tally.rows} ({tally.such_as}), and in {tally.n_others:,} "
                "it is not"
            ),
        )


def _has_wandered(column: ColumnView, sign: float, typical: float) -> bool:
    lows, medians = (
        values[~np.isnan(values)] for values in (column.past(LOW).values, column.past(MEDIAN).values)
    )
    if not medians.size:
        return False
    has_floor = column.seen[0] >= 0 and np.ptp(lows) < _FLOOR * np.ptp(medians)
    least = lows.min() if sign > 0 else -column.seen[-1]
    return bool(not has_floor and typical > least - _REACH * np.ptp(medians))
