"""What pictures need of a run, in memory that does not grow with it."""

import numpy as np

from sdcli.detect.scoring import Scores
from sdcli.jobs.parts import Part, TopRows

WORST_ROWS = 50
_MOST_POINTS = 8192
_MOST_CELLS = 2_000_000


class Trace:
    """Keeps an even sample of the rows, the worst rows, and the worst of each stretch of rows."""

    def __init__(self) -> None:
        self.worst = TopRows(WORST_ROWS)
        self.sample: Scores | None = None
        self.rows = np.empty(0, dtype=int)
        #: (3, n): row, outlyingness and flag
        self.peaks = np.empty((3, 0))
        #: The least outlyingness that was flagged.
        self.least_flagged = np.inf
        self._stride = self._stretch = 1

    def add(self, part: Part) -> None:
        scores = part.scores
        self.worst.add(part)
        self.least_flagged = min(self.least_flagged, scores.outlyingness[scores.anomaly].min(initial=np.inf))

        wanted = scores.scored & ((part.rows - 1) % self._stride == 0)
        self.sample = Scores.concatenate([*filter(None, [self.sample]), scores.take(wanted)])
        self.rows = np.concatenate([self.rows, part.rows[wanted]])
        while len(self.rows) > min(_MOST_POINTS, _MOST_CELLS // scores.raw.shape[1]):
            self._stride *= 2
            wanted = (self.rows - 1) % self._stride == 0
            self.sample, self.rows = self.sample.take(wanted), self.rows[wanted]

        peaks = np.hstack(
            [self.peaks, np.array([part.rows, scores.outlyingness, scores.anomaly])[:, scores.scored]]
        )
        self._stretch = max(self._stretch, int(part.rows[-1]) // _MOST_POINTS)
        stretch = peaks[0] // self._stretch
        order = np.lexsort((-peaks[1], stretch))
        self.peaks = peaks[:, order[np.diff(stretch[order], prepend=-1) > 0]]
