"""PostgreSQL, through ADBC's low-level API, which streams a binary COPY into Arrow."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from adbc_driver_manager import AdbcConnection, AdbcStatement, Error
from adbc_driver_postgresql import StatementOptions, connect

from sdcli.errors import InputError
from sdcli.tables.arrow import from_numpy, from_strings, is_valid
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
from sdcli.tables.times.zones import zone_or_utc
from sdcli.text import public_path

_BATCH_BYTES = 4 * 2**20
# Unless the address says otherwise: without these, a silent server or a cut cable would hold a job for hours.
_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "fallback_application_name": "sdcli",
}
# A wait for a lock is limited, unless the user has set a limit.
_LOCK_TIMEOUT = "SELECT set_config('lock_timeout', '5min', true) WHERE current_setting('lock_timeout') = '0'"
# A table's rows then come as they are stored, whatever the plan. An index still serves, by a bitmap scan.
_STORED_ORDER = (
    "SELECT set_config('synchronize_seqscans', 'off', true), set_config('enable_indexscan', 'off', true),"
    " set_config('max_parallel_workers_per_gather', '0', true)"
)
_CATALOG = """
SELECT n.nspname::text, c.relname::text, pg_table_is_visible(c.oid),
    c.relkind IN ('r', 'p') AND NOT c.relispartition AND NOT EXISTS (
        SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'
    )
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
ORDER BY 3 DESC, 1, 2
"""
_FOREIGN_KEYS = """
SELECT ns.nspname::text, own.relname::text, array_agg(a.attname::text ORDER BY place),
    pns.nspname::text, parent.relname::text, array_agg(pa.attname::text ORDER BY place)
FROM pg_constraint k CROSS JOIN unnest(k.conkey, k.confkey) WITH ORDINALITY AS u(number, parent_number, place)
    JOIN pg_class own ON own.oid = k.conrelid JOIN pg_namespace ns ON ns.oid = own.relnamespace
    JOIN pg_class parent ON parent.oid = k.confrelid JOIN pg_namespace pns ON pns.oid = parent.relnamespace
    JOIN pg_attribute a ON (a.attrelid, a.attnum) = (own.oid, number)
    JOIN pg_attribute pa ON (pa.attrelid, pa.attnum) = (parent.oid, parent_number)
WHERE k.contype = 'f' GROUP BY k.oid, 1, 2, 4, 5 ORDER BY k.oid
"""
# The join gives one row of nulls that have the columns' types. COALESCE turns a domain into its base type.
_TYPES = """
SELECT t.typname::text, t.typcategory::text
FROM (SELECT * FROM {source} LIMIT 0) AS head RIGHT JOIN (SELECT 1) AS one ON true,
    unnest(ARRAY[{types}]::oid[]) WITH ORDINALITY AS u(type, place) JOIN pg_type t ON t.oid = u.type
ORDER BY place
"""
# The driver reads these rightly. It gives money in cents, flattens arrays and leaves most others as bytes.
_NATIVE = {
    "bool": pa.bool_(),
    "int2": pa.int16(),
    "int4": pa.int32(),
    "int8": pa.int64(),
    "float4": pa.float32(),
    "float8": pa.float64(),
    "text": pa.string(),
    "varchar": pa.string(),
    "bytea": pa.binary(),
    "date": pa.date32(),
    "time": pa.time64("us"),
    "timestamp": pa.timestamp("us"),
}
# The type of the bounds for a column of each type. For any other, it is text.
_COMPARED_AS = {
    **{name: name for name in ("date", "timestamp", "timestamptz", "numeric")},
    **dict.fromkeys(("int2", "int4", "int8", "float4", "float8"), "int8"),
}
_ARRAY, _COMPOSITE = "A", "C"
# PostgreSQL counts from 2000. So many days and microseconds lie between 1970 and then.
_EPOCHS = {32: 10_957, 64: 946_684_800_000_000}


class Postgres(Database):
    def __init__(self, address: str) -> None:
        self.place = public_path(address)
        self._check_address(address)
        try:
            self._database = connect(_with_defaults(address))
        except Error as error:
            raise InputError(f"{self.place} cannot be opened: {_cause(error)}.") from None
        with self._transaction(None) as connection:
            ((self.name, zone),) = _rows(
                connection, "SELECT current_database()::text, current_setting('TimeZone')"
            )
        self._zone = zone_or_utc(zone)

    def catalog(self) -> list[Selectable]:
        with self._transaction(None) as connection:
            rows = _rows(connection, _CATALOG)
        return [
            in_schema(schema, name, is_visible=is_visible, is_table=is_table)
            for schema, name, is_visible, is_table in rows
        ]

    def foreign_keys(self) -> list[Constraint]:
        with self._transaction(None) as connection:
            return list(map(constraint_of, _rows(connection, _FOREIGN_KEYS)))

    def select_list(self, selectable: Selectable) -> SelectList:
        with self._transaction(selectable) as connection:
            with _result(connection, f"SELECT * FROM {selectable.sql} AS q LIMIT 0") as head:
                names = head.read_all().schema.names
            if not names:
                raise self._unreadable(selectable, "it has no columns")
            columns, source = by_position(selectable, len(names))
            asked = ", ".join(f"pg_typeof(COALESCE({column}, NULL))" for column in columns)
            types = _rows(connection, _TYPES.format(source=source, types=asked))

        fields, expressions = [], []
        for name, column, (type_name, category) in zip(names, columns, types, strict=True):
            field, expression = self._reading(name, column, type_name, category)
            fields.append(field)
            expressions.append(expression)
        type_names = [_COMPARED_AS.get(type_name, "text") for type_name, _ in types]
        return SelectList(selectable, pa.schema(fields), expressions, columns, type_names, source)

    def read(self, select_list: SelectList, ranges: Ranges | None) -> Iterator[pa.RecordBatch]:
        with self._transaction(select_list.selectable) as connection:
            if select_list.selectable.is_table:
                _rows(connection, _STORED_ORDER)
            _bind(connection, ranges)
            with _result(connection, self._select(select_list, ranges)) as batches:
                for cells in batches:
                    arrays = list(map(_with_infinities, cells.columns))
                    yield pa.RecordBatch.from_arrays(arrays, cells.schema.names)

    def _count(self, sql: str, select_list: SelectList, ranges: Ranges) -> int:
        with self._transaction(select_list.selectable) as connection:
            _bind(connection, ranges)
            return int(_rows(connection, sql)[0][0])

    def _parameter(self, number: int, type_name: str) -> str:
        """COPY takes no parameters, and with them the driver holds all the rows. So a setting is bound."""
        return f"current_setting('sdcli.bound{number}')::{type_name}"

    def _reading(self, name: str, column: str, type_name: str, category: str) -> tuple[pa.Field, str]:
        """Return a column's field, and the SQL that gives it."""
        if type_name in _NATIVE:
            return pa.field(name, _NATIVE[type_name]), column
        if type_name == "timestamptz":
            return pa.field(name, pa.timestamp("us", self._zone)), column

        # As JSON, a number keeps all its digits, and NaN and Infinity are words.
        as_json = pa.field(name, pa.string(), metadata=JSON_TEXT)
        if type_name in ("numeric", "money"):
            return as_json, f"to_json({column}::numeric)::text"
        if type_name in ("json", "jsonb", "record") or category in (_ARRAY, _COMPOSITE):
            return as_json, f"NULLIF(to_jsonb({column})::text, 'null')"
        return pa.field(name, pa.string()), f"{column}::text"

    @contextmanager
    def _transaction(self, selectable: Selectable | None) -> Iterator[Any]:
        """It has a connection of its own, so that none stays open and holds locks while rows are judged."""
        try:
            with AdbcConnection(self._database) as connection:
                with AdbcStatement(connection) as statement:
                    statement.set_sql_query("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                    statement.execute_update()
                _rows(connection, _LOCK_TIMEOUT)
                yield connection
        except (Error, OSError, pa.ArrowException) as error:
            raise self._unreadable(selectable, _cause(error)) from None

    def _check_address(self, address: str) -> None:
        """libpq would take a part of such a password for the host, and ask the network for it."""
        user, _, _ = address.partition("://")[2].rpartition("@")
        if "@" in user or "/" in user:
            raise InputError(
                "A PostgreSQL address may hold @ only once, between the password and the host. "
                "Write any other @ as %40, and a / in the password as %2F."
            )


def _with_defaults(address: str) -> str:
    """Of a parameter that is given twice, libpq takes the last."""
    defaults = dict(_DEFAULTS)
    if "PGCONNECT_TIMEOUT" in os.environ:
        del defaults["connect_timeout"]
    user, at, rest = address.rpartition("@")
    server, _, given = rest.partition("?")
    parameters = [*(f"{key}={value}" for key, value in defaults.items()), given, "client_encoding=UTF8"]
    return f"{user}{at}{server}?{'&'.join(filter(None, parameters))}"


@contextmanager
def _result(connection: Any, sql: str, parameters: Sequence[str] = ()) -> Iterator[pa.RecordBatchReader]:
    with AdbcStatement(connection) as statement:
        statement.set_options(**{StatementOptions.BATCH_SIZE_HINT_BYTES.value: str(_BATCH_BYTES)})
        statement.set_sql_query(sql)
        if parameters:
            arrays = [from_strings([each]) for each in parameters]
            statement.bind(pa.RecordBatch.from_arrays(arrays, list(map(str, range(len(arrays))))))
        stream, _ = statement.execute_query()
        with pa.RecordBatchReader.from_stream(stream) as batches:
            yield batches


def _rows(connection: Any, sql: str, parameters: Sequence[str] = ()) -> list[tuple[Any, ...]]:
    with _result(connection, sql, parameters) as batches:
        columns = [column.to_pylist() for column in batches.read_all().columns]
    return list(zip(*columns, strict=True))


def _bind(connection: Any, ranges: Ranges | None) -> None:
    for k, bound in enumerate(ranges.bounds if ranges else ()):
        _rows(connection, "SELECT set_config($1, $2, true)", [f"sdcli.bound{k}", str(bound)])


def _with_infinities(array: pa.Array) -> pa.Array:
    """An infinite time is the largest count, or the least. The driver adds an epoch to that too."""
    if not (pa.types.is_timestamp(array.type) or pa.types.is_date(array.type)):
        return array
    bits = array.type.bit_width
    counts = np.frombuffer(array.buffers()[1], f"int{bits}", len(array), array.offset * bits // 8)
    stored, limits = counts - counts.dtype.type(_EPOCHS[bits]), np.iinfo(counts.dtype)
    is_infinite = (stored == limits.max) | (stored == limits.min)
    if not is_infinite.any():
        return array
    return from_numpy(np.where(is_infinite, stored, counts), is_valid(array)).view(array.type)


def _cause(error: Exception) -> str:
    """Return the server's or libpq's own words, without the driver's around them."""
    line = str(error).strip().partition("\n")[0]
    line = re.split(r"(?:ERROR|FATAL):  ", line)[-1]
    line = re.sub(r"^([A-Z_]+: )?(\[libpq\] )?((Failed to|Execution error|Fetch|PQ\w+)[^:]*: )*", "", line)
    if "Failed to connect" in str(error) and "connection to" not in str(error) and "host name" not in line:
        line = re.sub('".*"', '"…"', line)  # libpq cites what it cannot parse, which may be the password
    return line.rstrip(".: ") or "the connection was lost"
