"""The fields of nested records as columns, under names such as `payment.fee`."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import pyarrow as pa

from sdcli.arrays import Bools, Ints
from sdcli.tables.arrow import first_bytes, from_strings
from sdcli.tables.cells import JSON_TEXT, holds_json
from sdcli.tables.formats.jsonl import decode_json, json_text, numbers_in
from sdcli.tables.table import Chunk, Table

# Beyond these a record is a document, or a mapping whose keys are data. It stays one cell.
_MOST_FIELDS, _MOST_LEVELS = 100, 4
# A key of JSON records is a field if this share of them have it.
_LEAST_SHARE = 0.05
_Path = tuple[str, ...]


def with_fields(table: Table, head: Chunk | None, known: Collection[str] = ()) -> Table:
    """Return the table with each column of records replaced by its fields.

    head : its first rows, which show the fields of JSON
    known : the columns of earlier batches. A record among them stays whole.
    """
    fields: dict[str, list[_Path]] = {}
    taken = set(table.names)
    for field in table.schema:
        paths = [] if field.name in known else _paths(field, head, known)
        names = {_name(field.name, path) for path in paths}
        if 0 < len(names) == len(paths) <= _MOST_FIELDS and names.isdisjoint(taken):
            fields[field.name] = paths
            taken |= names
    return FieldsTable(table, fields) if fields else table


class FieldsTable(Table):
    """fields : by column of records, the way to each of its fields"""

    def __init__(self, table: Table, fields: dict[str, list[_Path]]) -> None:
        super().__init__(table.name)
        self._table, self._fields = table, fields
        self.notices, self.roles, self.conventions = table.notices, table.roles, table.conventions
        self.typed, self.is_finite, self.n_before = table.typed, table.is_finite, table.n_before
        self.span, self.has_row_numbers = table.span, table.has_row_numbers
        self.record_names = list(fields)
        self.schema = pa.schema(chain.from_iterable(map(self._schema_of, table.schema)))

    def chunks(self, *, again: bool = False) -> Iterator[Chunk]:
        return map(self.spread, self._table.chunks(again=again))

    def numbers_in_file(self, numbers: Ints) -> Ints:
        return self._table.numbers_in_file(numbers)

    def spread(self, chunk: Chunk) -> Chunk:
        """chunk : of the table with the records"""
        arrays = chain.from_iterable(map(self._columns_of, chunk.cells.schema, chunk.cells.columns))
        cells = pa.RecordBatch.from_arrays(list(arrays), schema=self.schema)
        own = set(chunk.cells.schema.names)

        def typed_numbers(name: str) -> Bools:
            if name in own and chunk.typed_numbers:
                return chunk.typed_numbers(name)
            return numbers_in(cells, name)

        stored = chunk.parse_as_stored
        return replace(
            chunk,
            cells=cells,
            typed_numbers=typed_numbers,
            parse_as_stored=lambda name: stored(name) if stored and name in own else None,
            lines=None,
            with_records=chunk,
        )

    def _read(self) -> Iterator[Chunk]:
        return self.chunks()

    def _schema_of(self, field: pa.Field) -> list[pa.Field]:
        if field.name not in self._fields:
            return [field]
        leaves = self._columns_of(field, pa.nulls(0, field.type))
        return [
            pa.field(_name(field.name, path), leaf.type, metadata=JSON_TEXT if holds_json(field) else None)
            for path, leaf in zip(self._fields[field.name], leaves, strict=True)
        ]

    def _columns_of(self, field: pa.Field, cells: pa.Array) -> list[pa.Array]:
        if field.name not in self._fields:
            return [cells]
        paths = self._fields[field.name]
        if not holds_json(field):
            return [_struct_field(cells, path) for path in paths]
        records = _records(cells)
        return [from_strings(list(map(partial(_json_field, path=path), records))) for path in paths]


def _name(column: str, path: _Path) -> str:
    return ".".join((column, *path))


def _paths(field: pa.Field, head: Chunk | None, known: Collection[str]) -> list[_Path]:
    if pa.types.is_struct(field.type):
        return list(_struct_paths(field.type, ()))
    if not holds_json(field):
        return []
    cells = head.cells.column(field.name) if head else pa.nulls(0, pa.string())
    if cells.null_count == len(cells):
        # Without a record, nothing shows that the fields of earlier batches are gone.
        fields = [name.removeprefix(f"{field.name}.") for name in known if name.startswith(f"{field.name}.")]
        return [tuple(name.split(".")) for name in fields]
    return list(_json_paths(_records(cells), ())) if (first_bytes(cells) == ord("{")).any() else []


def _struct_paths(kind: pa.DataType, path: _Path) -> Iterator[_Path]:
    if not pa.types.is_struct(kind) or len(path) == _MOST_LEVELS:
        yield path
        return
    for child in kind:
        yield from _struct_paths(child.type, (*path, child.name))


def _json_paths(values: Sequence[Any], path: _Path) -> Iterator[_Path]:
    filled = [value for value in values if value is not None]
    records = [value for value in filled if isinstance(value, dict)]
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    if 2 * len(records) <= len(filled) or len(path) == _MOST_LEVELS or not 0 < len(keys) <= _MOST_FIELDS:
        yield from [path] if path else []
        return
    for key in keys:
        if len(held := [record[key] for record in records if key in record]) >= _LEAST_SHARE * len(records):
            yield from _json_paths(held, (*path, key))


def _struct_field(cells: pa.Array, path: _Path) -> pa.Array:
    for name in path:
        cells = cells.flatten()[cells.type.get_field_index(name)]
    return cells


def _records(cells: pa.Array) -> list[Any]:
    return [decode_json(cell) if cell else None for cell in cells.to_pylist()]


def _json_field(value: Any, path: _Path) -> str | None:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return None if value is None else json_text(value)
