"""How far apart two samples are, from 0 to 1. Both are sorted, and have no gaps."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.stats.quantiles import distinct_counts


def kolmogorov_distance(a: Floats, b: Floats) -> float:
    """Return the largest gap between the two distribution functions."""
    return float(max(np.abs(gaps).max() for gaps in _gaps(a, b)))


def variation_distance(a: Floats, b: Floats) -> float:
    """Return the share of one sample's rows that would need another value for the two to agree."""
    below, up_to = _gaps(a, b)
    return float(np.maximum(up_to - below, 0).sum())


def _gaps(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return the gap between the distribution functions just below each distinct value of `a`, and at it."""
    values, counts = distinct_counts(a)
    up_to = np.cumsum(counts)
    below = (up_to - counts) / len(a) - np.searchsorted(b, values) / len(b)
    return below, up_to / len(a) - np.searchsorted(b, values, "right") / len(b)
