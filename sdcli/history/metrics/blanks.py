"""The cells of each column that are blank, and those that are not of its kind."""

import numpy as np
import pyarrow.compute as pc

from sdcli.arrays import Floats
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.tables.arrow import from_numpy

BLANK = Figure("blank", "share of rows that are blank", FigureScale.SHARE)
UNREADABLE = Figure("unreadable", "share of rows that hold another kind of value", FigureScale.SHARE)
ABSENT = Figure("absent", "whether the column is missing", FigureScale.SHARE)
_MOST_EXAMPLES = 4


class Blanks(Metric):
    name = "blanks"

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self.gaps, self.unreadable = np.zeros((2, len(scan.layout.columns)))
        #: By column, the first few cells that are not of its kind.
        self.examples: dict[int, list[str]] = {}

    def add(self, rows: Rows) -> None:
        self.gaps += np.isnan(rows.values).sum(axis=0)
        for j, cells in rows.unreadable.items():
            self.unreadable[j] += cells.sum()
            if rows.chunk and (name := self.scan.layout.found[j]):
                more = pc.unique(rows.chunk.filled_text(name).filter(from_numpy(cells)))[:_MOST_EXAMPLES]
                self.examples[j] = [*dict.fromkeys(self.examples.get(j, []) + more.to_pylist())][
                    :_MOST_EXAMPLES
                ]

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        if not n_rows:
            return {}
        absent = np.array([name is None for name in self.scan.layout.found], dtype=float)
        divisors = np.where(absent, np.nan, n_rows)
        return {
            BLANK: (self.gaps - self.unreadable) / divisors,
            UNREADABLE: self.unreadable / divisors,
            ABSENT: absent,
        }
