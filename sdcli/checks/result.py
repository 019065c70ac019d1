"""The frozen end of a check: all that reporters see."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, field, replace
from enum import IntEnum, StrEnum, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sdcli.errors import Notice
from sdcli.fields import from_header
from sdcli.frozen import frozen
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.store import Change
from sdcli.settings import Check
from sdcli.tables.table import Placement

if TYPE_CHECKING:
    import pandas as pd

CELL_SCHEMA = pa.schema(
    (name, pa.int64() if name == "row" else pa.string())
    for name in ("batch", "row", "column", "value", "check", "rule", "level", "suggestion", "address")
)


class Level(StrEnum):
    """`fail` means broken, and `warn` that the world may have changed."""

    PASS = "pass"
    WARN = "warn"
    FAIL = "fail"


class Consequence(IntEnum):
    """What a fault spoils. The findings of a file come in this order."""

    NUMBERS = auto()
    ROWS = auto()
    NAMES = auto()
    LOOKS = auto()


class Cells:
    """The cells behind a batch's findings, in chunks of `CELL_SCHEMA`. They may be made only when read."""

    def __init__(self, chunks: Iterable[pa.RecordBatch] = ()) -> None:
        self._chunks = chunks

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        return iter(self._chunks)

    def __reduce__(self) -> tuple[type["Cells"], tuple[list[pa.RecordBatch]]]:
        """A pickle holds the cells themselves, and not the means to make them."""
        return Cells, (list(self),)


@frozen
class Example:
    """A cell as it was written, or a whole row, which has no column and no value. Rows count from 1.

    address : where it is in a sheet, such as C26, or its line in a text file
    """

    row: int
    column: str | None
    value: str | None
    address: str | None = None


@frozen
class WholeRow:
    """A row of a finding, with all its cells as they were written.

    address : that of its marked cell in a sheet, or its line in a text file
    cells : by column. Those that the finding rests on come first, and a very wide table is cut short.
    marked : the columns at fault, or none where the whole row is
    suggestion : what the marked cell should probably hold
    """

    row: int
    address: str | None
    cells: dict[str, str]
    marked: tuple[str, ...]
    suggestion: str | None = None


@frozen
class Segment:
    """The rows that hold one value in a column, such as those of one store."""

    column: str
    value: str


@frozen
class Trend:
    """A figure along the past batches.

    column : None for a figure of the whole batch, or one that `about` names in full
    points : each batch's name and figure, the oldest first
    low, high : its limits, where it has them
    now : the figure in the batch that was checked
    aside : the places of the points that are set aside, and give no limits
    """

    column: str | None
    about: str
    scale: FigureScale
    points: tuple[tuple[str, float], ...]
    low: float | None = None
    high: float | None = None
    now: float | None = None
    aside: tuple[int, ...] = ()


@frozen
class Finding:
    """observed, expected : the figure that the check went by, in this batch and usually
    count : the rows that it touches, by which findings are ordered
    examples : its first cells
    trend : the figure that fired
    segment : where most of its rows lie, if that is in one
    change : what a history keeps of it, if later batches can show it too
    whole_rows : its first rows
    consequence : what it spoils, by which the findings of a file are ordered
    """

    check: Check
    level: Level
    columns: tuple[str, ...]
    observed: float | None
    expected: float | None
    message: str
    rule: str
    count: int
    examples: tuple[Example, ...] = ()
    trend: Trend | None = field(default=None, repr=False)
    figure: Figure | None = field(default=None, repr=False)
    segment: Segment | None = None
    change: Change | None = field(default=None, repr=False)
    whole_rows: tuple[WholeRow, ...] = field(default=(), repr=False, compare=False)
    consequence: Consequence = field(default=Consequence.NUMBERS, repr=False, compare=False)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Finding":
        """Undo `to_dict`."""
        return from_header(cls, saved)

    def to_dict(self) -> dict[str, Any]:
        return {
            "check": str(self.check),
            "level": str(self.level),
            "columns": list(self.columns),
            "observed": _plain(self.observed),
            "expected": _plain(self.expected),
            "message": self.message,
            "rule": self.rule,
            "count": self.count,
            "examples": [asdict(each) for each in self.examples],
            "segment": asdict(self.segment) if self.segment else None,
        }


def _plain(number: float | None) -> float | None:
    return number if number is None or type(number) is int else float(f"{number:.6g}")


@frozen
class Skipped:
    """A check that the model cannot support in full. The reason gives the cure."""

    check: Check
    reason: str

    @property
    def notice(self) -> Notice:
        return Notice(f"The {self.check} check is limited. {self.reason}")


@frozen
class Comparison:
    """A column in this batch beside its history: the share of rows under each label."""

    column: str
    labels: list[str]
    history: list[float]
    batch: list[float]


@frozen
class ColumnLine:
    """What a column holds.

    values : in words, its range or its commonest values
    """

    name: str
    kind: str
    n_blank: int
    values: str


@frozen
class Overview:
    """The columns of one table.

    area : where it lies in its sheet, such as A4:F26
    """

    n_rows: int
    columns: tuple[ColumnLine, ...]
    area: str | None = None


@frozen
class CheckResult:
    """One batch.

    findings : the worst first
    examined : the columns that each check looked at. A check of the whole batch has none.
    notices : what else the user should know of the batch
    comparisons : of the columns whose distribution shows a finding
    is_alone : it was checked against itself, with no history
    period : the start of the period that it covers, in ISO 8601
    overviews : of a file alone, one for each table that it holds
    sheet, n_sheets_left_out : of a workbook, the sheet that was read, and how many others were not
    newest : in Unix seconds, the latest of the times that date the batch
    is_learned_anyway : it fails only for an episode of its series, which nobody can mend
    table : its table's name in sdcli.toml
    """

    batch: str
    rows: int
    findings: tuple[Finding, ...]
    skipped: tuple[Skipped, ...]
    examined: dict[Check, tuple[str, ...]] = field(repr=False)
    comparisons: tuple[Comparison, ...] = field(default=(), repr=False)
    notices: tuple[Notice, ...] = ()
    listing: Cells = field(default_factory=Cells, repr=False, compare=False)
    is_alone: bool = field(default=False, repr=False)
    period: str | None = None
    overviews: tuple[Overview, ...] = field(default=(), repr=False)
    sheet: str | None = None
    n_sheets_left_out: int = 0
    newest: float | None = field(default=None, repr=False)
    is_learned_anyway: bool = field(default=False, repr=False)
    table: str | None = field(default=None, repr=False)

    @cached_property
    def cells(self) -> "pd.DataFrame":
        """Every cell behind a finding, as `--cells` writes them."""
        return pa.Table.from_batches(self.listing, CELL_SCHEMA).to_pandas()

    @property
    def status(self) -> Level:
        return self.findings[0].level if self.findings else Level.PASS

    @property
    def is_held_back(self) -> bool:
        """Whether an update leaves it out of the history, until it is mended or accepted."""
        return self.status is Level.FAIL and not self.is_learned_anyway

    @property
    def checks(self) -> list[Check]:
        """Those that a report lists. What the user must ask for is one of them only where it ran."""
        optional = (Check.EXPECT, Check.REFERENCES)
        return [check for check in Check if check not in optional or check in self.examined]

    def with_cells_read(self) -> "CheckResult":
        """Return it with its cells in memory, so that it no longer needs its table."""
        return replace(self, listing=Cells(list(self.listing)))

    def without_cells(self) -> "CheckResult":
        return replace(self, listing=Cells())

    def placed(self, placement: Placement | None) -> "CheckResult":
        if placement is None:
            return self
        return replace(self, sheet=placement.sheet, n_sheets_left_out=placement.n_sheets_left_out)

    def level_of(self, check: Check) -> Level | None:
        """Return None for a check that did not run."""
        found = next((finding.level for finding in self.findings if finding.check is check), None)
        return found or (Level.PASS if check in self.examined else None)

    def outcome(self, check: Check) -> str:
        """Return the check's level, "not run", or "limited" where it passed but could not judge all."""
        level = self.level_of(check)
        is_limited = any(each.check is check for each in self.skipped)
        return "limited" if level is Level.PASS and is_limited else str(level or "not run")

    def to_dict(self) -> dict[str, Any]:
        return {
            **({} if self.table is None else {"table": self.table}),
            "batch": self.batch,
            "status": str(self.status),
            "rows": self.rows,
            "skipped": [{"check": str(each.check), "reason": each.reason} for each in self.skipped],
            "findings": [finding.to_dict() for finding in self.findings],
            "period": self.period,
            "sheet": self.sheet,
            "sheets_left_out": self.n_sheets_left_out,
        }
