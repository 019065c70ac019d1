"""`-o FOLDER`: one output per input."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from sdcli.errors import InputError, Notice
from sdcli.extras import require
from sdcli.frozen import frozen
from sdcli.partitions.partition import Outcome, score_partition
from sdcli.partitions.plan import RECEIPTS, Partition, Recipe, plan
from sdcli.partitions.receipts import check_owner, earlier_counts, tidy, without_earlier_outputs
from sdcli.scoring.basis import Basis
from sdcli.scoring.counts import Counts
from sdcli.scoring.rules import flag_rule
from sdcli.settings import Format, Selection
from sdcli.tables.opening import open_files
from sdcli.tables.sources.folders import find_files
from sdcli.tables.sources.locate import locate
from sdcli.tables.write.guard import Output, check_outputs, is_same_file
from sdcli.text import counted, quoted


@frozen
class FolderSettings:
    """Where the outputs go, and who writes them.

    dask : `local`, a scheduler's address, or None for this process
    references : the model or the reference, which no output may replace
    """

    path: str
    format: Format | None = None
    dask: str | None = None
    resume: bool = False
    references: tuple[str | None, ...] = ()

    def __post_init__(self) -> None:
        if self.format is Format.TABLE:
            raise InputError(
                "--format table is for one table on a terminal. "
                "Choose csv, tsv, parquet, arrow, jsonl or xlsx."
            )
        if self.dask is None:
            return
        if self.dask != "local" and not self.dask.startswith(("tcp://", "tls://")):
            raise InputError(f"--dask must be 'local' or tcp://HOST:PORT, not {quoted(self.dask)}.")
        require("dask", "--dask")


def score_into_folder(
    paths: Sequence[str], basis: Basis, selection: Selection, folder: FolderSettings
) -> Counts:
    _check_inputs(paths, basis, folder)
    observer = basis.observer
    listing = find_files(paths)
    observer.tell(listing.notices)
    files = without_earlier_outputs(listing.files, paths, folder.path)
    scorer = basis.scorer_for_new_rows(lambda: open_files(paths[0], listing.files[:1], basis.reading).names)
    rule = flag_rule(selection.flags)
    observer.tell(rule.warnings_before(scorer))
    recipe = Recipe(scorer, basis.reading, selection, folder.format)
    partitions = plan(recipe, files, folder.path, split=folder.dask is not None)
    _check_outputs(partitions, basis, folder)
    observer.tell(_changes_of_format(partitions, folder))
    for directory in [Path(), Path(RECEIPTS), *{partition.name.parent for partition in partitions}]:
        (locate(folder.path) / directory).make_folder()

    done: list[Counts] = []
    waiting: list[Partition] = []
    for partition in partitions:
        if folder.resume and (counts := earlier_counts(partition)):
            done.append(counts)
            observer.tell(rule.warnings_after(scorer, counts))
        else:
            check_owner(partition)
            waiting.append(partition)
    with observer.stage("Scoring", lambda: len(done) / max(len(partitions), 1)):
        for outcome in _outcomes(recipe, waiting, folder.dask):
            done.append(outcome.counts)
            observer.tell(outcome.notices)
    tidy(partitions)

    total = sum(done, Counts())
    skipped = (
        f", and skipped {len(partitions) - len(waiting):,} that were up to date" if folder.resume else ""
    )
    flagged = "" if selection.depth_only else f"{total.flagged:,} flagged of "
    wrote = f"Wrote {counted(len(waiting), 'file')} to {folder.path}{skipped}"
    observer.tell(
        [
            *total.notices(scorer.model),
            Notice(f"{wrote}: {flagged}{counted(total.rows, 'row')} in all."),
        ]
    )
    return total


def _check_inputs(paths: Sequence[str], basis: Basis, folder: FolderSettings) -> None:
    if not basis.has_reference:
        raise InputError(
            f"{folder.path} is a folder, which needs --model or --reference "
            "to judge all files alike. Or name a file."
        )
    if "-" in paths:
        raise InputError(
            "-o FOLDER names each output after its input, and standard input has no name. Name a file."
        )


def _check_outputs(partitions: list[Partition], basis: Basis, folder: FolderSettings) -> None:
    outputs = [Output(each.output.path, None, each.file.location.path) for each in partitions]
    inputs = {each.file.location.path for each in partitions}
    check_outputs(outputs, references=folder.references, inputs=inputs)
    for each in partitions:
        if is_same_file(each.output.path, each.file.location.path):
            from sdcli.tables.write.in_place import check_in_place

            check_in_place(each.output.path, basis.reading, each.format, is_asked=folder.format is not None)


def _changes_of_format(partitions: list[Partition], folder: FolderSettings) -> list[Notice]:
    changes = {(each.held, each.format or Format.CSV) for each in partitions if each.held is not Format.TSV}
    return [
        Notice(f"Inputs in {held} are written as {to}. Pass --format {held} to keep their format.")
        for held, to in sorted(changes, key=str)
        if held and held is not to and folder.format is None
    ]


def _outcomes(recipe: Recipe, partitions: list[Partition], dask: str | None) -> Iterator[Outcome]:
    if dask is None or not partitions:
        return (score_partition(recipe, partition) for partition in partitions)
    from sdcli.partitions.cluster import score_on_cluster

    return score_on_cluster(recipe, partitions, dask)
