import math

import numpy as np

from sdcli.checks.kit import CellRule, Claim, Column, ColumnRule, Consequence, Floats, Kind, Level, Watch
from sdcli.history.metrics.dates import GAP, Dates, widest_gap
from sdcli.tables.times.calendar import DAY, HOUR
from sdcli.text import counted

# A hole is only a warning up to this share of the batch's times, or up to the hour that summer time skips.
_SMALL = 0.05
_LEAST_BATCHES = 3
# In a file alone, where this share of the steps include weekends or the like, a hole is this much wider.
_NEARLY_ALL, _WIDER = 0.98, 3
# So many steps on each side of a hole show whether times are regular there.
_AROUND = 10
# Among events, a gap is a hole if chance leaves one as wide in no more than this share of tables.
_MOST_CHANCE = 0.001


class HoleInTimes(CellRule, ColumnRule):
    """Times that come in regular steps skip some.

    Example: time skips 15 steps, from 2025-03-13 08:15 to 2025-03-13 09:35; usually it skips none.

    In a feed: The gap must be over 1.5 times the widest recent one. A gap of up to an hour, or up to 5% of
    the batch's time span, only warns.

    In a file: It reports the widest gap, where times hardly ever skip a step.
    """

    name = "freshness.hole"
    consequence = Consequence.ROWS
    kinds = frozenset({Kind.DATE})
    metrics = (Dates,)
    watch = Watch(GAP, margin=math.log(1.5))
    explains = ("*", "volume.low")
    suspects_in_feeds = False

    def judge_column(self, column: Column) -> Claim | None:
        reading = column.reading(self.watch)
        if reading is None or not reading.is_high or reading.limits.n_batches < _LEAST_BATCHES:
            return None
        start, end, step = column.batch.metric(Dates).gaps[column.place]
        if _is_after_hours(column, start, end):
            return None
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

    def marks(self, column: Column) -> Claim | None:
        times = column.batch.metric(Dates).times[column.place]
        usual = column.values
        if not usual.size:
            return None
        # A stray date is no end of the series.
        times = times[(times >= usual[0] - DAY) & (times <= usual[-1] + DAY)]
        if (gap := widest_gap(times)) is None:
            return None
        step, steps = gap[2], np.diff(times)
        wide = np.sort(steps)[int(_NEARLY_ALL * (len(steps) - 1))]
        widest_usual = (1.5 if wide < 1.5 * step else _WIDER) * wide
        least_width = max(widest_usual, step * _steps_empty_by_chance(column))
        holes = [k for k in np.flatnonzero(steps > least_width).tolist() if _is_among_regular(steps, k, step)]
        if not holes:
            return None

        widest = max(holes, key=lambda k: steps[k])
        start, end = times[widest], times[widest + 1]
        n_missing = round((end - start) / step) - 1
        more = f", and has {counted(len(holes) - 1, 'more hole')}" if len(holes) > 1 else ""
        sentence = (
            f"{column.name} skips {counted(n_missing, 'step')}, from {column.shown(start)} to "
            f"{column.shown(end)}{more}"
        )
        return Claim((column.name,), sentence, n_touched=n_missing)


def _is_after_hours(column: Column, start: float, end: float) -> bool:
    """Whether a gap lies before a usual batch would begin, or after it would end."""
    timeline, period = column.batch.timeline, column.batch.period
    if timeline is None or period is None or timeline.column != column.place:
        return False
    opening = period.start + float(np.nanmedian(timeline.firsts - timeline.starts))
    closing = opening + timeline.usual_span
    return opening < closing and (end <= opening or start >= closing)


def _is_among_regular(steps: Floats, k: int, step: float) -> bool:
    """Whether most steps on each side of this one are the usual one. In a quiet year, events have none."""
    sides = steps[max(k - _AROUND, 0) : k], steps[k + 1 : k + 1 + _AROUND]
    return all(np.median(side) < 1.5 * step for side in sides if side.size)


def _steps_empty_by_chance(column: Column) -> float:
    """Return how wide a gap may be by chance, where rows are events and so differ in number at each time."""
    counts = np.unique(column.values, return_counts=True)[1]
    if not column.batch.is_whole or np.mean(counts == np.median(counts)) > 1 / 2:
        return 0.0
    return 1 + math.log(len(counts) / _MOST_CHANCE) / float(np.median(counts))
