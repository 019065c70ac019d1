"""What pictures need of a run, in memory that does not grow with it."""

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.frozen import frozen
from sdcli.scoring.scores import ScoredChunk, Scores
from sdcli.scoring.select import TopRows

WORST_ROWS = 50
_MOST_POINTS = 8192
_MOST_CELLS = 2_000_000
_GOLDEN = 0.6180339887498949


@frozen(eq=False)
class TracedRows:
    """Some rows' scores, without their cells.

    rows : each one's place in the table, counted from 1
    places : where it is drawn: at its time under --time, or else at its place
    """

    scores: Scores
    rows: Ints
    places: Floats

    def take(self, chosen: Ints | Bools) -> "TracedRows":
        return TracedRows(self.scores.take(chosen), self.rows[chosen], self.places[chosen])

    @classmethod
    def concatenate(cls, parts: list["TracedRows"]) -> "TracedRows":
        scores = Scores.concatenate([part.scores for part in parts])
        return cls(
            scores,
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.places for part in parts]),
        )


@frozen(eq=False)
class Trace:
    """Outlyingness along a table.

    points : (3, n), the place, outlyingness and flag of an even sample, and of the worst row of each stretch
    limit : the outlyingness from which rows are flagged, or infinity
    time : the column that gives the places, if they are times
    """

    points: Floats
    limit: float
    time: str | None = None


class Tracer:
    """Keeps an even sample of the rows, the worst rows, and the worst of each stretch of rows."""

    def __init__(self, time: str | None = None) -> None:
        self._time = time
        self._worst = TopRows(WORST_ROWS)
        self.sample: TracedRows | None = None
        self._peaks = np.empty((4, 0))
        self._least_flagged = np.inf
        self._stride = self._stretch = 1

    def worst(self) -> list[ScoredChunk]:
        return self._worst.result()

    def marks(self, chunk: ScoredChunk) -> TracedRows:
        return TracedRows(
            chunk.scores, chunk.rows, chunk.scores.group_and_time[:, 1] if self._time else chunk.rows * 1.0
        )

    def trace(self, limit: float | None) -> Trace:
        """limit : the flag rule's, where it has one"""
        points = self._peaks
        if self.sample is not None:
            points = np.unique(np.hstack([_points(self.sample), points]), axis=1)
        return Trace(points[1:], self._least_flagged if limit is None else limit, self._time)

    def add(self, chunk: ScoredChunk) -> None:
        scores, marks = chunk.scores, self.marks(chunk)
        self._worst.add(chunk)
        self._least_flagged = min(
            self._least_flagged, scores.outlyingness[scores.anomaly].min(initial=np.inf)
        )

        earlier = [] if self.sample is None else [self.sample]
        self.sample = TracedRows.concatenate(
            [*earlier, marks.take(scores.scored & self._is_sampled(chunk.rows))]
        )
        while len(self.sample.rows) > min(_MOST_POINTS, _MOST_CELLS // scores.raw.shape[1]):
            self._stride *= 2
            self.sample = self.sample.take(self._is_sampled(self.sample.rows))

        peaks = np.hstack([self._peaks, _points(marks)[:, scores.scored]])
        self._stretch = max(self._stretch, int(chunk.rows[-1]) // _MOST_POINTS)
        stretch = peaks[0] // self._stretch
        order = np.lexsort((-peaks[2], stretch))
        self._peaks = peaks[:, order[np.diff(stretch[order], prepend=-1) > 0]]

    def _is_sampled(self, rows: Ints) -> Bools:
        """The golden ratio spreads the sample evenly, and never in step with groups or hours."""
        return np.asarray(rows * _GOLDEN % 1 < 1 / self._stride)


def _points(marks: TracedRows) -> Floats:
    return np.array([marks.rows, marks.places, marks.scores.outlyingness, marks.scores.anomaly])
