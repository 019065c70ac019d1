"""From a table's values to points, as --scale says: numbers are shifted and stretched, and each category
gets an axis.
"""

from abc import ABC, abstractmethod

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import FARTHEST
from sdcli.depth.geometry import dot
from sdcli.features.feature import FeatureSet
from sdcli.features.profile import Profile
from sdcli.frozen import frozen
from sdcli.settings import Scale
from sdcli.stats.moments import Moments
from sdcli.stats.quantiles import quantiles
from sdcli.stats.whitening import whitening

# Robust scaling leaves gross outliers far out. They must not set the size of the ball.
_ROBUST_REACH = 10.0
# A quarter of the rows may be outliers. Allowing half would leave a noisier covariance.
_SUPPORT = 0.75
# The support has long settled after these steps, and more rows would hardly change it.
_MAX_STEPS, _MAX_ROWS = 30, 8192
# With more columns for each row, a full covariance is noise, and is drawn towards the identity.
_MOST_COLUMNS_PER_ROW = 0.2
# Columns that are constant among the tightest rows would otherwise be stretched without limit.
_RIDGE = 1e-3


class Transform(ABC):
    """Turns raw rows, shape (n, n_features), into finite points, shape (n, n_axes)."""

    @property
    @abstractmethod
    def owners(self) -> Ints:
        """The feature that each axis belongs to."""

    @abstractmethod
    def points(self, raw: Floats) -> Floats:
        """A row's point never depends on the other rows."""

    @abstractmethod
    def numbers(self, points: Floats) -> Floats:
        """Return the values of the numeric features that these points came from, shape (n, n_numeric)."""

    @property
    def rows_at_once(self) -> int:
        """How many points to make at a time. With many categories they are far larger than their rows."""
        return max(256, 2_000_000 // max(len(self.owners), 1))


@frozen(eq=False)
class Scaling:
    """scaled = ((values − centre) / spread) @ whitening

    std : the root of the mean variance of the reference's scaled columns
    """

    centre: Floats
    spread: Floats
    whitening: Floats | None
    std: float

    def __call__(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            scaled: Floats = np.clip((values - self.centre) / self.spread, -FARTHEST, FARTHEST)
        # einsum, unlike BLAS, adds in the same order whatever the number of rows.
        return (
            scaled
            if self.whitening is None
            else np.einsum("ij,jk->ik", np.ascontiguousarray(scaled), self.whitening)
        )

    def unwhitened(self, vectors: Floats) -> Floats:
        return vectors if self.whitening is None else vectors @ np.linalg.inv(self.whitening)


@frozen(eq=False)
class Scaled(Transform):
    """The scaled numbers come first, then one axis per category. Constants have no axis."""

    features: FeatureSet
    scaling: Scaling

    @property
    def owners(self) -> Ints:
        features = self.features
        sizes = [len(features[i].categories) for i in features.categorical]
        return np.concatenate([features.numeric, np.repeat(features.categorical, sizes)]).astype(np.intp)

    def points(self, raw: Floats) -> Floats:
        raw = self.features.filled(raw)
        blocks = [self.scaling(raw[:, self.features.numeric])]
        for i in self.features.categorical:
            lengths = self.features[i].lengths
            blocks.append((raw[:, i, None] == np.arange(len(lengths))) * lengths)
        return np.ascontiguousarray(np.hstack(blocks))

    def numbers(self, points: Floats) -> Floats:
        scaled = self.scaling.unwhitened(points[:, : len(self.features.numeric)])
        return scaled * self.scaling.spread + self.scaling.centre

    def rows(self, points: Floats) -> Floats:
        """Return the raw rows that these points came from."""
        raw = np.tile([feature.fill for feature in self.features], (len(points), 1))
        numbers = self.numbers(points)
        # Undoing the scaling leaves rounding errors, which would hide whole numbers and zeros.
        whole = np.rint(numbers)
        is_whole = np.abs(numbers - whole) < 1e-9 * np.ptp(numbers, axis=0)
        raw[:, self.features.numeric] = np.where(is_whole, whole, numbers)
        for i in self.features.categorical.tolist():
            raw[:, i] = points[:, self.owners == i].argmax(axis=1)
        return raw


def learn_scaled(features: FeatureSet, profile: Profile, scale: Scale) -> Scaled:
    fills = np.array([features[i].fill for i in features.numeric])
    sample = profile.sample[:, features.numeric]
    seen = profile.moments.take(features.numeric)
    imputed = Moments(np.maximum(profile.n_rows - seen.count, 0), fills, np.zeros(len(fills)), fills, fills)
    filled = np.where(np.isfinite(sample), sample, fills)
    return Scaled(features, _learn_scaling(scale, filled, seen.merged(imputed)))


def _learn_scaling(scale: Scale, sample: Floats, moments: Moments) -> Scaling:
    """sample : (n, d), finite, of columns that are not constant
    moments : of all the rows, since a sample's standard deviation is unreliable under heavy tails
    """
    d = sample.shape[1]
    std = np.maximum(moments.std, np.finfo(float).tiny)
    if scale is Scale.STANDARD or d == 0:
        return Scaling(moments.mean, std, None, 1.0)
    if scale is Scale.NONE:
        return Scaling(
            np.zeros(d), np.ones(d), None, float(np.sqrt(np.mean(np.clip(std, 1e-100, FARTHEST) ** 2)))
        )
    low, median, high = np.array([quantiles(np.sort(column), [0.25, 0.5, 0.75]) for column in sample.T]).T
    scaling = Scaling(median, np.where(high > low, high - low, std), None, 1.0)
    if scale is Scale.MCD:
        scaling = Scaling(median, scaling.spread, robust_whitening(scaling(sample)), 1.0)
    bulk = np.clip(scaling(sample), -_ROBUST_REACH, _ROBUST_REACH)
    return Scaling(median, scaling.spread, scaling.whitening, float(np.sqrt(bulk.var(axis=0).mean())) or 1.0)


def robust_whitening(rows: Floats) -> Floats:
    """Return W, shape (d, d), such that the bulk of rows @ W has the identity covariance.

    The bulk is the tightest three quarters of the rows: their minimum covariance determinant. scikit-learn
    has one, but importing it takes longer than scoring most files.

    rows : (n, d) in random order, centred on the median and scaled by the interquartile range
    """
    rows = np.clip(rows[:_MAX_ROWS], -1e50, 1e50)
    n, d = rows.shape
    size = min(n, max(int(_SUPPORT * n), (n + d + 1) // 2))
    ridge = (_RIDGE + max(0.0, d / size - _MOST_COLUMNS_PER_ROW)) * np.eye(d)

    def fit(support: Ints) -> tuple[Floats, Floats]:
        centre = rows[support].mean(axis=0)
        inside = rows[support] - centre
        covariance = inside.T @ inside / len(support) + ridge
        white = (rows - centre) @ whitening(covariance)
        return covariance, dot(white, white)

    def concentrate(distances: Floats) -> tuple[Floats, Floats]:
        """Refit on the nearest rows until they stay the same. Each step lowers the determinant."""
        support = np.sort(np.argsort(distances, kind="stable")[:size])
        for _ in range(_MAX_STEPS):
            covariance, distances = fit(support)
            previous, support = support, np.sort(np.argsort(distances, kind="stable")[:size])
            if np.array_equal(previous, support):
                break
        return covariance, distances

    starts = (dot(rows, rows), np.abs(rows).max(axis=1), fit(np.arange(n))[1])
    _, distances = min(map(concentrate, starts), key=lambda found: np.linalg.slogdet(found[0])[1])
    # Take back every row that is no outlier under a Gaussian with the same median distance.
    cutoff = np.median(distances) * _chi2_quantile(d, 1.96) / _chi2_quantile(d, 0.0)
    return whitening(fit(np.flatnonzero(distances <= cutoff))[0])


def _chi2_quantile(d: int, z: float) -> float:
    """Wilson and Hilferty's approximation, at the normal quantile z."""
    return float(d * (1 - 2 / (9 * d) + z * np.sqrt(2 / (9 * d))) ** 3)
