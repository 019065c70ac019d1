"""sdcli htest"""

from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from sdcli.cli.messages import Messenger
from sdcli.cli.options import (
    TEST,
    AsJson,
    ColumnOptions,
    MethodOptions,
    Output,
    Plot,
    Quiet,
    ReadOptions,
    Report,
    Time,
    TimeFormat,
    option,
)
from sdcli.frozen import frozen
from sdcli.settings import ContextSettings, TestKind, TestSettings

if TYPE_CHECKING:
    from sdcli.drift.compare import HomogeneityResult

_SHOWN_COLUMNS = 10


@frozen
class TestOptions:
    test: Annotated[
        TestKind, option("--test", TEST, "'q' is the paper's test, which misses small shifts.", None, True)
    ] = TestSettings.test
    alpha: Annotated[float, option("--alpha", TEST, "The false-alarm rate.", "P", True)] = TestSettings.alpha
    min_effect: Annotated[
        float, option("--min-effect", TEST, "Pass changes smaller than this, from 0 to 1.", "X", True)
    ] = TestSettings.min_effect
    permutations: Annotated[
        int, option("--permutations", TEST, "Raised when alpha needs more.", "N", True)
    ] = TestSettings.permutations
    max_rows: Annotated[
        int, option("--max-rows", TEST, "Sample both tables together to N rows.", "N", True)
    ] = TestSettings.max_rows


def htest(
    a: Annotated[str, typer.Argument(help="The table as it was.", metavar="A")],
    b: Annotated[str, typer.Argument(help="The table as it is now.", metavar="B")],
    test_options: TestOptions,
    method: MethodOptions,
    columns: ColumnOptions,
    reading: ReadOptions,
    time: Time = None,
    time_format: TimeFormat = None,
    as_json: AsJson = False,
    output: Output = None,
    plot: Plot = None,
    report: Report = None,
    quiet: Quiet = False,
) -> bool:
    """Test whether the data has changed. Exits 1 if it has.

    It rejects when p_value <= alpha and effect >= min-effect. For rows in time order, pass --time.

    \b
    Examples:
      sdcli htest train.parquet today.csv
      sdcli htest train.parquet today.csv --min-effect 0.1 --json > drift.json
    """
    test, depth = TestSettings(**vars(test_options)), method.settings()
    sides = [(path, reading.of_side(side).settings()) for side, path in enumerate((a, b))]
    context = ContextSettings((), time, time_format)
    reading.check_inputs(a, b)

    from sdcli.cli.pictures import Pictures, picture_outputs
    from sdcli.cli.terminal import json_bytes
    from sdcli.drift.align import pool
    from sdcli.drift.compare import check_method, compare
    from sdcli.drift.sides import Sampling
    from sdcli.model.presets import strategy_of
    from sdcli.tables.opening import open_table
    from sdcli.tables.write import guard
    from sdcli.tables.write.sink import open_sink

    check_method(depth, test)
    verdict = guard.Output(output, None if as_json else guard.VERDICT)
    guard.check_outputs([verdict, *picture_outputs(plot, report)], inputs=[a, b])
    messenger = Messenger(quiet=quiet)
    with ExitStack() as stack:
        verdict_stack = stack.enter_context(ExitStack())
        sink = verdict_stack.enter_context(open_sink(output))
        pictures = Pictures(stack, plot, report)
        first, second = (open_table([path], read, twice=time is not None) for path, read in sides)
        with messenger.stage("Testing", lambda: ((first.fraction or 0) + (second.fraction or 0)) / 2):
            rows = pool(
                first,
                second,
                strategy_of(depth).columns(columns.settings()),
                Sampling(test.max_rows, depth.seed),
                context,
            )
            result = compare(rows, depth, test, method.threads)
        messenger.tell(first.notices + second.notices + result.notices)
        as_json = as_json or (output or "").lower().endswith(".json")
        # The verdict stands even if nobody reads it, or a picture cannot be written.
        with verdict_stack, suppress(BrokenPipeError):
            sink.write(json_bytes(result.to_dict()) if as_json else _for_people(result, output))
        pictures.draw_test(result, (first.name, second.name))
    return result.reject


def _for_people(result: "HomogeneityResult", path: str | None) -> bytes:
    from sdcli.cli.terminal import grid, plain, render
    from sdcli.report.text import CHANGE_HEADER, change_cells, test_figures

    lines = [plain(result.verdict, "bold red" if result.reject else "bold green")]
    lines += [plain(result.diagnosis)] if result.diagnosis else []
    rows = [
        [plain(cell, "bold" if column.changed else "") for cell in change_cells(column)]
        for column in result.columns[:_SHOWN_COLUMNS]
    ]
    table = grid(CHANGE_HEADER, rows, [False, True, False, True, True, True, True])
    unshown = len(result.columns) - len(rows)
    more = [f"… and {unshown:,} more columns; --json has all."] if unshown else []
    return render(*lines, "", grid(None, test_figures(result)), "", table, *more, path=path)
