"""Where a table of a project is: a database, a file, a folder, or a pattern for many files."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import groupby

from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.settings import ReadSettings
from sdcli.tables.databases.opening import database_kind
from sdcli.tables.databases.table import DatabaseTable
from sdcli.tables.joined import delivery_of
from sdcli.tables.opening import open_table
from sdcli.tables.sources.folders import find_files, is_never_data, natural_order
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.location import Location, is_remote
from sdcli.tables.table import Table
from sdcli.text import public_path

_WILDCARD = re.compile(r"[*?\[]")


@frozen
class TableSource:
    """given : as sdcli.toml has it, with its variables filled in
    folder : that of sdcli.toml, as an absolute path
    trouble : why it cannot be used, such as a variable that is not set
    """

    given: str
    folder: str
    reading: ReadSettings
    trouble: str | None = None

    @property
    def path(self) -> str:
        if self.trouble:
            raise InputError(self.trouble)
        return self.given if "://" in self.given else (locate(self.folder) / self.given).path

    @property
    def is_pattern(self) -> bool:
        if database_kind(self.path) or not _WILDCARD.search(self.given):
            return False
        return is_remote(self.path) or not (locate(self.path).is_file or locate(self.path).is_folder)

    @property
    def holds_batches(self) -> bool:
        """A folder holds batches, unless it is one table: of `part-*` files, or of Delta Lake."""
        if database_kind(self.path):
            return False
        if self.is_pattern:
            return True
        root = locate(self.path)
        if not root.is_folder or root.has_folder("_delta_log"):
            return False
        names = [name for name, _ in root.entries()]
        return not any(name.startswith("part-") for name in names)

    def paths(self) -> list[str]:
        """Return what is opened to read all of it as one table."""
        if not self.is_pattern:
            return [self.path]
        if found := self._matches():
            return found
        raise InputError(f"No file matches {public_path(self.path)}.")

    def batches(self) -> dict[str, list[str]]:
        """Return the paths of each batch by its name, in natural order. There may be none."""
        paths = self._matches() if self.is_pattern else [self.path]
        paths = [path for path in paths if not _is_empty_folder(locate(path))]
        deliveries = groupby(find_files(paths).files, delivery_of)
        return {self.name_of(name): [each.location.path for each in parts] for name, parts in deliveries}

    def name_of(self, path: str) -> str:
        """Return a file's name in results and in the state, which stays the same if the project moves."""
        return path.removeprefix(self.folder.rstrip("/") + "/")

    def parts(self) -> Iterator[Table]:
        """Yield tables that have all its rows between them. Its batches need not have the same columns."""
        for paths in self.batches().values() if self.holds_batches else [self.paths()]:
            yield open_table(paths, self.reading)

    def _matches(self) -> list[str]:
        if is_remote(self.given):
            bucket, _, pattern = self.given[5:].partition("/")
            root = locate(f"s3://{bucket}/")
        else:
            root, pattern = locate("/" if self.given.startswith("/") else self.folder), self.given
        levels = list(filter(None, pattern.split("/")))
        while len(levels) > 1 and not _WILDCARD.search(levels[0]):
            root = root / levels.pop(0)
        if not (root.is_remote or root.is_folder):  # in S3, a prefix goes with its last object
            raise InputError(f"{root.name}: no such folder.")
        found = {each.path for each in _below(root, levels)}
        return sorted(found, key=natural_order)


def some_columns(table: Table, names: Sequence[str]) -> Table:
    """Return a table that has these columns. A database then sends no others."""
    return table.only(names) if isinstance(table, DatabaseTable) else table


def _is_empty_folder(place: Location) -> bool:
    return place.is_folder and not place.entries()


def _below(place: Location, patterns: Sequence[str]) -> Iterator[Location]:
    """patterns : one for each level, or ** for any number of levels"""
    if not patterns:
        yield from [place] if place.is_file or place.is_folder else []
        return
    first, *rest = patterns
    if not _WILDCARD.search(first):
        yield from _below(place / first, rest)
        return
    if first == "**":
        yield from _below(place, rest or ["*"])
    for name, entry in place.entries() if place.is_folder else ():
        if is_never_data(name):
            continue
        if first == "**":
            yield from () if entry.is_link else _below(entry, patterns)
        elif fnmatchcase(name, first):
            yield from _below(entry, rest)
