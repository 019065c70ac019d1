import numpy as np

from sdcli.checks.kit import Bools, Claim, Column, Floats, Watch, share_error
from sdcli.checks.shared.keys import KeyRule, example, key_claim, pairs_of
from sdcli.history.metrics.keys import CHANGED, FELL, has_changed
from sdcli.text import percent

# A running total falls for at most this share of the keys, as corrections make it, and for a far smaller
# share than it rises.
_CORRECTIONS, _OF_CHANGES = 0.05, 0.2


class FallenTotals(KeyRule):
    """A running total has fallen for many keys, as when old figures are sent again.

    Example: sales has fallen for 16% of the keys, for 'S014' from 10625 to 10519; usually it falls for none.

    In a feed: Where it never fell, it fails from about 15% of the keys.
    """

    name = "keys.fell"
    explains = ("*", "keys")
    watch = Watch(FELL, margin=0.4)

    def judge_column(self, column: Column) -> Claim | None:
        if not column.now(FELL) > 0:
            return None
        before, now = pairs_of(column)
        reading = self.steady_reading(column, share_error(np.isfinite(before + now).sum()))
        changes = column.reading(Watch(CHANGED, 1.0))
        if not (reading and reading.is_high and changes and changes.limits.usual):
            return None
        if (
            reading.limits.usual > min(_CORRECTIONS, _OF_CHANGES * changes.limits.usual)
            or reading.limits.most > changes.limits.usual / 2
        ):
            return None
        usual = f"at most {percent(reading.limits.most)} of the keys" if reading.limits.most else "none"
        message = (
            f"{column.name} has fallen for {percent(reading.value)} of the keys, "
            f"{example(column, before - now)}; "
            f"usually it falls for {usual}."
        )
        return key_claim(column, message, reading, _fell)


def _fell(before: Floats, now: Floats) -> Bools:
    return np.asarray(has_changed(before, now) & (now < before))
