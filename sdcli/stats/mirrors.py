"""Whether a column's negative numbers are positive ones with the wrong sign."""

import math

import numpy as np

from sdcli.arrays import Floats
from sdcli.stats.distances import kolmogorov_distance
from sdcli.stats.tails import binomial_surprise

# Fewer values have no shape.
_LEAST_VALUES = 8
# The sizes of both signs are alike within this many standard errors of their distance. It is the 0.1% level.
_ALIKE = 1.95
# So large a share of the values lie nearest to zero.
_SMALLEST = 0.25
# Few lie nearer to zero than a third of the size that a tenth stay below. In even values, a third of them do.
_MOST_IN_A_HOLE = 0.1
_CHANCE = 1e-4


def are_mirrored(values: Floats) -> bool:
    """The fewer negative ones have the sizes of the positive ones, and the two do not meet smoothly at zero.

    Debits and credits differ in size. Temperatures and profits pass through zero.
    """
    negative, positive = np.sort(-values[values < 0]), np.sort(values[values > 0])
    if not _LEAST_VALUES <= len(negative) < len(positive):
        return False
    error = math.sqrt(1 / len(negative) + 1 / len(positive))
    if kolmogorov_distance(negative, positive) > _ALIKE * error:
        return False

    sizes = np.sort(np.concatenate([negative, positive]))
    n_tenth = len(sizes) // 10
    n_nearest = int(np.sum(np.abs(values) < sizes[n_tenth] / 3))
    has_hole = n_nearest <= _MOST_IN_A_HOLE * n_tenth and _is_rare(n_tenth - n_nearest, n_tenth, 2 / 3)

    small = sizes[int(_SMALLEST * len(sizes))]
    n_positive = int(np.sum(positive <= small))
    has_step = _is_rare(n_positive, int(np.sum(sizes <= small)), 1 / 2)
    return bool(has_hole or has_step)


def _is_rare(n_marked: int, n_values: int, chance: float) -> bool:
    return bool(binomial_surprise(n_marked, n_values, chance) > -math.log(_CHANCE))
