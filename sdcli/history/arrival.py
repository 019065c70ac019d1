"""Where a batch belongs in a history: after the last one, before some, or in the place of one."""

from dataclasses import replace

import numpy as np

from sdcli.frozen import frozen
from sdcli.history.limits import RECENT
from sdcli.history.log import FAILED, last_entry, own_name
from sdcli.history.metrics.calendar import time_in_name
from sdcli.history.metrics.overlap import Overlap
from sdcli.history.periods import Period, Timeline, timeline_of
from sdcli.history.scan import Measured
from sdcli.history.store import History, PastBatch
from sdcli.tables.table import Table

# A period can be loaded again while it is among so many last ones: two weeks of daily batches.
_RELOADABLE = 14


@frozen
class Place:
    """later : the numbers of the past batches that come after it
    replaced : the past batch of which it is a reload
    """

    period: Period | None = None
    later: tuple[int, ...] = ()
    replaced: PastBatch | None = None


def place_of(batch: Measured, history: History, *, is_accepted: bool) -> Place:
    """A batch whose period the history has, or that is older than all of it, goes last. It is stale there."""
    if span := batch.scan.table.span:
        later = tuple(each.number for each in history.batches if (each.period or 0) > span.start)
        return Place(None, later, next((each for each in history.files if each.period == span.start), None))
    timeline = timeline_of(history)
    period = timeline.period_of(batch) if timeline else None
    place = Place(period)
    if timeline and period and timeline.is_settled:
        place = _by_period(batch, history, timeline, period)
    if is_accepted and not (place.later or place.replaced):
        place = replace(place, later=_learned_since(batch, history))
    return place


def is_out_of_reach(table: Table, history: History) -> bool:
    """Whether it is a period of a growing table, and too few of the batches before it are on record."""
    if table.span is None:
        return False
    start = table.span.start
    n_later = sum((each.period or 0) > start for each in history.files)
    return n_later > RECENT or not any(each.n_rows and (each.period or 0) < start for each in history.files)


def _by_period(batch: Measured, history: History, timeline: Timeline, period: Period) -> Place:
    numbers = tuple(history.numbers.tolist())
    for k in np.flatnonzero(timeline.starts == period.start).tolist():
        is_recent = k >= len(numbers) - _RELOADABLE and numbers[k] != numbers[0]
        if is_recent and _is_reload(batch, history.batches[k]):
            return Place(period, numbers[k + 1 :], history.batches[k])

    known = timeline.known
    is_missing = np.abs(known - period.start).min() > timeline.rhythm.length / 2
    is_missing = is_missing and not timeline.covers(np.array([period.start]))[0]
    if is_missing and known[0] < period.start < known[-1]:
        return Place(period, numbers[np.argmax(timeline.starts > period.start) :])
    return Place(period)


def _is_reload(batch: Measured, past: PastBatch) -> bool:
    """Whether it is the past batch with rows added, or mended under the same dated name."""
    if batch.mark == past.mark:
        return False
    name = own_name(batch.scan.name)
    if name == own_name(past.name) and not np.isnan(time_in_name(name)):
        return True
    return batch.n_rows > past.n_rows and batch.metric(Overlap).holds_all_of(past.number)


def _learned_since(batch: Measured, history: History) -> tuple[int, ...]:
    """Return the batches that have been learned since this one failed. It arrived before them."""
    entry = last_entry(history.log, batch.mark)
    if entry is None or entry.verdict != FAILED:
        return ()
    since = {each.number for each in history.log[history.log.index(entry) :]}
    later = []
    for past in reversed(history.batches):
        if past.number not in since or past.number == history.batches[0].number:
            break
        later.append(past.number)
    return tuple(reversed(later))
