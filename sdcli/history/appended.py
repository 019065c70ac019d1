"""A file that grows by appending has a second history, in which each batch is the rows that were added."""

from dataclasses import replace

import numpy as np

from sdcli.history.metrics.dates import FIRST, LAST
from sdcli.history.metrics.growth import Growth
from sdcli.history.periods import Timeline, timeline_of
from sdcli.history.rhythm import Rhythm
from sdcli.history.sample import Sample
from sdcli.history.scan import Measured
from sdcli.history.store import History
from sdcli.tables.table import Table
from sdcli.tables.tail import TailTable
from sdcli.tables.times.calendar import DAY

# New rows are judged once so many of the last so many batches were appended to. A short list may merely seem
# so.
_LEAST_APPENDS, _LATEST = 3, 10
# A file may hold the day, the week, the month or the year to date.
_SPANS = Rhythm("day", 1), Rhythm("day", 7), Rhythm("month", 1), Rhythm("month", 12)


def new_rows(batch: Measured) -> Table | None:
    """Return the rows that were added, if the batch is the last one with more at its end, or starts over."""
    n_old = batch.metric(Growth).n_old
    return TailTable(batch.scan.table, n_old) if n_old or _starts_over(batch) else None


def _starts_over(batch: Measured) -> bool:
    """Whether a growing file held one month or the like, and now holds only rows of a later one."""
    history = batch.scan.history
    if not (grows_by_appending(history) and FIRST.name in history.figures and FIRST in batch.figures):
        return False
    first, last = (history.figures[each.name][-1] for each in (FIRST, LAST))
    times = np.array([first, last, np.asarray(batch.figures[FIRST])[: len(first)]])
    # The month may be a local one, and the times in UTC.
    inwards = np.array([[1], [-1], [1]])
    starts = (span.floor(times + inwards * min(DAY / 2, span.length / 4)) for span in _SPANS)
    return any(((of_first == of_last) & (of_last < now)).any() for of_first, of_last, now in starts)


def of_new_rows(history: History) -> History:
    """Return the history of the added rows. It starts out with the columns of the whole file."""
    no_rows = Sample(np.empty((0, len(history.columns))), np.empty(0, dtype=int))
    own = history.appended or History(history.columns, history.ignored, sample=no_rows)
    return replace(own, log=history.log, time=history.time, holidays=history.holidays, scored=history.scored)


def with_new_rows(history: History, appended: History) -> History:
    """Once no batch on record has grown, nothing is kept of the rows that older ones added."""
    is_in_use = np.isin(appended.numbers, [*history.numbers, history.n_learned + 1]).any()
    return replace(history, appended=replace(appended, log=()) if is_in_use else None)


def grows_by_appending(history: History) -> bool:
    if history.appended is None:
        return False
    return int(np.isin(history.numbers[-_LATEST:], history.appended.numbers).sum()) >= _LEAST_APPENDS


def feed_timeline(history: History) -> tuple[History, Timeline] | None:
    """Return the periods of the files, or else of the rows that they added, with their history."""
    for each in (history, of_new_rows(history)) if grows_by_appending(history) else (history,):
        if timeline := timeline_of(each):
            return each, timeline
    return None


def starts_by_number(history: History) -> dict[int, float]:
    """Return the start of each batch's period, where it has one."""
    if history.growing:
        return {each.number: each.period for each in history.files if each.period is not None}
    if (found := feed_timeline(history)) is None:
        return {}
    dated, timeline = found
    pairs = zip(dated.numbers.tolist(), timeline.starts.tolist(), strict=True)
    return {number: start for number, start in pairs if not np.isnan(start)}
