"""The tables that a database, a folder or a file holds, for `init`."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import PurePosixPath

from sdcli.columns.spec import ColumnSpec, describe_columns
from sdcli.errors import InputError, Notice
from sdcli.observer import Observer
from sdcli.project.source import TableSource
from sdcli.settings import ReadSettings
from sdcli.tables.databases.opening import database_kind, open_database
from sdcli.tables.opening import open_table
from sdcli.tables.sources.folders import find_files
from sdcli.tables.sources.locate import locate
from sdcli.tables.table import Chunk, Table
from sdcli.text import counted, listed

# A run of digits, with what joins the parts of a date or a time.
_NUMBER = re.compile(r"\d+(?:[-_.:T ]\d+)*Z?")
_DATED = re.compile(r"(19|20)\d\d[-_./]?[01]\d")
# Files are batches of one table if they share this much of their columns.
_SAME_COLUMNS = 0.5


@dataclass(eq=False)
class FoundTable:
    """origin : the argument of `init` that holds it
    n_files : its batches, if each file is one
    declared : by column, the table and the column that the database says it refers to
    """

    name: str
    source: TableSource
    origin: str
    n_files: int = 0
    declared: dict[str, tuple["FoundTable", str]] = field(default_factory=dict)

    def open(self) -> Table:
        """Of many batches, the last is opened."""
        paths = list(self.source.batches().values())[-1] if self.n_files else self.source.paths()
        return open_table(paths, self.source.reading)

    @cached_property
    def head(self) -> Chunk | None:
        return next(self.open().chunks(), None)

    @cached_property
    def specs(self) -> dict[str, ColumnSpec]:
        return describe_columns(self.head, self.head.cells.schema.names) if self.head else {}


def find_tables(origins: Sequence[str], folder: str, observer: Observer) -> list[FoundTable]:
    """folder : that of the file to be written, as an absolute path"""
    found: list[FoundTable] = []
    for origin in dict.fromkeys(origins):
        if origin == "-" or locate(origin).is_pipe:
            raise InputError("A project reads its tables again each night, so none can be a pipe.")
        if database_kind(origin):
            found += _in_database(origin, folder, observer)
        else:
            found += _in_files(origin, folder, observer)

    taken: set[str] = set()
    for table in found:
        stem = table.name.lstrip("-")[:50] or "table"
        names = (stem if k == 1 else f"{stem}_{k}" for k in range(1, len(found) + 1))
        table.name = next(name for name in names if name.lower() not in taken)
        taken.add(table.name.lower())
    return found


def _in_database(origin: str, folder: str, observer: Observer) -> list[FoundTable]:
    database, given = open_database(origin), _from_folder(origin, folder)
    tables = {
        each.sql: FoundTable(each.name, TableSource(given, folder, ReadSettings(table=each.name)), origin)
        for each in database.choose(ReadSettings())
    }
    for key in database.foreign_keys():
        if key.table not in tables or key.parent not in tables:
            continue
        table, parent = tables[key.table], tables[key.parent]
        if len(key.columns) == 1:
            table.declared[key.columns[0]] = parent, key.parent_columns[0]
        else:
            text = f"Left out the reference of {table.name} to {parent.name}, which has several columns."
            observer.tell([Notice(text)])
    if views := [each.name for each in database.catalog() if not each.is_table]:
        text = (
            f"Left out {counted(len(views), 'view or partition', 'views or partitions')}: {listed(views, 5)}."
        )
        observer.tell([Notice(text)])
    return list(tables.values())


def _in_files(origin: str, folder: str, observer: Observer) -> Iterator[FoundTable]:
    def table(name: str, path: str, n_files: int = 0) -> FoundTable:
        return FoundTable(
            name, TableSource(_from_folder(path, folder), folder, ReadSettings()), origin, n_files
        )

    root = locate(origin)
    own_name = PurePosixPath(root.absolute().resolved().path).name
    whole = table(own_name if root.is_folder else _stem(PurePosixPath(origin).name), origin)
    if not whole.source.holds_batches:
        whole.open()  # a mistyped path is an error
        yield whole
        return
    if whole.source.is_pattern:
        yield table(_name_of(PurePosixPath(origin).name) or "files", origin, len(whole.source.paths()))
        return

    listing = find_files([origin])
    observer.tell(listing.notices)
    names = list(dict.fromkeys(_batch_name(each.relative.as_posix()) for each in listing.files))
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(_NUMBER.sub("\0", name), []).append(name)
    for shape, members in groups.items():
        if _are_batches([(root / name).path for name in members], members):
            pattern = _pattern(shape, [name for name in names if name not in members])
            start = root.path if root.is_remote else glob.escape(root.path)
            yield table(_name_of(shape) or own_name, f"{start.rstrip('/')}/{pattern}", len(members))
        else:
            yield from (table(_stem(PurePosixPath(name).name), (root / name).path) for name in members)


def _batch_name(relative: str) -> str:
    """A folder of `part-*` files is one batch."""
    path = PurePosixPath(relative)
    return path.parent.as_posix() if path.name.startswith("part-") else relative


def _are_batches(paths: list[str], names: list[str]) -> bool:
    if all(map(_DATED.search, names)):
        return True
    if len(paths) == 1:
        return False
    try:
        first, last = (set(open_table([path], ReadSettings()).names) for path in (paths[0], paths[-1]))
    except InputError:
        return True  # one broken batch among many
    return len(first & last) > _SAME_COLUMNS * len(first | last)


def _pattern(shape: str, others: list[str]) -> str:
    """shape : a path with a null character for each number"""
    loose = glob.escape(shape).replace("\0", "*")
    if any(fnmatchcase(name, loose) for name in others if name.count("/") == shape.count("/")):
        return glob.escape(shape).replace("\0", "[0-9]*")
    return loose


def _name_of(shape: str) -> str:
    """Return what the names of a feed's files have in common, or else those of their folders."""
    *folders, file = shape.split("/")
    for part in (_stem(file), *reversed(folders)):
        words = re.findall(r"[^\W_]+", re.sub(r"\[.*?\]", "", part))
        if words and "=" not in part and words != ["data"]:
            return "_".join(words)
    return ""


def _stem(file: str) -> str:
    return re.sub(r"\.\w+(\.(gz|bz2|zst|zstd))?$", "", file, flags=re.IGNORECASE)


def _from_folder(path: str, folder: str) -> str:
    """A path that was given from here must start from the project's folder."""
    return path if "://" in path or os.path.isabs(path) else os.path.relpath(path, folder)  # noqa: PTH117
