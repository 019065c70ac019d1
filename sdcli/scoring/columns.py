"""The columns of the output: the input's cells, then ours."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.errors import OutputError
from sdcli.scoring.reasons import Reasons
from sdcli.scoring.scorers import Scorer
from sdcli.scoring.scores import SCORE_COLUMNS, ScoredChunk
from sdcli.settings import Format, Selection
from sdcli.tables.arrow import from_numpy, from_strings, matching, scalar, to_floats
from sdcli.tables.cells import JSON_TEXT, as_json, as_text, holds_json, is_json_number
from sdcli.tables.formats.pandas_metadata import with_pandas_metadata
from sdcli.tables.names import folded, match_names
from sdcli.tables.table import Table
from sdcli.tables.write.formats import OutputForm, with_lines
from sdcli.text import quoted

# Text that a float would not give back: 007, 16 digits, true, $5 or 12%.
_MORE_THAN_A_NUMBER = r"^\s*[-+]?(0\d|\d{16,}\s*$)|[^-+\d.,eE\s]"


class OutputColumns:
    """Turns scored chunks into Arrow batches of one schema.

    columns : the table's column for each feature
    first : the first rows to be written. They show which text columns can be written as numbers.
    """

    def __init__(
        self,
        scorer: Scorer,
        table: Table,
        columns: list[str],
        selection: Selection,
        form: OutputForm,
        first: ScoredChunk | None,
    ) -> None:
        self._to = to = form.format
        features = scorer.model.features
        self._features = features.names
        self.kept = kept_columns(table, selection)
        is_delimited = to in (Format.CSV, Format.TSV)
        self._copies_lines = is_delimited and form.delimiter == table.delimiter and self.kept == table.names
        typed_output = to.has_schema or to is Format.JSONL

        # Only features are known to be numbers in the whole file. All other text stays text.
        self._numbers = {
            name: i
            for i, (name, feature) in enumerate(zip(columns, features, strict=True))
            if (typed_output or to is Format.XLSX)
            and name in table.names
            and not (feature.categories or scorer.holds_words(feature))
            and self._is_plain_number(table, name, first, i)
        }

        # From one workbook to another, a column gets its own type back.
        self._stored = table.stored_types if to is Format.XLSX else {}

        added = [pa.field(name, pa.bool_() if name == "anomaly" else pa.float64()) for name in SCORE_COLUMNS]
        added = added[:1] if selection.depth_only else added
        if scorer.model.strategy.follows_time:
            added.append(pa.field("episode", pa.int64()))
        if selection.explain:
            added.append(pa.field("reason", pa.string()))
        if selection.explain and typed_output:
            added.append(pa.field("shares", pa.struct([(name, pa.float64()) for name in self._features])))
        self.added = [field.name for field in added]
        taken, prefix = set(map(folded, self.kept)), ""
        while any(prefix + name in taken for name in self.added):
            prefix += "sd_"
        passed = [self._field(table.schema.field(name)) for name in self.kept]
        self.schema = pa.schema(passed + [field.with_name(prefix + field.name) for field in added])
        if to.has_schema:
            self.schema = with_pandas_metadata(self.schema, table.schema)
            self.schema = _with_geometry(self.schema, table.schema)
        place = {name: j for j, name in enumerate(self.kept)}
        self._places = [place.get(name) for name in columns]
        labels = dict(zip(table.names, table.labels, strict=True))
        self.labels = [labels[name] for name in self.kept] + [prefix + name for name in self.added]

    def arrange(self, chunk: ScoredChunk, reasons: Reasons | None) -> pa.RecordBatch:
        scores, scored = chunk.scores, chunk.scores.scored
        arrays = [from_numpy(getattr(scores, name), scored) for name in SCORE_COLUMNS if name in self.added]
        if "episode" in self.added:
            arrays.append(from_numpy(scores.episode.astype(np.int64), scores.episode > 0))
        if reasons is not None and "reason" in self.added:
            arrays.append(from_strings(reasons.texts))
        if reasons is not None and "shares" in self.added:
            explained = ~np.isnan(reasons.shares[:, 0])
            each = [from_numpy(np.round(column, 6), explained) for column in reasons.shares.T]
            arrays.append(pa.StructArray.from_arrays(each, self._features, mask=from_numpy(~explained)))
        if self._copies_lines and chunk.lines and (lines := chunk.lines()) is not None:
            return with_lines(lines, arrays, list(self.schema)[len(self.kept) :])
        return pa.RecordBatch.from_arrays(
            [self._cells(chunk, name) for name in self.kept] + arrays, schema=self.schema
        )

    def with_marks(self, arranged: pa.RecordBatch, chunk: ScoredChunk, reasons: Reasons) -> pa.RecordBatch:
        """Add a column that lists, for each flagged row, the places of its flag and of the cells to blame."""
        flag = [len(self.kept) + self.added.index("anomaly")] if "anomaly" in self.added else []
        marks = [
            " ".join(str(j) for j in [*flag, *(self._places[i] for i in named)] if j is not None)
            if is_flagged
            else None
            for named, is_flagged in zip(reasons.named, chunk.scores.anomaly, strict=True)
        ]
        return arranged.append_column("marks", from_strings(marks))

    def _is_plain_number(self, table: Table, name: str, first: ScoredChunk | None, feature: int) -> bool:
        if table.typed and not (holds_json(table.schema.field(name)) and self._to is not Format.JSONL):
            return False
        if first is None:
            return True
        special = matching(_text(first, name), _MORE_THAN_A_NUMBER)
        return not (
            (special & np.isfinite(first.scores.raw[:, feature])) | first.scores.words[:, feature]
        ).any()

    def _field(self, field: pa.Field) -> pa.Field:
        if field.name in self._stored:
            return field.with_type(self._stored[field.name])
        if field.name in self._numbers:
            return (
                pa.field(field.name, pa.string(), metadata=JSON_TEXT)
                if self._to is Format.JSONL
                else pa.field(field.name, pa.float64())
            )
        return field.remove_metadata() if holds_json(field) and self._to is not Format.JSONL else field

    def _cells(self, chunk: ScoredChunk, name: str) -> pa.Array:
        if name in self._stored:
            text = _text(chunk, name)
            blank = pa.nulls(len(text), pa.string())
            return pc.if_else(pc.equal(text, scalar("")), blank, text).cast(self._stored[name])
        if name in self._numbers:
            return self._as_numbers(chunk, name)
        unwrap = holds_json(chunk.cells.schema.field(name)) and self._to is not Format.JSONL
        return _text(chunk, name) if unwrap else chunk.cells.column(name)

    def _as_numbers(self, chunk: ScoredChunk, name: str) -> pa.Array:
        values, words = (each[:, self._numbers[name]] for each in (chunk.scores.raw, chunk.scores.words))
        text, numbers = _text(chunk, name), from_numpy(values, ~np.isnan(values))
        if self._to is Format.JSONL:
            quoted_text = pc.binary_join_element_wise(
                scalar('"'), numbers.cast(pa.string()), scalar('"'), scalar("")
            )
            spelled = pc.if_else(from_numpy(np.isinf(values)), quoted_text, numbers.cast(pa.string()))
            # A cell keeps its digits, such as 1.50, where JSON reads them as the same number.
            as_written = pc.if_else(is_json_number(text), text, pa.nulls(len(text), pa.string()))
            spelled = pc.if_else(
                from_numpy(to_floats(as_written.cast(pa.float64())) == values), text, spelled
            )
            if words.any():
                return pc.if_else(from_numpy(words), as_json(text, pa.field(name, pa.string())), spelled)
            return spelled
        if words.any():
            row = int(words.argmax())
            raise OutputError(
                f"Row {chunk.rows[row]}: {quoted(text[row].as_py())} in {quoted(name)} is a word, "
                "but the rows before it were written as numbers. Write CSV or JSON Lines, which hold both."
            )
        for row in np.flatnonzero(np.abs(values) >= 2**53).tolist():
            if (cell := text[row].as_py()).strip(" +-").isdecimal() and int(cell) != values[row].item():
                raise OutputError(
                    f"Row {chunk.rows[row]}: {quoted(cell)} in {quoted(name)} has "
                    "more digits than a float holds. "
                    "Write CSV or JSON Lines, or --exclude the column."
                )
        return numbers


def kept_columns(table: Table, selection: Selection) -> list[str]:
    if selection.keep is None:
        return table.names
    return list(dict.fromkeys(match_names(selection.keep, table.names, table.name, "named by --keep")))


def _with_geometry(written: pa.Schema, read: pa.Schema) -> pa.Schema:
    """GeoParquet says in its metadata which columns are shapes, and in which coordinates."""
    geo = (read.metadata or {}).get(b"geo")
    if geo is None or not set(read.names) <= set(written.names):
        return written
    return written.with_metadata((written.metadata or {}) | {b"geo": geo})


def _text(chunk: ScoredChunk, name: str) -> pa.Array:
    return as_text(chunk.cells.column(name), chunk.cells.schema.field(name))
