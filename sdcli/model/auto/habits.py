"""What a column of numbers keeps to, apart from its range: its sign, and no filler values."""

import math
import re

import numpy as np

from sdcli.arrays import Floats
from sdcli.stats.quantiles import FEW_VALUES, distinct_counts, quantiles

_MOST_FAULTY = 0.045
_NINES = re.compile(r"-?9{2,}(\.9+)?|-1")


def sign_strength(values: Floats, *, clean: bool) -> float:
    """Return, from 0 to 1, how plainly sorted values stop at zero instead of thinning out through it."""
    n_negative = int(np.searchsorted(values, 0))
    if not values.size or values[-1] <= 0 or n_negative > (0.003 if clean else _MOST_FAULTY) * len(values):
        return 0.0
    reach = max(quantiles(values[n_negative:], [0.05])[0], values[np.searchsorted(values, 0, "right")])
    near = values[np.searchsorted(values, -reach) : n_negative]
    # One value, however often it occurs, is a filler and not the end of a tail.
    n_near = len(near) if near.size and near[0] != near[-1] else 0
    return min(1.0, max(0.0, math.log(0.05 * len(values) / (n_near + 0.5) / 8) / 2.5))


def find_filler(values: Floats) -> tuple[float, int] | None:
    """Return a value such as 9999 that a few rows repeat in a tail of rare values, and its count."""
    distinct, counts = distinct_counts(values)
    if len(distinct) <= FEW_VALUES:
        return None
    below = np.cumsum(counts) - counts
    outer = np.minimum(below, len(values) - below - counts) <= 0.05 * len(values)
    repeated = outer & (counts >= 3) & (counts <= 0.1 * len(values))
    for i in sorted(np.flatnonzero(repeated).tolist(), key=lambda i: -counts[i])[:5]:
        around = np.delete(counts[max(i - 5, 0) : i + 6], min(i, 5))
        if _NINES.fullmatch(f"{distinct[i]:.12g}") and counts[i] >= 5 * around.mean():
            return float(distinct[i]), int(counts[i])
    return None
