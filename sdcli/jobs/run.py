"""One table, scored as a stream."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from sdcli.detect.flags import Discoveries
from sdcli.detect.scoring import Scorer
from sdcli.detect.tally import Tally
from sdcli.jobs.ahead import ahead
from sdcli.jobs.layout import Layout, kept_columns
from sdcli.jobs.parts import Part, Spool, TopRows
from sdcli.settings import Format, Selection
from sdcli.tables.sink import Sink
from sdcli.tables.table import Table
from sdcli.tables.writers import Encoding, write_table


class Run:
    """Reading, solving and writing overlap, and only a few batches are in memory at a time.

    watchers : each sees every scored row, whatever is selected for output
    """

    def __init__(
        self,
        scorer: Scorer,
        table: Table,
        selection: Selection,
        watchers: Iterable[Callable[[Part], None]] = (),
    ) -> None:
        self.scorer, self.table, self.selection = scorer, table, selection
        self.columns = scorer.model.space.locate(table)
        kept_columns(table, selection)  # a wrong name fails before any work
        self._watchers = list(watchers)
        self.tally = Tally()
        self.n_solved = 0
        self._parts = self._watched()

    def selected(self) -> Iterator[Part]:
        """Yield the rows to be written."""
        parts: Iterator[Part] = self._parts
        if self.selection.only_anomalies:
            parts = filter(len, (part.take(np.flatnonzero(part.scores.anomaly)) for part in parts))
        if self.selection.top is None:
            yield from parts
            return
        top = TopRows(self.selection.top)
        for part in parts:
            top.add(part)
        yield from top.result()

    def layout(self, to: Format, first: Part | None, selection: Selection | None = None) -> Layout:
        return Layout(self.scorer, self.table, self.columns, selection or self.selection, to, first)

    def write(self, sink: Sink, encoding: Encoding) -> None:
        parts = self.selected()
        head = list(islice(parts, 1))
        layout = self.layout(encoding.format, head[0] if head else None)
        write_table(sink, map(layout.arrange, chain(head, parts)), layout.schema, layout.labels, encoding)

    def finish(self) -> None:
        """Score the rows that are left, for the counts alone."""
        for _ in self._parts:
            pass

    def _watched(self) -> Iterator[Part]:
        for part in self._flagged():
            self.tally += Tally.of(part.scores)
            for watch in self._watchers:
                watch(part)
            yield part

    def _flagged(self) -> Iterator[Part]:
        rule = self.selection.rule
        parts: Iterable[Part] = ahead(self._scored())
        cutoff = 0.0
        if rule.fdr is not None:
            # Whether a row is a discovery depends on all the others.
            spool, discoveries = Spool(), Discoveries(len(self.scorer.model.calibration))
            for part in parts:
                discoveries.add(part.scores.p_value)
                spool.add(part)
            parts, cutoff = spool, discoveries.cutoff(rule.fdr)
        for part in parts:
            yield (
                part
                if self.selection.depth_only
                else replace(part, scores=self.scorer.flag(part.scores, rule, cutoff))
            )

    def _scored(self) -> Iterator[Part]:
        for cells, raw in ahead(
            (batch.cells, self.scorer.read(batch, self.columns)) for batch in self.table.batches()
        ):
            part = Part(cells, self.scorer.score(raw), self.n_solved + 1 + np.arange(len(raw)))
            self.n_solved += len(raw)
            yield part


def choose_encoding(table: Table, asked: Format | None, codec: str | None = None) -> Encoding:
    """With no format asked for, CSV keeps the input's separator and decimal mark."""
    if asked is None:
        return Encoding(Format.CSV, table.delimiter, table.decimal, codec)
    return Encoding(asked, "\t" if asked is Format.TSV else ",", ".", codec)
