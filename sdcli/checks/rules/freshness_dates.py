from dataclasses import replace

from sdcli.checks.claim import Claim, Reading
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, Watch
from sdcli.history.columns import Kind
from sdcli.history.metrics.dates import ADVANCE, Dates

# A column whose latest date is a matter of chance rises in so many batches running once in 120 times.
_LEAST_BATCHES = 4


class StaleDates(ColumnRule):
    """The latest date in a column has not advanced, although it did with every recent batch."""

    name, kinds, metrics, follows_last = "freshness.dates", frozenset({Kind.DATE}), (Dates,), True
    watch = Watch(ADVANCE, margin=0.0, sides="none")
    explains = ("*", "keys")

    def judge_column(self, column: ColumnView) -> Claim | None:
        reading = column.reading(self.watch) if column.now(ADVANCE) <= 0 else None
        if reading is None or reading.limits.least <= 0 or reading.limits.n_batches < _LEAST_BATCHES:
            return None
        dates = column.batch.measured.metric(Dates)
        latest, before = (column.shown(each[column.place]) for each in (dates.latest, dates.before))
        since = "as in the last batch" if not reading.value else f"although the last batch reached {before}"
        message = f"{column.name} goes only up to {latest}, {since}; it has advanced with every recent batch."
        return Claim(
            (column.name,), message, Reading(ADVANCE, reading.value, replace(reading.limits, low=0.0))
        )
