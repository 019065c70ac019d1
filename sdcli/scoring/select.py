"""Which rows are written."""

from collections.abc import Iterable, Iterator

import numpy as np

from sdcli.scoring.scores import ScoredBatch
from sdcli.settings import Selection


def selected(batches: Iterable[ScoredBatch], selection: Selection) -> Iterator[ScoredBatch]:
    if selection.only_anomalies:
        batches = filter(len, (batch.take(np.flatnonzero(batch.scores.anomaly)) for batch in batches))
    if selection.top is None:
        yield from batches
        return
    top = TopRows(selection.top)
    for batch in batches:
        top.add(batch)
    yield from top.result()


class TopRows:
    """The most outlying rows so far. Ties go to the earlier row."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._held: list[ScoredBatch] = []
        self._bar = -np.inf

    def add(self, batch: ScoredBatch) -> None:
        above = np.flatnonzero(batch.scores.outlyingness > self._bar)
        if above.size:
            self._held.append(
                batch.take(above[np.argsort(-batch.scores.outlyingness[above], kind="stable")[: self._count]])
            )
        if sum(map(len, self._held)) >= 2 * self._count:
            self._held = self.result()
            self._bar = self._held[0].scores.outlyingness[-1]

    def result(self) -> list[ScoredBatch]:
        """Return one batch with the worst row first, or none."""
        if not self._held:
            return []
        whole = ScoredBatch.concatenate(self._held)
        return [whole.take(np.lexsort((whole.rows, -whole.scores.outlyingness))[: self._count])]
