import math
from dataclasses import replace

from sdcli.checks.kit import Claim, Column, Past, Reading, Watch
from sdcli.checks.shared.keys import KeyRule, key_claim, n_steps
from sdcli.history.metrics.keys import FELL, RATIO, has_changed
from sdcli.text import percent

# A running total falls for at most this share of the keys.
_CORRECTIONS = 0.05
# Its growth must be this many times the fastest of so many last batches.
_FASTER, _LATEST = 2.5, 7


class JumpingTotals(KeyRule):
    """A running total has jumped for most keys at once, as when it is counted twice.

    Example: sales has grown by 13% for the typical key since the last batch; usually it grows by at most 2%.

    In a feed: Its growth must be about 2.5 times the fastest of the last seven batches, and ten percentage
    points more.
    """

    name = "keys.jump"
    explains = ("*", "keys")
    watch = Watch(RATIO, margin=math.log(1.1))

    def judge_column(self, column: Column) -> Claim | None:
        falls, past = column.reading(Watch(FELL, 1.0)), column.past(RATIO)
        if (
            not (column.now(RATIO) > 1 and self.steady_reading(column) and falls)
            or falls.limits.usual > _CORRECTIONS
        ):
            return None
        limits = self.watch.limits(Past(past.values[-_LATEST:], past.trusted[-_LATEST:]))
        if limits is None or limits.usual <= 1:
            return None
        high = max(limits.high, limits.most**_FASTER) * limits.most ** (n_steps(column.batch) - 1)
        if not (
            reading := Reading(RATIO, column.now(RATIO), replace(limits, high=high, low=0.0, past=past))
        ).is_high:
            return None
        message = (
            f"{column.name} has grown by {percent(reading.value - 1)} for the typical key since the "
            "last batch; "
            f"usually it grows by at most {percent(limits.most - 1)}."
        )
        return key_claim(column, message, reading, has_changed)
