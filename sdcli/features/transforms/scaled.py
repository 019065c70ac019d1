"""The transform of --scale: numbers are shifted and stretched, and each category gets an axis."""

from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import FARTHEST
from sdcli.features.feature import FeatureSet
from sdcli.features.profile import Profile
from sdcli.features.transforms.base import Transform
from sdcli.features.transforms.mcd import robust_whitening
from sdcli.settings import Scale
from sdcli.stats.moments import Moments
from sdcli.stats.quantiles import quantiles

# Robust scaling leaves gross outliers far out. They must not set the size of the ball.
_ROBUST_REACH = 10.0


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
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
