"""The choices that a user can make, checked once. Light to import: `--help` needs them."""

import csv
import math
import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import field, replace
from datetime import date, datetime
from enum import StrEnum
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.text import quoted

if TYPE_CHECKING:
    from sdcli.arrays import Bools, Floats

DEFAULT_MAX_REFERENCE = 8192
#: Why something cannot honour `--preset series`.
ROW_BY_ROW = (
    "{} takes each row by itself, and --preset series judges a row by those before it. "
    "Use `sdcli score` with one output, or --preset auto."
)
NOT_GROWING = "--period names a part of a table that grows, and the model was fitted without --every."


class Scale(StrEnum):
    STANDARD = "standard"
    ROBUST = "robust"
    MCD = "mcd"
    NONE = "none"


class Preset(StrEnum):
    PAPER = "paper"
    LOCAL = "local"
    AUTO = "auto"
    SERIES = "series"

    @property
    def chooses_its_balls(self) -> bool:
        return self in (Preset.AUTO, Preset.SERIES)


class Method(StrEnum):
    SPHERE = "sphere"
    HALFSPACE = "halfspace"
    MAHALANOBIS = "mahalanobis"
    LSPD = "lspd"


class Solver(StrEnum):
    AUTO = "auto"
    PAPER = "paper"


class Missing(StrEnum):
    IMPUTE = "impute"
    SKIP = "skip"
    ERROR = "error"


class Format(StrEnum):
    CSV = "csv"
    TSV = "tsv"
    PARQUET = "parquet"
    ARROW = "arrow"
    ARROWS = "arrows"  # Arrow's stream format
    JSONL = "jsonl"
    XLSX = "xlsx"
    TABLE = "table"

    @property
    def is_text(self) -> bool:
        return self in (Format.CSV, Format.TSV, Format.JSONL, Format.TABLE)

    @property
    def has_schema(self) -> bool:
        return self in (Format.PARQUET, Format.ARROW, Format.ARROWS)


class TestKind(StrEnum):
    COMBINED = "combined"
    Q = "q"


class Check(StrEnum):
    SCHEMA = "schema"
    VOLUME = "volume"
    BLANKS = "blanks"
    STUCK = "stuck"
    VALUES = "values"
    CATEGORIES = "categories"
    DUPLICATES = "duplicates"
    ROWS = "rows"
    DRIFT = "drift"
    FRESHNESS = "freshness"
    FORMAT = "format"
    RELATIONS = "relations"
    KEYS = "keys"
    EXPECT = "expect"
    REFERENCES = "references"


class Every(StrEnum):
    HOUR = "hour"
    DAY = "day"
    WEEK = "week"
    MONTH = "month"


class FailOn(StrEnum):
    FAIL = "fail"
    WARN = "warn"
    NEVER = "never"


E = TypeVar("E", bound=StrEnum)


def choice(kind: type[E], value: str, option: str) -> E:
    try:
        return kind(value)
    except ValueError:
        raise InputError(f"{option} must be one of {', '.join(kind)}, not {quoted(str(value))}.") from None


def check_whole(value: object, option: str, least: int) -> None:
    if value is not None and not (isinstance(value, Integral) and int(value) >= least):
        raise InputError(f"{option} must be a whole number of at least {least}, not {value}.")


def check_share(value: object, option: str, *, closed: bool = False) -> None:
    if value is None:
        return
    number = float(value) if isinstance(value, Real) else math.nan
    if not (0 <= number <= 1 if closed else 0 < number < 1):
        raise InputError(f"{option} must be {'from 0 to 1' if closed else 'between 0 and 1'}, not {value}.")


def moment(value: str | date, option: str) -> datetime:
    try:
        return datetime.fromisoformat(str(value).strip())
    except ValueError:
        raise InputError(
            f"{option} must be like 2025-03-31 or 2025-03-31T08:00, not {quoted(str(value))}."
        ) from None


def present(value: str | date | None) -> datetime | None:
    """Read --now."""
    now = None if value is None else moment(value, "--now")
    if now is not None and not 1970 < now.year < 2200:  # the years of a table that grows
        raise InputError(f"--now must lie in the years 1971 to 2199, not in {now.year}.")
    return now


def check_ball(r: float | None, s: float | None) -> None:
    # The outer limits keep r² and 1/s finite.
    if r is not None and not 1e-150 < r < 1e150:
        raise InputError(f"--r must be a positive, finite number, not {r:g}.")
    if s is not None and not (s == 0 or 1e-300 < s < 1e300):
        raise InputError(f"--s must be 0 or a positive, finite number, not {s:g}.")


def refuse_beside(preset: Preset | None, given: Iterable[str]) -> None:
    options = [f"--{name}" for name in given if name in ("r", "s", "scale", "method", "solver")]
    if options and preset and preset.chooses_its_balls:
        raise InputError(
            f"--preset {preset} chooses its own scales and balls, so it takes no {' or '.join(options)}. "
            "Drop that, or choose another preset."
        )


@frozen
class MethodSettings:
    """Which depth is computed, and how."""

    scale: Scale = Scale.STANDARD
    r: float | None = None
    s: float | None = None
    preset: Preset = Preset.PAPER
    method: Method = Method.SPHERE
    solver: Solver = Solver.AUTO
    max_reference: int | Literal["all"] = DEFAULT_MAX_REFERENCE
    seed: int = 0

    def __post_init__(self) -> None:
        check_ball(self.r, self.s)
        check_whole(self.seed, "--seed", 0)
        if self.max_reference != "all":
            check_whole(self.max_reference, "--max-reference", 3)
        if self.s == 0 and self.solver is Solver.PAPER:
            raise InputError("--solver paper follows a gradient, and --s 0 has none. Drop one of them.")
        refuse_beside(
            self.preset,
            (name for name, value in vars(self).items() if value != getattr(MethodSettings, name)),
        )
        ball = (self.r, self.s, self.preset, self.solver)
        if self.method is not Method.SPHERE and ball != (None, None, Preset.PAPER, Solver.AUTO):
            raise InputError(
                f"--r, --s, --preset and --solver belong to sphere depth, not --method {self.method}."
            )

    @property
    def reference_limit(self) -> int | None:
        return None if self.max_reference == "all" else self.max_reference


@frozen
class KnownRows:
    """What a sample may not show of the rows that it was drawn from.

    categories : by column, all that they hold
    with_words : the columns of numbers in which words are common
    """

    categories: dict[str, tuple[str, ...]]
    with_words: tuple[str, ...]


@frozen
class ColumnSettings:
    """Which columns are features, and what becomes of their gaps.

    find_categories : take text with few distinct values as a category, without being asked
    lenient : leave out years, mixed codes and columns of too many categories, where others use or refuse them
    sampled_from : where the table is a sample of more rows, what is known of those
    """

    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    missing: Missing = Missing.IMPUTE
    find_categories: bool = False
    lenient: bool = False
    sampled_from: KnownRows | None = None

    def resolved(self, names: Collection[str]) -> "ColumnSettings":
        """Read `--categorical auto`, unless a column has that name."""
        if "auto" not in self.categorical or "auto" in (name.strip().lower() for name in names):
            return self
        named = tuple(name for name in self.categorical if name != "auto")
        return replace(self, categorical=named, find_categories=True)


def method_settings(**given: Any) -> MethodSettings:
    """Build the settings from plain values, such as scale="robust"."""
    kinds: dict[str, type[StrEnum]] = {"scale": Scale, "preset": Preset, "method": Method, "solver": Solver}
    values: dict[str, Any] = {
        key: choice(kinds[key], value, key) if key in kinds else value for key, value in given.items()
    }
    return MethodSettings(**values)


def names_of(names: Iterable[object]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, names))


def split_names(values: list[str] | None) -> tuple[str, ...]:
    """Split `a,b`. A name with a comma in it goes in double quotes."""
    rows = csv.reader(
        (value.replace("\n", " ").replace("\r", " ") for value in values or ()), skipinitialspace=True
    )
    return tuple(name.strip() for row in rows for name in row if name.strip())


def column_settings(
    columns: Iterable[str], exclude: Iterable[str], categorical: Iterable[str], missing: str
) -> ColumnSettings:
    return ColumnSettings(
        names_of(columns), names_of(exclude), names_of(categorical), choice(Missing, missing, "missing")
    )


@frozen
class ContextSettings:
    """The columns that say what is usual for a row: its group, and its time.

    holidays : the country whose public holidays count, such as US or DE-BY
    """

    by: tuple[str, ...] = ()
    time: str | None = None
    time_format: str | None = None
    holidays: str | None = None

    def __post_init__(self) -> None:
        if self.time_format is not None and self.time is None:
            raise InputError("--time-format says how the column of --time is written. Pass --time too.")
        if self.time_format is not None and "%" not in self.time_format:
            raise InputError(f"--time-format must be like '%d/%m/%Y %H:%M', not {quoted(self.time_format)}.")

    @property
    def names(self) -> tuple[str, ...]:
        return self.by if self.time is None else (*self.by, self.time)


@frozen
class ForeignKey:
    """A column whose values must be in a column of another table.

    target : that one, such as "customers.customer_id"
    holds : marks those of some keys' hashes that the target has, or gives None if it cannot be read
    """

    column: str
    target: str
    holds: "Callable[[Floats], Bools | None]" = field(repr=False)


@frozen
class FitSettings:
    """How a model is learned.

    na : the extra missing tokens that the reference is read with
    calibrate : false where only depths are wanted, and no p-values or flags
    reread : the reference will be read once more
    key : the columns that identify a row from batch to batch
    every : the reference is one table that grows, with a batch for each such period
    now : the present, if not the clock's
    foreign_keys : each past batch's orphans are counted for these
    """

    method: MethodSettings = MethodSettings()
    columns: ColumnSettings = ColumnSettings()
    na: tuple[str, ...] = ()
    calibrate: bool = True
    threads: int | None = None
    reread: bool = False
    key: tuple[str, ...] = ()
    context: ContextSettings = ContextSettings()
    every: Every | None = None
    now: datetime | None = None
    foreign_keys: tuple[ForeignKey, ...] = ()

    def __post_init__(self) -> None:
        check_whole(self.threads, "threads", 1)
        if self.every is not None and self.context.time is None:
            raise InputError("--every cuts a table into periods by its times. Name that column with --time.")


@frozen
class ReadSettings:
    """Overrides for what is guessed about a file. None means guess."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    header: bool | None = None
    sheet: str | None = None
    na: tuple[str, ...] = ()
    #: A last row of totals is read as a row, and is no error.
    keeps_totals: bool = False
    #: A header may hold dates, a sheet several tables and notes, and `sheet` may be "all".
    finds_layout: bool = False
    #: Where the records are in a JSON object, such as "data.stations".
    records: str | None = None
    #: The columns of the model or the reference, which tell what in a JSON object is meant.
    expected: tuple[str, ...] = ()
    #: Where the model's own records were. They are read from there wherever an object has that array.
    expected_records: str | None = None
    #: What is read from a database.
    table: str | None = None
    query: str | None = None

    def __post_init__(self) -> None:
        if self.table is not None and self.query is not None:
            raise InputError("--table and --query each say what is read from a database. Give only one.")
        check_whole(self.skip_rows, "--skip-rows", 0)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {quoted(str(self.decimal))}.")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise InputError(f"--delimiter must be one ASCII character, tab or space, not {quoted(mark)}.")


@frozen
class FlagSettings:
    """What is flagged. With nothing set, rows past the fence."""

    alpha: float | None = None
    fdr: float | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        check_share(self.alpha, "--alpha")
        check_share(self.fdr, "--fdr")
        check_share(self.threshold, "--threshold", closed=True)
        if sum(value is not None for value in (self.alpha, self.fdr, self.threshold)) > 1:
            raise InputError("--alpha, --fdr and --threshold each decide what is flagged. Give only one.")


@frozen
class TestSettings:
    """How a two-sample test decides."""

    test: TestKind = TestKind.COMBINED
    alpha: float = 0.05
    min_effect: float = 0.0
    permutations: int = 999
    max_rows: int = 4096

    def __post_init__(self) -> None:
        check_share(self.alpha, "--alpha")
        check_share(self.min_effect, "--min-effect", closed=True)
        check_whole(self.permutations, "--permutations", 1)
        check_whole(self.max_rows, "--max-rows", 4)


@frozen
class RuleChoice:
    """option : skip, warn or fail
    target : a check or a rule
    """

    option: str
    target: str
    column: str | None


@frozen
class CheckSettings:
    """rows : the least and the most rows of a batch, instead of what was learned
    updates : the model is kept up to date, so it should have met every batch before this one
    expect : conditions in SQL that every row keeps
    unique : sets of columns that no two rows share
    is_snapshot : each batch is the same table as it is that day, so it has no period and may stand still
    inapplicable : the checks that say nothing of such a table. Unlike skipped ones, they explain no other.
    now : the present, if not the clock's. It is no option of judging, so a retry may have another.
    """

    choices: tuple[RuleChoice, ...] = ()
    rows: tuple[float, float] | None = None
    updates: bool = False
    expect: tuple[str, ...] = ()
    unique: tuple[tuple[str, ...], ...] = ()
    foreign_keys: tuple[ForeignKey, ...] = ()
    is_snapshot: bool = False
    inapplicable: tuple[Check, ...] = ()
    now: datetime | None = field(default=None, repr=False)

    def clock(self) -> float:
        """Return the present in Unix seconds."""
        return time.time() if self.now is None else self.now.timestamp()


def check_settings(
    rows: str | int | tuple[int, int | None] | None,
    expect: Iterable[str] = (),
    unique: Iterable[str | Iterable[str]] = (),
    now: str | date | None = None,
    **targets: Iterable[str],
) -> CheckSettings:
    """rows : like `100`, `100:500`, or a pair
    unique : each like `a,b`, or the names themselves
    targets : for skip, warn and fail, entries like `drift`, `volume.high` or `blanks:price`
    """
    choices = tuple(
        RuleChoice(option, target.strip(), column or None)
        for option, entries in targets.items()
        for target, _, column in (entry.partition(":") for entry in names_of(entries))
    )
    entries = [unique] if isinstance(unique, str) else unique
    keys = [split_names([each]) if isinstance(each, str) else names_of(each) for each in entries]
    if not all(keys):
        raise InputError("--unique needs the name of a column, or several as in a,b.")
    return CheckSettings(
        choices,
        None if rows is None else _row_limits(rows),
        expect=tuple(dict.fromkeys(each.strip() for each in names_of(expect))),
        unique=tuple(dict.fromkeys(keys)),
        now=present(now),
    )


def _row_limits(rows: str | int | tuple[int, int | None]) -> tuple[float, float]:
    text = (
        ":".join("" if end is None else str(end) for end in rows)
        if isinstance(rows, tuple | list)
        else str(rows)
    )
    least, _, most = text.strip().partition(":")
    if not ((least + most).isdecimal() and float(least or 0) <= float(most or "inf")):
        raise InputError(f"--rows must be MIN or MIN:MAX, such as 100:500, not {quoted(text)}.")
    return float(least or 0), float(most or "inf")


@frozen
class Selection:
    """Which rows and columns a run writes.

    flags : None where only depths are wanted
    keep : the input columns to pass through, or None for all
    episodes : one row for each episode, in place of the table's rows
    """

    flags: FlagSettings | None = FlagSettings()
    top: int | None = None
    only_anomalies: bool = False
    explain: bool = False
    keep: tuple[str, ...] | None = None
    episodes: bool = False

    def __post_init__(self) -> None:
        check_whole(self.top, "--top", 1)

    @property
    def depth_only(self) -> bool:
        return self.flags is None
