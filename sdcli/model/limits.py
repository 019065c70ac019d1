"""Limits on single cells, for the columns in which a depth cannot see how far a value has gone.

A constant column has no spread to measure by, and one old incident inflates the spread of its column.
"""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.depth.base import DepthResult
from sdcli.features.feature import FeatureSet
from sdcli.features.profile import Profile
from sdcli.frozen import frozen
from sdcli.stats.inliers import inlier_range

#: A constant may move by this share of itself before its row must pass the fence.
_STEADY_MARGIN = 0.01


@frozen
class Limit:
    """A feature's range of inliers, and how far beyond it a cell may lie."""

    feature: int
    low: float
    high: float
    margin: float

    def excess(self, raw: Floats) -> Floats:
        """Return each row's distance from the range, in margins. A gap has none."""
        values = raw[:, self.feature]
        with np.errstate(over="ignore"):
            return np.asarray(
                np.clip(np.fmax(np.fmax(self.low - values, values - self.high), 0) / self.margin, 0, 1e300)
            )


def steady_limits(features: FeatureSet) -> tuple[Limit, ...]:
    return tuple(
        Limit(i, feature.fill, feature.fill, _margin_of_constant(feature.fill))
        for i, feature in enumerate(features)
        if feature.constant and not feature.categories
    )


def incident_limits(features: FeatureSet, profile: Profile) -> tuple[Limit, ...]:
    """Return a limit for each feature that holds extreme values."""
    limits = []
    for i in features.numeric.tolist():
        values = profile.sorted_values(i)
        low, high = inlier_range(values)
        if (low, high) != (values[0], values[-1]):
            limits.append(Limit(i, low, high, (high / 2 - low / 2) or _margin_of_constant(low)))
    return tuple(limits)


def within(limits: tuple[Limit, ...], raw: Floats) -> Bools:
    """Return the rows that hold only inliers."""
    return np.asarray(_excess(limits, raw) == 0)


def lifted(found: DepthResult, raw: Floats, limits: tuple[Limit, ...], fence: float) -> DepthResult:
    """Put the rows that break a limit beyond the fence, the further the more they break it."""
    excess = _excess(limits, raw)
    least = np.where(excess > 1, fence + np.log(np.maximum(excess, 1)) / 4, -np.inf)
    raised = least > found.outlyingness
    depth = np.where(raised, np.exp(-np.maximum(least, 0)), found.depth)
    return replace(found, depth=depth, outlyingness=np.where(raised, least, found.outlyingness))


def _excess(limits: tuple[Limit, ...], raw: Floats) -> Floats:
    excess: Floats = np.zeros(len(raw))
    for limit in limits:
        excess = np.maximum(excess, limit.excess(raw))
    return excess


def _margin_of_constant(value: float) -> float:
    return _STEADY_MARGIN * abs(value) or 1.0
