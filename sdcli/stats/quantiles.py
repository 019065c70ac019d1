"""Quantiles, and spreads that a few extreme values do not decide."""

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.stats.ranks import order_of_codes

#: A column with no more distinct values is a flag, a rating or a small count.
FEW_VALUES = 10
#: With more than this share in one value, such as 0, a column's quantiles describe that value and no other.
MANY_TIES = 0.25
# Nine in ten normal errors lie within this many standard deviations. The median would be 0 under many ties.
_SHARE, _DEVIATIONS = 0.9, 1.645
# Student's t with these degrees of freedom has tails heavy enough for a history with incidents.
_FREEDOM = 5
# From the robust spread, this many steps come within a few percent of the best one.
_STEPS = 4


def quantiles(values: Floats, levels: list[float]) -> Floats:
    """Return quantiles of values that are already sorted, interpolated as NumPy's default does."""
    place = np.array(levels) * (len(values) - 1)
    below, above = values[np.floor(place).astype(int)], values[np.ceil(place).astype(int)]
    return np.asarray(np.where(below == above, below, below * (1 - place % 1) + above * (place % 1)))


def group_quantiles(values: Floats, codes: Ints, n_groups: int, level: float) -> Floats:
    """Return a quantile of each group's finite values, midway between two of them, or 0 where it has none."""
    order = np.argsort(values)
    order = order[order_of_codes(codes[order], n_groups)]
    ordered, counts = np.append(values[order], 0.0), np.bincount(codes, minlength=n_groups)
    places = np.cumsum(counts) - counts + level * np.maximum(counts - 1, 0)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    return np.where(counts > 0, (below + above) / 2, 0.0)


def column_quantiles(values: Floats, codes: Ints, n_groups: int, level: float) -> Floats:
    """Return `group_quantiles` of each column, shape (n_groups, d). NaN is left out."""
    known = (~np.isnan(column) for column in values.T)
    found = [
        group_quantiles(column[rows], codes[rows], n_groups, level)
        for column, rows in zip(values.T, known, strict=True)
    ]
    return np.column_stack(found)


def column_counts(marks: Bools, codes: Ints, n_groups: int) -> Floats:
    """Return how many cells of each group and column are marked, shape (n_groups, d)."""
    return np.column_stack([np.bincount(codes, column, n_groups) for column in marks.T]).astype(float)


def distinct_counts(values: Floats) -> tuple[Floats, Floats]:
    """Return the distinct ones among sorted values, and how often each occurs."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])) if values.size else np.empty(0, int)
    return values[starts], np.diff(starts, append=len(values)).astype(float)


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


def median_error(ordered: Floats, n_values: int) -> float:
    """Return the standard error of the median of so many values that spread as these sorted ones do.

    In a normal sample it is 1.25 times that of the mean, and the quartiles are 1.35 deviations apart.
    """
    return 1.25 / 1.35 * float(np.ptp(quantiles(ordered, [0.25, 0.75]))) / float(np.sqrt(n_values))
