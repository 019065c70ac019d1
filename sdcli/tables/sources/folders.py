"""The tables in a folder, and the columns that Hive-style folders keep in their names."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from sdcli.errors import InputError, Notice
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.location import Location
from sdcli.text import listed

_SUFFIXES = "csv|tsv|tab|txt|dat|psv|parquet|parq|pq|jsonl|ndjson|json|xlsx|xlsm|xls|feather|arrow|arrows|ipc"
_TABLE_NAME = re.compile(rf"([^.]+|.*\.({_SUFFIXES}))(\.(gz|bz2|zst|zstd))?", re.IGNORECASE)
_NOT_DATA = re.compile(
    r"(readme|license)(\..*)?|.*\.(md|crc|sdm|md5|sha256)|thumbs\.db|desktop\.ini", re.IGNORECASE
)
_HIDDEN_TABLE = re.compile(rf"_.*\.({_SUFFIXES})(\.\w+)?", re.IGNORECASE)
_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class InputFile:
    """A file to read.

    relative : its path below the folder that was named, or its own name
    keys : the value of each `name=value` folder above it
    """

    location: Location
    relative: Path
    keys: tuple[tuple[str, str | None], ...] = ()


@dataclass(frozen=True)
class Listing:
    """The files to read, and a word on those that were passed over."""

    files: list[InputFile] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def find_files(paths: Sequence[str]) -> Listing:
    """Replace each folder by the tables below it, in natural order."""
    listing = Listing()
    for path in paths:
        root = locate(path)
        if not root.is_folder:
            listing.files.append(InputFile(root, Path(Path(path).name)))
            continue
        walk = _Walk(root)
        if not walk.tables:
            raise InputError(
                f"{path} is a folder with no table in it. sdcli reads CSV, Parquet, JSON, Arrow and Excel."
            )
        tables = sorted(walk.tables, key=_natural_order)
        listing.files.extend(InputFile(root / table, table, _keys(table)) for table in tables)
        listing.notices.extend(walk.notices())
    return listing


class _Walk:
    """Sorts what is below a folder into tables and the rest. It follows links, and counts nothing twice."""

    def __init__(self, root: Location) -> None:
        self._root = root
        self.tables: list[Path] = []
        #: By the reason, and whether rows may be lost by it.
        self._passed_over: dict[tuple[str, bool], list[str]] = {}
        self._seen: set[Hashable] = {root.status().identity}
        self._links: list[Path] = []
        self._archives: list[Path] = []
        self._enter(Path())
        while self._links:  # last, so that a file is known by its real name
            self._visit(self._links.pop(0), is_link=True)
        if not self.tables:
            self.tables = self._archives
        else:  # these may well be copies of the tables
            for path in self._archives:
                self._pass_over(
                    path, "a zip beside tables; name it on the command line to read it", warning=True
                )

    def notices(self) -> list[Notice]:
        return [
            Notice(f"{self._root.name}: passed over {listed(names)} ({reason}).", warning)
            for (reason, warning), names in self._passed_over.items()
        ]

    def _enter(self, folder: Path) -> None:
        names = sorted((self._root / folder).entries())
        _refuse_table_with_log(self._root / folder, names)
        for name in names:
            path = folder / name
            if name.startswith((".", "~$")) or _NOT_DATA.fullmatch(name):
                continue
            if name.startswith("_") and "=" not in name:
                if _HIDDEN_TABLE.fullmatch(name):
                    self._pass_over(path, "a name that starts with _", warning=False)
            elif (self._root / path).is_link:
                self._links.append(path)
            else:
                self._visit(path, is_link=False)

    def _visit(self, path: Path, *, is_link: bool) -> None:
        status = (self._root / path).status()
        if is_link and status.identity in self._seen:
            self._pass_over(path, "a link to what is read anyway", warning=False)
        elif status.is_folder:
            self._seen.add(status.identity)
            self._enter(path)
        elif status.is_file and path.suffix.lower() == ".zip":
            self._archives.append(path)
        elif not (status.is_file and _TABLE_NAME.fullmatch(path.name)):
            self._pass_over(
                path, "not named like a table; name it on the command line to read it", warning=True
            )
        elif status.size == 0:
            # Spark writes a part for each task, also where it has no rows.
            self._pass_over(path, "empty", warning=not path.name.startswith("part-"))
        else:
            self._seen.add(status.identity)
            self.tables.append(path)

    def _pass_over(self, path: Path, reason: str, *, warning: bool) -> None:
        self._passed_over.setdefault((reason, warning), []).append(path.as_posix())


def is_table_name(name: str) -> bool:
    return bool(_TABLE_NAME.fullmatch(name)) and not (
        name.startswith((".", "~$")) or _NOT_DATA.fullmatch(name)
    )


def _refuse_table_with_log(folder: Location, names: list[str]) -> None:
    if "_delta_log" in names:
        kind = "a Delta"
    elif ".hoodie" in names:
        kind = "a Hudi"
    elif any(name.endswith(".metadata.json") for name in names):
        kind = "part of an Iceberg"
    else:
        return
    raise InputError(
        f"{folder.name} is {kind} table. Its files include removed and replaced rows, and only its log tells "
        "which. Export the current rows to Parquet, or pipe them in from a tool that reads the log."
    )


def _natural_order(path: Path) -> list[str | int]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", path.as_posix()))]


def _keys(file: Path) -> tuple[tuple[str, str | None], ...]:
    pairs = [part.partition("=") for part in file.parts[:-1] if "=" in part]
    return tuple(
        {unquote(name): None if text == _NULL_KEY else unquote(text) for name, _, text in pairs}.items()
    )
