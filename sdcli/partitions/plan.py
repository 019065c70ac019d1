"""Which output each input gets."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sdcli import __version__
from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.modelfile.codec import encode_model
from sdcli.scoring.scorers import Scorer
from sdcli.settings import Format, ReadSettings, Selection
from sdcli.tables.opening import open_file
from sdcli.tables.sources.folders import InputFile
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.location import Location
from sdcli.tables.write.suffixes import TABLE_FORMATS, codec_of

PARTITION_ROWS = 500_000
RECEIPTS = ".sdcli"
# The suffixes that an output's own replaces. Any other is a part of the name, as in sales.2025-01.
_REPLACED = {*TABLE_FORMATS, ".json", ".xls", ".xlsm", ".txt", ".dat", ".psv"}
# What an input's format leads to. Anything else becomes CSV in the input's dialect.
_KEPT_FORMATS = {
    **dict.fromkeys([Format.PARQUET, Format.ARROW, Format.ARROWS], Format.PARQUET),
    Format.JSONL: Format.JSONL,
}


@frozen
class Recipe:
    """How every partition is scored and written. On a cluster it is sent to each worker once."""

    scorer: Scorer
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


@frozen
class Partition:
    """A file, or some row groups of one, and its output.

    name : the output's path below `folder`
    held : the input's format
    key : changes with the model, the options and the input
    """

    file: InputFile
    row_groups: tuple[int, ...] | None
    folder: Location
    name: Path
    held: Format | None
    format: Format | None
    key: str

    @property
    def output(self) -> Location:
        return self.folder.absolute() / self.name

    @property
    def receipt(self) -> Location:
        return receipt_of(self.folder, self.name)


def receipt_of(folder: Location, name: Path) -> Location:
    return folder.absolute() / RECEIPTS / f"{_digest(str(name))}.json"


def plan(recipe: Recipe, files: Sequence[InputFile], folder: str, *, split: bool) -> list[Partition]:
    """Return the partitions. Nothing is written yet.

    split : cut large Parquet files into runs of row groups
    """
    root = locate(folder).resolved()
    fingerprint, partitions = recipe.fingerprint(), dict[Path, Partition]()
    for file in files:
        if not file.location.is_file:
            raise InputError(
                f"{file.location.name}: no such file. -o FOLDER takes files and folders, not pipes."
            )
        file = replace(file, location=file.location.absolute())
        runs = _row_group_runs(file, recipe.reading) if split and not recipe.needs_whole_files else [None]
        held = _format_held(file, recipe.reading)
        to = recipe.format or (_KEPT_FORMATS.get(held) if held else None)
        for i, row_groups in enumerate(runs):
            name = _output_name(file, to, None if row_groups is None else i)
            if name in partitions:
                raise InputError(
                    f"{partitions[name].file.location.name} and {file.location.name} "
                    f"would both be written to {(root / name).name}. Rename one."
                )
            key = _digest(repr((fingerprint, file.location.stamp(), file.keys, row_groups)))
            partitions[name] = Partition(file, row_groups, root, name, held, to, key)
    return list(partitions.values())


def _unpacked_name(file: InputFile) -> Path:
    is_packed = codec_of(file.relative.name) or file.relative.suffix.lower() == ".zip"
    return file.relative.with_suffix("") if is_packed else file.relative


def _format_held(file: InputFile, reading: ReadSettings) -> Format | None:
    """Go by the suffix, and open only a file whose suffix does not tell."""
    suffix = _unpacked_name(file).suffix.lower()
    if named := (TABLE_FORMATS | {".json": Format.JSONL}).get(suffix):
        return named
    from sdcli.tables.write.in_place import format_held

    with suppress(InputError):  # it is raised again when the file's turn comes
        return format_held(open_file(file, reading))
    return None


def _output_name(file: InputFile, to: Format | None, part: int | None) -> Path:
    name = _unpacked_name(file)
    stem = name.stem if name.suffix.lower() in _REPLACED else name.name
    suffix = to or ("tsv" if name.suffix.lower() == ".tsv" else "csv")
    return name.with_name(f"{stem}.{suffix}" if part is None else f"{stem}.part-{part:05d}.{suffix}")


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
