"""Linear regression of each column on all the others, from rows of which a few may be faulty."""

import numpy as np

from sdcli.arrays import Floats, Ints

#: The size of residuals is what this share of them stay under, so that faults do not set it.
_SIZE_LEVEL = 0.9
#: Each refit leaves out the tenth of the rows that fit worst, but spares those within this many sizes.
_SPARED = (0.0, 4.0)
#: A curve has up to this many knots, each with enough rows to measure a size.
N_KNOTS, _ROWS_PER_KNOT = 6, 40
#: The size at a knot is noisy, so it leans this far towards that of all rows.
_POOLING = 0.25


def trimmed_regressions(design: Floats, targets: Ints, ridge: float) -> tuple[Floats, Floats, Floats]:
    """Return the means (d,), weights (d, m) with residuals = (design − means) @ weights, and their sizes."""
    rows, diagonal = design, (targets, np.arange(len(targets)))
    for spared in (*_SPARED, None):
        mean = rows.mean(axis=0)
        covariance = (rows - mean).T @ (rows - mean) / len(rows)
        spread = np.sqrt(np.diag(covariance))
        spread = np.where(spread > 1e-9, spread, np.inf)  # a constant gets no weight
        correlation = covariance / np.outer(spread, spread)
        np.fill_diagonal(correlation, 1 + ridge)
        weights = (np.linalg.inv(correlation) / spread[:, None])[:, targets]
        weights = weights / np.where(weights[diagonal] > 0, weights[diagonal], 1.0)
        weights[diagonal] = 1.0
        residuals = (design - mean) @ weights
        residuals = np.abs(residuals - median(residuals))
        sizes = size(residuals)
        if spared is not None:
            worst = (residuals / (sizes + 1e-9)).max(axis=1)
            rows = design[worst <= max(spared, float(size(worst)))]
    return mean, weights, sizes


def residual_curves(residuals: Floats, predictions: Floats) -> Floats:
    """Return knots along the prediction, and the residuals' median and size at each, shape (3, N_KNOTS)."""
    order = np.argsort(predictions)
    bins = np.array_split(order, min(N_KNOTS, max(1, len(order) // _ROWS_PER_KNOT)))
    knots = [predictions[rows[len(rows) // 2]] for rows in bins]
    bias = [median(residuals[rows]) for rows in bins]
    left = residuals - np.interp(predictions, knots, bias)
    spread = [_POOLING * size(left) + (1 - _POOLING) * size(left[rows]) for rows in bins]
    return np.pad(np.array([knots, bias, spread]), [(0, 0), (0, N_KNOTS - len(bins))], mode="edge")


def median(values: Floats) -> Floats:
    """Of each column; the upper one, where there are two."""
    return np.asarray(np.partition(values.T, len(values) // 2)[..., len(values) // 2])


def size(residuals: Floats) -> Floats:
    place = int(_SIZE_LEVEL * (len(residuals) - 1) + 0.5)
    return np.asarray(np.partition(np.abs(residuals.T, order="C"), place)[..., place])
