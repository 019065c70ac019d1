"""Chunks as CSV, TSV or JSON Lines, or handed to the writer of another format."""

import json
import re
from collections.abc import Iterable
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sdcli.extras import require
from sdcli.frozen import frozen
from sdcli.settings import Format
from sdcli.tables.arrow import from_strings, scalar, text_bytes
from sdcli.tables.cells import as_json, as_text
from sdcli.tables.table import Table
from sdcli.tables.write.sink import Sink

_FINISHED = {b"sdcli": b"lines"}


@frozen
class OutputForm:
    """How a table is written. `delimiter` and `decimal` concern CSV alone.

    harmless : replace the control characters that would steer a terminal
    """

    format: Format = Format.CSV
    delimiter: str = ","
    decimal: str = "."
    codec: str | None = None
    harmless: bool = False


def choose_form(table: Table, asked: Format | None, codec: str | None = None) -> OutputForm:
    """With no format asked for, CSV keeps the input's separator and decimal mark."""
    if asked is Format.XLSX:
        require("excel", "Writing xlsx")
    if asked is None:
        return OutputForm(Format.CSV, table.delimiter, table.decimal, codec)
    return OutputForm(asked, "\t" if asked is Format.TSV else ",", ".", codec)


def with_lines(lines: pa.Array, arrays: list[pa.Array], fields: list[pa.Field]) -> pa.RecordBatch:
    """Return a chunk for delimited text whose rows begin with these finished lines."""
    schema = pa.schema([pa.field("", pa.string(), metadata=_FINISHED), *fields])
    return pa.RecordBatch.from_arrays([lines, *arrays], schema=schema)


def write_table(
    sink: Sink, chunks: Iterable[pa.RecordBatch], schema: pa.Schema, labels: list[str], form: OutputForm
) -> None:
    """Write each chunk as it arrives. `labels` is the header of CSV; other formats use the names."""
    # Nothing is written until the first chunk has passed its checks.
    rest = iter(chunks)
    first = next(rest, None)
    chunks = () if first is None else chain([first], rest)
    if form.format.has_schema:
        from sdcli.tables.write.columnar import write_columnar

        write_columnar(sink, chunks, schema, form.format)
        return
    if form.format is Format.XLSX:
        from sdcli.tables.write.xlsx import write_xlsx

        write_xlsx(sink, chunks, labels)
        return
    if form.format is Format.JSONL:
        pieces: Iterable[bytes] = map(_json_lines, chunks)
    else:
        header = _joined(
            [_csv_cells(from_strings([label]), form.delimiter) for label in labels], form.delimiter
        )
        pieces = chain([header], (_csv_lines(chunk, form) for chunk in chunks))
    empty = True
    for piece in filter(None, pieces):
        if form.harmless:
            piece = re.sub(rb"[\x00-\x08\x0b-\x1f\x7f]|\xc2[\x80-\x9f]", "\ufffd".encode(), piece)
        # Each of these codecs allows whole streams to follow one another.
        sink.write(_compressed(piece, form.codec))
        empty = False
    if empty:
        sink.write(_compressed(b"", form.codec))


def _compressed(data: bytes, codec: str | None) -> bytes:
    if codec is None:
        return data
    buffer = pa.BufferOutputStream()
    with pa.CompressedOutputStream(buffer, codec) as stream:
        stream.write(data)
    return bytes(buffer.getvalue())


def _csv_cells(text: pa.Array, delimiter: str) -> pa.Array:
    """Quote the cells that need it."""
    raw = text_bytes(text)
    if not any(mark in raw for mark in (delimiter.encode(), b'"', b"\n", b"\r")):
        return text
    wrapped = pc.binary_join_element_wise(
        scalar('"'), pc.replace_substring(text, '"', '""'), scalar('"'), scalar("")
    )
    return pc.if_else(pc.match_substring_regex(text, rf'[\x{ord(delimiter):02x}"\r\n]'), wrapped, text)


def _joined(columns: list[pa.Array], delimiter: str) -> bytes:
    if len(columns) == 1:
        # A lone empty cell would be a blank line, which readers skip.
        empty = pc.fill_null(pc.equal(columns[0], scalar("")), pc.is_valid(scalar("")))
        columns = [pc.if_else(empty, scalar('""'), columns[0])]
    last = pc.binary_join_element_wise(columns[-1], scalar("\n"), scalar(""), null_handling="replace")
    return text_bytes(
        pc.binary_join_element_wise(*columns[:-1], last, scalar(delimiter), null_handling="replace")
    )


def _csv_lines(chunk: pa.RecordBatch, form: OutputForm) -> bytes:
    columns = []
    for array, field in zip(chunk.columns, chunk.schema, strict=True):
        if pa.types.is_floating(field.type):
            text = _float_text(array)
            text = text if form.decimal == "." else pc.replace_substring(text, ".", form.decimal)
        else:
            text = as_text(array, field)
        columns.append(text if field.metadata == _FINISHED else _csv_cells(text, form.delimiter))
    return _joined(columns, form.delimiter)


def _float_text(array: pa.Array) -> pa.Array:
    """Formatting is slow, so numbers that recur, as p-values do, are formatted once."""
    if len(array) < 8192 or array.type != pa.float64() or len(pc.unique(array[:2048])) > 1950:
        return array.cast(pa.string())
    encoded = pc.dictionary_encode(array)
    return encoded.dictionary.cast(pa.string()).take(encoded.indices)


def _json_lines(chunk: pa.RecordBatch) -> bytes:
    parts: list[Any] = []
    for i, (array, field) in enumerate(zip(chunk.columns, chunk.schema, strict=True)):
        parts += [
            scalar(f"{',' if i else '{'}{json.dumps(field.name, ensure_ascii=False)}:"),
            as_json(array, field),
        ]
    lines = pc.binary_join_element_wise(
        *parts, scalar("}\n"), scalar(""), null_handling="replace", null_replacement="null"
    )
    return text_bytes(lines)
