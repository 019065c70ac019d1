import numpy as np

from sdcli.checks.kit import Claim, Column, filled
from sdcli.checks.shared.period_rule import PeriodRule
from sdcli.history.periods import Period, Timeline
from sdcli.tables.times.calendar import DAY

# A period is in the future from so long, and so many periods, after the present.
_AHEAD, _PERIODS_AHEAD = 7 * DAY, 2
# It is far beyond the last batch from so long, and so many periods, after that. Summer holidays are shorter.
_BEYOND, _PERIODS_BEYOND = 90 * DAY, 10


class FuturePeriod(PeriodRule):
    """The batch is dated far in the future, as after a wrong year.

    Example: Going by time, the batch is for 12 June 2025, 91 days after the latest so far, 12 March 2025.

    In a feed: It fails if the date is over a week after today, or with `--update` over 90 days after the last
    batch. Weekly and monthly feeds get more room.
    """

    name = "freshness.future"
    change_kind = None
    explains = ("*", "freshness")
    follows_last = True

    def judge_period(self, column: Column, timeline: Timeline, period: Period) -> Claim | None:
        if column.batch.history.growing:
            return None  # its periods are judged only once they have ended
        rhythm, last, now = timeline.rhythm, float(np.nanmax(timeline.lasts)), column.batch.settings.clock()
        is_ahead = last < now and period.start - now > max(_AHEAD, _PERIODS_AHEAD * rhythm.length)
        is_beyond = period.first - last > max(_BEYOND, _PERIODS_BEYOND * rhythm.length)
        if not (is_ahead or (is_beyond and column.batch.settings.updates)):
            return None
        message = (
            f"Going by {column.name}, the batch is for {rhythm.in_words(period.start)}, "
            f"{(period.start - last) / DAY:,.0f} days after the latest so far, {rhythm.in_words(last)}."
        )
        return column.claim(message, None, filled)
