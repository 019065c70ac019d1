"""The frozen end of a run: all that reporters see."""

from functools import cached_property

import pyarrow as pa

from sdcli.columns.names import names_an_id
from sdcli.errors import Notice
from sdcli.frozen import frozen
from sdcli.model.describe import Description
from sdcli.scoring.column_traces import ColumnTrace
from sdcli.scoring.counts import Counts
from sdcli.scoring.depth_map import DepthMap
from sdcli.scoring.scores import Scores
from sdcli.scoring.trace import Trace
from sdcli.settings import Selection

#: A UUID has 36 characters.
LONGEST_ID = 40


@frozen(eq=False)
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

    @cached_property
    def id_column(self) -> str | None:
        """The column that names the rows: one that is called an id, or else the first if it is not scored."""
        unscored = [name for name in self.cells if name not in self.features]
        first = [name for name in unscored[:1] if name == next(iter(self.cells))]
        named = list(filter(names_an_id, unscored))
        telling = [name for name in (*named, *first) if _tell_apart(self.cells[name])]
        return next(iter(telling + named), None)


def _tell_apart(cells: list[str | None]) -> bool:
    return len({cell for cell in cells if cell and len(cell) <= LONGEST_ID}) > len(cells) / 2


@frozen(eq=False)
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
