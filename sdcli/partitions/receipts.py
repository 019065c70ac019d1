"""A note beside each finished output, which lets a rerun skip it and tells whose output it is."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sdcli.errors import InputError, OutputError
from sdcli.partitions.plan import RECEIPTS, Partition, receipt_of
from sdcli.scoring.counts import Counts
from sdcli.tables.sources.folders import InputFile
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.location import Location
from sdcli.tables.write.guard import is_same_file
from sdcli.tables.write.sink import remove_leftovers, write_whole

# A receipt that is gone, damaged or foreign only means that its output is made again.
_UNUSABLE = (OSError, InputError, ValueError, KeyError, TypeError)


def write_receipt(partition: Partition, counts: Counts) -> None:
    receipt = {
        "key": partition.key,
        "input": partition.file.relative.as_posix(),
        "source": partition.file.location.resolved().path,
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


def check_owner(partition: Partition) -> None:
    """Refuse to replace what an earlier run made of another input."""
    with suppress(*_UNUSABLE):
        receipt = _read(partition.receipt)
        if not _is_from(receipt, partition) and receipt["stamp"] == _stamp(partition.output):
            raise OutputError(
                f"{partition.output.name} is the output for {receipt.get('source', receipt['input'])}, and "
                f"that for {partition.file.location.name} would replace it. "
                "Remove it, rename the input, or choose another folder."
            )


def without_earlier_outputs(files: list[InputFile], paths: Sequence[str], folder: str) -> list[InputFile]:
    """Drop our own outputs, where they were found only because their folder lies inside an input folder."""
    root = locate(folder).resolved()
    named_within = [given for given in map(locate, paths) if root.holds(given)]

    def is_earlier_output(place: Location) -> bool:
        if not root.holds(place) or any(given.holds(place) for given in named_within):
            return False
        return receipt_of(root, Path(place.resolved().path).relative_to(root.path)).is_file

    return [file for file in files if not is_earlier_output(file.location)]


def tidy(partitions: list[Partition]) -> None:
    """Remove our own earlier outputs that would now double an input's rows, and what killed workers left."""
    if not partitions:
        return
    current = {partition.receipt.path for partition in partitions}
    by_input = {partition.file.relative.as_posix(): partition for partition in partitions}
    folder = partitions[0].folder.absolute()
    receipts = folder / RECEIPTS
    for path in (entry for name, entry in receipts.entries() if name.endswith(".json")):
        with suppress(*_UNUSABLE):
            if path.path not in current:
                receipt = _read(path)
                output, successor = (receipts / receipt["output"]).resolved(), by_input[receipt["input"]]
                is_ours = folder.holds(output) and _stamp(output) == receipt["stamp"]
                if (
                    is_ours
                    and _is_from(receipt, successor)
                    and successor.name.suffix == Path(output.path).suffix
                ):
                    output.remove()
                    path.remove()
    remove_leftovers(each.path for partition in partitions for each in (partition.output, partition.receipt))


def _is_from(receipt: Any, partition: Partition) -> bool:
    """Whether the receipt is for this input. A file of the same name is, if the earlier one is gone."""
    if receipt["input"] != partition.file.relative.as_posix():
        return False
    source = receipt.get("source")
    return source is None or is_same_file(source, partition.file.location.path) or not locate(source).is_file


def _read(receipt: Location) -> Any:
    with receipt.open() as file:
        return json.loads(file.read())


def _stamp(output: Location) -> list[int | str]:
    """Without the time of the last change of status, which a `chmod` moves too."""
    return output.stamp()[:2]
