"""How far apart two samples are, from 0 to 1. Both are sorted, and have no gaps."""

import numpy as np

from sdcli.arrays import Floats


def kolmogorov_distance(a: Floats, b: Floats) -> float:
    """Return the largest gap between the two distribution functions."""
    return float(max(np.abs(gaps).max() for gaps in _gaps(a, b)))


def variation_distance(a: Floats, b: Floats) -> float:
    """Return the share of one sample's rows that would need another value for the two to agree."""
    below, up_to = _gaps(a, b)
    return float(np.maximum(up_to - below, 0).sum())


def _gaps(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return the gap between the distribution functions just below each distinct value of `a`, and at it."""
    starts = np.flatnonzero(np.append(True, a[1:] != a[:-1]))
    ends = np.append(starts[1:], len(a))
    below = starts / len(a) - np.searchsorted(b, a[starts]) / len(b)
    return below, ends / len(a) - np.searchsorted(b, a[starts], "right") / len(b)
