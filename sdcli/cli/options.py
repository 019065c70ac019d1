"""The groups of options that commands share, and the settings that they stand for."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.settings import (
    CheckSettings,
    ColumnSettings,
    ContextSettings,
    Every,
    FailOn,
    Format,
    Method,
    MethodSettings,
    Missing,
    Preset,
    ReadSettings,
    Scale,
    Solver,
    check_settings,
    check_whole,
    refuse_beside,
    split_names,
)
from sdcli.text import public_path, quoted

_DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "spaces": " ",
    "comma": ",",
    "semicolon": ";",
    "bar": "|",
    "pipe": "|",
}
DEFAULT_CONFIG = "sdcli.toml"
CONTEXT, DATABASES, MANY_FILES, TEST = "Groups and time", "Databases", "Many files", "Test"
METHOD, COLUMNS, READING, OUTPUT, FLAGS = (
    "Method",
    "Columns",
    "Reading (each is guessed unless given)",
    "Output",
    "Flags and alarms",
)


def option(
    names: str, panel: str | None, text: str, metavar: str | None = None, default: str | bool = False
) -> Any:
    return typer.Option(
        *names.split(), help=text, metavar=metavar, rich_help_panel=panel, show_default=default
    )


Quiet = Annotated[bool, option("--quiet -q", None, "Say only warnings and errors.")]
AsJson = Annotated[bool, option("--json", OUTPUT, "Print one JSON object.")]
Output = Annotated[
    str | None, option("--output -o", OUTPUT, "Write here instead of to standard output.", "FILE")
]
Plot = Annotated[str | None, option("--plot", OUTPUT, "Draw a picture, .png or .svg.", "FILE")]
Report = Annotated[str | None, option("--report", OUTPUT, "Write a self-contained HTML page.", "FILE")]
JsonLines = Annotated[bool, option("--json", OUTPUT, "Print one JSON object for each batch.")]
CellsOption = Annotated[
    str | None, option("--cells", OUTPUT, "Write every cell behind a finding, as a table.", "FILE")
]
Junit = Annotated[str | None, option("--junit", OUTPUT, "Write JUnit XML, for CI test tabs.", "FILE")]
Markdown = Annotated[str | None, option("--markdown", OUTPUT, "Write Markdown, for a job's summary.", "FILE")]
Silent = Annotated[bool, option("--quiet -q", None, "Print nothing unless the exit code is not 0.")]
Config = Annotated[str | None, option("--config", None, "The project's file.", "FILE", DEFAULT_CONFIG)]
MaxReference = Annotated[
    str | None,
    option("--max-reference", METHOD, "Sample a larger reference to N rows, or 'all'.", "N", "8192"),
]
Data = Annotated[
    list[str],
    typer.Argument(
        help="Tables, folders or a database, or - for standard input.", metavar="DATA...", show_default=False
    ),
]


@frozen
class MethodOptions:
    """None means not given, which matters beside --model."""

    preset: Annotated[
        Preset | None,
        option(
            "--preset",
            METHOD,
            "'auto' for real tables, 'series' for readings in time, or plain sphere depth: 'paper' with a "
            "wide ball, 'local' with a narrow one.",
            "NAME",
            "paper",
        ),
    ] = None
    scale: Annotated[
        Scale | None,
        option(
            "--scale",
            METHOD,
            "standard (mean, std), robust (median, IQR), mcd (robust whitening) or none.",
            "NAME",
            "standard",
        ),
    ] = None
    r: Annotated[float | None, option("--r", METHOD, "The ball's radius, in scaled units.", "X", "std")] = (
        None
    )
    s: Annotated[
        float | None, option("--s", METHOD, "The smoothing. 0 counts the rows in the ball.", "X", "std*d")
    ] = None
    method: Annotated[
        Method | None,
        option("--method", METHOD, "The depth: sphere, halfspace, mahalanobis or lspd.", "NAME", "sphere"),
    ] = None
    solver: Annotated[
        Solver | None, option("--solver", METHOD, "'paper' is Algorithm 1 as printed.", None, "auto")
    ] = None
    seed: Annotated[int | None, option("--seed", METHOD, "Seeds all sampling.", "N", "0")] = None
    threads: Annotated[
        int | None, option("--threads", METHOD, "Threads to solve with.", "N", "usable cores")
    ] = None

    def __post_init__(self) -> None:
        check_whole(self.threads, "--threads", 1)

    def given(self, max_reference: str | None = None) -> dict[str, Any]:
        values = {key: value for key, value in vars(self).items() if value is not None and key != "threads"}
        if max_reference is None:
            return values
        if max_reference != "all" and not max_reference.isdecimal():
            raise InputError(f"--max-reference must be a whole number or 'all', not {quoted(max_reference)}.")
        return {**values, "max_reference": max_reference if max_reference == "all" else int(max_reference)}

    def settings(self, max_reference: str | None = None) -> MethodSettings:
        given = self.given(max_reference)
        refuse_beside(self.preset, given)
        return MethodSettings(**given)


@frozen
class ColumnOptions:
    columns: Annotated[list[str] | None, option("--columns", COLUMNS, "Use only these columns.", "A,B")] = (
        None
    )
    exclude: Annotated[list[str] | None, option("--exclude", COLUMNS, "Leave these columns out.", "A,B")] = (
        None
    )
    categorical: Annotated[
        list[str] | None,
        option("--categorical", COLUMNS, "Use these as categories, or 'auto' to find them.", "A,B"),
    ] = None
    missing: Annotated[
        Missing | None,
        option("--missing", COLUMNS, "For a row with a blank: impute, skip or error.", "HOW", "impute"),
    ] = None

    def settings(self) -> ColumnSettings:
        return ColumnSettings(
            split_names(self.columns),
            split_names(self.exclude),
            split_names(self.categorical),
            self.missing or Missing.IMPUTE,
        )


@frozen
class ReadOptions:
    table: Annotated[list[str] | None, option("--table", DATABASES, "The table or view to read.", "NAME")] = (
        None
    )
    query: Annotated[
        list[str] | None, option("--query", DATABASES, "Read the rows of this SELECT instead.", "SQL")
    ] = None
    na: Annotated[
        list[str] | None, option("--na", COLUMNS, "Read this as missing too. Repeatable.", "TOKEN")
    ] = None
    delimiter: Annotated[
        str | None, option("--delimiter", READING, "One character, 'tab' or 'space'.", "CHAR")
    ] = None
    decimal: Annotated[str | None, option("--decimal", READING, "The decimal mark, '.' or ','.", "CHAR")] = (
        None
    )
    encoding: Annotated[str | None, option("--encoding", READING, "Such as utf-8 or cp1252.", "NAME")] = None
    skip_rows: Annotated[int | None, option("--skip-rows", READING, "Lines above the header.", "N")] = None
    header: Annotated[
        bool | None, option("--header/--no-header", READING, "Whether the first row names the columns.")
    ] = None
    sheet: Annotated[
        str | None,
        option("--sheet", READING, "An Excel sheet, by name or number; for check, also all.", "NAME"),
    ] = None
    records: Annotated[
        str | None,
        option("--records", READING, "The array to read in a JSON object.", "PATH"),
    ] = None

    def check_inputs(self, *paths: str | None) -> None:
        """Refuse inputs that cannot be read together, or as these options ask."""
        from sdcli.tables.databases.opening import database_kind

        if paths.count("-") > 1:
            raise InputError("Standard input can be only one of the tables. Name a file for the other.")
        if (self.table or self.query) and not any(map(database_kind, filter(None, paths))):
            first = public_path(paths[0] or "")
            raise InputError(
                f"{'--table' if self.table else '--query'} reads from a database, and {first} is neither a "
                "file of SQLite or DuckDB nor an address that starts with postgresql://."
            )

    def of_side(self, side: int) -> "ReadOptions":
        """Of two tables, each may have its own --table or --query."""
        table, query = (
            each[side:][:1] if each and len(each) == 2 else each for each in (self.table, self.query)
        )
        return replace(self, table=table, query=query)

    def settings(self) -> ReadSettings:
        for name, given in (("--table", self.table), ("--query", self.query)):
            if given and len(given) > 1:
                raise InputError(
                    f"{name} is given {len(given)} times. Only htest takes two, one for each side."
                )
        delimiter = (
            None if self.delimiter is None else _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
        )
        return ReadSettings(
            delimiter,
            self.decimal,
            self.encoding,
            self.skip_rows,
            self.header,
            self.sheet,
            tuple(self.na or ()),
            records=self.records,
            table=self.table[0] if self.table else None,
            query=self.query[0] if self.query else None,
        )


@frozen
class AgainstOptions:
    reference: Annotated[
        str | None, option("--reference", None, "Compare with this table, or a folder of past ones.", "FILE")
    ] = None
    model: Annotated[
        str | None, option("--model", None, "Compare with a model from 'sdcli fit'.", "FILE")
    ] = None
    max_reference: MaxReference = None

    def __post_init__(self) -> None:
        if self.reference is not None and self.model is not None:
            raise InputError("--reference and --model each say what rows are judged against. Give only one.")


@frozen
class OutputOptions:
    output: Annotated[
        str | None, option("--output -o", OUTPUT, "A file, or FOLDER/ for one output per input.", "PATH")
    ] = None
    format: Annotated[
        Format | None,
        option(
            "--format",
            OUTPUT,
            "csv, tsv, parquet, arrow, arrows, jsonl, xlsx or table. "
            "Otherwise -o decides, or a terminal gets a table.",
            "NAME",
        ),
    ] = None
    top: Annotated[
        int | None, option("--top", OUTPUT, "Write the N most outlying rows, worst first.", "N")
    ] = None
    keep: Annotated[
        list[str] | None, option("--keep", OUTPUT, "Pass only these input columns through.", "A,B")
    ] = None
    only_scores: Annotated[bool, option("--only-scores", OUTPUT, "Pass no input column through.")] = False
    plot: Plot = None
    dask: Annotated[
        str | None, option("--dask", MANY_FILES, "'local', or a scheduler's tcp://HOST:PORT.", "WHERE")
    ] = None
    resume: Annotated[bool, option("--resume", MANY_FILES, "Skip the outputs that are up to date.")] = False

    def kept(self) -> tuple[str, ...] | None:
        if self.keep and self.only_scores:
            raise InputError("--keep and --only-scores contradict each other. Give only one.")
        return () if self.only_scores else split_names(self.keep) or None


@frozen
class CheckOptions:
    fail_on: Annotated[
        FailOn, option("--fail-on", FLAGS, "What exits 1: fail, warn or never.", "LEVEL", True)
    ] = FailOn.FAIL
    skip: Annotated[
        list[str] | None,
        option(
            "--skip", FLAGS, "Leave out a check or a rule, or one column of it. Repeatable.", "RULE[:COLUMN]"
        ),
    ] = None
    warn: Annotated[
        list[str] | None, option("--warn", FLAGS, "Make its findings warnings.", "RULE[:COLUMN]")
    ] = None
    fail: Annotated[list[str] | None, option("--fail", FLAGS, "Make its findings fail.", "RULE[:COLUMN]")] = (
        None
    )
    update: Annotated[
        bool, option("--update", FLAGS, "Learn from the batch unless it fails, and save the model.")
    ] = False
    rows: Annotated[
        str | None, option("--rows", FLAGS, "The expected size, instead of a learned one.", "MIN[:MAX]")
    ] = None
    expect: Annotated[
        list[str] | None,
        option("--expect", FLAGS, "A condition that every row keeps, like 'amount >= 0'. Repeatable.", "SQL"),
    ] = None
    unique: Annotated[
        list[str] | None, option("--unique", FLAGS, "Columns that no two rows share. Repeatable.", "A,B")
    ] = None
    as_json: JsonLines = False
    cells: CellsOption = None
    junit: Junit = None
    markdown: Markdown = None
    report: Report = None
    quiet: Silent = False

    def settings(self, now: str | None = None) -> CheckSettings:
        return check_settings(
            self.rows,
            self.expect or (),
            self.unique or (),
            now,
            skip=self.skip or (),
            warn=self.warn or (),
            fail=self.fail or (),
        )


@frozen
class RunOptions:
    config: Config = None
    fail_on: Annotated[
        FailOn | None, option("--fail-on", FLAGS, "What exits 1: fail, warn or never.", "LEVEL", "fail")
    ] = None
    report: Annotated[
        str | None, option("--report", OUTPUT, "Write a status page of all the tables.", "FILE")
    ] = None
    prometheus: Annotated[
        str | None, option("--prometheus", OUTPUT, "Write metrics for the textfile collector.", "FILE")
    ] = None
    as_json: JsonLines = False
    cells: CellsOption = None
    junit: Junit = None
    markdown: Markdown = None
    quiet: Silent = False


Time = Annotated[str | None, option("--time", CONTEXT, "The column that says when a row happened.", "COLUMN")]
Now = Annotated[str | None, option("--now", CONTEXT, "The present, instead of the clock's.", "TIME")]
EveryOption = Annotated[
    Every | None,
    option(
        "--every", CONTEXT, "One table that grows has a batch for each hour, day, week or month.", "PERIOD"
    ),
]
TimeFormat = Annotated[
    str | None,
    option("--time-format", CONTEXT, "A strptime format, for an ambiguous or unknown spelling.", "FORMAT"),
]


@frozen
class ContextOptions:
    by: Annotated[
        list[str] | None, option("--by", CONTEXT, "A row's group: its store, device or customer.", "A,B")
    ] = None
    time: Time = None
    time_format: TimeFormat = None
    holidays: Annotated[
        str | None,
        option("--holidays", CONTEXT, "Allow for the public holidays of US or DE-BY, say.", "PLACE"),
    ] = None

    def settings(self, known_time: str | None = None) -> ContextSettings:
        """known_time : a model's, so that --time-format needs no --time beside it"""
        from sdcli.tables.times.holidays import checked_region

        holidays = None if self.holidays is None else checked_region(self.holidays)
        return ContextSettings(split_names(self.by), self.time or known_time, self.time_format, holidays)


def check_model_or_project(model: str | None, config: str | None) -> None:
    if model is not None and config is not None:
        raise InputError("--model and --config each say which model is meant. Give only one.")
