"""What pictures need of a run, in memory that does not grow with it."""

from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats
from sdcli.scoring.scores import ScoredBatch, Scores
from sdcli.scoring.select import TopRows

WORST_ROWS = 50
_MOST_POINTS = 8192
_MOST_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class Trace:
    """Outlyingness along a table.

    points : (3, n), the row, outlyingness and flag of an even sample, and of the worst row of each stretch
    limit : the outlyingness from which rows are flagged, or infinity
    """

    points: Floats
    limit: float


class Tracer:
    """Keeps an even sample of the rows, the worst rows, and the worst of each stretch of rows."""

    def __init__(self) -> None:
        self._worst = TopRows(WORST_ROWS)
        self._sample: Scores | None = None
        self._rows = np.empty(0, dtype=int)
        self._peaks = np.empty((3, 0))
        self._least_flagged = np.inf
        self._stride = self._stretch = 1

    @property
    def sample(self) -> Scores | None:
        return self._sample

    def worst(self) -> list[ScoredBatch]:
        return self._worst.result()

    def trace(self, limit: float | None) -> Trace:
        """limit : the flag rule's, where it has one"""
        points = self._peaks
        if self._sample is not None:
            even = np.array([self._rows, self._sample.outlyingness, self._sample.anomaly])
            points = np.unique(np.hstack([even, points]), axis=1)
        return Trace(points, self._least_flagged if limit is None else limit)

    def add(self, batch: ScoredBatch) -> None:
        scores = batch.scores
        self._worst.add(batch)
        self._least_flagged = min(
            self._least_flagged, scores.outlyingness[scores.anomaly].min(initial=np.inf)
        )

        earlier = [] if self._sample is None else [self._sample]
        wanted = scores.scored & ((batch.rows - 1) % self._stride == 0)
        self._sample = Scores.concatenate([*earlier, scores.take(wanted)])
        self._rows = np.concatenate([self._rows, batch.rows[wanted]])
        while len(self._rows) > min(_MOST_POINTS, _MOST_CELLS // scores.raw.shape[1]):
            self._stride *= 2
            wanted = (self._rows - 1) % self._stride == 0
            self._sample, self._rows = self._sample.take(wanted), self._rows[wanted]

        peaks = np.hstack(
            [self._peaks, np.array([batch.rows, scores.outlyingness, scores.anomaly])[:, scores.scored]]
        )
        self._stretch = max(self._stretch, int(batch.rows[-1]) // _MOST_POINTS)
        stretch = peaks[0] // self._stretch
        order = np.lexsort((-peaks[1], stretch))
        self._peaks = peaks[:, order[np.diff(stretch[order], prepend=-1) > 0]]
