"""SQLite, through the standard library. A column may mix types, so each cell is kept as JSON text."""

import math
import sqlite3
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import groupby
from json.encoder import encode_basestring
from pathlib import Path

import pyarrow as pa

from sdcli.tables.arrow import from_strings
from sdcli.tables.cells import JSON_TEXT
from sdcli.tables.databases.base import Constraint, Database, Ranges, Selectable, SelectList, identifier
from sdcli.tables.table import rows_per_chunk

# For so long a writer is waited for.
_LOCK_SECONDS = 30
_CATALOG = """
SELECT name, type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%' FROM sqlite_master
WHERE type IN ('table', 'view') AND substr(name, 1, 7) <> 'sqlite_' ORDER BY name
"""
# A key that names no columns of its parent means the primary key.
_FOREIGN_KEYS = """
SELECT own.name, k.id, parent.name, k."from",
    coalesce(k."to", (SELECT name FROM pragma_table_info(parent.name) WHERE pk = k.seq + 1), 'rowid')
FROM sqlite_master AS own, pragma_foreign_key_list(own.name) AS k
    JOIN sqlite_master AS parent ON parent.name = k."table" COLLATE NOCASE AND parent.type = 'table'
WHERE own.type = 'table' ORDER BY 1, 2, k.seq
"""


class Sqlite(Database):
    def __init__(self, path: str) -> None:
        self.name = self.place = path
        with self._errors(None):
            address = f"{Path(path).absolute().as_uri()}?mode=ro"
            self._connection = sqlite3.connect(address, _LOCK_SECONDS, check_same_thread=False, uri=True)
        weakref.finalize(self, self._connection.close)

    def catalog(self) -> list[Selectable]:
        with self._errors(None):
            rows = self._connection.execute(_CATALOG).fetchall()
        return [Selectable(name, identifier(name), bool(is_table)) for name, is_table in rows]

    def foreign_keys(self) -> list[Constraint]:
        with self._errors(None):
            rows = self._connection.execute(_FOREIGN_KEYS).fetchall()
        found = []
        for (table, _, parent), pairs in groupby(rows, lambda row: row[:3]):
            columns, parent_columns = zip(*(row[3:] for row in pairs), strict=True)
            found.append(Constraint(identifier(table), columns, identifier(parent), parent_columns))
        return found

    def select_list(self, selectable: Selectable) -> SelectList:
        with self._errors(selectable):
            head = self._connection.execute(f"SELECT * FROM {selectable.sql} LIMIT 0")
        names = [name for name, *_ in head.description]
        schema = pa.schema(pa.field(name, pa.string(), metadata=JSON_TEXT) for name in names)
        # Without "q.", SQLite would take the name of a column that is gone for a text.
        columns = [f"q.{identifier(name)}" for name in names]
        return SelectList(selectable, schema, columns, columns, [""] * len(names), f"{selectable.sql} AS q")

    def read(self, select_list: SelectList, ranges: Ranges | None) -> Iterator[pa.RecordBatch]:
        sql = self._select(select_list, ranges)
        if ranges and self._has_rowid(select_list.selectable):
            sql += " ORDER BY +q._rowid_"  # as they are stored. The plus sign leaves the index in use.
        bounds = ranges.bounds if ranges else ()
        with self._errors(select_list.selectable), closing(self._connection.execute(sql, bounds)) as cursor:
            while rows := cursor.fetchmany(rows_per_chunk(len(select_list.columns))):
                arrays = [from_strings(list(map(_as_json, cells))) for cells in zip(*rows, strict=True)]
                yield pa.RecordBatch.from_arrays(arrays, schema=select_list.schema)

    def _count(self, sql: str, select_list: SelectList, ranges: Ranges) -> int:
        with self._errors(select_list.selectable):
            return int(self._connection.execute(sql, ranges.bounds).fetchone()[0])

    def _parameter(self, number: int, type_name: str) -> str:
        return "?"

    def _has_rowid(self, selectable: Selectable) -> bool:
        try:
            self._connection.execute(f"SELECT _rowid_ FROM {selectable.sql} LIMIT 0")
        except sqlite3.OperationalError:
            return False
        return selectable.is_table

    @contextmanager
    def _errors(self, selectable: Selectable | None) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._unreadable(selectable, str(error)) from None


def _as_json(value: str | int | float | bytes | None) -> str | None:
    if value is None:
        return None
    if isinstance(value, str):
        return encode_basestring(value)
    if isinstance(value, bytes):
        return f'"{value.hex()}"'
    return repr(value) if math.isfinite(value) else f'"{value}"'
