"""sdcli bench"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from sdcli.cli.options import (
    FLAGS,
    METHOD,
    OUTPUT,
    AgainstOptions,
    AsJson,
    ColumnOptions,
    ContextOptions,
    EveryOption,
    MethodOptions,
    Plot,
    Quiet,
    ReadOptions,
    option,
)
from sdcli.frozen import frozen
from sdcli.settings import Preset, check_settings, check_whole, split_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sdcli.bench.results import Bench, ResultTable

HELP = """Rerun the paper's experiments and ours, beside real peers, or replay your own feed.

\b
Example:
  sdcli bench ranks --quick
"""

Label = Annotated[str, option("--label", None, "The column that is 1 or true for anomalies.", "COLUMN", True)]
Exclude = Annotated[list[str] | None, option("--exclude", None, "Columns to leave out.", "A,B")]
Repetitions = Annotated[int | None, option("--repetitions", None, "Instead of the full number.", "N")]


class SpeedPart(StrEnum):
    CHECK = "check"
    PAPER = "paper"
    THROUGHPUT = "throughput"
    SOLVERS = "solvers"
    PROCESS = "process"
    STARTUP = "startup"
    HTEST = "htest"
    FEATURES = "features"
    UPDATE = "update"
    SERIES = "series"
    SCALE = "scale"
    DATABASE = "database"
    PROJECT = "project"


class PowerPart(StrEnum):
    PAPER = "paper"
    CHANGES = "changes"
    ALARMS = "alarms"
    TIME = "time"


@frozen
class BenchOptions:
    quick: Annotated[bool, option("--quick", None, "A small run, under 30 seconds.")] = False
    seed: Annotated[int, option("--seed", None, "Seeds all generated data.", "N", True)] = 0
    as_json: AsJson = False
    output: Annotated[
        str | None,
        option("--output -o", OUTPUT, "Also save the results: JSON, or CSV for a .csv name.", "FILE"),
    ] = None
    plot: Plot = None
    quiet: Quiet = False


def speed(
    options: BenchOptions,
    files: Annotated[
        list[str] | None,
        typer.Argument(help="Tables to time. Without any, data is generated.", metavar="[FILE]..."),
    ] = None,
    part: Annotated[
        list[SpeedPart] | None,
        option(
            "--part",
            None,
            "Run only this. Repeatable. Unnamed, only paper, throughput, solvers, process and startup run.",
        ),
    ] = None,
    exclude: Exclude = None,
    head: Annotated[
        int | None, option("--head", None, "Use only the first N rows of each file.", "N")
    ] = None,
    against: Annotated[
        str | None, option("--against", None, "Time a night's check beside this other sdcli.", "PROGRAM")
    ] = None,
) -> None:
    """Time the solver and whole processes against their peers.

    \b
    Example:
      sdcli bench speed mine.csv --part check
    """
    from sdcli.bench.speed import run

    check_whole(head, "--head", 3)
    _run(
        "speed",
        options,
        lambda bench: run(bench, list(part or ()), files or [], split_names(exclude), head, against),
        files=files,
    )


def ranks(options: BenchOptions, repetitions: Repetitions = None) -> None:
    """Compare depth ranks with the true density of two Gaussians.

    \b
    Example:
      sdcli bench ranks --plot ranks.png
    """
    from sdcli.bench.ranks import run

    _run("ranks", options, run, repetitions)


def power(
    options: BenchOptions,
    files: Annotated[
        list[str] | None,
        typer.Argument(
            help="Where cardio, pendigits and breastw are, if you have them.", metavar="[FILE|FOLDER]..."
        ),
    ] = None,
    label: Label = "label",
    part: Annotated[list[PowerPart] | None, option("--part", None, "Run only this. Repeatable.")] = None,
    repetitions: Repetitions = None,
) -> None:
    """Measure the power and false alarms of two-sample tests.

    \b
    Example:
      sdcli bench power --quick
    """
    from sdcli.bench.power import run

    _run(
        "power",
        options,
        lambda bench: run(bench, list(part or PowerPart), files or [], label),
        repetitions,
        files,
    )


def anomaly(
    options: BenchOptions,
    files: Annotated[
        list[str] | None,
        typer.Argument(help="Labelled tables, .mat or .npz files, or folders.", metavar="[FILE|FOLDER]..."),
    ] = None,
    label: Label = "label",
    exclude: Annotated[
        list[str] | None, option("--exclude", None, "Other columns to leave out.", "A,B")
    ] = None,
    max_rows: Annotated[
        int | None, option("--max-rows", None, "Sample larger tables to N rows.", "N", "8000")
    ] = None,
    tuned: Annotated[
        bool,
        option(
            "--tuned/--no-tuned", None, "Run the paper's rivals on their grids, which is slow.", None, True
        ),
    ] = True,
) -> None:
    """Compare anomaly detectors on labelled tables.

    \b
    Example:
      sdcli bench anomaly mine.csv --label is_fraud
    """
    from sdcli.extras import require

    require("bench", "sdcli bench anomaly", "pyod")
    check_whole(max_rows, "--max-rows", 20)
    from sdcli.bench.anomaly import run

    _run(
        "anomaly",
        options,
        lambda bench: run(bench, files or [], label, split_names(exclude), max_rows, tuned=tuned),
        files=files,
    )


def series(
    options: BenchOptions,
    files: Annotated[
        list[str] | None,
        typer.Argument(help="Labelled series, one in each file, or folders.", metavar="[FILE|FOLDER]..."),
    ] = None,
    time: Annotated[str, option("--time", None, "The column of times.", "COLUMN", True)] = "time",
    label: Label = "label",
    exclude: Exclude = None,
) -> None:
    """Compare --preset series with a rolling median and PCA on windows, on labelled series.

    \b
    Example:
      sdcli bench series load.csv --time t --label incident
    """
    from sdcli.extras import require

    require("bench", "sdcli bench series", "sklearn")
    from sdcli.bench.series import run

    _run(
        "series",
        options,
        lambda bench: run(bench, files or [], time, label, split_names(exclude)),
        files=files,
    )


def faults(
    options: BenchOptions,
    files: Annotated[
        list[str] | None,
        typer.Argument(help="Your own tables. They need no labels.", metavar="[FILE|FOLDER]..."),
    ] = None,
    exclude: Exclude = None,
    max_rows: Annotated[
        int | None, option("--max-rows", None, "Sample larger tables to N rows.", "N", "3000")
    ] = None,
    repetitions: Repetitions = None,
) -> None:
    """Plant faults in a table, and show what each preset and the peers catch.

    \b
    Example:
      sdcli bench faults orders.csv
    """
    from sdcli.extras import require

    require("bench", "sdcli bench faults", "sklearn")
    check_whole(max_rows, "--max-rows", 60)
    from sdcli.bench.faults import run

    _run(
        "faults",
        options,
        lambda bench: run(bench, files or [], split_names(exclude), max_rows),
        repetitions,
        files,
    )


def consistency(options: BenchOptions, repetitions: Repetitions = None) -> None:
    """Show the sample depth approaching the true depth, and the ball count.

    \b
    Example:
      sdcli bench consistency --quick
    """
    from sdcli.bench.consistency import run

    _run("consistency", options, run, repetitions)


def replay(
    files: Annotated[
        list[str],
        typer.Argument(
            help="Past batches, the oldest first. A folder's go by name. With --every, one table.",
            metavar="FOLDER|FILE...",
        ),
    ],
    options: BenchOptions,
    context: ContextOptions,
    columns: ColumnOptions,
    reading: ReadOptions,
    first: Annotated[
        int | None, option("--first", None, "Fit on the first N batches.", "N", "14, or a third if fewer")
    ] = None,
    accept: Annotated[
        bool,
        option("--accept/--no-accept", None, "Accept each batch that fails before the next.", None, True),
    ] = True,
    key: Annotated[list[str] | None, option("--key", None, "As for 'sdcli fit'.", "A,B")] = None,
    every: EveryOption = None,
    preset: Annotated[Preset, option("--preset", METHOD, "As for 'sdcli fit'.", None, True)] = Preset.AUTO,
    skip: Annotated[
        list[str] | None, option("--skip", FLAGS, "As for 'sdcli check'.", "RULE[:COLUMN]")
    ] = None,
    warn: Annotated[
        list[str] | None, option("--warn", FLAGS, "As for 'sdcli check'.", "RULE[:COLUMN]")
    ] = None,
    fail: Annotated[
        list[str] | None, option("--fail", FLAGS, "As for 'sdcli check'.", "RULE[:COLUMN]")
    ] = None,
) -> None:
    """Say which of your past files a nightly check would have stopped, and why.

    It fits on the first files, then checks and learns each later one. No model is written.

    \b
    Example:
      sdcli bench replay past/
    """
    from sdcli.bench.replay import run
    from sdcli.cli.basis_options import basis_of
    from sdcli.observer import Observer

    check_whole(first, "--first", 1)
    reading.check_inputs(*files)
    settings = check_settings(None, skip=skip or (), warn=warn or (), fail=fail or ())
    method = MethodOptions(preset=preset, seed=options.seed)
    basis = basis_of(AgainstOptions(), method, columns, reading, Observer(), context)
    basis = replace(basis, settings=replace(basis.settings, key=split_names(key), every=every))
    _run(
        "replay", options, lambda bench: run(bench, files, basis, settings, first, accept=accept), files=files
    )


def updates(options: BenchOptions, repetitions: Repetitions = None) -> None:
    """Compare a model's size, and the time of an update, after 1,000 updates and after 50.

    \b
    Example:
      sdcli bench updates --quick
    """
    from sdcli.bench.updates import run

    _run("updates", options, run, repetitions)


def _run(
    name: str,
    options: BenchOptions,
    experiment: Callable[["Bench"], list["ResultTable"]],
    repetitions: int | None = None,
    files: list[str] | None = None,
) -> None:
    from sdcli.bench.results import Bench, as_csv, as_record, cell_text
    from sdcli.cli.messages import Messenger
    from sdcli.cli.pictures import Pictures, picture_outputs
    from sdcli.cli.terminal import grid, json_bytes, plain, render
    from sdcli.tables.write.guard import MEASUREMENTS, Output, check_outputs
    from sdcli.tables.write.sink import open_sink, write_whole

    check_whole(options.seed, "--seed", 0)
    check_whole(repetitions, "--repetitions", 2)
    check_outputs([Output(options.output, MEASUREMENTS), *picture_outputs(options.plot)], inputs=files or ())
    bench = Bench(options.quick, options.seed, repetitions)

    messenger = Messenger(quiet=options.quiet)

    def figure() -> "Figure":
        from sdcli.bench.charts import sections_figure

        return sections_figure(sections)

    with ExitStack() as stack:
        saved = None if options.output in (None, "-") else stack.enter_context(open_sink(options.output))
        pictures = Pictures(stack, options.plot)
        with messenger.stage(f"bench {name}", lambda: bench.fraction):
            sections = experiment(bench)
        messenger.tell(bench.notices)
        record = json_bytes(as_record(name, bench, sections))
        if saved:
            saved.write(as_csv(sections) if str(options.output).lower().endswith(".csv") else record)
        pictures.draw(figure)
    if options.as_json:
        write_whole(None, record)
        return
    for section in (each for each in sections if each.rows):
        header = list(section.rows[0])
        rows = [[cell_text(row[key]) for key in header] for row in section.rows]
        table = grid(
            header, rows, [not any(isinstance(row[key], str) for row in section.rows) for key in header]
        )
        notes = [plain(section.note, "dim")] if section.note else []
        write_whole(None, render(plain(section.title, "bold"), table, *notes, ""))
