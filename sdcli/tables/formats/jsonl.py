"""JSON Lines: one object a line. Each cell keeps its JSON text."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any

import pyarrow as pa
from pyarrow import json as arrow_json

from sdcli.errors import InputError, Notice
from sdcli.settings import ReadSettings
from sdcli.tables.arrow import from_strings
from sdcli.tables.cells import JSON_TEXT
from sdcli.tables.formats.remarks import is_remark
from sdcli.tables.names import distinct_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.sources.blocks import TextBlock, blocks
from sdcli.tables.table import Batch, Table
from sdcli.text import listed


class _Literal(str):
    """A number as it was written."""


# NaN and Infinity are not JSON. They are kept as null and as strings.
_DECODE = json.JSONDecoder(
    parse_float=_Literal, parse_int=_Literal, parse_constant=lambda word: None if word == "NaN" else word
).decode
_ENCODE = json.JSONEncoder(ensure_ascii=False).encode
_Rows = dict[int, dict[str, Any]]  # by line


def _json_text(value: Any) -> str:
    if type(value) is _Literal:
        return value
    if isinstance(value, dict):
        return "{" + ",".join(f"{_ENCODE(key)}:{_json_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_json_text, value)) + "]"
    return _ENCODE(value)


class JsonLinesTable(Table):
    """The columns are all the keys in the file. In a pipe, they are the keys of the first rows."""

    def __init__(
        self,
        name: str,
        text: Callable[[Callable[[Notice], None]], Iterator[bytes]],
        settings: ReadSettings,
        progress: Callable[[], float | None],
        *,
        rereadable: bool,
    ) -> None:
        super().__init__(name)
        self._text, self._progress = text, progress
        self._reader = NumberReader(na=settings.na, decimal=settings.decimal)
        self._unread: Iterator[_Rows] | None = None
        if rereadable:
            keys = chain.from_iterable(map(self._keys_in, blocks(text(self.notices.append), None, name)))
        else:
            parts = self._parts(self.notices.append)
            head = list(islice(parts, 1))
            self._unread = chain(head, parts)
            keys = chain.from_iterable(row for rows in head for row in rows.values())
        self._keys = dict.fromkeys(keys)
        self.schema = pa.schema(
            [pa.field(name, pa.string(), metadata=JSON_TEXT) for name in distinct_names(self._keys)]
        )

    def _parts(self, notify: Callable[[Notice], None]) -> Iterator[_Rows]:
        return filter(None, map(self._decode, blocks(self._text(notify), None, self.name)))

    def _keys_in(self, block: TextBlock) -> Iterable[str]:
        """Arrow finds the keys several times as fast, where each keeps to one type and nesting is shallow."""
        if b"[" not in block.data and block.data.count(b"{") <= block.data.count(b"\n"):
            with suppress(pa.ArrowException, UnicodeError):
                options = arrow_json.ReadOptions(use_threads=False, block_size=len(block.data) + 1)
                return list(arrow_json.read_json(pa.BufferReader(block.data), options).schema.names)
        return chain.from_iterable(self._decode(block).values())

    def _decode(self, block: TextBlock) -> _Rows:
        rows: _Rows = {}
        for line, data in enumerate(block.data.splitlines(), block.line):
            text = data.decode().strip("\ufeff \t")
            if not text.startswith("{") and is_remark(text):
                continue
            try:
                rows[line] = _DECODE(text)
                problem = None if isinstance(rows[line], dict) else "not an object"
            except (json.JSONDecodeError, RecursionError) as error:
                problem = getattr(error, "msg", "nested too deeply")
            if problem:
                raise InputError(
                    f"{self.name}, line {line} is not valid JSON Lines ({problem}). "
                    "Each line must be one whole "
                    "object; `jq -c '.[]'` turns a JSON array into that."
                )
        return rows

    def _read(self) -> Iterator[Batch]:
        parts, self._unread = self._unread or self._parts(lambda notice: None), None
        for rows in parts:
            for line, row in rows.items():
                if not row.keys() <= self._keys.keys():
                    raise InputError(
                        f"{self.name}, line {line} brings the new key "
                        f"{listed(row.keys() - self._keys.keys())} after "
                        "the columns were set. Save the input to a file, whose keys are all read first."
                    )
            columns = [
                from_strings(
                    [None if (value := row.get(key)) is None else _json_text(value) for row in rows.values()]
                )
                for key in self._keys
            ]
            self.fraction = self._progress()
            cells = pa.RecordBatch.from_arrays(columns, schema=self.schema)
            yield Batch(cells, partial(self._where, list(rows)), self._reader)

    def _where(self, lines: list[int], row: int) -> str:
        return f"{self.name}, line {lines[row]}"
