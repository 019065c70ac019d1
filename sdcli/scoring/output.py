"""A stream's selected rows, written to a sink or listed for people."""

from collections import Counter
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from sdcli.model.describe import describe
from sdcli.scoring.column_traces import ColumnTrace, column_trace
from sdcli.scoring.columns import OutputColumns, kept_columns
from sdcli.scoring.depth_map import depth_map
from sdcli.scoring.episodes import EpisodeRows, check_has_episodes
from sdcli.scoring.reasons import Reasons, explain
from sdcli.scoring.rules import flag_rule
from sdcli.scoring.scorers import Scorer
from sdcli.scoring.scores import ScoredChunk
from sdcli.scoring.select import selected
from sdcli.scoring.stream import ScoreStream
from sdcli.scoring.summary import ListedRows, RunSummary
from sdcli.scoring.trace import TracedRows, Tracer
from sdcli.settings import Format, Selection
from sdcli.tables.cells import as_text, without_json
from sdcli.tables.table import Table
from sdcli.tables.write.formats import OutputForm, write_table
from sdcli.tables.write.sink import Sink

_LEAST_WORST_ROWS = 10
_MOST_TRACES = 4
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


class ScoredOutput:
    """Scores one table as its rows are written or listed, and then sums it up.

    count_causes : also count the flagged rows by the first column of their reasons
    for_pictures : also keep what plots and reports need
    """

    def __init__(
        self,
        scorer: Scorer,
        table: Table,
        selection: Selection,
        *,
        count_causes: bool = False,
        for_pictures: bool = False,
    ) -> None:
        self._selection = selection
        self._tracer = Tracer(scorer.model.fit_settings(None).context.time) if for_pictures else None
        self._causes = Causes() if count_causes or for_pictures else None
        self.stream = ScoreStream(scorer, table, flag_rule(selection.flags), self._watch)
        self._kept = kept_columns(table, selection)
        if selection.episodes:
            check_has_episodes(self.stream)
        self._episodes = EpisodeRows(self.stream) if scorer.model.strategy.follows_time else None
        self._listed: ListedRows | None = None

    def write(self, sink: Sink, form: OutputForm) -> None:
        stream, selection = self.stream, self._selection
        if selection.episodes:
            self._write_episodes(sink, form)
            return
        if form.format is Format.XLSX:
            self._check_sheet_size()
        chunks = selected(stream, selection)
        head = list(islice(chunks, 1))
        first = head[0] if head else None
        columns = OutputColumns(stream.scorer, stream.table, stream.columns, selection, form, first)

        def arrange(chunk: ScoredChunk) -> pa.RecordBatch:
            reasons = self._reasons(chunk, selection)
            if form.format is not Format.XLSX:
                return columns.arrange(chunk, reasons)
            reasons = reasons or explain(stream.scorer, chunk, stream.columns, chunk.scores.anomaly)
            return columns.with_marks(columns.arrange(chunk, reasons), chunk, reasons)

        write_table(sink, map(arrange, chain(head, chunks)), columns.schema, columns.labels, form)

    def list_rows(self) -> None:
        """Keep the selected rows for the summary. The selection must leave few."""
        if chunks := list(selected(self.stream, self._selection)):
            self._listed = self._listing(ScoredChunk.concatenate(chunks), self._selection)

    def summary(self) -> RunSummary:
        stream, tracer = self.stream, self._tracer
        used = {*stream.columns, *stream.context_columns}
        summary = RunSummary(
            source=stream.table.name,
            selection=self._selection,
            rule=str(stream.rule),
            counts=stream.counts,
            notices=stream.notices() + stream.scorer.notices(stream.counts),
            episodes=without_json(self._episodes.table()) if self._episodes else None,
            spans=tuple((each.group, *each.times) for each in stream.scorer.episodes),
            model=describe(stream.scorer.model),
            left_out=[name for name in stream.table.names if name not in used],
            listed=self._listed,
            causes=tuple((stream.columns[i], n) for i, n in self._causes.counts.most_common())
            if self._causes
            else (),
        )
        if tracer is None:
            return summary
        if self._selection.depth_only:
            return replace(
                summary, depth_map=depth_map(stream.scorer, tracer.sample.scores if tracer.sample else None)
            )
        return replace(
            summary,
            worst=self._worst(tracer),
            trace=tracer.trace(stream.rule.limit(stream.scorer)),
            column_traces=self._column_traces(tracer),
        )

    def _write_episodes(self, sink: Sink, form: OutputForm) -> None:
        assert self._episodes is not None
        self.stream.finish()
        table = self._episodes.table(self._selection.top)
        table = table if form.format is Format.JSONL else without_json(table)
        # A workbook's last column says which cells to highlight.
        marks = pa.nulls(len(table), pa.string())
        chunk = table.append_column("", marks) if form.format is Format.XLSX else table
        write_table(sink, filter(len, [chunk]), table.schema, table.schema.names, form)

    def _check_sheet_size(self) -> None:
        """Refuse at once where the number of rows is known."""
        from sdcli.tables.write.xlsx import MAX_ROWS, too_many_rows

        n_rows = 0 if self._selection.only_anomalies else self.stream.scorer.n_expected or 0
        if min(n_rows, self._selection.top or n_rows) > MAX_ROWS:
            raise too_many_rows()

    def _watch(self, chunk: ScoredChunk) -> None:
        if self._episodes:
            self._episodes.add(chunk)
        if self._tracer:
            self._tracer.add(chunk)
        if self._causes:
            self._causes.add(self.stream, chunk, self._tracer.marks(chunk) if self._tracer else None)

    def _column_traces(self, tracer: Tracer) -> tuple[ColumnTrace, ...]:
        """Return the numbers that are most to blame, and then those that have a pattern in time."""
        model, causes, sample = self.stream.scorer.model, self._causes, tracer.sample
        if causes is None or sample is None:
            return ()
        features = [i for i, _ in causes.counts.most_common() if not model.features[i].categories]
        features += (
            [seasonal.feature for seasonal in model.context.seasonal if seasonal.cycles]
            if model.context
            else []
        )
        features += range(len(model.features)) if self._episodes else []
        nothing = sample.take(np.arange(0))
        return tuple(
            column_trace(model, i, sample, TracedRows.concatenate(causes.marks.get(i, [nothing])))
            for i in list(dict.fromkeys(features))[:_MOST_TRACES]
        )

    def _worst(self, tracer: Tracer) -> ListedRows | None:
        if not (chunks := tracer.worst()):
            return None
        count = min(len(chunks[0]), max(_LEAST_WORST_ROWS, self.stream.counts.flagged))
        return self._listing(
            chunks[0].take(np.arange(count)), replace(self._selection, explain=True, top=count)
        )

    def _reasons(self, chunk: ScoredChunk, selection: Selection) -> Reasons | None:
        if not selection.explain:
            return None
        wanted = chunk.scores.scored if selection.top else chunk.scores.anomaly
        return explain(self.stream.scorer, chunk, self.stream.columns, wanted)

    def _listing(self, chunk: ScoredChunk, selection: Selection) -> ListedRows:
        cells = {
            name: as_text(chunk.cells.column(name), chunk.cells.schema.field(name)).to_pylist()
            for name in self._kept
        }
        columns = self.stream.columns
        reasons = self._reasons(chunk, selection)
        if reasons is None:
            return ListedRows(
                chunk.rows.tolist(), cells, columns, chunk.scores, None, [[] for _ in chunk.rows]
            )
        blamed = [[columns[i] for i in named] for named in reasons.named]
        return ListedRows(chunk.rows.tolist(), cells, columns, chunk.scores, reasons.texts, blamed)
