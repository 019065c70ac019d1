"""The work of `score` and `depth`: where the rows go."""

import csv
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace

import pyarrow as pa

from sdcli.cli.judging import Judging, protect
from sdcli.cli.messages import Voice, is_terminal
from sdcli.cli.options import OutputOptions
from sdcli.cli.pictures import Pictures
from sdcli.cli.progress import progress
from sdcli.detect.tally import Tally
from sdcli.errors import InputError, OutputError, counted, listed, quoted
from sdcli.jobs.run import Run, choose_encoding
from sdcli.settings import Format, Selection
from sdcli.tables.arrow import from_strings
from sdcli.tables.memory import MemoryTable
from sdcli.tables.sink import open_sink
from sdcli.tables.writers import codec_of, format_of

_TERMINAL_ROWS = 15


def score_data(
    paths: list[str],
    judging: Judging,
    selection: Selection,
    out: OutputOptions,
    *,
    report: str | None = None,
    need_counts: bool = False,
) -> Tally:
    """need_counts : the exit code depends on every row, even if nobody reads the output any more"""
    against = judging.against
    if [*paths, against.reference].count("-") > 1:
        raise InputError("Standard input can be only one of the tables. Name a file for the other.")
    if selection.rule.fdr is not None and judging.single_file:
        raise InputError("--fdr needs --reference or --model: within one file a p-value is only a rank.")
    protect([out.output], [against.model, None if against.reference in paths else against.reference])
    protect([out.plot, report], [out.output, against.model, against.reference, *paths])
    if _wants_folder(paths, out):
        from sdcli.cli.many_files import score_into_folder

        if out.plot or report:
            raise InputError("--plot and --report describe one table. Drop them, or write to one file.")
        return score_into_folder(paths, judging, selection, out)

    def start(pictures: Pictures) -> Run:
        table = judging.open(paths, twice=judging.single_file)
        scorer = judging.scorer_for(table, calibrate=not selection.depth_only)
        judging.voice.tell(scorer.check(selection.rule))
        return Run(scorer, table, selection, pictures.watchers())

    return _deliver(start, out, report, judging.voice, need_counts=need_counts)


def score_points(
    points: list[str], paths: list[str], judging: Judging, selection: Selection, out: OutputOptions
) -> None:
    if not judging.single_file or out.dask or out.resume:
        raise InputError(
            "--point gives depths in DATA itself. Drop --reference, --model, --dask and --resume."
        )
    protect([out.output, out.plot], paths)

    def start(pictures: Pictures) -> Run:
        model = judging.learn(judging.open(paths), calibrate=False)
        names = model.space.names
        rows = [next(csv.reader([point.replace("\n", " ").replace("\r", " ")]), []) for point in points]
        for point, row in zip(points, rows, strict=True):
            if len(row) != len(names):
                raise InputError(
                    f"--point {quoted(point)} has {counted(len(row), 'value')}, "
                    f"but the features are {len(names)}: {listed(names)}."
                )
        cells = pa.Table.from_arrays(
            [from_strings(column) for column in zip(*rows, strict=True)], names=names
        )
        table = MemoryTable(cells, "--point")
        table.typed = False
        return Run(judging.scorer(model), table, selection, pictures.watchers())

    _deliver(start, out, None, judging.voice, every_row=True)


def _wants_folder(paths: list[str], out: OutputOptions) -> bool:
    output = out.output
    many = len(paths) > 1 or os.path.isdir(paths[0]) or out.dask is not None or out.resume  # noqa: PTH112
    if output and output != "-":
        new_and_bare = not os.path.lexists(output) and "." not in output.rpartition(os.sep)[2]
        if output.endswith(("/", os.sep)) or os.path.isdir(output) or (many and new_and_bare):  # noqa: PTH112
            return True
    if out.dask is not None or out.resume:
        raise InputError("--dask and --resume write one output a partition. Pass -o FOLDER/.")
    return False


def _deliver(
    start: Callable[[Pictures], Run],
    out: OutputOptions,
    report: str | None,
    voice: Voice,
    *,
    need_counts: bool = False,
    every_row: bool = False,
) -> Tally:
    path = None if out.output == "-" else out.output
    on_terminal = path is None and is_terminal(sys.stdout)
    to = out.format or (format_of(path) if path else Format.TABLE if on_terminal else None)
    if on_terminal and to is Format.PARQUET:
        raise OutputError("Parquet is not text. Name a file with -o, or redirect the output.")

    with ExitStack() as stack:
        # Outputs are opened first, so that a wrong path fails before the work. None is replaced unless all
        # succeed.
        sink = stack.enter_context(open_sink(path))
        pictures = Pictures(stack, out.plot, report)
        run = start(pictures)
        model = run.scorer.model

        def fraction() -> float | None:
            return run.n_solved / model.n_rows if model.single_file else run.n_solved and run.table.fraction

        shown = b""
        with progress("Scoring", fraction, hidden=voice.quiet or (on_terminal and to is not Format.TABLE)):
            if to is Format.TABLE:
                from sdcli.cli.rows_view import show_rows

                if not every_row and run.selection.top is None:
                    run.selection = replace(run.selection, top=_TERMINAL_ROWS)
                shown = show_rows(run, path)
            else:
                try:
                    run.write(
                        sink,
                        replace(
                            choose_encoding(run.table, to, path and codec_of(path)), harmless=on_terminal
                        ),
                    )
                except BrokenPipeError:
                    if not (need_counts or out.plot or report):
                        raise
                    run.finish()
        voice.tell(run.table.notices + run.tally.notices(run.scorer, run.selection.rule))
        pictures.draw_run(run)
        with suppress(BrokenPipeError):
            sink.write(shown)
    if path and not run.selection.depth_only:
        voice.note(f"Wrote {path}: {run.tally.flagged:,} of {counted(run.tally.rows, 'row')} flagged.")
    return run.tally
