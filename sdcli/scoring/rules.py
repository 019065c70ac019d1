"""From scores to flags."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np
import pyarrow as pa

from sdcli.arrays import Bools, Ints
from sdcli.errors import Notice, OutputError
from sdcli.frozen import frozen
from sdcli.scoring.counts import Counts
from sdcli.scoring.scorers import Scorer
from sdcli.scoring.scores import INFINITELY_FAR, ScoredChunk, Scores
from sdcli.settings import FlagSettings
from sdcli.spool import Spool
from sdcli.text import counted

_MEMORY_BYTES = 16 * 2**20


class HeldChunks:
    """They can be read once."""

    def __init__(self) -> None:
        self._spool = Spool(_MEMORY_BYTES, OutputError)

    def add(self, chunk: ScoredChunk) -> None:
        stream = pa.BufferOutputStream()
        with pa.ipc.new_stream(stream, chunk.cells.schema) as writer:
            writer.write_batch(chunk.cells)
        self._spool.add(np.frombuffer(stream.getvalue(), np.uint8), chunk.rows, *chunk.scores.arrays())

    def __iter__(self) -> Iterator[ScoredChunk]:
        with closing(self._spool):
            for stream, rows, *arrays in self._spool:
                cells = pa.ipc.open_stream(pa.py_buffer(stream)).read_next_batch()
                yield ScoredChunk(cells, Scores(*arrays), rows)


class FlagRule(ABC):
    """Decides which rows are anomalies, and warns when it could not have flagged any."""

    @property
    def settings(self) -> FlagSettings:
        return FlagSettings()

    @abstractmethod
    def flag(self, chunks: Iterable[ScoredChunk], scorer: Scorer) -> Iterator[ScoredChunk]: ...

    def warnings_before(self, scorer: Scorer) -> list[Notice]:
        return []

    def warnings_after(self, scorer: Scorer, counts: Counts) -> list[Notice]:
        """counts : of all the rows that one call of `flag` saw"""
        return []

    def limit(self, scorer: Scorer) -> float | None:
        """Return the outlyingness above which rows are flagged, where the rule sets one."""
        return None


def flag_rule(settings: FlagSettings | None) -> FlagRule:
    if settings is None:
        return NoFlags()
    if settings.alpha is not None:
        return Alpha(settings.alpha)
    if settings.fdr is not None:
        return FalseDiscoveryRate(settings.fdr)
    return Fence() if settings.threshold is None else Threshold(settings.threshold)


class NoFlags(FlagRule):
    def __str__(self) -> str:
        return "no flags"

    def flag(self, chunks: Iterable[ScoredChunk], scorer: Scorer) -> Iterator[ScoredChunk]:
        return iter(chunks)


class Fence(FlagRule):
    def __str__(self) -> str:
        return ""  # the default needs no mention

    def flag(self, chunks: Iterable[ScoredChunk], scorer: Scorer) -> Iterator[ScoredChunk]:
        return (_flagged(chunk, scorer.past_fence(chunk.scores)) for chunk in chunks)

    def limit(self, scorer: Scorer) -> float:
        return scorer.model.fence


@frozen
class Threshold(FlagRule):
    score: float

    @property
    def settings(self) -> FlagSettings:
        return FlagSettings(threshold=self.score)

    def __str__(self) -> str:
        return f"score at least {self.score:g}"

    def flag(self, chunks: Iterable[ScoredChunk], scorer: Scorer) -> Iterator[ScoredChunk]:
        return (_flagged(chunk, chunk.scores.score >= self.score) for chunk in chunks)


@frozen
class Alpha(FlagRule):
    level: float

    @property
    def settings(self) -> FlagSettings:
        return FlagSettings(alpha=self.level)

    def __str__(self) -> str:
        return f"p-value at most {self.level:g}"

    def flag(self, chunks: Iterable[ScoredChunk], scorer: Scorer) -> Iterator[ScoredChunk]:
        return (_flagged(chunk, chunk.scores.p_value <= self.level) for chunk in chunks)

    def warnings_before(self, scorer: Scorer) -> list[Notice]:
        return _unreachable("--alpha", self.level, scorer)


@frozen
class FalseDiscoveryRate(FlagRule):
    """Benjamini and Hochberg's rule. Whether a row is flagged depends on all the others, so all must wait."""

    rate: float

    @property
    def settings(self) -> FlagSettings:
        return FlagSettings(fdr=self.rate)

    def __str__(self) -> str:
        return f"false discovery rate {self.rate:g}"

    def flag(self, chunks: Iterable[ScoredChunk], scorer: Scorer) -> Iterator[ScoredChunk]:
        # Conformal p-values are multiples of the least one, so counting them is enough.
        steps = round(1 / scorer.least_p_value)
        counts = np.zeros(steps + 1, dtype=np.int64)
        held = HeldChunks()
        for chunk in chunks:
            p_values = chunk.scores.p_value[chunk.scores.scored]
            counts += np.bincount(np.rint(p_values * steps).astype(int), minlength=len(counts))
            held.add(chunk)
        cutoff = self._cutoff(counts)
        for chunk in held:
            yield _flagged(chunk, chunk.scores.p_value <= cutoff)

    def warnings_before(self, scorer: Scorer) -> list[Notice]:
        return _unreachable("--fdr", self.rate, scorer)

    def warnings_after(self, scorer: Scorer, counts: Counts) -> list[Notice]:
        """Warn if a single anomaly could not have been discovered among so many rows."""
        needed = int(np.ceil(scorer.least_p_value * counts.scored / self.rate))
        if counts.flagged or not 1 < needed <= counts.scored:
            return []
        text = (
            f"With a least p-value of {scorer.least_p_value:.2g}, --fdr {self.rate:g} flags nothing among "
            f"{counted(counts.scored, 'row')} unless at least {needed:,} stand out. "
            "Use a larger reference, or --alpha."
        )
        return [Notice(text, warning=True)]

    def _cutoff(self, counts: Ints) -> float:
        """Return the largest p-value that is a discovery, or 0."""
        levels = np.arange(len(counts)) / (len(counts) - 1)
        passing = levels * counts.sum() <= self.rate * np.cumsum(counts) * (1 + 1e-12)
        return float(levels[passing & (counts > 0)].max(initial=0.0))


def _flagged(chunk: ScoredChunk, anomaly: Bools) -> ScoredChunk:
    """A row with an infinity or a stray word is flagged under any rule."""
    anomaly = anomaly | (chunk.scores.outlyingness == INFINITELY_FAR) | chunk.scores.words.any(axis=1)
    return replace(
        chunk, scores=replace(chunk.scores, anomaly=anomaly, episode=chunk.scores.episode * anomaly)
    )


def _unreachable(option: str, level: float, scorer: Scorer) -> list[Notice]:
    if level >= scorer.least_p_value:
        return []
    text = (
        f"{option} {level:g} is below the least possible p-value, {scorer.least_p_value:.2g}, "
        "so it flags nothing. Use a larger reference."
    )
    return [Notice(text, warning=True)]
