"""A condition in SQL, which DuckDB parses, and evaluates on one chunk at a time."""

import json
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice, product
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools
from sdcli.checks.shared.sql_values import SqlValues, sql_values
from sdcli.columns.spec import ColumnSpec
from sdcli.errors import InputError
from sdcli.tables.arrow import to_mask
from sdcli.tables.databases.base import identifier
from sdcli.tables.databases.duck import cause_of
from sdcli.tables.table import Chunk, Table
from sdcli.text import quoted, shortened

_LONGEST_SHOWN = 120
# So many combinations of the columns' types are tried: all those of six columns.
_MOST_TRIED = 64
# These would see one chunk of the table, and so give answers that depend on its size.
_OF_OTHER_ROWS = {"SUBQUERY": "a subquery", "WINDOW": "a window function"}
# DuckDB parses these as it does the names of columns.
_KEYWORDS = {"current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"}


class Condition:
    """short : its text, for a message
    names : the columns that it names, as it spells them
    """

    def __init__(self, text: str) -> None:
        self.short = shortened(" ".join(text.split()), _LONGEST_SHOWN)
        self._option = f"--expect {quoted(self.short, _LONGEST_SHOWN)}"
        try:
            self._expression = duckdb.SQLExpression(text)
            with _engine().cursor() as connection:
                ((tree,),) = connection.execute("SELECT json_serialize_sql(?)", [f"SELECT {text}"]).fetchall()
        except duckdb.Error as error:
            raise InputError(f"{self._option} is no condition in SQL: {cause_of(error)}.") from None
        names = self._names_in(json.loads(tree), _KEYWORDS)
        self.names = list({name.lower(): name for name in names}.values())
        if not self.names:
            raise InputError(
                f"{self._option} names no column. Single quotes make a text, and double ones a name."
            )

    def broken_in(
        self, chunk: Chunk, specs: Mapping[str, ColumnSpec | None], table: Table, zone: str | None
    ) -> Bools:
        """specs : for each of its columns in the table's spelling, what it holds if that is known
        zone : the time zone to work in, if not that of the columns
        """
        choices = [
            sql_values(chunk.holding(name), name, spec, has_nulls=table.typed) for name, spec in specs.items()
        ]
        # Text has no types. Where the likeliest do not fit the condition, as in zip LIKE '9%', others may.
        errors = []
        for columns in islice(product(*choices), _MOST_TRIED):
            try:
                return self._evaluate(dict(zip(specs, columns, strict=True)), zone)
            except (duckdb.Error, pa.ArrowException) as error:
                errors.append(error)
        raise InputError(f"{table.name}: {self._option} cannot be tested: {cause_of(errors[0]).rstrip('.')}.")

    def _evaluate(self, columns: dict[str, SqlValues], zone: str | None) -> Bools:
        cells = pa.table({f"c{j}": each.values for j, each in enumerate(columns.values())})
        typed = []
        for j, (name, each) in enumerate(columns.items()):
            typed.append(f"c{j}{f'::{each.cast}' if each.cast else ''} AS {identifier(name)}")
        with _engine().cursor() as connection:
            if zone := zone or next((each.zone for each in columns.values() if each.zone), None):
                connection.execute("SET TimeZone = ?", [zone])
            rows = connection.from_arrow(cells).project(", ".join(typed))
            rows.filter(self._expression)  # this refuses sum() and the like
            answers = rows.select(self._expression)
            if str(answers.types[0]) != "BOOLEAN":
                raise duckdb.InvalidInputException(f"it gives {answers.types[0]}, and not true or false")
            holds = answers.to_arrow_table().column(0).combine_chunks()

        is_broken = to_mask(pc.invert(holds))
        return np.asarray(np.any([is_broken, *(each.unreadable for each in columns.values())], axis=0))

    def _names_in(self, node: Any, bound: set[str]) -> Iterator[str]:
        """bound : the names that are no columns here, in lower case"""
        kind = node.get("class") if isinstance(node, dict) else None
        if kind in _OF_OTHER_ROWS:
            raise InputError(f"{self._option} has {_OF_OTHER_ROWS[kind]}, but it sees one row at a time.")
        if kind == "COLUMN_REF":
            name, *fields = node["column_names"]
            if fields:
                whole = identifier(".".join(node["column_names"]))
                raise InputError(f"{self._option} has a name with a dot. Write it in double quotes: {whole}.")
            if name.lower() not in bound:
                yield name
        elif kind == "LAMBDA" and node["expr"]["class"] != "CONSTANT":  # JSON's `a -> 'b'` is parsed as one
            parameters = {name.lower() for name in self._names_in(node["lhs"], set())}
            yield from self._names_in(node["expr"], bound | parameters)
        elif isinstance(node, dict | list):
            for child in node.values() if isinstance(node, dict) else node:
                yield from self._names_in(child, bound)


@cache
def _engine() -> duckdb.DuckDBPyConnection:
    """It reaches no file and no network, and loads no extension."""
    closed = ("enable_external_access", "autoinstall_known_extensions", "autoload_known_extensions")
    return duckdb.connect(":memory:", config={**dict.fromkeys(closed, False), "threads": 1})
