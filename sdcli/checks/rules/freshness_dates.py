from dataclasses import replace

from sdcli.checks.kit import Claim, Column, ColumnRule, Kind, Level, Reading, Watch
from sdcli.history.metrics.dates import ADVANCE, SPAN, Dates

# A column whose latest date is a matter of chance rises in so many batches running once in 120 times.
_LEAST_BATCHES = 4
# Among fewer rows of different dates, a day without a new one may be chance.
_FEW_ROWS = 30


class StaleDates(ColumnRule):
    """A column's latest date has not advanced, although it usually does.

    Example: day goes only up to 2025-03-07, as in the last batch; usually it advances with each batch.

    In a feed: It needs five past batches. A list of under 30 events over several days only warns, since a day
    may pass without one.
    """

    name = "freshness.dates"
    kinds = frozenset({Kind.DATE})
    metrics = (Dates,)
    follows_last = True
    watch = Watch(ADVANCE, margin=0.0, sides="none")
    explains = ("*", "keys")

    def judge_column(self, column: Column) -> Claim | None:
        reading = column.reading(self.watch) if column.now(ADVANCE) <= 0 else None
        if reading is None or reading.limits.least <= 0 or reading.limits.n_batches < _LEAST_BATCHES:
            return None
        dates = column.batch.metric(Dates)
        latest, before = (column.shown(each[column.place]) for each in (dates.latest, dates.before))
        since = "as in the last batch" if not reading.value else f"although the last batch reached {before}"
        message = f"{column.name} goes only up to {latest}, {since}; usually it advances with each batch."
        is_short_list = column.batch.n_rows < _FEW_ROWS and column.now(SPAN) > reading.limits.usual
        reading = Reading(ADVANCE, reading.value, replace(reading.limits, low=0.0))
        return Claim((column.name,), message, reading, level=Level.WARN if is_short_list else None)
