"""All that a rule needs of the engine. docs/code.md shows how to write one."""

from sdcli.arrays import Bools, Floats, Ints
from sdcli.checks.claim import Claim, Marks, Tally
from sdcli.checks.result import Consequence, Level, Segment
from sdcli.checks.rule import CellRule, ColumnRule, Rule
from sdcli.checks.views import Batch, Column, filled
from sdcli.columns.names import Meaning
from sdcli.columns.spec import ANY_KIND, Kind
from sdcli.history.limits import (
    Figure,
    FigureScale,
    Limits,
    Past,
    Reading,
    Watch,
    find_limits,
    share_error,
    usually,
)
from sdcli.history.rows import Rows
from sdcli.history.store import ChangeKind, History
from sdcli.settings import CheckSettings

__all__ = [
    "ANY_KIND",
    "Batch",
    "Bools",
    "CellRule",
    "ChangeKind",
    "CheckSettings",
    "Claim",
    "Column",
    "ColumnRule",
    "Consequence",
    "Figure",
    "FigureScale",
    "Floats",
    "History",
    "Ints",
    "Kind",
    "Level",
    "Limits",
    "Marks",
    "Meaning",
    "Past",
    "Reading",
    "Rows",
    "Rule",
    "Segment",
    "Tally",
    "Watch",
    "filled",
    "find_limits",
    "share_error",
    "usually",
]
