"""DuckDB's files."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from sdcli.tables.cells import JSON_TEXT
from sdcli.tables.databases.base import (
    Constraint,
    Database,
    Ranges,
    Selectable,
    SelectList,
    by_position,
    constraint_of,
    in_schema,
)
from sdcli.tables.table import rows_per_chunk

# DuckDB would keep what it has read in most of the machine's memory. A query that needs more uses the disk.
_MEMORY_LIMIT = "256MB"
_CATALOG = """
SELECT table_schema, table_name, table_schema = current_schema(), table_type = 'BASE TABLE'
FROM information_schema.tables WHERE table_catalog = current_database() ORDER BY 3 DESC, 1, 2
"""
# A foreign key cannot leave its schema.
_FOREIGN_KEYS = """
SELECT schema_name, table_name, constraint_column_names,
    schema_name, referenced_table, referenced_column_names
FROM duckdb_constraints() WHERE constraint_type = 'FOREIGN KEY' AND database_name = current_database()
"""
# In Arrow these would be bytes of DuckDB's own, or lose their zone or their last digits.
_AS_TEXT = {"BIT", "BIGNUM", "VARINT", "UHUGEINT", "TIME WITH TIME ZONE", "GEOMETRY"}


class Duck(Database):
    def __init__(self, path: str) -> None:
        self.name = self.place = path
        config: dict[str, str | bool | int | float | list[str]] = {
            "memory_limit": _MEMORY_LIMIT,
            "threads": 1,
            "temp_directory": str(Path(tempfile.gettempdir()) / f"sdcli-{os.getpid()}"),
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
        }
        self._path, self._config = str(Path(path).absolute()), config

    def catalog(self) -> list[Selectable]:
        with self._connection(None) as connection:
            rows = connection.execute(_CATALOG).fetchall()
        return [
            in_schema(schema, name, is_visible=is_visible, is_table=is_table)
            for schema, name, is_visible, is_table in rows
        ]

    def foreign_keys(self) -> list[Constraint]:
        with self._connection(None) as connection:
            return list(map(constraint_of, connection.execute(_FOREIGN_KEYS).fetchall()))

    def select_list(self, selectable: Selectable) -> SelectList:
        with self._connection(selectable) as connection:
            sql = f"SELECT * FROM {selectable.sql} AS q"
            if len(connection.extract_statements(sql)) > 1:
                raise self._unreadable(selectable, "it is more than one statement")
            stored = connection.sql(sql)
            names, types = stored.columns, list(map(str, stored.types))
            columns, source = by_position(selectable, len(names))
            expressions = list(map(_expression, columns, types))
            head = connection.sql(f"SELECT {', '.join(expressions)} FROM {source} LIMIT 0").to_arrow_table()

        fields = []
        for name, type_name, field in zip(names, types, head.schema, strict=True):
            is_json = type_name in ("JSON", "VARIANT")
            fields.append(pa.field(name, field.type, metadata=JSON_TEXT if is_json else None))
        return SelectList(selectable, pa.schema(fields), expressions, columns, types, source)

    def read(self, select_list: SelectList, ranges: Ranges | None) -> Iterator[pa.RecordBatch]:
        with self._connection(select_list.selectable) as connection:
            _bind(connection, ranges)
            rows = connection.sql(self._select(select_list, ranges))
            yield from rows.to_arrow_reader(rows_per_chunk(len(select_list.columns)))

    def _count(self, sql: str, select_list: SelectList, ranges: Ranges) -> int:
        with self._connection(select_list.selectable) as connection:
            _bind(connection, ranges)
            return int(connection.execute(sql).fetchall()[0][0])

    def _parameter(self, number: int, type_name: str) -> str:
        cast = f"::{type_name}" if type_name.startswith(("DATE", "TIMESTAMP")) else ""
        return f"getvariable('bound{number}'){cast}"

    @contextmanager
    def _connection(self, selectable: Selectable | None) -> Iterator[duckdb.DuckDBPyConnection]:
        """No writer can open the file meanwhile, so it is closed again after each statement."""
        try:
            with duckdb.connect(self._path, read_only=True, config=self._config) as connection:
                connection.execute("SET enable_progress_bar = false")
                yield connection
        except (duckdb.Error, OSError, pa.ArrowException) as error:
            raise self._unreadable(selectable, cause_of(error)) from None


def cause_of(error: Exception) -> str:
    """Return DuckDB's words, without the kind of error before them and the SQL after them."""
    line = str(error).strip().partition("\n")[0]
    return line.partition(" Error: ")[2] or line


def _bind(connection: duckdb.DuckDBPyConnection, ranges: Ranges | None) -> None:
    """They are variables, since a query with parameters runs to its end before a row is read."""
    for k, bound in enumerate(ranges.bounds if ranges else ()):
        connection.execute(f"SET VARIABLE bound{k} = ?", [bound])


def _expression(column: str, type_name: str) -> str:
    if type_name in ("JSON", "VARIANT"):
        return f"NULLIF(json({column}::JSON)::VARCHAR, 'null')"
    return f"{column}::VARCHAR" if type_name.partition("(")[0] in _AS_TEXT else column
