"""The linear map that gives data the identity covariance."""

import numpy as np

from sdcli.arrays import Floats


def whitening(covariance: Floats, floor: float = 1e-10) -> Floats:
    """Return W, shape (d, d), such that rows @ W have the identity covariance.

    No direction's variance counts as less than `floor`, in units of the columns' own variances.
    A row that leaves the subspace of singular data is then far away, where a pseudo-inverse would ignore it.
    """
    spread = np.sqrt(np.diag(covariance))
    spread = np.where(spread > 0, spread, 1.0)
    variances, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    matrix: Floats = (axes / np.sqrt(np.maximum(variances, floor))) @ axes.T / spread[:, None]
    return matrix
