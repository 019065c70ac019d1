"""The frozen end of a run: all that reporters see."""

from dataclasses import dataclass

import pyarrow as pa

from sdcli.errors import Notice
from sdcli.model.describe import Description
from sdcli.scoring.column_traces import ColumnTrace
from sdcli.scoring.counts import Counts
from sdcli.scoring.depth_map import DepthMap
from sdcli.scoring.scores import Scores
from sdcli.scoring.trace import Trace
from sdcli.settings import Selection


@dataclass(frozen=True, eq=False)
class ListedRows:
    """A few rows for people to read.

    numbers : each row's place in the table, counted from 1
    cells : the text of each input column that is kept
    features : the input columns that were scored
    blamed : for each row, the columns that its reason names
    """

    numbers: list[int]
    cells: dict[str, list[str | None]]
    features: list[str]
    scores: Scores
    reasons: list[str | None] | None
    blamed: list[list[str]]


@dataclass(frozen=True, eq=False)
class RunSummary:
    """One scored table.

    left_out : the table's columns that were neither scored nor context
    listed : the selected rows, where they are shown and not written
    causes : how many flagged rows' reasons begin with each column, most first, where they were counted
    episodes, spans : under --preset series, their table; and each one's group, first time and last time
    worst, trace, column_traces, depth_map : for pictures, where any are wanted
    """

    source: str
    selection: Selection
    rule: str
    counts: Counts
    notices: list[Notice]
    model: Description
    left_out: list[str]
    listed: ListedRows | None = None
    causes: tuple[tuple[str, int], ...] = ()
    episodes: pa.RecordBatch | None = None
    spans: tuple[tuple[int, float, float], ...] = ()
    worst: ListedRows | None = None
    trace: Trace | None = None
    column_traces: tuple[ColumnTrace, ...] = ()
    depth_map: DepthMap | None = None
