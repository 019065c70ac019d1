"""What the log of each engine says of a file: Delta, Hudi, Iceberg and the sinks of Spark's streams."""

import json
import re
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from pathlib import PurePosixPath
from urllib.parse import unquote

from sdcli.errors import InputError
from sdcli.tables.sources.delta_log import DeltaState, UnknownRowsError, read_delta_log
from sdcli.tables.sources.location import Location
from sdcli.text import listed

ICEBERG_METADATA = re.compile(r"v?([0-9]*).*\.metadata\.json(\.gz)?")
_SPARK_BATCH = re.compile(r"([0-9]+)(\.compact)?")
# The file group, the write token and the time of the commit.
_HUDI_BASE_FILE = re.compile(r"([^.].*)_[0-9-]+_[0-9]+\.\w+")
_HUDI_LOG_FILE = re.compile(r"\..*\.log\.[0-9].*|.*_[0-9]+\.(log|deletes)\.\w+")
_UNREAD = "sdcli does not read its log, so rows that were replaced or never committed may be included"


class Log(ABC):
    """The log of the table in a folder. It is read when it is first needed."""

    kind: str
    #: Why a file that does not count is passed over.
    left_out = ""

    def __init__(self, table: Location) -> None:
        self.table = table

    @abstractmethod
    def counts(self, file: Location) -> bool:
        """Whether the rows of a file, given by its resolved path, are current. Or raise UnknownRowsError."""

    def caveat(self) -> str | None:
        """Return what may be wrong with the files that count."""
        return None

    def required(self) -> Iterable[str]:
        """Return the resolved paths of the files that must be there."""
        return ()


class DeltaLog(Log):
    kind = "a Delta table"
    left_out = "not current in the Delta log, so removed, replaced or never committed"

    @cached_property
    def _state(self) -> DeltaState:
        return read_delta_log(self.table)

    def counts(self, file: Location) -> bool:
        if self._state.files.get(file.path):
            raise UnknownRowsError("some of its rows were removed by a deletion vector")
        return file.path in self._state.files

    def caveat(self) -> str | None:
        columns = self._state.partition_columns
        if all(path.count("=") >= len(columns) for path in self._state.files):
            return None
        return f"The values of {listed(columns)} are only in its log, and are left out"

    def required(self) -> Iterable[str]:
        return self._state.files


class SparkLog(Log):
    kind = "the output of a Spark stream"
    left_out = "not in Spark's log, so left by a failed or unfinished task"

    @cached_property
    def _committed(self) -> set[str]:
        return _spark_files(self.table / "_spark_metadata")

    def counts(self, file: Location) -> bool:
        return PurePosixPath(file.path).name in self._committed


class HudiLog(Log):
    kind = "a Hudi table"

    def __init__(self, table: Location) -> None:
        super().__init__(table)
        self._checked: set[Location] = set()

    def counts(self, file: Location) -> bool:
        if (folder := file.parent) and folder not in self._checked:
            names = [name for name, _ in folder.entries()]
            groups = [match[1] for name in names if (match := _HUDI_BASE_FILE.fullmatch(name))]
            if any(map(_HUDI_LOG_FILE.fullmatch, names)):
                raise UnknownRowsError("its log files may hold rows that replace others")
            if len(set(groups)) < len(groups):
                raise UnknownRowsError("two versions of one file group show that rows were replaced")
            self._checked.add(folder)
        return True

    def caveat(self) -> str:
        return _UNREAD


class IcebergLog(Log):
    kind = "an Iceberg table"

    @cached_property
    def _is_append_only(self) -> bool:
        versions = [
            (int(match[1] or 0), entry)
            for name, entry in (self.table / "metadata").entries()
            if (match := ICEBERG_METADATA.fullmatch(name))
        ]
        try:
            content = max(versions, key=lambda version: version[0])[1].read_versioned()[0]
            if content.startswith(b"\x1f\x8b"):
                content = zlib.decompress(content, wbits=31)  # gzip
            return all(each["summary"]["operation"] == "append" for each in json.loads(content)["snapshots"])
        except (InputError, ValueError, KeyError, TypeError, RecursionError, zlib.error):
            raise UnknownRowsError("its metadata cannot be read") from None

    def counts(self, file: Location) -> bool:
        if not self._is_append_only:
            raise UnknownRowsError("one of its snapshots may have removed or replaced rows")
        return True

    def caveat(self) -> str:
        return _UNREAD


def _spark_files(log: Location) -> set[str]:
    """Return the names of the committed files.

    Each batch has a file: `v1`, and then a JSON object for each output. N.compact sums up all batches to N.
    """
    batches = sorted(
        (
            (int(match[1]), bool(match[2]), entry)
            for name, entry in log.entries()
            if (match := _SPARK_BATCH.fullmatch(name))
        ),
        key=lambda batch: batch[:2],
        reverse=True,
    )
    unknown = UnknownRowsError("its log has an unknown form")
    if not batches:
        raise unknown
    names: set[str] = set()
    for _, is_compact, entry in batches:
        lines = entry.read_versioned()[0].splitlines()
        if lines[:1] != [b"v1"]:
            raise unknown
        try:
            names.update(unquote(PurePosixPath(json.loads(line)["path"]).name) for line in lines[1:] if line)
        except (ValueError, KeyError, TypeError, RecursionError):
            raise unknown from None
        if is_compact:
            break
    return names
