"""What `score` and `depth` share: their rows go to one destination, or into a folder."""

import os
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sdcli.cli.destination import Destination
from sdcli.cli.options import AgainstOptions, OutputOptions
from sdcli.cli.pictures import picture_outputs
from sdcli.errors import InputError, Notice
from sdcli.scoring.basis import Basis
from sdcli.scoring.counts import Counts
from sdcli.settings import ROW_BY_ROW, Preset, Selection
from sdcli.tables.opening import names_database
from sdcli.tables.sources.locate import locate
from sdcli.tables.write.guard import TABLE, Output, check_outputs, is_same_file
from sdcli.tables.write.suffixes import format_of
from sdcli.text import counted

if TYPE_CHECKING:
    from sdcli.modelfile.codec import ModelUpdate

_TERMINAL_ROWS = 15


def score_rows(
    paths: list[str],
    basis: Basis,
    selection: Selection,
    against: AgainstOptions,
    out: OutputOptions,
    *,
    report: str | None = None,
    need_counts: bool = False,
    update: "ModelUpdate | None" = None,
) -> Counts:
    """update : the model to add the rows to, once their scores are written"""
    basis, need_counts = replace(basis, update=bool(update)), need_counts or bool(update)
    # A table that is its own reference is no separate one, and may be scored in place.
    is_separate = against.reference is not None and against.reference not in paths
    references = (against.model, against.reference if is_separate else None)
    is_series = basis.settings.method.preset is Preset.SERIES
    if is_series and out.dask:
        raise InputError(ROW_BY_ROW.format("--dask"))
    if _wants_folder(paths, out):
        from sdcli.partitions.folder import FolderSettings, score_into_folder

        if names_database(paths):
            raise InputError("A database's table has one output. Name a file with -o, and not a folder.")
        if update:
            raise InputError("--update takes its inputs as one batch. Write to one file, and not a folder.")
        if out.plot or report:
            raise InputError("--plot and --report describe one table. Drop them, or write to one file.")
        folder = FolderSettings(str(out.output), out.format, out.dask, out.resume, references)
        return score_into_folder(paths, basis, selection, folder)

    source = paths[0] if len(paths) == 1 else None
    check_outputs(outputs_of(out, source, report), references=references, inputs=paths)
    if source and out.output not in (None, "-") and _is_in_place(str(out.output), source):
        from sdcli.tables.write.in_place import check_in_place

        path = str(out.output)
        to = out.format or format_of(path)
        basis.observer.tell(check_in_place(path, basis.reading, to, is_asked=out.format is not None))
    with ExitStack() as stack:
        destination = Destination(stack, out, report)
        if destination.is_for_people and selection.top is None:
            selection = replace(selection, top=_TERMINAL_ROWS, episodes=selection.episodes or is_series)
        table, scorer = basis.open_with_scorer(paths)
        counts = destination.deliver(scorer, table, selection, basis.observer, need_counts=need_counts)
    if update:
        update.save(scorer.updated_model())
    if destination.path and not selection.depth_only:
        wrote = f"Wrote {destination.path}: {counts.flagged:,} of {counted(counts.rows, 'row')} flagged."
        basis.observer.tell([Notice(wrote)])
    return counts


def outputs_of(out: OutputOptions, source: str | None = None, report: str | None = None) -> list[Output]:
    """source : the table that -o may replace"""
    rows = Output(out.output, None if out.format else TABLE, source)
    return [rows, *picture_outputs(out.plot, report)]


def _is_in_place(output: str, source: str) -> bool:
    return is_same_file(output, source) and locate(output).is_file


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
