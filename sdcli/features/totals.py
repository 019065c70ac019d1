"""Summing up a first pass: moments, gaps, the counts of categories, and a sample of the rows."""

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.errors import InputError
from sdcli.features.columns import MAX_CATEGORIES, Candidate, CategoryColumn, NumberColumn
from sdcli.features.values import missing_error, usable_rows, word_cells
from sdcli.settings import Missing
from sdcli.stats.moments import Moments, RunningMoments
from sdcli.stats.sampling import Reservoir
from sdcli.tables.table import Chunk

# The sample is larger than a reference needs, for medians and for calibration.
_POOL_ROWS, _POOL_CELLS = 100_000, 4_000_000


class Totals:
    """Of the columns that may be features, over the rows that count.

    keep_all : empty rows and rows with an infinity count too
    """

    def __init__(
        self,
        columns: list[Candidate],
        missing: Missing,
        rows_wanted: int | None,
        rng: np.random.Generator,
        *,
        keep_all: bool,
    ) -> None:
        self.columns, self._missing, self._keep_all = columns, missing, keep_all
        pool = min(_POOL_ROWS, _POOL_CELLS // max(len(columns), 1))
        self._reservoir = Reservoir(None if rows_wanted is None else max(rows_wanted, pool), rng)
        self.moments = RunningMoments(len(columns))
        self.gaps = np.zeros(len(columns))
        #: The moments of the rows that do not count.
        self.unused = Moments.of(np.empty((0, len(columns))))
        #: Under --missing error, what to raise if a column turns out to be a feature.
        self.gap_errors: dict[str, InputError] = {}
        self._counts = {
            i: np.zeros(MAX_CATEGORIES, dtype=int)
            for i, column in enumerate(columns)
            if isinstance(column, CategoryColumn)
        }
        self.n_read = self._n_counted = 0

    def add(self, chunk: Chunk, values: dict[str, Floats]) -> None:
        raw = np.array([values[column.name] for column in self.columns]).reshape(-1, len(chunk)).T
        self.n_read += len(chunk)
        if not np.isfinite(raw).all():
            if self._missing is Missing.ERROR:
                self._note_gaps(chunk, raw)
            counted = self._counted(raw[:, [not column.left_out for column in self.columns]])
            if not counted.all():
                raw, self.unused = raw[counted], self.unused.merged(Moments.of(raw[~counted]))
            self.gaps += np.isnan(raw).sum(axis=0)
        for i, counts in self._counts.items():
            codes = raw[:, i]
            counts += np.bincount(codes[~np.isnan(codes)].astype(int), minlength=len(counts))
        self._n_counted += len(raw)
        self._reservoir.add(raw)
        self.moments.add(raw)

    def unchosen_ranges(self) -> dict[str, tuple[float, float]]:
        moments = self.moments.result()
        return {
            column.name: (float(low), float(high))
            for column, low, high in zip(self.columns, moments.low, moments.high, strict=True)
            if isinstance(column, NumberColumn) and not column.chosen
        }

    def categories(self, places: Ints) -> dict[str, dict[str, int]]:
        """Return how often each category occurs, for those of these columns that have categories."""
        return {
            column.name: {category: int(self._counts[i][code]) for category, code in column.codes.items()}
            for i in places.tolist()
            if isinstance(column := self.columns[i], CategoryColumn)
        }

    def sample(self, places: Ints) -> tuple[Floats, int]:
        """Return the sample of these columns, and how many rows it was drawn from."""
        drawn = self._reservoir.sample()
        sample = drawn if len(places) == drawn.shape[1] else drawn[:, places]
        if self._missing is Missing.SKIP and not self._keep_all:
            # A column that turned out late to be a feature may disqualify rows that were already counted.
            sample = sample[self._counted(sample)]
        return sample, round(self._n_counted * len(sample) / max(len(drawn), 1))

    def _note_gaps(self, chunk: Chunk, raw: Floats) -> None:
        for column, gaps in zip(self.columns, np.isnan(raw).T, strict=True):
            if isinstance(column, NumberColumn) and column.has_numbers:
                gaps &= ~word_cells(chunk, column.name)
            if gaps.any() and column.name not in self.gap_errors:
                self.gap_errors[column.name] = missing_error(chunk, column.name, int(gaps.argmax()))

    def _counted(self, features: Floats) -> Bools:
        if self._keep_all and self._missing is not Missing.SKIP:
            return np.ones(len(features), dtype=bool)
        usable = usable_rows(features, self._missing)
        return usable if self._keep_all else usable & ~np.isinf(features).any(axis=1)
