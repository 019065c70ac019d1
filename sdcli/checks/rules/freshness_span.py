import math

import numpy as np

from sdcli.checks.kit import Claim, Column, ColumnRule, Kind, Watch, filled
from sdcli.history.metrics.dates import SPAN, Dates
from sdcli.stats.quantiles import quantiles

_LEAST_BATCHES = 4


class WideDates(ColumnRule):
    """A batch's dates cover far more days than usual.

    Example: Most values of time run from 2025-03-04 10:29 to 2025-03-12 22:29; usually they lie within one
    day.

    In a feed: The middle 80% of the dates must span at least five times as long as usual, plus four days.
    """

    name = "freshness.span"
    judges_new_rows = False
    kinds = frozenset({Kind.DATE})
    metrics = (Dates,)
    watch = Watch(SPAN, margin=math.log(5))

    def judge_column(self, column: Column) -> Claim | None:
        reading = column.reading(self.watch)
        if reading is None or not reading.is_high or reading.limits.n_batches < _LEAST_BATCHES:
            return None
        first, last = (column.shown(each) for each in quantiles(column.values, [0.1, 0.9]) // 60 * 60)
        usual = "one day" if reading.limits.most <= 1 else f"{np.ceil(reading.limits.most):,.0f} days"
        message = f"Most values of {column.name} run from {first} to {last}; usually they lie within {usual}."
        return column.claim(message, reading, filled)
