"""The linear map that gives data the identity covariance, and what it says of gaps."""

from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.frozen import frozen

#: Added to a learned correlation's eigenvalues, so that an exact relation does not amplify rounding.
RIDGE = 0.003
#: The first fit sees each gap at its column's mean. So many more bring it close to the limit.
_REFITS = 2
#: Filling costs the cube of a row's gaps, so with more than this they stay as they are.
_MOST_GAPS = 24


def whitening(covariance: Floats, floor: float = 1e-10, ridge: float = 0.0) -> Floats:
    """Return W, shape (d, d), such that rows @ W have the identity covariance.

    No direction's variance counts as less than `floor`, and each gains `ridge`, in units of the columns' own.
    A row that leaves the subspace of singular data is then far away, where a pseudo-inverse would ignore it.
    """
    spread = np.sqrt(np.diag(covariance))
    spread = np.where(spread > 0, spread, 1.0)
    variances, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    matrix: Floats = (axes / np.sqrt(np.maximum(variances, floor) + ridge)) @ axes.T / spread[:, None]
    return matrix


@frozen(eq=False)
class Whitening:
    """whitened = (rows − mean) @ matrix"""

    mean: Floats
    matrix: Floats

    def __call__(self, rows: Floats) -> Floats:
        # einsum, unlike BLAS, adds in the same order whatever the number of rows.
        return np.asarray(np.einsum("ij,jk->ik", np.ascontiguousarray(rows - self.mean), self.matrix))

    def filled(self, rows: Floats, gaps: Bools) -> Floats:
        """Return the rows with each gap at its mean, given the row's other cells."""
        rows, gaps = np.ascontiguousarray(rows), np.ascontiguousarray(gaps)
        result, n_gaps = rows.copy(), gaps.sum(axis=1)
        for count in set(n_gaps[(n_gaps > 0) & (n_gaps <= _MOST_GAPS)].tolist()):
            these = np.flatnonzero(n_gaps == count)
            places = np.nonzero(gaps[these])[1].reshape(-1, count)
            known = np.where(gaps[these], 0.0, rows[these] - self.mean)
            pull = np.take_along_axis(np.einsum("ij,jk->ik", known, self._precision), places, axis=1)
            among_gaps = self._precision[places[:, :, None], places[:, None, :]]
            shift = np.linalg.solve(among_gaps, pull[:, :, None])[:, :, 0]
            result[these[:, None], places] = self.mean[places] - shift
        return result

    @cached_property
    def _precision(self) -> Floats:
        return np.asarray(np.einsum("ij,kj->ik", self.matrix, self.matrix))


def learn_whitening(rows: Floats, least_variances: Floats, trimmed: float = 0.0) -> Whitening:
    """rows : (n, d), with NaN for gaps
    trimmed : the share of the rows, those farthest out, that the last fit leaves out
    """

    def fit(rows: Floats) -> Whitening:
        n, d = rows.shape
        mean = rows.mean(axis=0)
        covariance = (rows - mean).T @ (rows - mean) / n
        np.fill_diagonal(covariance, np.maximum(np.diag(covariance), least_variances))
        # Few rows for their columns make the small eigenvalues too small.
        return Whitening(mean, whitening(covariance, 0.0, RIDGE + 2 * (d / n) ** 2))

    gaps = np.isnan(rows)
    rows = np.where(gaps, np.nansum(rows, axis=0) / np.maximum((~gaps).sum(axis=0), 1), rows)
    for _ in range(_REFITS if gaps.any() else 0):
        rows = fit(rows).filled(rows, gaps)
    if n_trimmed := int(trimmed * len(rows)):
        first = fit(rows)
        rows = rows[np.argsort(np.linalg.norm((rows - first.mean) @ first.matrix, axis=1))[:-n_trimmed]]
    return fit(rows)
