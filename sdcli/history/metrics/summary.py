"""Where each column's values lie, and what they add up to."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.columns.spec import Kind
from sdcli.history.limits import Figure, FigureScale
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows

TOP = Figure("top", "share of the commonest value", FigureScale.SHARE)
LOW = Figure("low", "5th percentile", FigureScale.PLAIN)
MEDIAN = Figure("median", "median", FigureScale.PLAIN)
SPREAD = Figure("spread", "span of the middle 80%", FigureScale.SIZE)
SIZE = Figure("size", "typical size of the values that are not 0", FigureScale.SIZE)
WHOLE = Figure("whole", "share of whole numbers", FigureScale.SHARE)


class Summary(Metric):
    name = "summary"

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        columns = np.sort(np.where(np.isfinite(sample.values), sample.values, np.nan).T, axis=1)
        columns = np.pad(columns, [(0, 0), (0, 1)], constant_values=np.nan)
        n_filled = (~np.isnan(columns)).sum(axis=1)
        n_filled = np.where(n_filled > 0, n_filled, np.nan)
        places = np.arange(columns.shape[1])
        run_starts = np.maximum.accumulate(
            np.where(columns != np.roll(columns, 1, axis=1), places, 0), axis=1
        )
        top = (places - run_starts + 1).max(axis=1) / n_filled
        columns[[column.kind is not Kind.NUMBER for column in self.scan.layout.columns]] = np.nan
        half_spread = _quantile(columns, 0.9) / 2 - _quantile(columns, 0.1) / 2
        return {
            TOP: top,
            LOW: _quantile(columns, 0.05),
            MEDIAN: _quantile(columns, 0.5),
            SPREAD: 2 * np.minimum(half_spread, np.finfo(float).max / 2),
            SIZE: _quantile(np.sort(np.where(columns == 0, np.nan, np.abs(columns)), axis=1), 0.5),
            WHOLE: np.where(
                np.isnan(columns[:, 0]), np.nan, (columns == np.floor(columns)).sum(axis=1) / n_filled
            ),
        }


def _quantile(columns: Floats, level: float) -> Floats:
    """columns : each in order, with its gaps at the end"""
    places = np.rint(level * np.maximum((~np.isnan(columns)).sum(axis=1) - 1, 0)).astype(np.intp)
    return np.asarray(columns[np.arange(len(columns)), places])


class Sums(Metric):
    """The sum of each column's finite values, in all the rows."""

    name = "sums"
    of_folds = False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self.sums = np.zeros(len(scan.layout.columns))

    def add(self, rows: Rows) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            self.sums += np.sum(rows.values, axis=0, where=np.isfinite(rows.values))


class Extremes(Metric):
    """The least and the greatest of each column's finite values, in all the rows."""

    name = "extremes"
    of_folds = False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self._lows = np.full(len(scan.layout.columns), np.inf)
        self._highs = -self._lows

    def add(self, rows: Rows) -> None:
        is_finite = np.isfinite(rows.values)
        self._lows = np.minimum(self._lows, rows.values.min(axis=0, where=is_finite, initial=np.inf))
        self._highs = np.maximum(self._highs, rows.values.max(axis=0, where=is_finite, initial=-np.inf))

    def of(self, column: int) -> tuple[float, float]:
        return float(self._lows[column]), float(self._highs[column])
