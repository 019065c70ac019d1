"""How far apart two samples are, from 0 to 1. Both are sorted, and have no gaps."""

import numpy as np

from sdcli.arrays import Floats


def kolmogorov_distance(a: Floats, b: Floats) -> float:
    """Return the largest gap between the two distribution functions."""
    return float(max(np.abs(gaps).max() for gaps in _gaps(a, b)))


def variation_distance(a: Floats, b: Floats) -> float:
    """Return the share of one sample's rows that would need another value for the two to agree."""
    below, up_to = _gaps(a, b)
    return float(np.maximum(up_to - below, 0)[np.append(True, a[1:] != a[:-1])].sum())


def _gaps(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return the gap between the distribution functions just below each value of `a`, and at it."""
    below = np.searchsorted(a, a) / len(a) - np.searchsorted(b, a) / len(b)
    return below, np.searchsorted(a, a, "right") / len(a) - np.searchsorted(b, a, "right") / len(b)
