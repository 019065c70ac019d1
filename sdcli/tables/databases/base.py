"""What is asked of every database, and the SQL that they share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa

from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.settings import ReadSettings
from sdcli.tables.names import find_names
from sdcli.text import listed, quoted, shortened

#: An end of a range of values. Times are ISO 8601 text.
Bound = str | int
_LONGEST_CAUSE = 300


@frozen
class Selectable:
    """A table, a view or a query.

    name : as `--table` takes it
    sql : what follows FROM
    is_table : it stores rows of its own, as neither a view nor a query does
    full_name : with its schema, where `name` goes without
    """

    name: str
    sql: str
    is_table: bool = False
    full_name: str | None = None


@frozen
class SelectList:
    """How the columns of a table, a view or a query are read.

    expressions : the SQL for each field of the schema
    columns, types : the SQL for each column as it is stored, and for the type that it is compared with
    source : what follows FROM
    """

    selectable: Selectable
    schema: pa.Schema
    expressions: list[str]
    columns: list[str]
    types: list[str]
    source: str

    def only(self, places: Sequence[int]) -> "SelectList":
        return replace(
            self,
            schema=pa.schema(map(self.schema.field, places)),
            expressions=[self.expressions[j] for j in places],
            columns=[self.columns[j] for j in places],
            types=[self.types[j] for j in places],
        )


@frozen
class Ranges:
    """The rows whose value in one column lies from the first end of a pair to just before the second.

    column : its place
    """

    column: int
    pairs: Sequence[tuple[Bound, Bound]]

    @property
    def bounds(self) -> list[Bound]:
        return [bound for pair in self.pairs for bound in pair]


class Constraint(NamedTuple):
    """A foreign key that the database declares. Each table is named by its `sql`."""

    table: str
    columns: tuple[str, ...]
    parent: str
    parent_columns: tuple[str, ...]


class Database(ABC):
    """name : short, for the names of its tables
    place : its path, or its address without any secret
    """

    name: str
    place: str

    @abstractmethod
    def catalog(self) -> list[Selectable]:
        """Return the user's tables and views."""

    @abstractmethod
    def foreign_keys(self) -> list[Constraint]: ...

    @abstractmethod
    def select_list(self, selectable: Selectable) -> SelectList: ...

    @abstractmethod
    def read(self, select_list: SelectList, ranges: Ranges | None) -> Iterator[pa.RecordBatch]:
        """Yield the rows of one statement, so that all are of one moment."""

    @abstractmethod
    def _count(self, sql: str, select_list: SelectList, ranges: Ranges) -> int: ...

    @abstractmethod
    def _parameter(self, number: int, type_name: str) -> str:
        """Return the SQL that stands for one of the bounds, which count from 0."""

    def count_outside(self, select_list: SelectList, ranges: Ranges) -> int:
        """Count the rows that are null in the column, or lie outside its one range. An index finds both."""
        column, type_name = select_list.columns[ranges.column], select_list.types[ranges.column]
        low, high = self._parameter(0, type_name), self._parameter(1, type_name)
        where = f"{column} IS NULL OR {column} < {low} OR {column} >= {high}"
        return self._count(f"SELECT count(*) FROM {select_list.source} WHERE {where}", select_list, ranges)

    def choose(self, settings: ReadSettings) -> list[Selectable]:
        """Return what --table or --query names, or else every table."""
        if settings.query is not None:
            # The line break ends a comment.
            return [Selectable("query", f"(\n{settings.query.strip().rstrip('; ')}\n)")]
        catalog = self.catalog()
        if settings.table is not None:
            return [self._named(settings.table, catalog)]
        if tables := [each for each in catalog if each.is_table]:
            return tables
        views = f" Its views, which --table takes, are {_names(catalog)}." if catalog else ""
        raise InputError(f"{self.place} holds no table.{views}")

    def name_of(self, selectable: Selectable) -> str:
        return f"{self.name}:{selectable.name}"

    def _named(self, name: str, catalog: list[Selectable]) -> Selectable:
        known = {each.full_name: each for each in catalog if each.full_name}
        known |= {each.name: each for each in catalog}
        if found := find_names([name], list(known)):
            return known[found[name]]
        others = f" It has {_names(catalog)}." if catalog else " It has none at all."
        raise InputError(f"{self.place} has no table or view {quoted(name)}.{others}")

    def _select(self, select_list: SelectList, ranges: Ranges | None) -> str:
        select = f"SELECT {', '.join(select_list.expressions)} FROM {select_list.source}"
        if ranges is None:
            return select
        column, type_name = select_list.columns[ranges.column], select_list.types[ranges.column]
        conditions = []
        for k in range(0, len(ranges.bounds), 2):
            low, high = self._parameter(k, type_name), self._parameter(k + 1, type_name)
            conditions.append(f"({column} >= {low} AND {column} < {high})")
        return f"{select} WHERE {' OR '.join(conditions)}"

    def _unreadable(self, selectable: Selectable | None, cause: str) -> InputError:
        name = self.place if selectable is None else self.name_of(selectable)
        return InputError(f"{name} cannot be read: {shortened(cause.strip().rstrip('.'), _LONGEST_CAUSE)}.")


def identifier(*parts: str) -> str:
    """Return a name as SQL. Whatever it holds, it stays a name."""
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def in_schema(schema: str, name: str, *, is_visible: bool, is_table: bool) -> Selectable:
    """is_visible : the database finds it by its name alone"""
    full_name = f"{schema}.{name}"
    return Selectable(name if is_visible else full_name, identifier(schema, name), is_table, full_name)


def constraint_of(row: Sequence[Any]) -> Constraint:
    """row : a schema, a table and its columns; and the same three of the parent"""
    return Constraint(identifier(*row[:2]), tuple(row[2]), identifier(*row[3:5]), tuple(row[5]))


def by_position(selectable: Selectable, n_columns: int) -> tuple[list[str], str]:
    """Return names for the columns, and the source that has them. A query's own names may repeat."""
    columns = [f"c{j}" for j in range(n_columns)]
    return columns, f"{selectable.sql} AS q({', '.join(columns)})"


def _names(selectables: list[Selectable]) -> str:
    return listed(each.name for each in selectables)
