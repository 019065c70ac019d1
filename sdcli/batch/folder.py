"""`-o FOLDER`: one output per input."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sdcli.batch.partition import Outcome, score_partition
from sdcli.batch.plan import Partition, Recipe, plan, without_earlier_outputs
from sdcli.batch.receipts import earlier_counts, tidy
from sdcli.errors import InputError, Notice
from sdcli.extras import require
from sdcli.scoring.basis import Basis
from sdcli.scoring.counts import Counts
from sdcli.scoring.rules import flag_rule
from sdcli.settings import Format, Selection
from sdcli.tables.opening import open_files
from sdcli.tables.sources.folders import find_files
from sdcli.text import counted, quoted


@dataclass(frozen=True)
class FolderSettings:
    """Where the outputs go, and who writes them.

    dask : `local`, a scheduler's address, or None for this process
    """

    path: str
    format: Format | None = None
    dask: str | None = None
    resume: bool = False

    def __post_init__(self) -> None:
        if self.format is Format.TABLE:
            raise InputError(
                "--format table is for one table on a terminal. Choose csv, tsv, parquet, jsonl or xlsx."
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

    done: list[Counts] = []
    waiting: list[Partition] = []
    for partition in partitions:
        if folder.resume and (counts := earlier_counts(partition)):
            done.append(counts)
            observer.tell(rule.warnings_after(scorer, counts))
        else:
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


def _outcomes(recipe: Recipe, partitions: list[Partition], dask: str | None) -> Iterator[Outcome]:
    if dask is None or not partitions:
        return (score_partition(recipe, partition) for partition in partitions)
    from sdcli.batch.cluster import score_on_cluster

    return score_on_cluster(recipe, partitions, dask)
