"""What every metric offers."""

from collections.abc import Collection
from functools import cached_property
from typing import ClassVar

import numpy as np

from sdcli.arrays import Floats
from sdcli.columns.spec import Kind
from sdcli.features.feature import UNSEEN, FeatureSet
from sdcli.frozen import frozen
from sdcli.history.layout import Layout
from sdcli.history.limits import Figure
from sdcli.history.reader import TableClock
from sdcli.history.rows import Rows, hashes_of
from sdcli.history.store import NO_HISTORY, History, PastBatch
from sdcli.model.model import Model
from sdcli.section import Section
from sdcli.settings import FitSettings
from sdcli.tables.names import match_names
from sdcli.tables.table import Table


@frozen(eq=False)
class Scan:
    """One pass over one table.

    settings : those of the fit, or of the check of a table alone
    model : what scores the feed's rows, if anything does
    texts : the text of each hash, filled in as the rows are read
    """

    table: Table
    layout: Layout
    history: History
    settings: FitSettings
    model: Model | None
    texts: dict[float, str]
    clock: TableClock

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def features(self) -> FeatureSet:
        return self.model.features if self.model else FeatureSet((), ())

    @cached_property
    def group_columns(self) -> list[int]:
        """The places of the columns of --by, if the table has them all."""
        by = self.settings.context.by
        if self.history is NO_HISTORY:
            by = tuple(match_names(by, self.table.names, self.name, "named by --by"))
        return self.layout.places_if_found(by)

    def raw_rows(self, rows: Rows) -> Floats:
        """Return the model's features. One whose column is lost, or holds another kind of value, is blank."""
        raw = np.full((len(rows), len(self.features)), np.nan)
        for i, feature in enumerate(self.features):
            j = self.layout.place(feature.name)
            kind = Kind.TEXT if feature.categories else Kind.NUMBER
            if j is None or self.layout.columns[j].kind is not kind:
                continue
            cells = rows.values[:, j]
            raw[:, i] = _codes(cells, feature.categories) if feature.categories else cells
        return raw


def _codes(hashes: Floats, categories: tuple[str, ...]) -> Floats:
    known = hashes_of(categories)
    order = np.argsort(known)
    nearest = order[np.minimum(np.searchsorted(known[order], hashes), len(known) - 1)]
    codes = np.where(known[nearest] == hashes, nearest, UNSEEN)
    return np.where(np.isnan(hashes), np.nan, codes)


class Metric:
    """Follows one batch, a chunk at a time. A subclass overrides what it needs."""

    name: ClassVar[str]
    #: Whether it says anything of a fold, which has a sample's rows and no cells.
    of_folds: ClassVar[bool] = True
    #: Whether its memory is of the last batch alone. A history then keeps that of one more, as a spare.
    follows_last: ClassVar[bool] = False
    #: Whether its memory lists what has been seen in each column, so that a one-off must be struck from it.
    lists_values: ClassVar[bool] = False

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        #: What it kept of the past batches, by column.
        self.memory = scan.history.memory.get(self.name, {})

    def add(self, rows: Rows) -> None:
        """Merge some rows into the running state."""

    def finish(self) -> None:
        """Called after the last rows."""

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        """Return each figure, with a value for each column or one for the batch. Called once, at the end.

        sample : some of the batch's rows
        """
        return {}

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        """Return what to keep beside the figures, now that the batch has become history."""
        return memory

    @classmethod
    def forget(cls, section: Section, gone: Collection[int], history: History) -> Section:
        """Return a part of its memory without what it has of the batches with these numbers."""
        return section

    def unknown(self) -> Floats:
        """Return a figure that no column has yet."""
        return np.full(len(self.scan.layout.columns), np.nan)
