import time
from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import Batch, Claim, Column, Rule, filled
from sdcli.history.metrics.dates import Dates
from sdcli.tables.times.calendar import DAY

# A period is in the future from so long, and so many periods, after the present.
_AHEAD, _PERIODS_AHEAD = 7 * DAY, 2
# It is far beyond the last batch from so long, and so many periods, after that. Summer holidays are shorter.
_BEYOND, _PERIODS_BEYOND = 90 * DAY, 10


class FuturePeriod(Rule):
    """The batch's period lies far in the future, as after a wrong year or a swap of day and month.

    It fails from a week after today. With `--update`, it also fails from 90 days and ten periods after the
    last batch.
    """

    name = "freshness.future"
    change_kind = None
    metrics = (Dates,)
    explains = ("*", "freshness")
    follows_last = True

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        timeline, period = batch.timeline, batch.period
        if timeline is None or period is None or batch.columns[timeline.column] not in columns:
            return
        rhythm, last, now = timeline.rhythm, float(np.nanmax(timeline.lasts)), time.time()
        is_ahead = last < now and period.start - now > max(_AHEAD, _PERIODS_AHEAD * rhythm.length)
        is_beyond = period.first - last > max(_BEYOND, _PERIODS_BEYOND * rhythm.length)
        if is_ahead or (is_beyond and batch.settings.updates):
            column = batch.columns[timeline.column]
            message = (
                f"{column.name} dates the batch {rhythm.in_words(period.start)}, "
                f"{(period.start - last) / DAY:,.0f} days after the latest so far, {rhythm.in_words(last)}."
            )
            yield column.claim(message, None, filled)
