"""The size of errors, measured so that a few extreme ones decide nothing."""

import numpy as np

from sdcli.arrays import Floats

# Nine in ten normal errors lie within this many standard deviations. The median would be 0 under many ties.
_SHARE, _DEVIATIONS = 0.9, 1.645
# Student's t with these degrees of freedom has tails heavy enough for a history with incidents.
_FREEDOM = 5
# From the robust spread, this many steps come within a few percent of the best one.
_STEPS = 4


def robust_spread(errors: Floats) -> float:
    """Return a normal's standard deviation, from the size that nine in ten errors stay under."""
    place = int(_SHARE * (len(errors) - 1))
    return float(np.partition(np.abs(errors), place)[place]) / _DEVIATIONS


def student_loss(errors: Floats, spread: Floats | float) -> Floats:
    """Return −log of the density of Student's t, less a constant."""
    return np.asarray(np.log(spread) + (_FREEDOM + 1) / 2 * np.log1p((errors / spread) ** 2 / _FREEDOM))


def student_spread(errors: Floats, least: float) -> float:
    """Return the spread with the least `student_loss`. Two fits compare fairly only when each has its own."""
    squares, variance = np.minimum(errors**2, 1e100), max(robust_spread(errors), least) ** 2
    for _ in range(_STEPS):
        variance = max(float(np.mean((_FREEDOM + 1) * squares / (_FREEDOM + squares / variance))), least**2)
    return float(np.sqrt(variance))
