"""Finds the log that says whether a file counts, and leaves the file out, warns or refuses."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from sdcli.errors import InputError, Notice
from sdcli.tables.sources.delta_log import UnknownRowsError
from sdcli.tables.sources.location import Location
from sdcli.tables.sources.log_kinds import ICEBERG_METADATA, DeltaLog, HudiLog, IcebergLog, Log, SparkLog
from sdcli.text import listed

_BY_FOLDER: dict[str, type[Log]] = {"_delta_log": DeltaLog, ".hoodie": HudiLog, "_spark_metadata": SparkLog}
# Only a file that such an engine may have written is worth the search of the folders above it.
_ENGINE_FILE = re.compile(r"\.parquet$|/part-[^/]*$|=[^/]*/[^/]*$")
_CURE = "Export the current rows to Parquet, or pipe them in from a tool that reads the log."


class TableLogs:
    """The logs above the files of one input. It looks at each folder once."""

    def __init__(self) -> None:
        self._in_folder: dict[str, Log | None] = {}
        #: The logs that were asked about a file, in order, and the resolved paths of the files.
        self._asked: dict[Log, set[str]] = {}

    def check_folder(self, folder: Location, names: Sequence[str]) -> None:
        """Take note of a folder's names, and refuse the whole of a table whose log sdcli does not read."""
        folder_path = folder.resolved().path
        if folder_path not in self._in_folder:
            self._in_folder[folder_path] = _log_in(folder.resolved(), names)
        if isinstance(self._in_folder[folder_path], HudiLog):
            kind = HudiLog.kind
        elif any(map(ICEBERG_METADATA.fullmatch, names)):
            kind = f"part of {IcebergLog.kind}"
        else:
            return
        raise InputError(
            f"{folder.name} is {kind}. Its files may include rows that were removed, replaced or "
            f"never committed, and only its log tells which. {_CURE}"
        )

    def why_left_out(self, file: Location) -> str | None:
        """Return None for a file that counts. Raise if that cannot be told."""
        if (log := self._above(file)) is None:
            return None
        with _refusing(log):
            counts = log.counts(file.resolved())
        self._asked.setdefault(log, set()).add(file.resolved().path)
        return None if counts else log.left_out

    def check_complete(self, folder: Location) -> None:
        """Refuse a folder whose walk did not come upon every file that a log puts in it."""
        prefix = folder.resolved().path.rstrip("/") + "/"
        for path, log in self._in_folder.items():
            if log is None or not (log in self._asked or f"{path}/".startswith(prefix)):
                continue
            with _refusing(log):
                unmet = set(log.required()) - self._asked.get(log, set())
            if missing := sorted(path.removeprefix(prefix) for path in unmet if path.startswith(prefix)):
                raise InputError(
                    f"{folder.name} lacks {listed(missing)}, which the log of {log.kind} lists as current. "
                    "Copy the table again without links, or wait until it has been written."
                )

    def sift_named(self, files: Sequence[Location]) -> tuple[set[Location], list[Notice]]:
        """Return the named files to leave out, and a word on them.

        Several files of one table, as from a glob, are read as their folder is. One alone is always read.
        """
        by_log: dict[Log, list[Location]] = {}
        for file in files:
            if file.is_file and (log := self._above(file)):
                by_log.setdefault(log, []).append(file)
        left_out: set[Location] = set()
        notices = []
        for log, parts in by_log.items():
            if len({part.resolved() for part in parts}) == 1:
                with suppress(InputError):
                    if self.why_left_out(parts[0]) is None:
                        continue
                text = f"{parts[0].name} is part of {log.kind}, whose log may not count all of its rows."
                notices.append(Notice(text, warning=True))
            elif stale := [part for part in parts if self.why_left_out(part)]:
                left_out.update(stale)
                text = f"Passed over {listed([part.name for part in stale])} ({log.left_out})."
                notices.append(Notice(text, warning=True))
        return left_out, notices

    def caveats(self) -> list[Notice]:
        return [
            Notice(f"{log.table.name} is {log.kind}. {caveat}.", warning=True)
            for log in self._asked
            if (caveat := log.caveat())
        ]

    def _above(self, file: Location) -> Log | None:
        below = file.resolved()
        may_search = _ENGINE_FILE.search(below.path)
        while (folder := below.parent) is not None:
            if folder.path not in self._in_folder:
                if not may_search:
                    break
                # Ask for each log by its name, since a folder above the input may be vast, or closed to us.
                self._in_folder[folder.path] = _log_in(folder, list(filter(folder.has_folder, _BY_FOLDER)))
            if log := self._in_folder[folder.path]:
                return log
            if re.fullmatch(r"[._][^=]*", _base_name(folder)):  # the engines keep no rows in such a folder
                break
            below = folder
        return None


@contextmanager
def _refusing(log: Log) -> Iterator[None]:
    try:
        yield
    except UnknownRowsError as error:
        raise InputError(
            f"{log.table.name} is {log.kind} whose files sdcli cannot read as they are: {error}. {_CURE}"
        ) from None


def _base_name(location: Location) -> str:
    return location.path.rpartition("/")[2]


def _log_in(folder: Location, names: Sequence[str]) -> Log | None:
    for name, kind in _BY_FOLDER.items():
        if name in names:
            return kind(folder)
    if _base_name(folder) == "data" and (table := folder.parent) and table.has_folder("metadata"):
        with suppress(InputError):
            if any(ICEBERG_METADATA.fullmatch(name) for name, _ in (table / "metadata").entries()):
                return IcebergLog(table)
    return None
