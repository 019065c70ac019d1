"""The current files of a Delta table, from its log. See PROTOCOL.md in github.com/delta-io/delta."""

import json
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from sdcli.frozen import frozen
from sdcli.tables.sources.location import Location
from sdcli.text import listed

_COMMIT = re.compile(r"([0-9]{20})\.json")
# The version, and the number of parts if there are several. The newer kind is named by a UUID.
_CHECKPOINT = re.compile(
    r"([0-9]{20})\.checkpoint(?:\.[0-9]{10}\.([0-9]{10})|\.[-0-9a-f]{36})?\.(?:parquet|json)"
)
_CHECKPOINT_COLUMNS = ["add.path", "add.deletionVector", "metaData", "protocol", "sidecar"]
_NEWEST_READER_VERSION = 3
# These leave the Parquet files readable as they are, or are refused only where they are used.
_KNOWN_FEATURES = {
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "typeWidening",
    "typeWidening-preview",
    "v2Checkpoint",
    "vacuumProtocolCheck",
    "variantType",
}

Actions = list[dict[str, Any]]


class UnknownRowsError(Exception):
    """It cannot be told which rows of a table count. The text is a clause that says why."""


@frozen
class DeltaState:
    """files : whether each current file has a deletion vector, by its resolved path"""

    files: dict[str, bool]
    partition_columns: list[str]


def read_delta_log(table: Location) -> DeltaState:
    try:
        return _replay(table.resolved())
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OSError, pa.ArrowException):
        raise UnknownRowsError("its log is damaged") from None


def _replay(table: Location) -> DeltaState:
    files: dict[str, bool] = {}
    protocol: dict[str, Any] = {}
    metadata: dict[str, Any] = {}
    for actions in _versions(table / "_delta_log"):
        # Removals go first: a commit gives a file a new deletion vector by removing it and adding it.
        for action in actions:
            if removed := action.get("remove"):
                files.pop(_path(table, removed["path"]), None)
        for action in actions:
            if added := action.get("add"):
                files[_path(table, added["path"])] = bool(added.get("deletionVector"))
            protocol = action.get("protocol") or protocol
            metadata = action.get("metaData") or metadata
    _check_features(protocol, metadata)
    if not all(path.startswith(f"{table.path}/") for path in files):
        raise UnknownRowsError("its log lists files outside its folder")
    return DeltaState(files, list(metadata.get("partitionColumns") or ()))


def _path(table: Location, uri: str) -> str:
    if not re.match(r"\w+:/|/", uri):
        return f"{table.path}/{unquote(uri)}"
    return unquote(re.sub(r"^file:/+", "/", re.sub(r"^s3[an]:", "s3:", uri)))


def _check_features(protocol: dict[str, Any], metadata: dict[str, Any]) -> None:
    if protocol.get("minReaderVersion", 1) > _NEWEST_READER_VERSION:
        raise UnknownRowsError("it needs a newer version of the Delta protocol")
    if unknown := set(protocol.get("readerFeatures") or ()) - _KNOWN_FEATURES:
        raise UnknownRowsError(f"it needs the reader feature {listed(sorted(unknown))}")
    if dict(metadata.get("configuration") or {}).get("delta.columnMapping.mode", "none") != "none":
        raise UnknownRowsError("it uses column mapping")
    if re.search(r'[tT]ype":\s*"variant"', metadata.get("schemaString") or ""):
        raise UnknownRowsError("it has a variant column")


def _versions(log: Location) -> Iterator[Actions]:
    """Yield the actions of the newest checkpoint that can be used, and of each commit after it."""
    commits: dict[int, Location] = {}
    checkpoints: dict[tuple[int, int], list[Location]] = {}
    for name, entry in log.entries():
        if match := _COMMIT.fullmatch(name):
            commits[int(match[1])] = entry
        elif match := _CHECKPOINT.fullmatch(name):
            checkpoints.setdefault((int(match[1]), int(match[2] or 1)), []).append(entry)
    newest = max([0, *commits, *(version for version, _ in checkpoints)])
    first, has_sidecars = 0, False
    for (version, n_parts), parts in sorted(checkpoints.items(), reverse=True):
        if len(parts) < n_parts:  # its writer failed, or is still at work
            continue
        actions = [action for part in parts[:n_parts] for action in _actions(part)]
        if any(action.get("sidecar") for action in actions):
            has_sidecars = True
            continue
        yield actions
        first = version + 1
        break
    for version in range(first, newest + 1):
        if version not in commits:
            raise UnknownRowsError(
                "its checkpoint is in sidecar files" if has_sidecars else f"its log lacks version {version}"
            )
        yield _actions(commits[version])


def _actions(file: Location) -> Actions:
    content = file.read_versioned()[0]
    if file.path.endswith(".json"):
        return [json.loads(line) for line in content.splitlines() if line.strip()]
    import pyarrow.parquet as pq

    rows: Actions = pq.ParquetFile(pa.BufferReader(content)).read(_CHECKPOINT_COLUMNS).to_pylist()
    return rows
