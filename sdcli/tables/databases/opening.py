"""Which inputs are databases, and their tables."""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from sdcli.errors import InputError
from sdcli.extras import require
from sdcli.settings import ReadSettings
from sdcli.text import counted, listed

if TYPE_CHECKING:
    from sdcli.tables.databases.base import Database
    from sdcli.tables.databases.table import DatabaseTable

POSTGRESQL, SQLITE, DUCKDB = "PostgreSQL", "SQLite", "DuckDB"
_ADDRESS = re.compile(r"postgres(ql)?://")
_STARTS = {SQLITE: re.compile(rb"SQLite format 3\0"), DUCKDB: re.compile(rb".{8}DUCK..\0\0", re.DOTALL)}


def kind_by_start(head: bytes) -> str | None:
    return next((kind for kind, start in _STARTS.items() if start.match(head)), None)


def database_kind(path: str) -> str | None:
    """Return None for any input that is neither an address of PostgreSQL nor a database's local file."""
    if _ADDRESS.match(path):
        return POSTGRESQL
    with suppress(OSError):  # whatever reads the file will say what is wrong with it
        # Reading /dev/stdin may move on in the file behind it.
        if path != "-" and not path.startswith("/dev/") and Path(path).is_file():
            with Path(path).open("rb") as file:
                return kind_by_start(file.read(16))
    return None


def open_database(path: str) -> "Database":
    kind = database_kind(path)
    if kind == SQLITE:
        from sdcli.tables.databases.sqlite import Sqlite

        return Sqlite(path)
    if kind == DUCKDB:
        require("duckdb", "Reading DuckDB")
        from sdcli.tables.databases.duck import Duck

        return Duck(path)
    require("postgres", "Reading PostgreSQL")
    from sdcli.tables.databases.postgres import Postgres

    return Postgres(path)


def database_table(path: str, settings: ReadSettings, *, twice: bool) -> "DatabaseTable":
    """Open what --table or --query names, or the database's only table."""
    from sdcli.tables.databases.table import DatabaseTable

    database = open_database(path)
    selectable, *others = database.choose(settings)
    if others:
        names = listed(each.name for each in (selectable, *others))
        raise InputError(
            f"{database.place} has {counted(1 + len(others), 'table')}: {names}. "
            "Name one with --table, or pass --query."
        )
    return DatabaseTable(database, database.select_list(selectable), settings, twice=twice)
