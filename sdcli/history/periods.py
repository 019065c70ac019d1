"""The period that each batch covers, such as a day, found from a column of dates that advances with each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.columns.spec import Kind
from sdcli.history.metrics.blanks import ABSENT
from sdcli.history.metrics.dates import FIRST, LAST, MIDDLE
from sdcli.history.scan import Measured
from sdcli.history.store import History
from sdcli.tables.times.calendar import DAY, FIRST_MONDAY, HOUR, MONTHS, WEEK, is_date_like
from sdcli.text import counted

#: With fewer batches, it is not known what comes between two of them.
LEAST_PERIODS = 4
# A column dates the batches if so many of them lie after the one before. Others may have been sent twice.
_MOST = 0.8
_MONTH = 30.4 * DAY
_UNITS = {"month": _MONTH, "day": DAY, "hour": HOUR, "minute": 60.0, "second": 1.0}
# Batches come about once in a unit of time if their usual step is at least this share of it.
_NEARLY = 0.9


@dataclass(frozen=True)
class Period:
    """Times are in seconds, on the batch's own clock.

    end : where the next period starts
    first, last : the batch's earliest and latest time
    """

    start: float
    end: float
    first: float
    last: float


@dataclass(frozen=True)
class Rhythm:
    """The length of a feed's periods, which is `count` times one of `_UNITS`.

    is_aligned : they start where the calendar's do. Otherwise each starts with its batch's first row.
    offset : by how many seconds they start later than that, as weeks from a Sunday do
    overhang : by how many seconds a batch's rows reach past its period, or if negative start before it
    """

    unit: str
    count: int
    is_aligned: bool = True
    offset: float = 0.0
    overhang: float = 0.0

    @classmethod
    def of(cls, step: float) -> "Rhythm":
        unit = next((name for name, length in _UNITS.items() if step >= _NEARLY * length), "second")
        return cls(unit, max(round(step / _UNITS[unit]), 1))

    @property
    def length(self) -> float:
        return self.count * _UNITS[self.unit]

    @property
    def name(self) -> str:
        """Such as "day", "week" or "6 hours"."""
        if self.length == WEEK:
            return "week"
        return self.unit if self.count == 1 else counted(self.count, self.unit)

    def starts(self, first: Floats, middle: Floats) -> Floats:
        """Return the starts of the periods of batches with these first and middle times."""
        return self.floor(middle - self.overhang) if self.is_aligned else Rhythm(self.unit, 1).floor(first)

    def floor(self, times: Floats) -> Floats:
        if self.unit != "month":
            return np.asarray(times - (times - FIRST_MONDAY - self.offset) % self.length)
        months = _months(times)
        return np.where(np.isnan(times), np.nan, _seconds(months - months.astype(int) % self.count))

    def after(self, start: Floats | float, n_periods: Floats) -> Floats:
        """Return the starts that lie so many periods after this one."""
        if self.unit != "month":
            return np.asarray(start + n_periods * self.length)
        month = _months(np.array(start))
        return _seconds(month + self.count * n_periods.astype(int)) + (start - _seconds(month))

    def in_words(self, start: float) -> str:
        """Such as "3 March 2025", with the time of day for a shorter period, and no day for a month."""
        day = day_in_words(start)
        if self.unit == "month":
            return day.partition(" ")[2]
        return f"{day} {iso_time(start)[11:16]}" if self.length < DAY else day


@dataclass(frozen=True, eq=False)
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
        if rhythm is None and j == asked and is_known.sum() == 1:
            rhythm = Rhythm("day", 1)  # until a second batch shows the step
        if rhythm is not None:
            return Timeline(j, rhythm, np.where(is_known, rhythm.starts(first, middle), np.nan), first, last)
    return None


def period_of(batch: Measured) -> Period | None:
    timeline = timeline_of(batch.scan.history)
    return timeline.period_of(batch) if timeline else None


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


def _months(times: Floats) -> Floats:
    return np.nan_to_num(times).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")


def _seconds(months: Floats) -> Floats:
    return np.asarray(months.astype("datetime64[s]").astype(float))


def iso_time(time: float) -> str:
    return str(np.datetime64(int(time), "s"))


def time_of_iso(text: str) -> float:
    """Undo `iso_time`. Periods are on the batch's own clock, so an offset is dropped."""
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def day_in_words(time: float) -> str:
    year, month, day = iso_time(time).partition("T")[0].rsplit("-", 2)
    return f"{int(day)} {MONTHS[int(month) - 1]} {year}"
