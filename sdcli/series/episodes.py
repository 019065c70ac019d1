"""From flagged readings to episodes, which start and end where their causes do."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, zip_longest
from operator import attrgetter

import numpy as np

from sdcli.frozen import frozen
from sdcli.series.causes import Cause, CauseSearch, Change
from sdcli.series.judge import Judge
from sdcli.series.readings import LOOKBACK, Block, Readings
from sdcli.series.reasons import reason
from sdcli.series.store import RowStore
from sdcli.tables.times.calendar import DAY

#: Flagged rows at most this far apart are one episode, unless a whole sound day lies between them.
GAP = 10
# A cause is sought among so many of the longest windows at each end of a long run.
_SEARCHED_WINDOWS = 3
# A change that its forecast flags is sudden. It began no more than `GAP` rows, and so long, before.
_SUDDEN = 2 * DAY
# A smaller log-likelihood ratio comes by chance. A second cause in one run needs more.
_LEAST_GAIN, _DISTINCT_GAIN = 8.0, 20.0
# Where rows are days, a spell of noise lasts at least so many.
_LEAST_NOISY_DAYS = 28
# The changes that are read from the steps between rows.
_STEPS = (Change.JUMP, Change.NOISE)
_BLOCK_ROWS = 2**16


@frozen
class Episode:
    """start, stop : places among the readings
    times : its first and its last, on the local clock
    age : how many rows come before it since a long gap, up to `LOOKBACK`
    gain : that of the cause that gives its reason
    """

    start: int
    stop: int
    group: int
    times: tuple[float, float]
    peak: float
    feature: int | None
    reason: str
    age: int
    gain: float


@frozen(eq=False)
class EpisodeFinder:
    """scores : each reading's outlyingness and age
    limit : the outlyingness above which a row is flagged
    fits_causes : move the ends of each run of flagged rows to those of its cause
    """

    readings: Readings
    scores: RowStore
    judge: Judge
    limit: float
    fits_causes: bool

    def episodes(self) -> list[Episode]:
        """In the order of their places."""
        found: list[Episode] = []
        for start, stop in self._runs():
            # Of the model's own readings, only so many matter as leave the search room for the table's.
            earliest = self.readings.first_after_past(start) - (_SEARCHED_WINDOWS - 1) * self.judge.lookback
            for episode in self._parts(max(start, earliest), stop):
                while found and self._are_one(found[-1], episode):
                    episode = _joined(found.pop(), episode)
                found.append(episode)
        return found

    def _runs(self) -> Iterator[tuple[int, int]]:
        run: tuple[int, int] | None = None
        for first in range(0, len(self.readings), _BLOCK_ROWS):
            outlyingness, ages = self.scores.read(first, first + _BLOCK_ROWS).T
            if not (hot := np.flatnonzero(outlyingness > self.limit)).size:
                continue
            is_apart = np.diff(hot) > np.minimum(GAP, ages[hot[1:]])
            for rows in np.split(hot, np.flatnonzero(is_apart) + 1):
                start, stop = first + int(rows[0]), first + int(rows[-1]) + 1
                if run and not _are_close(run[1], start, int(ages[rows[0]])):
                    yield run
                    run = None
                run = run[0] if run else start, stop
        yield from [run] if run else []

    def _are_one(self, earlier: Episode, later: Episode) -> bool:
        is_soon = later.start <= earlier.stop or later.times[0] - earlier.times[1] <= DAY
        return is_soon and _are_close(earlier.stop, later.start, later.age)

    def _parts(self, start: int, stop: int) -> Iterator[Episode]:
        """Windows lag, so a run starts after its cause, outlasts it, and may hold the next one too."""
        lookback = self.judge.lookback
        while start < stop:
            searched = min(stop, start + _SEARCHED_WINDOWS * lookback)
            search = self._search(start, searched)
            causes, is_echo = self._causes(search, start, searched)
            if not (self.fits_causes and (causes or is_echo)):
                yield from self._episode(
                    start, stop, max(causes, key=attrgetter("gain"), default=None), search
                )
                return
            offset = search.signals.block.start
            ends = [[offset + cause.start, offset + cause.stop] for cause in causes] or [[start, start]]
            if not is_echo:
                # The row that first shows a cause belongs to it, or a night's batch could miss the alarm.
                ends[0][0] = min(ends[0][0], start)
                ends[-1][1] = max(ends[-1][1], start + 1)
            # A window carries a cause no further than its length. Later rows are odd for their own sake.
            goes_on = not searched - lookback <= ends[-1][1] < searched
            if goes_on:
                ends[-1][1] = max(ends[-1][1], stop - lookback)
            for (first, last), cause in zip_longest(ends, causes):
                yield from self._episode(first, last, cause, search)
            start = stop - lookback if goes_on and searched < stop else searched

    def _search(self, start: int, stop: int) -> CauseSearch:
        """A run's causes may begin before it, and a new level may outlast it."""
        ages = self.scores.read(stop, stop + LOOKBACK)[:, 1]
        end = stop + int(np.append(ages, 0).argmin())
        block = self.readings.block(start - self._age(start), end, self.judge.lookback)
        return CauseSearch(self.judge.signals(block), self.judge)

    def _causes(self, search: CauseSearch, start: int, stop: int) -> tuple[list[Cause], bool]:
        """Return those of a run, in order, and whether it starts as the echo of an earlier episode."""
        block = search.signals.block
        start, stop, earliest = start - block.start, stop - block.start, block.n_before
        is_late = block.times[max(earliest, start - GAP) : start] >= block.times[start] - _SUDDEN
        lately = start - int(np.count_nonzero(is_late))
        causes = self._likeliest(
            search, lately if search.is_surprise(start, start + 1) else earliest, start, stop
        )

        over = [cause for cause in causes if cause.stop <= start]
        is_echo = any(self._is_flagged(block.start + each.start, block.start + start) for each in over)
        if is_echo:
            causes = causes[len(over) :]
        elif any(cause.stop <= lately for cause in over):
            # What ended long before the run, and raised no alarm itself, is not its cause.
            causes = self._likeliest(search, lately, start, stop)
        # Each cycle has its leaps, which explain nothing unless they were not foretold.
        if self.judge.shapes and not search.is_surprise(start, stop) and not any(map(_is_plain, causes)):
            shape = search.odd_shape(start, stop)
            causes = [shape] if shape else causes
        if self.judge.forecast and self.judge.forecast.course.by_day[block.groups[start]]:
            n_causes = len(causes)
            causes = [cause for cause in causes if not _is_odd_days(cause, search)]
            is_echo |= n_causes > 0 and not causes and not search.is_surprise(start, stop)
        causes += search.surprises_beside(over + causes, start, stop)
        return sorted(causes, key=attrgetter("start")), is_echo

    def _likeliest(self, search: CauseSearch, earliest: int, start: int, stop: int) -> list[Cause]:
        def within(low: int, high: int, least_gain: float) -> list[Cause]:
            if high <= max(low, start) or (cause := search.strongest(low, high)).gain < least_gain:
                return []
            return [
                *within(low, cause.start, _DISTINCT_GAIN),
                cause,
                *within(cause.stop, high, _DISTINCT_GAIN),
            ]

        causes = within(earliest, stop, _LEAST_GAIN)
        causes = [
            *causes[:1],
            *(later for earlier, later in pairwise(causes) if not later.is_echo_of(earlier)),
        ]
        if causes and (last := causes[-1]).change is Change.LEVEL and last.stop == stop:
            longer = search.strongest(last.start, _end_of_day(search.signals.block, stop))
            is_same = (longer.change, longer.feature) == (last.change, last.feature) and longer.start < stop
            causes[-1] = replace(last, stop=max(longer.stop, stop)) if is_same else last
        return causes

    def _episode(self, start: int, stop: int, cause: Cause | None, search: CauseSearch) -> Iterator[Episode]:
        group = int(search.signals.block.groups[-1])
        # The model's own readings may hold the start of the cause, or all of it.
        start = max(start, int(self.readings.firsts[group]))
        if start >= stop:
            return
        first, last = (
            float(self.readings.block(place, place + 1, 0).clocks[0]) for place in (start, stop - 1)
        )
        feature, gain = (cause.feature, cause.gain) if cause else (None, 0.0)
        text = reason(cause, search, self.judge)
        yield Episode(
            start, stop, group, (first, last), self._peak(start, stop), feature, text, self._age(start), gain
        )

    def _is_flagged(self, start: int, stop: int) -> bool:
        return start < stop and bool((self.scores.read(start, stop)[:, 0] > self.limit).any())

    def _age(self, place: int) -> int:
        return int(self.scores.read(place, place + 1)[0, 1])

    def _peak(self, start: int, stop: int) -> float:
        parts = range(start, stop, _BLOCK_ROWS)
        return max(float(self.scores.read(each, min(each + _BLOCK_ROWS, stop))[:, 0].max()) for each in parts)


def _is_odd_days(cause: Cause, search: CauseSearch) -> bool:
    """A few odd days are no spell of noise, and the days between them are sound."""
    is_brief = cause.change in _STEPS and cause.stop - cause.start < _LEAST_NOISY_DAYS
    return is_brief and search.is_surprise(cause.start, cause.stop + 1)


def _end_of_day(block: Block, stop: int) -> int:
    """Return where the rows end that come within a day of the last flagged one."""
    return stop + int(np.count_nonzero(block.times[stop:] - block.times[stop - 1] < DAY))


def _is_plain(cause: Cause) -> bool:
    return cause.change not in _STEPS and cause.gain >= _DISTINCT_GAIN


def _are_close(stop: int, start: int, age: int) -> bool:
    """age : of the later one's first row. Nothing reaches across the start of a group, or a long gap."""
    return start - stop < min(GAP, age) or start < stop


def _joined(earlier: Episode, later: Episode) -> Episode:
    """The stronger one gives the reason."""
    first, last = (
        min(earlier, later, key=lambda each: each.start),
        max(earlier, later, key=lambda each: each.stop),
    )
    return replace(
        max(earlier, later, key=lambda each: each.gain),
        peak=max(earlier.peak, later.peak),
        start=first.start,
        stop=last.stop,
        times=(first.times[0], last.times[1]),
        age=first.age,
    )
