"""Folders in which a log says which files count: Delta, Hudi, Iceberg and the sinks of Spark's streams."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from urllib.parse import unquote

from sdcli.errors import InputError, Notice
from sdcli.tables.sources.location import Location

_SPARK_LOG = "_spark_metadata"
_KINDS = {
    "_delta_log": "a Delta table",
    ".hoodie": "a Hudi table",
    _SPARK_LOG: "the output of a Spark stream",
}
_BATCH = re.compile(r"([0-9]+)(\.compact)?")
_ICEBERG = "an Iceberg table"
_ICEBERG_LOG = re.compile(r".*\.metadata\.json(\.gz)?")
# Only a file that such an engine may have written is worth the search of the folders above it.
_ENGINE_FILE = re.compile(r"\.parquet$|/part-[^/]*$|=[^/]*/[^/]*$")


@dataclass(frozen=True)
class _Log:
    """committed : the names of the files that count, where sdcli can read the log"""

    table: Location
    kind: str
    committed: frozenset[str] | None = None

    def refusal(self, part: Location) -> InputError:
        where = "is" if part.resolved() == self.table.resolved() else f"is part of {self.table.name},"
        cure = (
            "Export the current rows to Parquet, or pipe them in from a tool that reads the log"
            if self.committed is None
            else "Name the folder, and not its files"
        )
        return InputError(
            f"{part.name} {where} {self.kind}. Its files may include rows that were removed, replaced or "
            f"never committed, and only its log tells which. {cure}."
        )


class TableLogs:
    """Finds the log above a file. It looks at each folder once."""

    def __init__(self) -> None:
        self._in_folder: dict[str, _Log | None] = {}

    def check_folder(self, folder: Location, names: Sequence[str]) -> None:
        """Take note of a folder's names, and refuse it if they show a log that sdcli cannot read."""
        log = _log_among(folder, names)
        self._in_folder[folder.resolved().path] = log
        if log and log.committed is None:
            raise log.refusal(folder)

    def admits(self, file: Location) -> bool:
        """Whether a file that was found in a folder counts. Raise if only an unread log could tell."""
        log = self._above(file)
        if log is None:
            return True
        if log.committed is None:
            raise log.refusal(file)
        return _base_name(file.resolved()) in log.committed

    def check_named(self, files: Sequence[Location]) -> list[Notice]:
        """Warn of a named file that may not count. Refuse it among others of its table, as from a glob."""
        logs = [self._above(file) if file.is_file else None for file in files]
        notices = []
        for file, log in zip(files, logs, strict=True):
            if log is None or _base_name(file.resolved()) in (log.committed or ()):
                continue
            if logs.count(log) > 1:
                raise log.refusal(file)
            text = f"{file.name} is part of {log.kind}, whose log may not count all of its rows."
            notices.append(Notice(text, warning=True))
        return notices

    def _above(self, file: Location) -> _Log | None:
        below = file.resolved()
        if not _ENGINE_FILE.search(below.path):
            return None
        while (folder := below.parent) is not None:
            if folder.path not in self._in_folder:
                self._in_folder[folder.path] = _log_in(folder)
            if log := self._in_folder[folder.path]:
                return log
            if re.fullmatch(r"[._][^=]*", _base_name(folder)):  # the engines keep no rows in such a folder
                break
            below = folder
        return None


def _base_name(location: Location) -> str:
    return location.path.rpartition("/")[2]


def _log_in(folder: Location) -> _Log | None:
    """Ask for each log by its name, since a folder above the input may be vast, or closed to us."""
    if log := _log_among(folder, [name for name in _KINDS if folder.has_folder(name)]):
        return log
    if _base_name(folder) == "data" and (table := folder.parent) and table.has_folder("metadata"):
        with suppress(InputError):
            if any(_ICEBERG_LOG.fullmatch(name) for name, _ in (table / "metadata").entries()):
                return _Log(table, _ICEBERG)
    return None


def _log_among(folder: Location, names: Sequence[str]) -> _Log | None:
    for name, kind in _KINDS.items():
        if name in names:
            return _Log(folder, kind, _spark_files(folder / name) if name == _SPARK_LOG else None)
    return _Log(folder, f"part of {_ICEBERG}") if any(map(_ICEBERG_LOG.fullmatch, names)) else None


def _spark_files(log: Location) -> frozenset[str] | None:
    """Return the names of the committed files, or None for a log of an unknown form.

    Each chunk has a file: `v1`, and then a JSON object for each output. N.compact sums up all chunks to N.
    """
    chunks = sorted(
        (
            (int(match[1]), bool(match[2]), entry)
            for name, entry in log.entries()
            if (match := _BATCH.fullmatch(name))
        ),
        key=lambda chunk: chunk[:2],
        reverse=True,
    )
    names: set[str] = set()
    for _, is_compact, entry in chunks:
        lines = entry.read_versioned()[0].splitlines()
        if lines[:1] != [b"v1"]:
            return None
        try:
            names.update(unquote(PurePosixPath(json.loads(line)["path"]).name) for line in lines[1:] if line)
        except (ValueError, KeyError, TypeError, RecursionError):
            return None
        if is_compact:
            break
    return frozenset(names) if chunks else None
