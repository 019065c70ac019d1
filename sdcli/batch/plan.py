"""Which output each input gets."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sdcli import __version__
from sdcli.errors import InputError, OutputError
from sdcli.modelfile.codec import encode_model
from sdcli.scoring.scorers import NewRows
from sdcli.settings import Format, ReadSettings, Selection
from sdcli.tables.opening import open_file
from sdcli.tables.sources.folders import InputFile
from sdcli.tables.write.formats import codec_of

PARTITION_ROWS = 500_000
_RECEIPTS = ".sdcli"
# The format that an input's extension leads to. Anything else becomes CSV in the input's dialect.
_KEPT_FORMATS = {
    **dict.fromkeys([".parquet", ".parq", ".pq"], Format.PARQUET),
    **dict.fromkeys([".jsonl", ".ndjson", ".json"], Format.JSONL),
}


@dataclass(frozen=True)
class Recipe:
    """How every partition is scored and written. On a cluster it is sent to each worker once."""

    scorer: NewRows
    reading: ReadSettings
    selection: Selection
    format: Format | None

    def fingerprint(self) -> str:
        options = repr((__version__, self.scorer.missing, self.reading, self.selection, self.format))
        return hashlib.sha256(encode_model(self.scorer.model) + options.encode(errors="replace")).hexdigest()

    @property
    def needs_whole_files(self) -> bool:
        """--top and --fdr judge a file as a whole."""
        flags = self.selection.flags
        return self.selection.top is not None or (flags is not None and flags.fdr is not None)


@dataclass(frozen=True)
class Partition:
    """A file, or some row groups of one, and its output.

    key : changes with the model, the options and the input
    """

    file: InputFile
    row_groups: tuple[int, ...] | None
    output: Path
    format: Format | None
    receipt: Path
    key: str


def plan(recipe: Recipe, files: Sequence[InputFile], folder: str, *, split: bool) -> list[Partition]:
    """Return the partitions, and create their folders.

    split : cut large Parquet files into runs of row groups
    """
    root = Path(folder).resolve()
    fingerprint, partitions = recipe.fingerprint(), dict[Path, Partition]()
    for file in files:
        if not file.location.is_file:
            raise InputError(
                f"{file.location.name}: no such file. -o FOLDER takes files and folders, not pipes."
            )
        file = replace(file, location=file.location.absolute())
        runs = _row_group_runs(file, recipe.reading) if split and not recipe.needs_whole_files else [None]
        for i, row_groups in enumerate(runs):
            name, to = _output_name(file, recipe.format, None if row_groups is None else i)
            if (output := root / name) in partitions:
                raise InputError(
                    f"{partitions[output].file.location.name} and {file.location.name} "
                    f"would both be written to {output}. Rename one."
                )
            receipt = root / _RECEIPTS / f"{_digest(str(name))}.json"
            key = _digest(repr((fingerprint, file.location.stamp(), file.keys, row_groups)))
            partitions[output] = Partition(file, row_groups, output, to, receipt, key)
    try:
        for directory in {root / _RECEIPTS, *(output.parent for output in partitions)}:
            directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"The folder {folder} cannot be created: {error.strerror}.") from None
    return list(partitions.values())


def _output_name(file: InputFile, asked: Format | None, part: int | None) -> tuple[Path, Format | None]:
    name = file.relative.with_suffix("") if codec_of(file.relative.name) else file.relative
    to = asked or _KEPT_FORMATS.get(name.suffix.lower())
    text_suffix = ".tsv" if name.suffix.lower() == ".tsv" else ".csv"
    suffix = f".{to}" if to else text_suffix
    return name.with_suffix(suffix if part is None else f".part-{part:05d}{suffix}"), to


def without_earlier_outputs(files: list[InputFile], paths: Sequence[str], folder: str) -> list[InputFile]:
    root, named = Path(folder).resolve(), {Path(path).resolve() for path in paths}
    return [file for file in files if not _is_earlier_output(file, root, named)]


def _is_earlier_output(file: InputFile, root: Path, named: set[Path]) -> bool:
    """Whether a file was found only because the output folder lies inside an input folder."""
    path = Path(file.location.path).resolve()
    return path.is_relative_to(root) and not any(
        path.is_relative_to(given) and given.is_relative_to(root) for given in named
    )


def _row_group_runs(file: InputFile, reading: ReadSettings) -> Sequence[tuple[int, ...] | None]:
    with file.location.open() as stream:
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


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]
