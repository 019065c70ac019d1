"""The tables in a folder, and the columns that Hive-style folders keep in their names."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import field
from pathlib import Path
from urllib.parse import unquote

from sdcli.errors import InputError, Notice
from sdcli.frozen import frozen
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.location import Location
from sdcli.tables.sources.table_logs import TableLogs
from sdcli.text import listed

_SUFFIXES = (
    "csv|tsv|tab|txt|dat|psv|parquet|parq|pq|jsonl|ndjson|json|geojson|xlsx|xlsm|xls|feather|arrow|arrows|ipc"
)
_TABLE_NAME = re.compile(rf"([^.]+|.*\.({_SUFFIXES}))(\.(gz|bz2|zst|zstd))?", re.IGNORECASE)
_NEVER_DATA = re.compile(
    r"(\.|~\$).*|(readme|license)(\.(txt|rst|html|pdf))?|.*\.(md|crc|sdm|md5|sha256)|thumbs\.db|desktop\.ini",
    re.IGNORECASE,
)
_HIDDEN_TABLE = re.compile(rf"_.*\.({_SUFFIXES})(\.\w+)?", re.IGNORECASE)
_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"
_NAME_IT = "name it on the command line to read it"
_READ_ANYWAY = "it is read once, and was reached before"


@frozen
class InputFile:
    """A file to read.

    relative : its path below the folder that was named, or its own name
    keys : the value of each `name=value` folder above it
    """

    location: Location
    relative: Path
    keys: tuple[tuple[str, str | None], ...] = ()


@frozen
class FoundFiles:
    """The files to read, and a word on those that were passed over."""

    files: list[InputFile] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def find_files(paths: Sequence[str]) -> FoundFiles:
    """Replace each folder by the tables below it, in natural order.

    What is named twice is listed twice. What different folders share is listed once.
    """
    logs, seen = TableLogs(), set[Hashable]()
    roots = [locate(path) for path in paths]
    left_out, notices = logs.sift_named(roots)
    files: list[InputFile] = []
    walks: dict[str, _Walk] = {}
    for path, root in zip(paths, roots, strict=True):
        if root.is_folder:
            name = root.absolute().path.rstrip("/")
            if name not in walks:
                walks[name] = _Walk(root, logs, seen)
                notices += walks[name].notices()
            files += walks[name].tables
        elif root not in left_out:
            files.append(InputFile(root, Path(Path(path).name)))
    if left_out and not files:
        raise InputError(f"None of the files holds current rows. {notices[0].text} Name the table's folder.")
    if len(paths) > 1 and (repeated := _repeated(files)):
        notices.append(Notice(f"Read more than once, as named: {listed(repeated)}."))
    return FoundFiles(files, notices + logs.caveats())


def _repeated(files: Sequence[InputFile]) -> list[str]:
    names: dict[Hashable, list[str]] = {}
    for file in files:
        if file.location.is_file:
            names.setdefault(file.location.status().identity, []).append(file.location.name)
    return [same[0] for same in names.values() if len(same) > 1]


class _Walk:
    """Sorts what is below a folder into tables and the rest. It follows links.

    seen : the identities of the files and folders that are read already. The walk adds its own
    """

    def __init__(self, root: Location, logs: TableLogs, seen: set[Hashable]) -> None:
        self._root, self._logs, self._seen = root, logs, seen
        self.tables: list[InputFile] = []
        #: By the reason, and whether rows may be lost by it.
        self._passed_over: dict[tuple[str, bool], list[str]] = {}
        self._links: list[tuple[Location, Path]] = []
        self._archives: list[InputFile] = []
        self._overlaps = False
        self._why_stale: str | None = None
        earlier = len(seen)
        self._visit(root, Path())
        while self._links:  # last, so that a file is known by its real name
            self._visit(*self._links.pop(0))
        logs.check_complete(root)
        if not self.tables:
            self.tables = self._archives
        else:  # these may well be copies of the tables
            for archive in self._archives:
                seen.remove(archive.location.status().identity)
                self._pass_over(archive.relative, f"a zip beside tables; {_NAME_IT}", warning=True)
        if not self.tables and not (earlier and self._overlaps):
            if self._why_stale:
                raise InputError(
                    f"{root.name} holds no current rows: its files are {self._why_stale}. "
                    "To read one all the same, name it alone."
                )
            raise InputError(
                f"{root.name} is a folder with no table in it. "
                "sdcli reads CSV, Parquet, JSON, Arrow and Excel."
            )
        self.tables.sort(key=lambda file: natural_order(file.relative.as_posix()))

    def notices(self) -> list[Notice]:
        return [
            Notice(f"{self._root.name}: passed over {listed(names)} ({reason}).", warning)
            for (reason, warning), names in self._passed_over.items()
        ]

    def _enter(self, folder: Location, relative: Path) -> None:
        entries = sorted(folder.entries(), key=lambda entry: entry[0])
        self._logs.check_folder(folder, [name for name, _ in entries])
        for name, entry in entries:
            path = relative / name
            if name in (".", ".."):  # S3 allows these in a key
                self._pass_over(Path(entry.path[5:]), "a key with . or .. for a folder", warning=True)
            elif name.startswith(".") or (is_never_data(name) and not entry.is_folder):
                continue
            elif name.startswith("_") and "=" not in name:
                if _HIDDEN_TABLE.fullmatch(name):
                    self._pass_over(path, "a name that starts with _", warning=False)
            elif entry.is_link:
                self._links.append((entry, path))
            else:
                self._visit(entry, path)

    def _visit(self, entry: Location, path: Path) -> None:
        status, is_zip = entry.status(), path.suffix.lower() == ".zip"
        if status.identity in self._seen:
            self._overlaps = True
            self._pass_over(path, _READ_ANYWAY, warning=not entry.is_link)
        elif status.is_folder:
            self._seen.add(status.identity)
            self._enter(entry, path)
        elif not (status.is_file and (is_zip or is_table_name(path.name))):
            self._pass_over(path, f"not named like a table; {_NAME_IT}", warning=True)
        elif status.size == 0:
            # Spark writes a part for each task, also where it has no rows.
            self._pass_over(path, "empty", warning=not path.name.startswith("part-"))
        elif reason := self._logs.why_left_out(entry):
            self._why_stale = reason
            self._pass_over(path, reason, warning=True)
        else:
            self._seen.add(status.identity)
            (self._archives if is_zip else self.tables).append(InputFile(entry, path, _keys(path)))

    def _pass_over(self, path: Path, reason: str, *, warning: bool) -> None:
        self._passed_over.setdefault((reason, warning), []).append(path.as_posix())


def is_never_data(name: str) -> bool:
    """Whether a file of this name is skipped without a word. The manual lists these names."""
    return bool(_NEVER_DATA.fullmatch(name))


def is_table_name(name: str) -> bool:
    is_readme = name.lower().partition(".")[0] == "readme"
    return bool(_TABLE_NAME.fullmatch(name)) and not (is_readme or is_never_data(name))


def natural_order(path: str) -> list[str | int]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", path))]


def _keys(file: Path) -> tuple[tuple[str, str | None], ...]:
    pairs = [part.partition("=") for part in file.parts[:-1] if "=" in part]
    return tuple(
        {unquote(name): None if text == _NULL_KEY else unquote(text) for name, _, text in pairs}.items()
    )
