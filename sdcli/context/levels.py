"""Each group's level and spread in one column, borrowed from the other groups where its rows are few."""

from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats, Ints

#: Rows count as lying at most this many spreads from their group's median.
CLIP = 3.0


@dataclass(frozen=True, eq=False)
class Levels:
    """Arrays have the shape (n_groups,).

    start, reach : each group's median, and how far from it a row counts
    count, first, second : its rows, and the sums of their clipped distances from `start` and of their squares
    mean, between : the mean and the variance of the groups' levels
    within, prior_rows : the typical variance in a group, and how many rows' worth of say it has
    least : no group's variance is smaller
    """

    start: Floats
    reach: Floats
    count: Floats
    first: Floats
    second: Floats
    mean: float
    between: float
    within: float
    prior_rows: float
    least: float

    def __call__(self, codes: Ints, own: Floats | None = None) -> tuple[Floats, Floats]:
        """Return each row's level and spread. A negative code is a group of which nothing is known.

        own : the rows' values, if they are among those that were summed, and must be taken out again
        """
        known, codes = codes >= 0, np.maximum(codes, 0)
        start = self.start[codes]
        count, first, second = (
            np.where(known, sums[codes], 0.0) for sums in (self.count, self.first, self.second)
        )
        if own is not None:
            counted = (count > 0) & np.isfinite(own)
            clipped = np.where(counted, np.clip(own - start, -self.reach[codes], self.reach[codes]), 0.0)
            count, first, second = count - counted, first - clipped, second - clipped**2
        shift = first / np.maximum(count, 1)
        variance = _shrunk(second - first * shift, np.maximum(count - 1, 0), self.within, self.prior_rows)
        variance = np.maximum(variance, self.least)
        trust = count * self.between / (count * self.between + variance)
        level = self.mean + trust * (start + shift - self.mean)
        return level, np.sqrt(variance + self.between * (1 - trust))


def _shrunk(squares: Floats, freedom: Floats, within: float, prior_rows: float) -> Floats:
    """Shrink on the scale of logarithms, where a steady machine is not drowned by a noisy one."""
    least = within * np.maximum(1e-6, 1 / (1 + freedom) ** 2)
    own = np.maximum(squares / np.maximum(freedom, 1), least)
    return np.asarray(within * (own / within) ** (freedom / (freedom + prior_rows)))


def group_quantiles(values: Floats, codes: Ints, n_groups: int, level: float) -> Floats:
    """Return a quantile of each group's finite values, or 0 for a group without any."""
    order = np.argsort(values)
    ordered = values[order[np.argsort(codes[order].astype(np.min_scalar_type(n_groups)), kind="stable")]]
    counts = np.bincount(codes, minlength=n_groups)
    places = np.cumsum(counts) - counts + level * np.maximum(counts - 1, 0)
    ordered = np.append(ordered, 0.0)
    return np.where(
        counts > 0, (ordered[np.floor(places).astype(int)] + ordered[np.ceil(places).astype(int)]) / 2, 0.0
    )


def robust_spread(errors: Floats) -> float:
    """A normal's standard deviation, from the size that nine in ten errors stay under."""
    place = int(0.9 * (len(errors) - 1))
    return float(np.partition(np.abs(errors), place)[place]) / 1.645


class LevelSums:
    """Starts from a sample that has some rows of every group, and then sums all the rows."""

    def __init__(self, values: Floats, codes: Ints, n_groups: int, least_spread: float) -> None:
        self._least = least_spread
        self._start = group_quantiles(values, codes, n_groups, 0.5)
        errors, counts = np.abs(values - self._start[codes]), np.bincount(codes, minlength=n_groups)
        pooled = max(robust_spread(errors[counts[codes] >= min(3, counts.max())]), least_spread)
        own = group_quantiles(errors, codes, n_groups, 0.75) / 1.15
        # Few rows may lie close together by chance.
        self._reach = CLIP * np.maximum(
            own * (1 + 3 / np.maximum(counts, 1)), pooled * np.minimum(1, 12 / np.maximum(counts, 1))
        )
        self._reach = np.where(counts > 0, np.maximum(self._reach, CLIP * least_spread), 1e6 * pooled)
        self._sums = np.zeros((3, n_groups))

    def add(self, values: Floats, codes: Ints) -> None:
        known = ~np.isnan(values) & (codes >= 0)
        values, codes = values[known], codes[known]
        clipped = np.clip(values - self._start[codes], -self._reach[codes], self._reach[codes])
        for sums, weights in zip(self._sums, (None, clipped, clipped**2), strict=True):
            sums += np.bincount(codes, weights, len(sums))

    def levels(self) -> Levels:
        count, first, second = self._sums
        shift = first / np.maximum(count, 1)
        means, squares = (self._start + shift)[count > 0], np.maximum(second - first * shift, 0)
        within, prior_rows = self._typical_variance(squares[count > 1], count[count > 1] - 1, means)
        mean = float(np.median(means))
        spread = means.std() if len(means) < 30 else min(means.std(), 1.5 * robust_spread(means - mean))
        between = spread**2 * len(means) / max(len(means) - 1, 1) - within * np.mean(1 / count[count > 0])
        between = max(float(between), 1e-3 * within)
        return Levels(
            self._start, self._reach, count, first, second, mean, between, within, prior_rows, self._least**2
        )

    def _typical_variance(self, squares: Floats, freedom: Floats, means: Floats) -> tuple[float, float]:
        if not squares.size:
            return max(float(means.var()), self._least**2), 1e6
        pooled = max(float(squares.sum() / freedom.sum()), self._least**2)
        # The log of a variance from k degrees of freedom is low by about 1/k, and varies by about 2/k.
        logs = np.log(np.maximum(squares / freedom, 1e-6 * pooled)) + 1 / freedom
        weights = np.minimum(freedom, 20) * (squares > 0) + 1e-9
        centre = float(np.average(logs, weights=weights))
        excess = float(np.average((logs - centre) ** 2 - 2 / freedom * (1 + 1 / freedom), weights=weights))
        return max(float(np.exp(centre)), self._least**2), 2 / min(max(excess, 0.002), 2)
