import math

import numpy as np

from sdcli.checks.kit import Bools, Claim, Column, Floats, Level, Watch
from sdcli.checks.shared.keys import KeyRule, example, key_claim, n_steps, pairs_of
from sdcli.history.metrics.keys import CHANGED, LEAP, STRIDE, Keys, leaps
from sdcli.text import counted

# A smaller change is a correction, however still the column has been.
_LEAST_CHANGE = 0.05
# A column in which fewer keys than this usually change is revised now and then, and has no usual step.
_MOVING = 0.5
# Where single keys often move as far, as times of day do at midnight, several may by chance, but not so many.
_MANY = 0.1


class MovedKeys(KeyRule):
    """Many keys have moved far more than usual, as when a column has slipped by one row.

    Example: sales has moved far more than usual for 5 of 100 keys, for 'S000' from 10049 to 15074.

    In a feed: About 2% of the keys, and at least five, must move three times as far as usual, and by 5%. It
    needs 50 keys.
    """

    name = "keys.moved"
    level = Level.WARN
    explains = ("*", "rows")
    watch = Watch(STRIDE, margin=math.log(3))

    def judge_column(self, column: Column) -> Claim | None:
        reading = self.steady_reading(column) if column.now(STRIDE) > _LEAST_CHANGE else None
        changes = column.reading(Watch(CHANGED, 1.0))
        if reading is None or changes is None or changes.limits.usual < _MOVING:
            return None
        least_factor = 1 + reading.limits.high * n_steps(column.batch)
        if 1 + reading.value <= least_factor:
            return None
        keys = column.batch.metric(Keys)
        offset = keys.offsets[column.place]

        def marks(before: Floats, now: Floats) -> Bools:
            return np.asarray(leaps(before, now, offset) > least_factor)

        before, now = pairs_of(column)
        n_moved, singles = np.count_nonzero(marks(before, now)), column.reading(Watch(LEAP, math.log(3)))
        if singles and singles.limits.most > least_factor and n_moved < _MANY * keys.n_shared:
            return None
        message = (
            f"{column.name} has moved far more than usual for {n_moved:,} of "
            f"{counted(keys.n_shared, 'key')}, {example(column, leaps(before, now, offset))}."
        )
        return key_claim(column, message, reading, marks, Level.WARN)
