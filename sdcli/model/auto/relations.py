"""How the tamed columns move together: the map that takes their correlation out, and what it says of gaps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.depth.geometry import dot

_MOST_COLUMNS = 500
# Added to the correlation's eigenvalues, so that an exact relation does not amplify rounding.
_RIDGE = 0.003
_TRIMMED = 0.05
_MOST_GAPS = 24


@dataclass(frozen=True, eq=False)
class Relations:
    """whitened = (even − mean) @ whitening"""

    mean: Floats
    whitening: Floats

    def whitened(self, even: Floats) -> Floats:
        # einsum, unlike BLAS, adds in the same order whatever the number of rows.
        return np.asarray(np.einsum("ij,jk->ik", np.ascontiguousarray(even - self.mean), self.whitening))

    def filled(self, even: Floats, gaps: Bools) -> Floats:
        """Return the rows with each gap at its mean, given the row's other cells."""
        result, n_gaps = even.copy(), gaps.sum(axis=1)
        for count in np.flatnonzero(np.bincount(n_gaps)[: _MOST_GAPS + 1]).tolist():
            if count:
                rows = np.flatnonzero(n_gaps == count)
                places = np.nonzero(gaps[rows])[1].reshape(-1, count)
                known = np.where(gaps[rows], 0.0, even[rows] - self.mean)
                pull = np.take_along_axis(np.einsum("ij,jk->ik", known, self._precision), places, axis=1)
                among_gaps = self._precision[places[:, :, None], places[:, None, :]]
                shift = np.linalg.solve(among_gaps, pull[:, :, None])[:, :, 0]
                result[rows[:, None], places] = self.mean[places] - shift
        return result

    @cached_property
    def _precision(self) -> Floats:
        return np.asarray(np.einsum("ij,kj->ik", self.whitening, self.whitening))


def learn_relations(even: Floats, lively: Bools, *, clean: bool) -> Relations | None:
    """Return None where there are too few rows to show how the columns are related.

    even : (n, d), with NaN for gaps
    """
    n, d = even.shape
    if not 1 <= d <= min(_MOST_COLUMNS, n // 2):
        return None
    gaps = np.isnan(even)
    rows = np.where(gaps, np.nansum(even, axis=0) / np.maximum((~gaps).sum(axis=0), 1), even)
    relations = _fit(rows, lively)
    for _ in range(2 if gaps.any() else 0):
        rows = relations.filled(rows, gaps)
        relations = _fit(rows, lively)
    if not clean:
        points = (rows - relations.mean) @ relations.whitening
        relations = _fit(rows[np.argsort(dot(points, points))[: n - int(_TRIMMED * n)]], lively)
    return relations


def _fit(rows: Floats, lively: Bools) -> Relations:
    n, d = rows.shape
    mean = rows.mean(axis=0)
    covariance = (rows - mean).T @ (rows - mean) / n
    # A rare flag has little variance. Stretching it to 1 would put every row that sets it far out.
    variances = np.maximum(np.diag(covariance), np.where(lively, 0.1, 1.0))
    correlation = covariance / np.sqrt(np.outer(variances, variances))
    np.fill_diagonal(correlation, 1.0)
    sizes, axes = np.linalg.eigh(correlation)
    ridge = _RIDGE + 2 * (d / n) ** 2
    whitening = axes / np.sqrt(np.maximum(sizes, 0) + ridge) / np.sqrt(variances)[:, None]
    return Relations(mean, np.ascontiguousarray(whitening))
