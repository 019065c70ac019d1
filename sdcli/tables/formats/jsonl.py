"""JSON Lines: one object a line. Each cell keeps its JSON text."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from sdcli.arrays import Bools
from sdcli.errors import InputError, Notice
from sdcli.settings import ReadSettings
from sdcli.tables.arrow import first_bytes, from_strings
from sdcli.tables.cells import JSON_TEXT, holds_json
from sdcli.tables.formats.flat_json import flat_columns, has_only_keys
from sdcli.tables.formats.json_array import record_lines
from sdcli.tables.formats.remarks import is_remark
from sdcli.tables.names import distinct_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.sources.blocks import TextBlock, blocks
from sdcli.tables.table import Chunk, Table, check_column_count, rows_per_chunk
from sdcli.text import listed


class _Literal(str):
    """A number as it was written."""


# NaN and Infinity are not JSON. They are kept as null and as strings.
decode_json = json.JSONDecoder(
    parse_float=_Literal, parse_int=_Literal, parse_constant=lambda word: None if word == "NaN" else word
).decode
_ENCODE = json.JSONEncoder(ensure_ascii=False).encode
_MOST_SPARSE_KEYS = 2000
_Rows = dict[int, dict[str, Any]]  # by line


def json_text(value: Any) -> str:
    if type(value) is _Literal:
        return value
    if isinstance(value, dict):
        return "{" + ",".join(f"{_ENCODE(key)}:{json_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(json_text, value)) + "]"
    return _ENCODE(value)


class JsonLinesTable(Table):
    """The columns are all the keys in the file. In a pipe, they are the keys of the first rows.

    is_array : the text is a JSON array of records, whose places are then counted in records
    """

    def __init__(
        self,
        name: str,
        text: Callable[[Callable[[Notice], None]], Iterator[bytes]],
        settings: ReadSettings,
        progress: Callable[[], float | None],
        *,
        rereadable: bool,
        is_array: bool = False,
    ) -> None:
        super().__init__(name)
        self._text = (lambda notify: record_lines(text(notify), name)) if is_array else text
        self._progress, self._unit = progress, "record" if is_array else "line"
        self._reader = NumberReader(na=settings.na, decimal=settings.decimal)
        self._keys: dict[str, None] = {}
        self._unread: Iterator[TextBlock] | None = None
        source = blocks(self._text(self.notices.append), None, name)
        for block in source:
            self._learn_keys(block)
            if self._keys and not rereadable:
                self._unread = chain([block], source)
                break
        self.schema = pa.schema(
            [pa.field(name, pa.string(), metadata=JSON_TEXT) for name in distinct_names(self._keys)]
        )

    def _learn_keys(self, block: TextBlock) -> None:
        if not self._keys:
            first_line = TextBlock(block.data[: block.data.find(b"\n") + 1], block.line)
            self._keys = dict.fromkeys(chain.from_iterable(self._decode(first_line).values()))
        check_column_count(len(self._keys), self.name)
        if has_only_keys(block.data, list(self._keys)):
            return
        rows = self._decode(block).values()
        self._keys |= dict.fromkeys(chain.from_iterable(rows))
        check_column_count(len(self._keys), self.name)
        if len(self._keys) > _MOST_SPARSE_KEYS and 100 * sum(map(len, rows)) < len(rows) * len(self._keys):
            raise InputError(
                f"{self.name} has more than the limit of {_MOST_SPARSE_KEYS:,} keys that hardly any line "
                "shares, and each key is a column. Move such names from the keys into a value."
            )

    def _decode(self, block: TextBlock) -> _Rows:
        rows: _Rows = {}
        for line, data in enumerate(block.data.splitlines(), block.line):
            text = data.decode().strip("\ufeff \t")
            if not text.startswith("{") and is_remark(text) and (self._unit == "line" or not text):
                continue
            try:
                rows[line] = decode_json(text)
                problem = None if isinstance(rows[line], dict) else "not an object"
            except (json.JSONDecodeError, RecursionError) as error:
                problem = getattr(error, "msg", "nested too deeply")
            if problem and self._unit == "record":
                raise InputError(
                    f"{self.name}, record {line} is not valid ({problem}). Each must be a JSON object."
                )
            if problem:
                raise InputError(
                    f"{self.name}, line {line} is not valid JSON Lines ({problem}). "
                    "Each line must be one whole object, or the file one array of objects."
                )
            rows[line] = self._row(rows[line])
        return rows

    def _row(self, record: dict[str, Any]) -> dict[str, Any]:
        return record

    def _read(self) -> Iterator[Chunk]:
        source, self._unread = self._unread or blocks(self._text(lambda notice: None), None, self.name), None
        for block in source:
            self.fraction = self._progress()
            columns = flat_columns(block.data)
            if columns is not None and columns.keys() == self._keys.keys():
                n_rows = len(next(iter(columns.values())))
                yield self._chunk(
                    [columns[key] for key in self._keys], range(block.line, block.line + n_rows)
                )
                continue
            rows = self._decode(block)
            lines, size = list(rows), rows_per_chunk(len(self._keys))
            for start in range(0, len(lines), size):
                part = {line: rows[line] for line in lines[start : start + size]}
                yield self._chunk(self._columns(part), list(part))

    def _columns(self, rows: _Rows) -> list[pa.Array]:
        for line, row in rows.items():
            if not row.keys() <= self._keys.keys():
                raise InputError(
                    f"{self.name}, {self._unit} {line} brings the new key "
                    f"{listed(row.keys() - self._keys.keys())} after the columns were set. "
                    "Save the input to a file, whose keys are read first."
                )
        try:
            return [
                from_strings(
                    [None if (value := row.get(key)) is None else json_text(value) for row in rows.values()]
                )
                for key in self._keys
            ]
        except RecursionError:
            raise InputError(
                f"{self.name}, from {self._unit} {next(iter(rows))}: a value is nested too deeply."
            ) from None

    def _chunk(self, columns: list[pa.Array], lines: Sequence[int]) -> Chunk:
        cells = pa.RecordBatch.from_arrays(columns, schema=self.schema)
        return Chunk(
            cells,
            lambda row: f"{self.name}, {self._unit} {lines[row]}",
            self._reader,
            partial(numbers_in, cells),
            line_numbers=partial(np.array, lines) if self._unit == "line" else None,
        )


def numbers_in(cells: pa.RecordBatch, name: str) -> Bools:
    """Mark the cells that are JSON's numbers. They are valid JSON, so their first character tells."""
    if not holds_json(cells.schema.field(name)):
        return np.zeros(len(cells), dtype=bool)
    first = first_bytes(cells.column(name))
    return np.asarray((first == ord("-")) | ((first >= ord("0")) & (first <= ord("9"))))
