"""Which rows are written."""

from collections.abc import Iterable, Iterator

import numpy as np

from sdcli.scoring.scores import ScoredChunk
from sdcli.settings import Selection


def selected(chunks: Iterable[ScoredChunk], selection: Selection) -> Iterator[ScoredChunk]:
    if selection.only_anomalies:
        chunks = filter(len, (chunk.take(np.flatnonzero(chunk.scores.anomaly)) for chunk in chunks))
    if selection.top is None:
        yield from chunks
        return
    top = TopRows(selection.top)
    for chunk in chunks:
        top.add(chunk)
    yield from top.result()


class TopRows:
    """The most outlying rows so far. Ties go to the earlier row."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._held: list[ScoredChunk] = []
        self._bar = -np.inf

    def add(self, chunk: ScoredChunk) -> None:
        above = np.flatnonzero(chunk.scores.outlyingness > self._bar)
        if above.size:
            self._held.append(
                chunk.take(above[np.argsort(-chunk.scores.outlyingness[above], kind="stable")[: self._count]])
            )
        if sum(map(len, self._held)) >= 2 * self._count:
            self._held = self.result()
            self._bar = self._held[0].scores.outlyingness[-1]

    def result(self) -> list[ScoredChunk]:
        """Return one chunk with the worst row first, or none."""
        if not self._held:
            return []
        whole = ScoredChunk.concatenate(self._held)
        return [whole.take(np.lexsort((whole.rows, -whole.scores.outlyingness))[: self._count])]
