"""From flagged readings to episodes, which start and end where their causes do."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sdcli.context.context import Context
from sdcli.series.causes import Cause, CauseSearch, Change
from sdcli.series.judge import Judge
from sdcli.series.readings import LOOKBACK, Readings
from sdcli.series.reasons import reason
from sdcli.series.signals import Signals
from sdcli.series.store import RowStore

#: Flagged rows at most this far apart are one episode.
GAP = 10
# A cause is sought among so many rows at each end of a long run.
_SEARCHED_ROWS = 3 * LOOKBACK
# A smaller log-likelihood ratio comes by chance. A second cause in one run needs more.
_LEAST_GAIN, _DISTINCT_GAIN = 8.0, 20.0
_BLOCK_ROWS = 2**16


@dataclass(frozen=True)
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


@dataclass(frozen=True, eq=False)
class EpisodeFinder:
    """scores : each reading's outlyingness and age
    fits_causes : move the ends of each run of flagged rows to those of its cause
    """

    readings: Readings
    scores: RowStore
    judge: Judge
    context: Context
    fits_causes: bool

    def episodes(self, limit: float) -> list[Episode]:
        """In the order of their places."""
        found: list[Episode] = []
        for start, stop in self._runs(limit):
            for episode in self._parts(start, stop):
                while found and _are_close(found[-1].stop, episode.start, episode.age):
                    episode = _joined(found.pop(), episode)
                found.append(episode)
        return found

    def _runs(self, limit: float) -> Iterator[tuple[int, int]]:
        run: tuple[int, int] | None = None
        for first in range(0, len(self.readings), _BLOCK_ROWS):
            outlyingness, ages = self.scores.read(first, first + _BLOCK_ROWS).T
            if not (hot := np.flatnonzero(outlyingness > limit)).size:
                continue
            is_apart = np.diff(hot) > np.minimum(GAP, ages[hot[1:]])
            for rows in np.split(hot, np.flatnonzero(is_apart) + 1):
                start, stop = first + int(rows[0]), first + int(rows[-1]) + 1
                if run and not _are_close(run[1], start, int(ages[rows[0]])):
                    yield run
                    run = None
                run = run[0] if run else start, stop
        yield from [run] if run else []

    def _parts(self, start: int, stop: int) -> Iterator[Episode]:
        """Windows lag, so a run starts after its cause, outlasts it, and may hold the next one too."""
        causes, signals = self._causes(start, min(stop, start + _SEARCHED_ROWS))
        if not (causes and self.fits_causes):
            yield from self._episode(
                start, stop, max(causes, key=lambda each: each.gain, default=None), signals
            )
            return
        ends = [[signals.block.start + each for each in (cause.start, cause.stop)] for cause in causes]
        # A window carries a cause no further than its length. Rows beyond that are odd for their own sake.
        ends[0][0], ends[-1][1] = min(ends[0][0], start), max(ends[-1][1], stop - LOOKBACK)
        for (first, last), cause in zip(ends, causes, strict=True):
            yield from self._episode(first, last, cause, signals)
        if stop > start + _SEARCHED_ROWS:
            yield from self._parts(stop - LOOKBACK, stop)

    def _causes(self, start: int, stop: int) -> tuple[list[Cause], Signals]:
        """Return those of a run, in order. They may begin before it, and a new level may outlast it."""
        earliest = start - int(self.scores.read(start, start + 1)[0, 1])
        ages = self.scores.read(stop, stop + LOOKBACK)[:, 1]
        signals = Signals(
            self.readings.block(earliest, stop + int(np.append(ages, 0).argmin())), self.judge.scaling
        )
        search, offset = CauseSearch(signals, self.judge), signals.block.start
        start, stop = start - offset, stop - offset

        def within(low: int, high: int, least_gain: float) -> list[Cause]:
            if high <= max(low, start) or (cause := search.strongest(low, high)).gain < least_gain:
                return []
            return [
                *within(low, cause.start, _DISTINCT_GAIN),
                cause,
                *within(cause.stop, high, _DISTINCT_GAIN),
            ]

        causes = within(earliest - offset, stop, _LEAST_GAIN)
        causes = [
            *causes[:1],
            *(later for earlier, later in pairwise(causes) if not later.is_echo_of(earlier)),
        ]
        causes = [cause for cause in causes if cause.stop > start] or causes[-1:]
        if causes and (last := causes[-1]).change is Change.LEVEL and last.stop == stop:
            longer = search.strongest(last.start, len(signals.ages))
            is_same = (longer.change, longer.feature) == (last.change, last.feature) and longer.start < stop
            causes[-1] = replace(last, stop=max(longer.stop, stop)) if is_same else last
        return causes, signals

    def _episode(self, start: int, stop: int, cause: Cause | None, signals: Signals) -> Iterator[Episode]:
        group = int(signals.block.groups[-1])
        # The end of the reference may hold the start of the cause, or all of it.
        if (start := max(start, int(self.readings.firsts[group]))) < stop:
            first, last = (
                float(self.readings.block(place, place + 1).clocks[-1]) for place in (start, stop - 1)
            )
            text, age = (
                reason(cause, signals, self.judge, self.context),
                int(self.scores.read(start, start + 1)[0, 1]),
            )
            feature, gain = (cause.feature, cause.gain) if cause else (None, 0.0)
            yield Episode(
                start, stop, group, (first, last), self._peak(start, stop), feature, text, age, gain
            )

    def _peak(self, start: int, stop: int) -> float:
        parts = range(start, stop, _BLOCK_ROWS)
        return max(float(self.scores.read(each, min(each + _BLOCK_ROWS, stop))[:, 0].max()) for each in parts)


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
