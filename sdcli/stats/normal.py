"""The standard normal distribution's quantiles, without the second that SciPy takes to import."""

import math

import numpy as np

from sdcli.arrays import Floats

_SCORES = np.linspace(-4, 4, 321)
_SHARES = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in _SCORES])


def normal_quantiles(shares: Floats) -> Floats:
    """Accurate to 0.001, and held within ±4."""
    return np.asarray(np.interp(shares, _SHARES, _SCORES))
