import math

import numpy as np

from sdcli.checks.kit import Bools, Claim, Column, Floats, Level, Watch
from sdcli.checks.shared.keys import KeyRule, example, key_claim, pairs_of
from sdcli.history.metrics.keys import LEAP, Keys, leaps

# It fails where the leap is this many times the largest before.
_SURE = 20


class LeapingValue(KeyRule):
    """One key's value has changed by a far larger factor than any did before.

    Example: sales has leapt, for 'S000' from 10049 to 100490; usually no key moves by nearly as much.

    In a feed: It warns from five times the largest recent factor, and fails from twenty times. Half the
    column's typical size is first added to both values.
    """

    name = "keys.leap"
    level = Level.FAIL
    watch = Watch(LEAP, margin=math.log(5))

    def judge_column(self, column: Column) -> Claim | None:
        reading = self.steady_reading(column)
        if reading is None or not reading.is_high:
            return None
        offset = column.batch.metric(Keys).offsets[column.place]

        def marks(before: Floats, now: Floats) -> Bools:
            return np.asarray(leaps(before, now, offset) > reading.limits.high)

        message = (
            f"{column.name} has leapt, {example(column, leaps(*pairs_of(column), offset))}; usually "
            "no key moves by nearly as much."
        )
        return key_claim(
            column,
            message,
            reading,
            marks,
            None if reading.value > _SURE * reading.limits.most else Level.WARN,
        )
