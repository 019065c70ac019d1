"""The flagged rows by the first column of their reasons."""

from collections import Counter

import numpy as np

from sdcli.scoring.reasons import explain
from sdcli.scoring.scores import ScoredChunk
from sdcli.scoring.stream import ScoreStream
from sdcli.scoring.trace import TracedRows

#: Reasons are slow beside scores, and a picture has room for few marks.
_MOST_EXPLAINED, _MOST_KEPT = 50_000, 500


class Causes:
    def __init__(self) -> None:
        #: By feature: how many rows it is the cause of, and some of them.
        self.counts: Counter[int] = Counter()
        self.marks: dict[int, list[TracedRows]] = {}

    def add(self, stream: ScoreStream, chunk: ScoredChunk, marks: TracedRows | None) -> None:
        if self.counts.total() >= _MOST_EXPLAINED:
            return
        reasons = explain(stream.scorer, chunk, stream.columns, chunk.scores.anomaly)
        first = np.array([named[0] if named else -1 for named in reasons.named])
        for feature in set(first.tolist()) - {-1}:
            rows = np.flatnonzero(first == feature)
            if marks and self.counts[feature] < _MOST_KEPT:
                self.marks.setdefault(feature, []).append(marks.take(rows[:_MOST_KEPT]))
            self.counts[feature] += len(rows)
