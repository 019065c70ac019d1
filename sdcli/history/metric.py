"""What every metric offers."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sdcli.arrays import Floats
from sdcli.history.clock import TableClock
from sdcli.history.layout import Layout
from sdcli.history.limits import FigureScale
from sdcli.history.rows import Rows
from sdcli.history.store import History
from sdcli.model.model import Model
from sdcli.section import Section
from sdcli.tables.table import Table


@dataclass(frozen=True)
class Figure:
    """A number that is kept of every batch, or of each of its columns.

    name : what it is saved under
    about : what a chart calls it
    """

    name: str
    about: str
    scale: FigureScale


@dataclass(frozen=True, eq=False)
class Scan:
    """One pass over one batch.

    texts : the text of each hash, filled in as the rows are read
    """

    name: str
    layout: Layout
    history: History
    model: Model
    texts: dict[float, str]
    table: Table
    clock: TableClock


class Metric:
    """Follows one batch, a chunk at a time. A subclass overrides what it needs."""

    name: ClassVar[str]
    #: Whether it says anything of a fold, which has a sample's rows and no cells.
    of_folds: ClassVar[bool] = True

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        #: What it kept of the past batches, by column.
        self.memory = scan.history.memory.get(self.name, {})

    def add(self, rows: Rows) -> None:
        """Merge some rows into the running state."""

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        """Return each figure, with a value for each column or one for the batch. Called once, at the end.

        sample : some of the batch's rows, in random order
        """
        return {}

    def remember(self, memory: dict[str, Section], *, is_trusted: bool) -> dict[str, Section]:
        """Return what to keep beside the figures, now that the batch has become history."""
        return memory

    def unknown(self) -> Floats:
        """Return a figure that no column has yet."""
        return np.full(len(self.scan.layout.columns), np.nan)
