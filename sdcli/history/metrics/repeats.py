"""The rows of a batch that repeat another of its rows."""

from sdcli.arrays import Floats
from sdcli.history.limits import FigureScale
from sdcli.history.metric import Figure, Metric, Scan
from sdcli.history.rows import Rows
from sdcli.stats.repeats import RepeatCounter

REPEATS = Figure("repeats", "share of rows that repeat another", FigureScale.SHARE)
FEATURE_REPEATS = Figure(
    "feature repeats", "share of rows that repeat another, ids and dates apart", FigureScale.SHARE
)


class Repeats(Metric):
    name = "repeats"

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        features = [j for j in map(scan.layout.place, scan.model.features.names) if j is not None]
        #: The columns that each figure compares.
        self.columns = {REPEATS: list(range(len(scan.layout.columns))), FEATURE_REPEATS: features}
        self.counters = {figure: RepeatCounter() for figure, columns in self.columns.items() if columns}

    def add(self, rows: Rows) -> None:
        for figure, counter in self.counters.items():
            counter.add(rows.values[:, self.columns[figure]])

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        return {figure: counter.share for figure, counter in self.counters.items() if n_rows}
