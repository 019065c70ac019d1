import math

from sdcli.checks.claim import Claim
from sdcli.checks.result import Level
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, Watch
from sdcli.history.columns import Kind
from sdcli.history.metrics.dates import GAP, Dates
from sdcli.tables.times.calendar import HOUR
from sdcli.text import counted

# A hole is only a warning up to this share of the batch's times, or up to the hour that summer time skips.
_SMALL = 0.05
_LEAST_BATCHES = 3


class HoleInTimes(ColumnRule):
    """Times that come in regular steps skip several, where past batches had no such gap.

    A short hole is a warning.
    """

    name, kinds, metrics = "freshness.hole", frozenset({Kind.DATE}), (Dates,)
    watch = Watch(GAP, margin=math.log(2.5))
    explains = ("*", "volume.low")

    def judge_column(self, column: ColumnView) -> Claim | None:
        reading = column.reading(self.watch)
        if reading is None or not reading.is_high or reading.limits.n_batches < _LEAST_BATCHES:
            return None
        start, end, step = column.batch.measured.metric(Dates).gaps[column.place]
        n_missing = round(reading.value) - 1
        usual = round(reading.limits.most) - 1
        is_small = end - start - step <= max(HOUR, _SMALL * (column.values[-1] - column.values[0]))
        message = (
            f"{column.name} skips {counted(n_missing, 'step')}, from {column.shown(start)} to "
            f"{column.shown(end)}; "
            f"usually it skips {f'at most {usual:,}' if usual else 'none'}."
        )
        return Claim(
            (column.name,), message, reading, n_touched=n_missing, level=Level.WARN if is_small else None
        )
