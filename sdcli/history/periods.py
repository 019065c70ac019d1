"""The period that each batch covers, such as a day, found from a column of dates that advances with each."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.columns.spec import Kind
from sdcli.fields import number
from sdcli.frozen import frozen
from sdcli.history.growing import DATED
from sdcli.history.metrics.blanks import ABSENT
from sdcli.history.metrics.dates import FIRST, LAST, MIDDLE
from sdcli.history.rhythm import Rhythm, iso_time
from sdcli.history.scan import Measured
from sdcli.history.store import History
from sdcli.section import Section
from sdcli.tables.times.calendar import is_date_like

#: With fewer batches, it is not known what comes between two of them.
LEAST_PERIODS = 4
# A column dates the batches if so many of them lie after the one before. Others may have been sent twice.
_MOST = 0.8


@frozen
class Period:
    """Times are in seconds, on the batch's own clock.

    end : where the next period starts
    first, last : the batch's earliest and latest time
    """

    start: float
    end: float
    first: float
    last: float


@frozen(eq=False)
class Timeline:
    """The periods of a history's batches.

    column : the place of the dates that they are found from
    starts, firsts, lasts : for each past batch, its period's start and its earliest and latest time, or NaN
    """

    column: int
    rhythm: Rhythm
    starts: Floats
    firsts: Floats
    lasts: Floats

    @property
    def known(self) -> Floats:
        return self.starts[~np.isnan(self.starts)]

    @property
    def is_settled(self) -> bool:
        return len(self.known) >= LEAST_PERIODS

    @property
    def usual_span(self) -> float:
        """From a batch's earliest time to its latest."""
        return float(np.nanmedian(self.lasts - self.firsts))

    def covers(self, starts: Floats) -> Bools:
        """Mark the periods that lie within a past batch, as they do in a file of many days."""
        return np.asarray(is_within(starts[:, None], self.rhythm, self.firsts, self.lasts).any(axis=1))

    def period_of(self, batch: Measured) -> Period | None:
        figures = {figure.name: np.asarray(values) for figure, values in batch.figures.items()}
        first, middle, last = (times[..., self.column] for times in _times(figures))
        if not is_date_like(float(middle)):
            return None
        start = float(self.rhythm.starts(first, middle))
        return Period(start, float(self.rhythm.after(start, np.array(1))), float(first), float(last))


def is_within(starts: Floats, rhythm: Rhythm, first: Floats | float, last: Floats | float) -> Bools:
    """Whether periods lie between two times. A day's rows may reach into the next, but not to its middle."""
    middles = starts + rhythm.length / 2
    return np.asarray((first <= middles) & ((middles <= last) | (starts == last)))


def timeline_of(history: History) -> Timeline | None:
    """Return None for a feed without periods: it has no dates, or its batches overlap in time."""
    if not {MIDDLE.name, ABSENT.name} <= history.figures.keys():
        return None
    dated = [
        j for j, column in enumerate(history.columns) if column.kind is Kind.DATE and not _is_gone(history, j)
    ]
    asked = history.place(history.time) if history.time else None
    every = _times(history.figures)
    for j in [asked] if asked in dated else dated:
        assert j is not None
        first, middle, last = (times[:, j] for times in every)
        is_known = np.array([is_date_like(time) for time in middle.tolist()], dtype=bool)
        rhythm = _rhythm(first[is_known], middle[is_known], last[is_known])
        if history.growing and j == asked and is_known.any():
            rhythm = history.growing.rhythm
        if rhythm is None and j == asked and is_known.sum() == 1:
            rhythm = Rhythm("day", 1)  # until a second batch shows the step
        if rhythm is not None:
            return Timeline(j, rhythm, np.where(is_known, rhythm.starts(first, middle), np.nan), first, last)
    return None


def period_of(batch: Measured) -> Period | None:
    timeline = timeline_of(batch.scan.history)
    return timeline.period_of(batch) if timeline else None


def newest_time(history: History, dates: Mapping[str, Section]) -> float | None:
    """Return in Unix seconds the latest time in the column that dates a feed's batches, if one does.

    dates : what `Dates` keeps of a batch. A time without an offset is on this machine's clock.
    """
    name = history.time
    if name is None and (timeline := timeline_of(history)):
        name = history.names[timeline.column]
    kept = dates.get(history.present_name(name)) if name else None
    if kept is None or not DATED[0] <= (latest := number(kept.header["latest"])) < DATED[1]:
        return None
    if (offset := kept.header.get("offset")) is not None:
        return latest - number(offset)
    return datetime.fromisoformat(iso_time(latest)).timestamp()


def _is_gone(history: History, column: int) -> bool:
    """Whether the last batch with rows lacked the column."""
    absent = history.figures[ABSENT.name][:, column]
    return bool(absent[~np.isnan(absent)][-1:].any())


def _times(figures: Mapping[str, Floats]) -> list[Floats]:
    return [figures[figure.name] for figure in (FIRST, MIDDLE, LAST)]


def _rhythm(first: Floats, middle: Floats, last: Floats) -> Rhythm | None:
    """Return the rhythm of batches with these times, if they follow each other."""
    follows = middle[1:] > last[:-1]
    if not follows.size or follows.mean() < _MOST:
        return None
    steps = np.sort(np.diff(middle)[follows])
    rhythm = Rhythm.of(float(steps[(len(steps) - 1) // 2]))
    if rhythm.count == 1:
        # A day's rows may cross midnight, as they do in UTC. Its middle still shows which day it is.
        rhythm = replace(rhythm, overhang=_overhang(rhythm, first, middle, last))
        is_aligned = (np.diff(rhythm.starts(first, middle))[follows] > 0).mean() >= _MOST
        return replace(rhythm, is_aligned=bool(is_aligned))

    unaligned = replace(rhythm, is_aligned=False)
    offsets, counts = np.unique(unaligned.starts(first, middle) - rhythm.floor(first), return_counts=True)
    for each in (rhythm, replace(rhythm, offset=float(offsets[counts.argmax()]))):
        fills_one = (each.floor(first) == each.floor(last)) & (last - first > each.length / 2)
        if fills_one.mean() >= _MOST:
            return each
    return unaligned


def _overhang(rhythm: Rhythm, first: Floats, middle: Floats, last: Floats) -> float:
    """Without it, a day whose middle is near midnight would be taken for either day by chance."""
    begin = float(np.sort(first - rhythm.floor(middle))[len(first) // 2])
    span = float(np.median(last - first))
    if rhythm.unit == "month" or span > rhythm.length:
        return 0.0
    return min(begin, 0) + max(begin + span - rhythm.length, 0)
