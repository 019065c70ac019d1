"""Whether a value is what the rows most like its own would have, whatever curve they lie on."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from sdcli.arrays import Floats
from sdcli.stats.ranks import least_first

# Several times the 15 weights that a quadratic in four inputs has.
_NEIGHBOURS = 60
_LEAST_ROWS = 12
# Keeps the fit defined where the neighbours share an input, as they do with a small count.
_RIDGE = 1e-3
# The fit is repeated without this share of the neighbours, which may hold the same fault.
_TRIMMED = 0.1


class Residual(NamedTuple):
    """size : how far the value is from its prediction
    deviation : the standard deviation of the neighbours' residuals
    leverage : how far the row's inputs lie from the neighbours'
    """

    size: float
    deviation: float
    leverage: float

    @property
    def standardised(self) -> float:
        # Away from the neighbours, the error of the curve's shape grows faster than the root of the leverage.
        return self.size / max(self.deviation * (1 + self.leverage), 1e-9)


def local_residual(inputs: Floats, value: float, known_inputs: Floats, known_values: Floats) -> Residual:
    """Return a value's residual in a quadratic fit to its nearest rows. With too few rows it is NaN.

    inputs : (k,), on scales of about one standard deviation
    known_inputs, known_values : (n, k) and (n,), finite
    """
    if len(known_values) < _LEAST_ROWS:
        return Residual(np.nan, np.nan, np.nan)
    distances = ((known_inputs - inputs) ** 2).sum(axis=1)
    nearest = least_first(distances, _NEIGHBOURS if inputs.size else len(distances))
    near, mean = known_inputs[nearest], known_values[nearest].mean()
    centre = near.mean(axis=0)
    reach = np.sqrt(((near - centre) ** 2).sum(axis=1).mean()) or 1.0
    terms = _quadratic((np.vstack([near, inputs]) - centre) / reach)
    design, own = terms[:-1], terms[-1]
    values, kept = known_values[nearest] - mean, np.arange(len(nearest))
    for _ in range(2):
        inverse = np.linalg.inv(design[kept].T @ design[kept] + _RIDGE * np.eye(len(own)))
        weights = inverse @ design[kept].T @ values[kept]
        residuals = np.abs(values - design @ weights)
        kept = np.argsort(residuals, kind="stable")[: round((1 - _TRIMMED) * len(values))]
    # Nine in ten normal residuals are within 1.645 standard deviations.
    deviation = float(residuals[kept[-1]]) / 1.645
    return Residual(float(abs(value - mean - own @ weights)), deviation, float(own @ inverse @ own))


def _quadratic(rows: Floats) -> Floats:
    with_one = np.column_stack([np.ones(len(rows)), rows]).T
    return np.column_stack([a * b for a, b in combinations_with_replacement(with_one, 2)])
