"""A note beside each finished output, which lets a rerun skip it."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sdcli.batch.plan import RECEIPTS, Partition
from sdcli.errors import InputError
from sdcli.scoring.counts import Counts
from sdcli.tables.sources.location import Location
from sdcli.tables.write.sink import TEMPORARY_SUFFIX, write_whole

# A receipt that is gone, damaged or foreign only means that its output is made again.
_UNUSABLE = (OSError, InputError, ValueError, KeyError, TypeError)


def write_receipt(partition: Partition, counts: Counts) -> None:
    receipt = {
        "key": partition.key,
        "input": partition.file.relative.as_posix(),
        "output": f"../{partition.name.as_posix()}",
        "stamp": _stamp(partition.output),
        "counts": asdict(counts),
    }
    write_whole(partition.receipt.path, json.dumps(receipt).encode())


def earlier_counts(partition: Partition) -> Counts | None:
    """Return an earlier run's counts, if its output is untouched and came from this model and this input."""
    with suppress(*_UNUSABLE):
        receipt = _read(partition.receipt)
        if (receipt["key"], receipt["stamp"]) == (partition.key, _stamp(partition.output)):
            return Counts(**receipt["counts"])
    return None


def tidy(partitions: list[Partition]) -> None:
    """Remove our own earlier outputs that would now double an input's rows, and what killed workers left."""
    if not partitions:
        return
    current = {partition.receipt.path for partition in partitions}
    suffixes = {partition.file.relative.as_posix(): partition.name.suffix for partition in partitions}
    folder = partitions[0].folder.absolute()
    receipts = folder / RECEIPTS
    for path in (receipts / name for name in receipts.entries() if name.endswith(".json")):
        with suppress(*_UNUSABLE):
            if path.path not in current:
                receipt = _read(path)
                output = (receipts / receipt["output"]).resolved()
                is_ours = folder.holds(output) and _stamp(output) == receipt["stamp"]
                if is_ours and suffixes.get(receipt["input"]) == Path(output.path).suffix:
                    output.remove()
                    path.remove()
    if not folder.is_remote:
        _remove_temporary_files(
            [Path(each.path) for partition in partitions for each in (partition.output, partition.receipt)]
        )


def _remove_temporary_files(paths: list[Path]) -> None:
    written = {path.with_name(f".{path.name[:50]}") for path in paths}
    for directory in {path.parent for path in written}:
        for leftover in directory.glob(f".*{TEMPORARY_SUFFIX}"):
            if leftover.with_suffix("").with_suffix("") in written:
                leftover.unlink(missing_ok=True)


def _read(receipt: Location) -> Any:
    with receipt.open() as file:
        return json.loads(file.read())


def _stamp(output: Location) -> list[int | str]:
    """Without the time of the last change of status, which a `chmod` moves too."""
    return output.stamp()[:2]
