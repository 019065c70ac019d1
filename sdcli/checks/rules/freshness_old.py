import numpy as np

from sdcli.checks.kit import (
    Bools,
    Claim,
    Column,
    Figure,
    FigureScale,
    Floats,
    Level,
    Reading,
    Tally,
    find_limits,
    share_error,
    usually,
)
from sdcli.checks.shared.period_rule import PeriodRule
from sdcli.history.periods import Period, Timeline

_OLD = Figure("", "share of rows that are dated in earlier periods", FigureScale.SHARE)
#: From none to 4%.
_MARGIN = 0.2


class OldRows(PeriodRule):
    """Far more rows than usual belong to periods that earlier batches covered.

    Example: time is before 13 March 2025, the batch's period, in 4.2% of 1,000 rows; usually in few or none.

    In a feed: It warns on a rise from none to about 4% of the rows.
    """

    name = "freshness.old"
    level = Level.WARN
    explains = ("freshness.pause",)
    follows_last = True

    def judge_period(self, column: Column, timeline: Timeline, period: Period) -> Claim | None:
        history = column.batch.history
        # How far the feed had got before each past batch, and before this one.
        reached = np.fmax.accumulate(np.append(np.nan, timeline.lasts))

        def is_old(times: Floats) -> Bools:
            return _is_old(times, period.start, reached[-1])

        if not (share := float(is_old(column.cells).mean())):
            return None
        kept = history.sample.values[:, column.place]
        starts, before = history.of_kept_rows(timeline.starts), history.of_kept_rows(reached[:-1])
        past = history.past_shares(_is_old(kept, starts, before), ~np.isnan(kept + starts + before))
        limits = find_limits(past, FigureScale.SHARE, _MARGIN, sampling_error=share_error(len(column.cells)))
        if limits is None or share <= limits.high:
            return None
        reading = Reading(_OLD, share, limits)

        def describe(tally: Tally) -> str:
            start = timeline.rhythm.in_words(period.start)
            return (
                f"{column.name} is before {start}, the batch's period, in {tally.rows}; {usually(reading)}."
            )

        return column.claim(describe, reading, is_old)


def _is_old(times: Floats, start: Floats | float, reached: Floats | float) -> Bools:
    return np.asarray((times < start) & (times <= reached))
