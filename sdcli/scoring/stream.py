"""The one pipeline from a table to flagged rows. Commands write its chunks, and Python joins them."""

from collections.abc import Callable, Iterator

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.errors import Notice
from sdcli.features.stray_words import all_words
from sdcli.parallel import ahead
from sdcli.scoring.counts import Counts
from sdcli.scoring.rules import FlagRule
from sdcli.scoring.scorers import Scorer
from sdcli.scoring.scores import ScoredChunk, Scores
from sdcli.tables.numbers.words import WordsError
from sdcli.tables.table import Chunk, Table
from sdcli.text import listed


class ScoreStream:
    """Yields each row of a table once, scored and flagged.

    Reading, solving and the caller's work overlap, and only a few chunks are in memory at a time.

    watch : sees every chunk, whatever the caller does with it
    """

    def __init__(
        self, scorer: Scorer, table: Table, rule: FlagRule, watch: Callable[[ScoredChunk], None] | None = None
    ) -> None:
        self.scorer, self.table, self.rule = scorer, table, rule
        renames = scorer.model.renames_in(table)
        #: The table's column for each feature.
        self.columns = scorer.model.features.locate(table, scorer.model.optional, renames)
        self._absent = sorted(set(self.columns) - set(table.names))
        self._context = scorer.model.context
        self.context_columns = self._context.locate(table, renames) if self._context else []
        self._new_zones: set[str] = set()
        self.counts = Counts()
        self._watch = watch
        self._n_solved = 0
        self._always_blank = np.ones(len(self.columns), dtype=bool)
        self._chunks = self._counted()

    def __iter__(self) -> Iterator[ScoredChunk]:
        return self._chunks

    def fraction(self) -> float | None:
        if self.scorer.n_expected:
            return self._n_solved / self.scorer.n_expected
        return self.table.fraction if self._n_solved else None

    def finish(self) -> None:
        """Score the rows that are left, for the counts alone."""
        for _ in self._chunks:
            pass

    def notices(self) -> list[Notice]:
        """Return what there is to say about this table once all its rows have passed, beside the counts."""
        notices = self.table.notices + self.rule.warnings_after(self.scorer, self.counts)
        if self._context:
            notices += self._context.zone_notices(self._new_zones)
        if self._absent:
            text = f"Missing from {self.table.name}, as from some past batches, and taken as blank: "
            notices.append(Notice(f"{text}{listed(self._absent)}."))
        blank = [self.columns[i] for i in np.flatnonzero(self._always_blank)]
        blank = [name for name in blank if name not in self._absent]
        if self.counts.rows and blank:
            text = f"Blank in every row of {self.table.name}, so no fault can show there: {listed(blank)}."
            notices.append(Notice(text, warning=True))
        return notices

    def joined(self, chunks: list[ScoredChunk]) -> Scores:
        """Return the scores of the chunks as one, also where there are none."""
        if not chunks:
            return self.scorer.score(
                np.empty((0, len(self.columns))), np.empty((0, 2)) if self._context else None
            )
        return Scores.concatenate([chunk.scores for chunk in chunks])

    def _counted(self) -> Iterator[ScoredChunk]:
        for chunk in self.rule.flag(ahead(self._scored()), self.scorer):
            self.counts += Counts.of(chunk.scores, self._context)
            if self._watch:
                self._watch(chunk)
            yield chunk

    def _scored(self) -> Iterator[ScoredChunk]:
        self.scorer.start(self.table, self.rule.settings)
        for read, (raw, words), group_and_time in ahead(self._read()):
            rows = self._n_solved + 1 + np.arange(len(raw))
            chunk = ScoredChunk(read.cells, self.scorer.score(raw, group_and_time, words), rows, read.lines)
            self._n_solved += len(raw)
            self._always_blank &= (np.isnan(raw) & ~words).all(axis=0)
            yield chunk

    def _read(self) -> Iterator[tuple[Chunk, tuple[Floats, Bools], Floats | None]]:
        chunks = self.table.chunks()
        for chunk in chunks:
            group_and_time = (
                self._context.group_and_time(chunk, self.context_columns, self._new_zones)
                if self._context
                else None
            )
            try:
                yield chunk, self.scorer.read(chunk.with_blank(self._absent), self.columns), group_and_time
            except WordsError as error:
                features = zip(self.columns, self.scorer.model.features, strict=True)
                numeric = [column for column, feature in features if not feature.categories]
                numeric = [column for column in numeric if column not in self._absent]
                raise all_words(error, self.table, chunk, chunks, numeric) from None
