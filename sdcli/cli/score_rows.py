"""What `score` and `depth` share: their rows go to one destination, or into a folder."""

import os
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from sdcli.cli.destination import Destination
from sdcli.cli.options import AgainstOptions, OutputOptions
from sdcli.errors import InputError, Notice
from sdcli.scoring.basis import Basis
from sdcli.scoring.counts import Counts
from sdcli.settings import Selection
from sdcli.tables.sources.locate import locate
from sdcli.tables.write.sink import protect
from sdcli.text import counted

_TERMINAL_ROWS = 15


def check_paths(
    paths: list[str], against: AgainstOptions, out: OutputOptions, report: str | None = None
) -> None:
    if [*paths, against.reference].count("-") > 1:
        raise InputError("Standard input can be only one of the tables. Name a file for the other.")
    protect([out.output], [against.model, None if against.reference in paths else against.reference])
    protect([out.plot, report], [out.output, against.model, against.reference, *paths])


def score_rows(
    paths: list[str],
    basis: Basis,
    selection: Selection,
    out: OutputOptions,
    *,
    report: str | None = None,
    need_counts: bool = False,
) -> Counts:
    if _wants_folder(paths, out):
        from sdcli.batch.folder import FolderSettings, score_into_folder

        if out.plot or report:
            raise InputError("--plot and --report describe one table. Drop them, or write to one file.")
        folder = FolderSettings(str(out.output), out.format, out.dask, out.resume)
        return score_into_folder(paths, basis, selection, folder)

    with ExitStack() as stack:
        destination = Destination(stack, out, report)
        if destination.is_for_people and selection.top is None:
            selection = replace(selection, top=_TERMINAL_ROWS)
        table, scorer = basis.open_with_scorer(paths)
        counts = destination.deliver(scorer, table, selection, basis.observer, need_counts=need_counts)
    if destination.path and not selection.depth_only:
        wrote = f"Wrote {destination.path}: {counts.flagged:,} of {counted(counts.rows, 'row')} flagged."
        basis.observer.tell([Notice(wrote)])
    return counts


def _wants_folder(paths: list[str], out: OutputOptions) -> bool:
    in_parts = out.dask is not None or out.resume
    if out.output and out.output != "-":
        target = locate(out.output)
        if out.output.endswith(("/", os.sep)) or target.is_folder:
            return True
        many = len(paths) > 1 or locate(paths[0]).is_folder or in_parts
        new_and_bare = "." not in Path(out.output).name and not (
            os.path.lexists(out.output) or target.is_file
        )
        if many and new_and_bare:
            return True
    if in_parts:
        raise InputError("--dask and --resume write one output per partition. Pass -o FOLDER/.")
    return False
