"""Rank statistics, with ties shared."""

import math

import numpy as np

from sdcli.arrays import Floats


def midranks(values: Floats) -> Floats:
    """Return each value's rank as a share in (0, 1). Ties get their average, never an order by position."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / (
        2 * len(values)
    )


def share_below(a: Floats, b: Floats) -> float:
    """Return the share of pairs with a < b, ties counting half. This is the AUC of b against a."""
    ordered = np.sort(a)
    below = np.searchsorted(ordered, b, "left") + np.searchsorted(ordered, b, "right")
    return float(below.mean() / (2 * len(a)))


def two_sided_p(z: float) -> float:
    """Return the standard normal's two-sided tail, which is never 0."""
    return max(math.erfc(abs(z) / math.sqrt(2)), 1e-300)
