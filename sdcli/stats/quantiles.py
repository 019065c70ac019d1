"""What sorted values show: their quantiles, and their distinct values."""

import numpy as np

from sdcli.arrays import Floats

#: A column with no more distinct values is a flag, a rating or a small count.
FEW_VALUES = 10


def quantiles(values: Floats, levels: list[float]) -> Floats:
    """Return quantiles of values that are already sorted, interpolated as NumPy's default does."""
    place = np.array(levels) * (len(values) - 1)
    below, above = values[np.floor(place).astype(int)], values[np.ceil(place).astype(int)]
    return np.asarray(np.where(below == above, below, below * (1 - place % 1) + above * (place % 1)))


def distinct_counts(values: Floats) -> tuple[Floats, Floats]:
    """Return the distinct ones among sorted values, and how often each occurs."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])) if values.size else np.empty(0, int)
    return values[starts], np.diff(starts, append=len(values)).astype(float)
