"""Many files, each scored into an output of its own, with receipts that let a rerun skip finished work."""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from sdcli import __version__
from sdcli.detect.modelfile import encode_model
from sdcli.detect.scoring import Scorer
from sdcli.detect.tally import Tally
from sdcli.errors import InputError, Notice, OutputError
from sdcli.jobs.run import Run, choose_encoding
from sdcli.settings import Format, ReadSettings, Selection
from sdcli.tables.folders import InputFile, JoinedTable, find_files
from sdcli.tables.reader import open_file
from sdcli.tables.sink import TEMPORARY_SUFFIX, open_sink, write_whole
from sdcli.tables.table import Table
from sdcli.tables.writers import codec_of

PARTITION_ROWS = 500_000
_RECEIPTS = ".sdcli"
# The format that an input's extension leads to. Anything else becomes CSV in the input's dialect.
_KEPT_FORMATS = {
    **dict.fromkeys([".parquet", ".parq", ".pq"], Format.PARQUET),
    **dict.fromkeys([".jsonl", ".ndjson", ".json"], Format.JSONL),
}


@dataclass(frozen=True)
class Job:
    """What all partitions share. On a cluster it is sent to each worker once."""

    scorer: Scorer
    reading: ReadSettings
    selection: Selection
    format: Format | None

    def fingerprint(self) -> str:
        options = repr((__version__, self.scorer.missing, self.reading, self.selection, self.format))
        return hashlib.sha256(encode_model(self.scorer.model) + options.encode(errors="replace")).hexdigest()


@dataclass(frozen=True)
class Partition:
    """key : changes with the model, the options and the input"""

    file: InputFile
    row_groups: tuple[int, ...] | None
    output: Path
    format: Format | None
    receipt: Path
    key: str


@dataclass(frozen=True)
class Outcome:
    tally: Tally
    notices: tuple[Notice, ...] = ()


def plan(job: Job, paths: Sequence[str], folder: str, *, split: bool) -> list[Partition]:
    """split : cut large Parquet files into runs of row groups"""
    root = Path(folder).resolve()
    named = {Path(path).resolve() for path in paths}
    files = [file for file in find_files(paths) if not _is_earlier_output(file, root, named)]
    # --top and --fdr judge a file as a whole.
    split = split and job.selection.top is None and job.selection.rule.fdr is None
    fingerprint, partitions = job.fingerprint(), dict[Path, Partition]()
    for file in files:
        if not Path(file.path).is_file():
            raise InputError(f"{file.path}: no such file. -o FOLDER takes files and folders, not pipes.")
        file = replace(file, path=str(Path(file.path).absolute()))
        name = file.relative.with_suffix("") if codec_of(file.path) else file.relative
        to = job.format or _KEPT_FORMATS.get(name.suffix.lower())
        suffix = f".{to}" if to else ".tsv" if name.suffix.lower() == ".tsv" else ".csv"
        runs = _row_group_runs(file, job.reading) if split else [None]
        for i, row_groups in enumerate(runs):
            output = root / name.with_suffix(suffix if row_groups is None else f".part-{i:05d}{suffix}")
            if output in partitions:
                raise InputError(
                    f"{partitions[output].file.path} and {file.path} would both be written to {output}. "
                    "Rename one."
                )
            receipt = root / _RECEIPTS / f"{_digest(str(output.relative_to(root)))}.json"
            key = _digest(
                repr(
                    (
                        fingerprint,
                        _stamp(Path(file.path)),
                        Path(file.path).stat().st_ctime_ns,
                        file.keys,
                        row_groups,
                    )
                )
            )
            partitions[output] = Partition(file, row_groups, output, to, receipt, key)
    try:
        for directory in {root / _RECEIPTS, *(output.parent for output in partitions)}:
            directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"The folder {folder} cannot be created: {error.strerror}.") from None
    return list(partitions.values())


def score_partition(job: Job, partition: Partition) -> Outcome:
    def open_part(file: InputFile) -> Table:
        return open_file(file, job.reading, row_groups=partition.row_groups)

    file, selection = partition.file, job.selection
    table = open_part(file) if not file.keys else JoinedTable(file.path, [file], open_part)
    if isinstance(table, JoinedTable) and selection.keep is None:
        # The output's folders carry these columns, as the input's did.
        selection = replace(selection, keep=tuple(name for name in table.names if name not in table.keys))
    run = Run(job.scorer, table, selection)
    with open_sink(str(partition.output)) as sink:
        run.write(sink, choose_encoding(table, partition.format))
    receipt = {
        "key": partition.key,
        "input": file.relative.as_posix(),
        "output": os.path.relpath(partition.output, partition.receipt.parent),
        "stamp": _stamp(partition.output),
        "tally": asdict(run.tally),
    }
    write_whole(str(partition.receipt), json.dumps(receipt).encode())
    return Outcome(run.tally, tuple(table.notices))


def finished(partition: Partition) -> Outcome | None:
    """Return an earlier run's outcome, if its output is untouched and came from this model and this input."""
    try:
        receipt = json.loads(partition.receipt.read_bytes())
        if (receipt["key"], receipt["stamp"]) == (partition.key, _stamp(partition.output)):
            return Outcome(Tally(**receipt["tally"]))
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


def _is_earlier_output(file: InputFile, root: Path, named: set[Path]) -> bool:
    """Whether a file was found only because the output folder lies inside an input folder."""
    path = Path(file.path).resolve()
    return path.is_relative_to(root) and not any(
        path.is_relative_to(given) and given.is_relative_to(root) for given in named
    )


def _row_group_runs(file: InputFile, reading: ReadSettings) -> Sequence[tuple[int, ...] | None]:
    with Path(file.path).open("rb") as stream:
        if stream.read(4) != b"PAR1":
            return [None]
    runs: list[list[int]] = []
    rows = PARTITION_ROWS
    for group, size in enumerate(getattr(open_file(file, reading), "row_group_sizes", ())):
        if rows >= PARTITION_ROWS:
            runs.append([])
            rows = 0
        runs[-1].append(group)
        rows += size
    return [tuple(run) for run in runs] if len(runs) > 1 else [None]


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]
