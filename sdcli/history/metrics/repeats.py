"""The rows of a table that repeat another of its rows, or its id."""

import numpy as np
from numpy.typing import NDArray

from sdcli.arrays import Floats
from sdcli.columns.names import names_an_id
from sdcli.columns.spec import Kind, is_unique
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.metrics.dates import widest_gap
from sdcli.history.rows import Rows
from sdcli.history.store import NO_HISTORY
from sdcli.stats.copies import Copies
from sdcli.stats.repeats import RepeatCounter, comparable, row_hashes
from sdcli.tables.arrow import text_hashes

REPEATS = Figure("repeats", "share of rows that repeat another", FigureScale.SHARE)
FEATURE_REPEATS = Figure(
    "feature repeats", "share of rows that repeat another, ids and dates apart", FigureScale.SHARE
)
# Each id that is followed costs a pass over its hashes.
_MOST_IDS = 3
# An id with many repeats still has this share as many values as rows, and so many at least.
_MOSTLY_UNIQUE, _LEAST_IDS = 0.55, 20


class Repeats(Metric):
    name = "repeats"

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        features = [j for j in map(scan.layout.place, scan.features.names) if j is not None]
        #: The columns that each figure compares.
        self.columns = {REPEATS: list(range(len(scan.layout.columns))), FEATURE_REPEATS: features}
        self.counters = {figure: RepeatCounter() for figure, columns in self.columns.items() if columns}

    def add(self, rows: Rows) -> None:
        for figure, counter in self.counters.items():
            counter.add(rows.values[:, self.columns[figure]])

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        return {figure: counter.share for figure, counter in self.counters.items() if n_rows}


class RowCopies(Metric):
    """Exactly which rows repeat an earlier one, and which repeat an earlier id."""

    name = "copies"
    of_folds = False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self.of_rows = Copies()
        #: By column, for those that identify a row. The best comes first.
        self.of_ids: dict[int, Copies] = {}

    def add(self, rows: Rows) -> None:
        if rows.numbers[0] == 1:
            self.of_ids = {j: Copies() for j in self._ids(rows)[:_MOST_IDS]}
        self.of_rows.add(row_hashes(comparable(_telling_words_apart(rows))))
        for j, copies in self.of_ids.items():
            copies.add(self._hashes(rows, j), ~np.isnan(rows.values[:, j]))

    def finish(self) -> None:
        for copies in (self.of_rows, *self.of_ids.values()):
            copies.finish()

    def _ids(self, head: Rows) -> list[int]:
        """An id that was unique in the last batch is followed however often it repeats in this one."""
        layout = self.scan.layout
        ids = []
        for j in layout.of_kind(Kind.TEXT):
            specs = [layout.columns[j], *self.scan.history.columns[j : j + 1]]
            is_damaged = specs[0].is_id and self._is_mostly_unique(head.values[:, j])
            if is_damaged or any(spec.is_id and spec.is_unique for spec in specs):
                ids.append(j)
        ids.sort(key=lambda j: (not layout.columns[j].is_unique, not names_an_id(layout.columns[j].name)))

        for j in layout.of_kind(Kind.DATE):
            times = head.values[:, j]
            is_series = self.scan.group_columns or widest_gap(np.unique(times[~np.isnan(times)]))
            keys = np.where(np.isnan(times), np.nan, self._hashes(head, j))
            if is_series and (is_unique(keys) or self._is_mostly_unique(keys)):
                ids.append(j)
        return ids

    def _is_mostly_unique(self, values: Floats) -> bool:
        """A file alone has no past to show that an id with many repeats is one."""
        if self.scan.history is not NO_HISTORY:
            return False
        filled = values[~np.isnan(values)]
        is_varied = len(np.unique(filled)) >= max(_MOSTLY_UNIQUE * len(filled), _LEAST_IDS)
        return is_varied and 2 * len(filled) > len(values)

    def _hashes(self, rows: Rows, j: int) -> NDArray[np.uint64]:
        """With --by, a date identifies a row only within its group."""
        groups = self.scan.group_columns if self.scan.layout.columns[j].kind is Kind.DATE else []
        return row_hashes(comparable(rows.values[:, [j, *groups]]))


def _telling_words_apart(rows: Rows) -> Floats:
    """Two different words among numbers are both NaN, but no repeat of each other."""
    values = rows.values.copy() if rows.unreadable else rows.values
    for j, words in rows.unreadable.items():
        values[words, j] = text_hashes(rows.written(j, np.flatnonzero(words)))
    return values
