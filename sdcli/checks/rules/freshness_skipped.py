from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from sdcli.checks.kit import (
    Batch,
    Bools,
    Claim,
    Column,
    Figure,
    FigureScale,
    Floats,
    Level,
    Past,
    Reading,
    Rule,
    Watch,
)
from sdcli.history.limits import RECENT
from sdcli.history.log import FAILED
from sdcli.history.metrics.dates import Dates
from sdcli.history.periods import Timeline, is_within
from sdcli.tables.times.calendar import DAY, HOUR, SATURDAY, may_be_clock_change, weekday_of
from sdcli.tables.times.holidays import are_holidays

_SKIPPED = Figure("", "periods skipped before a batch", FigureScale.COUNT)
#: From none to one.
_WATCH = Watch(_SKIPPED, margin=0.3)
# Gaps are usual in a feed that has one before this share of its batches: once a week, in a daily one.
_OFTEN = 1 / 7
# More periods than this are not listed one by one.
_MOST_PERIODS = 100_000
# Where so many rows are expected, none come once in 150 times.
_FEW_ROWS = 5


class SkippedPeriods(Rule):
    """The batch for a period never came, as when Thursday's follows Tuesday's.

    Example: No batch has come for 13 March 2025; usually none is skipped.

    In a feed: It needs `--update`. No batch is expected on usual days off or `--holidays`. If one batch in
    seven follows a gap, gaps of that length pass.
    """

    name = "freshness.skipped"
    change_kind = None
    level = Level.WARN
    metrics = (Dates,)
    explains = ()
    follows_last = True

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        timeline, period = batch.timeline, batch.period
        if not (batch.settings.updates and timeline and period) or period.start <= timeline.known.max():
            return
        if batch.history.growing:
            return  # each of its periods has a verdict of its own
        missing = _never_came(batch, timeline, period.start)
        # A batch may hold the rows of several periods, as after a night on which the job did not run.
        now = missing[missing > timeline.known.max()]
        now = now[~is_within(now, timeline.rhythm, period.first, period.last)]
        if len(now) <= _n_undated_since(batch, timeline) or _is_quiet(batch):
            return
        if len(now) == 1 and timeline.rhythm.length == HOUR and may_be_clock_change(now)[0]:
            return

        # A batch without rows has no period, but it has come.
        dated = np.flatnonzero(~np.isnan(timeline.starts))
        gaps = np.full(len(timeline.starts), np.nan)
        n_between = np.diff(np.searchsorted(missing, timeline.known))
        gaps[dated[1:]] = np.maximum(n_between - (np.diff(dated) - 1), 0)
        if np.mean(gaps[dated[1:]][-RECENT:] > 0) < _OFTEN:
            gaps *= 0
        limits = _WATCH.limits(Past(gaps, np.zeros(len(gaps), dtype=bool)))
        if limits is None or len(now) <= limits.high:
            return

        first, last = (timeline.rhythm.in_words(each) for each in now[[0, -1]].tolist())
        gap = first if len(now) == 1 else f"{len(now):,} periods that were due, from {first} to {last}"
        usual = "none is"
        if limits.most:
            usual = f"at most {limits.most:,.0f} {'is' if limits.most == 1 else 'are'}"
        message = f"No batch has come for {gap}; usually {usual} skipped."
        name = batch.columns[timeline.column].name
        yield Claim((name,), message, Reading(_SKIPPED, len(now), limits), n_touched=0)


def _never_came(batch: Batch, timeline: Timeline, start: float) -> Floats:
    """Return the starts of the periods that were due, from the first past batch up to this start."""
    rhythm, known = timeline.rhythm, timeline.known
    failed = [each.period for each in batch.history.log if each.period is not None]
    came = np.unique([*known, *failed, start])
    came = came[(came >= known.min()) & (came <= start)]
    skipped: list[Floats] = [np.empty(0)]
    for earlier, n_steps in zip(came.tolist(), np.rint(np.diff(came) / rhythm.length).tolist(), strict=False):
        skipped.append(rhythm.after(earlier, np.arange(1, min(n_steps, _MOST_PERIODS))))
    missing = np.concatenate(skipped)
    missing = missing[~timeline.covers(missing)]
    if rhythm.length > DAY:
        return missing
    missing = missing[~are_holidays(missing, batch.history.holidays)]

    past = missing[missing < known.max()]
    # A working day that has not come up yet is due, and a day of the weekend is not.
    is_working_day = (weekday_of(missing) < SATURDAY) | (weekday_of(missing) == weekday_of(np.array(start)))
    is_due = _is_open(missing, came, past, DAY, 7, is_working_day)
    if rhythm.length < DAY:
        is_due &= _is_open(missing, came, past, HOUR, 24, False)
    return np.asarray(missing[is_due])


def _is_quiet(batch: Batch) -> bool:
    """Whether rows come by chance, and so few of them around the gap that a period may have had none."""
    sizes = [each.n_rows for each in batch.history.files]
    return min(sizes[-1], batch.n_rows) < _FEW_ROWS and len(set(sizes)) > 2


def _is_open(
    times: Floats, came: Floats, skipped: Floats, length: float, cycle: int, otherwise: Bools | bool
) -> Bools:
    """Whether the feed has delivered on at least half of the days, or hours, like that of each time.

    otherwise : the answer where its past has no such day or hour
    """
    with_batch = np.unique(came // length)
    without = np.setdiff1d(skipped // length, with_batch)
    n_with, n_without = (
        np.bincount((each % cycle).astype(int), minlength=cycle) for each in (with_batch, without)
    )
    places = (times // length % cycle).astype(int)
    return np.where((n_with + n_without)[places] > 0, (n_with >= n_without)[places], otherwise)


def _n_undated_since(batch: Batch, timeline: Timeline) -> int:
    """Return how many batches have come since that of the latest period, with no later one of their own."""
    history, latest = batch.history, timeline.known.max()
    k = int(np.nanargmax(timeline.starts))
    since = takewhile(lambda entry: entry.number != history.numbers[k], reversed(history.log))
    failed = {each.mark for each in since if each.verdict == FAILED and (each.period or latest) <= latest}
    return len(history.batches[k + 1 :]) + len(failed - {batch.measured.mark})
