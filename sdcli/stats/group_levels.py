"""Each group's level and spread, shrunk towards the others where its rows are few (empirical Bayes)."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.frozen import frozen
from sdcli.stats.quantiles import group_quantiles, robust_spread

# Rows are winsorised at this many spreads from their group's median.
_CLIP = 3.0
# Three in four normal errors lie within this many standard deviations.
_SHARE, _DEVIATIONS = 0.75, 1.15
# In a smaller group, the distances from its own median say nothing of the spread.
_LEAST_ROWS = 3
# Few rows may lie close together by chance. Up to this many are allowed the spread of all groups.
_FEW_ROWS = 12
# Among this many groups an odd one can be told, and may widen the levels' spread only by this factor.
_MANY_GROUPS, _MOST_WIDENING = 30, 1.5
# As shares of the variance within groups: the least between them, and the least of a group's own.
_LEAST_BETWEEN, _LEAST_OWN = 1e-3, 1e-6
# More degrees of freedom give a group no more weight, so that the largest does not set the typical variance.
_MOST_WEIGHT = 20
# The variance of the groups' log variances is held within these. The prior is then worth 1000 rows to 1.
_LEAST_EXCESS, _MOST_EXCESS = 0.002, 2


@frozen(eq=False)
class Levels:
    """The winsorised sums of each group, and the prior that all share. Arrays have the shape (n_groups,).

    median, reach : each group's median, and how far from it a row counts
    count, total, squares : its rows, and the sums of their distances from `median` and of their squares
    mean, between : the mean and the variance of the groups' levels
    within, prior_rows : the typical variance in a group, and how many rows it weighs as much as
    least : no group's variance is smaller
    """

    median: Floats
    reach: Floats
    count: Floats
    total: Floats
    squares: Floats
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
        median = self.median[codes]
        count, total, squares = (
            np.where(known, sums[codes], 0.0) for sums in (self.count, self.total, self.squares)
        )
        if own is not None:
            counted = (count > 0) & np.isfinite(own)
            clipped = np.where(counted, np.clip(own - median, -self.reach[codes], self.reach[codes]), 0.0)
            count, total, squares = count - counted, total - clipped, squares - clipped**2
        shift = total / np.maximum(count, 1)
        variance = self._shrunk_variance(squares - total * shift, np.maximum(count - 1, 0))
        weight = count * self.between / (count * self.between + variance)
        level = self.mean + weight * (median + shift - self.mean)
        return level, np.sqrt(variance + self.between * (1 - weight))

    def _shrunk_variance(self, squares: Floats, freedom: Floats) -> Floats:
        """Shrink on the scale of logarithms, where a steady machine is not drowned by a noisy one."""
        least = self.within * np.maximum(_LEAST_OWN, 1 / (1 + freedom) ** 2)
        own = np.maximum(squares / np.maximum(freedom, 1), least)
        shrunk = self.within * (own / self.within) ** (freedom / (freedom + self.prior_rows))
        return np.asarray(np.maximum(shrunk, self.least))


class LevelSums:
    """Starts from a sample that has some rows of every group, and then sums all the rows."""

    def __init__(self, values: Floats, codes: Ints, n_groups: int, least_spread: float) -> None:
        self._least = least_spread**2
        self._median = group_quantiles(values, codes, n_groups, 0.5)
        errors, counts = np.abs(values - self._median[codes]), np.bincount(codes, minlength=n_groups)
        pooled = max(robust_spread(errors[counts[codes] >= min(_LEAST_ROWS, counts.max())]), least_spread)
        own, n_rows = group_quantiles(errors, codes, n_groups, _SHARE) / _DEVIATIONS, np.maximum(counts, 1)
        spread = np.maximum(own * (1 + _LEAST_ROWS / n_rows), pooled * np.minimum(1, _FEW_ROWS / n_rows))
        # A group that the sample missed has no median to clip around.
        self._reach = np.where(counts > 0, _CLIP * np.maximum(spread, least_spread), 1e6 * pooled)
        self._sums = np.zeros((3, n_groups))

    def add(self, values: Floats, codes: Ints) -> None:
        known = ~np.isnan(values) & (codes >= 0)
        values, codes = values[known], codes[known]
        clipped = np.clip(values - self._median[codes], -self._reach[codes], self._reach[codes])
        for sums, weights in zip(self._sums, (None, clipped, clipped**2), strict=True):
            sums += np.bincount(codes, weights, len(sums))

    def levels(self) -> Levels:
        count, total, squares = self._sums
        shift = total / np.maximum(count, 1)
        means, centred = (self._median + shift)[count > 0], np.maximum(squares - total * shift, 0)
        within, prior_rows = self._typical_variance(centred[count > 1], count[count > 1] - 1, means)
        mean, spread = float(np.median(means)), means.std()
        if len(means) >= _MANY_GROUPS:
            spread = min(spread, _MOST_WIDENING * robust_spread(means - mean))
        between = spread**2 * len(means) / max(len(means) - 1, 1) - within * np.mean(1 / count[count > 0])
        between = max(float(between), _LEAST_BETWEEN * within)
        return Levels(
            self._median, self._reach, count, total, squares, mean, between, within, prior_rows, self._least
        )

    def _typical_variance(self, squares: Floats, freedom: Floats, means: Floats) -> tuple[float, float]:
        """Return `within` and `prior_rows`."""
        if not squares.size:  # no group has two rows, so the prior is all there is
            return max(float(means.var()), self._least), 1e6
        pooled = max(float(squares.sum() / freedom.sum()), self._least)
        # The log of a variance from k degrees of freedom is low by about 1/k, and varies by about 2/k.
        logs = np.log(np.maximum(squares / freedom, _LEAST_OWN * pooled)) + 1 / freedom
        weights = np.minimum(freedom, _MOST_WEIGHT) * (squares > 0) + 1e-9
        centre = float(np.average(logs, weights=weights))
        excess = float(np.average((logs - centre) ** 2 - 2 / freedom * (1 + 1 / freedom), weights=weights))
        return max(float(np.exp(centre)), self._least), 2 / min(max(excess, _LEAST_EXCESS), _MOST_EXCESS)
