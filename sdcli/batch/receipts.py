"""A note beside each finished output, which lets a rerun skip it."""

import json
import os
from dataclasses import asdict
from pathlib import Path

from sdcli.batch.plan import Partition
from sdcli.scoring.counts import Counts
from sdcli.tables.write.sink import TEMPORARY_SUFFIX, write_whole


def write_receipt(partition: Partition, counts: Counts) -> None:
    receipt = {
        "key": partition.key,
        "input": partition.file.relative.as_posix(),
        "output": os.path.relpath(partition.output, partition.receipt.parent),
        "stamp": _stamp(partition.output),
        "counts": asdict(counts),
    }
    write_whole(str(partition.receipt), json.dumps(receipt).encode())


def earlier_counts(partition: Partition) -> Counts | None:
    """Return an earlier run's counts, if its output is untouched and came from this model and this input."""
    try:
        receipt = json.loads(partition.receipt.read_bytes())
        if (receipt["key"], receipt["stamp"]) == (partition.key, _stamp(partition.output)):
            return Counts(**receipt["counts"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def tidy(partitions: list[Partition]) -> None:
    """Remove what killed workers left, and our own earlier outputs that would now double an input's rows."""
    if not partitions:
        return
    current = {partition.receipt for partition in partitions}
    suffixes = {partition.file.relative.as_posix(): partition.output.suffix for partition in partitions}
    receipts = partitions[0].receipt.parent
    for path in set(receipts.glob("*.json")) - current:
        try:
            receipt = json.loads(path.read_bytes())
            output = (receipts / receipt["output"]).resolve()
            ours = output.is_relative_to(receipts.parent) and _stamp(output) == receipt["stamp"]
            if ours and suffixes.get(receipt["input"]) == output.suffix:
                output.unlink()
                path.unlink()
        except (OSError, ValueError, KeyError, TypeError):
            continue
    written = {
        path.with_name(f".{path.name[:50]}")
        for partition in partitions
        for path in (partition.output, partition.receipt)
    }
    for directory in {path.parent for path in written}:
        for leftover in directory.glob(f".*{TEMPORARY_SUFFIX}"):
            if leftover.with_suffix("").with_suffix("") in written:
                leftover.unlink(missing_ok=True)


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]
