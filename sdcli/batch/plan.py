"""Which output each input gets."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sdcli import __version__
from sdcli.errors import InputError
from sdcli.modelfile.codec import encode_model
from sdcli.scoring.scorers import NewRows
from sdcli.settings import Format, ReadSettings, Selection
from sdcli.tables.opening import open_file
from sdcli.tables.sources.folders import InputFile
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.location import Location
from sdcli.tables.write.formats import codec_of

PARTITION_ROWS = 500_000
RECEIPTS = ".sdcli"
# The format that an input's extension leads to. Anything else becomes CSV in the input's dialect.
_KEPT_FORMATS = {
    **dict.fromkeys([".parquet", ".parq", ".pq", ".feather", ".arrow", ".arrows", ".ipc"], Format.PARQUET),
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

    name : the output's path below `folder`
    key : changes with the model, the options and the input
    """

    file: InputFile
    row_groups: tuple[int, ...] | None
    folder: Location
    name: Path
    format: Format | None
    key: str

    @property
    def output(self) -> Location:
        return self.folder.absolute() / self.name

    @property
    def receipt(self) -> Location:
        return self.folder.absolute() / RECEIPTS / f"{_digest(str(self.name))}.json"


def plan(recipe: Recipe, files: Sequence[InputFile], folder: str, *, split: bool) -> list[Partition]:
    """Return the partitions, and create their folders.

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
        for i, row_groups in enumerate(runs):
            name, to = _output_name(file, recipe.format, None if row_groups is None else i)
            if name in partitions:
                raise InputError(
                    f"{partitions[name].file.location.name} and {file.location.name} "
                    f"would both be written to {(root / name).name}. Rename one."
                )
            key = _digest(repr((fingerprint, file.location.stamp(), file.keys, row_groups)))
            partitions[name] = Partition(file, row_groups, root, name, to, key)
    for directory in [Path(), Path(RECEIPTS), *{name.parent for name in partitions}]:
        (root / directory).make_folder()
    return list(partitions.values())


def _output_name(file: InputFile, asked: Format | None, part: int | None) -> tuple[Path, Format | None]:
    name = (
        file.relative.with_suffix("")
        if codec_of(file.relative.name) or file.relative.suffix.lower() == ".zip"
        else file.relative
    )
    to = asked or _KEPT_FORMATS.get(name.suffix.lower())
    text_suffix = ".tsv" if name.suffix.lower() == ".tsv" else ".csv"
    suffix = f".{to}" if to else text_suffix
    return name.with_suffix(suffix if part is None else f".part-{part:05d}{suffix}"), to


def without_earlier_outputs(files: list[InputFile], paths: Sequence[str], folder: str) -> list[InputFile]:
    """Drop the files that were found only because the output folder lies inside an input folder."""
    root = locate(folder)
    named_within = [given for given in map(locate, paths) if root.holds(given)]
    return [
        file
        for file in files
        if not root.holds(file.location) or any(given.holds(file.location) for given in named_within)
    ]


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
