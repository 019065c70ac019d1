"""Values that lie so far out that they distort what one depth learns from their table."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.profile import Profile
from sdcli.stats.inliers import LEAST_ROWS, LEAST_SIGMAS

#: A lone extreme value makes up more than this share of its column's variance.
_LEAST_SHARE = 0.8
#: A long tail reaches this many times the span of nine in ten values beyond them.
_LONG_TAIL = 4


def lone_extremes(profile: Profile) -> Floats:
    """Return each feature's one extreme value, or NaN.

    A value that makes up its column's whole variance is only √n standard deviations out, however extreme
    it is. In a small file that can stay inside the fence, so such a value is flagged for itself.
    """
    moments = profile.moments
    n = moments.count
    with np.errstate(all="ignore"):
        end = np.where(moments.high - moments.mean > moments.mean - moments.low, moments.high, moments.low)
        share = ((end - moments.mean) / moments.root) ** 2 * n / (n - 1)
    # share / (1 − share) · (n − 2) is the value's squared distance in standard deviations of the others.
    is_far = (share > _LEAST_SHARE) & (share * (n - 2) > LEAST_SIGMAS**2 * (1 - share))
    is_number = [name not in profile.categories for name in profile.names]
    return np.where(is_far & (n >= LEAST_ROWS) & (moments.low < moments.high) & is_number, end, np.nan)


def long_tailed_columns(profile: Profile) -> list[str]:
    names = []
    for i, name in enumerate(profile.names):
        if name in profile.categories or not (values := profile.sorted_values(i)).size:
            continue
        low, high = float(values[len(values) // 20]), float(values[-1 - len(values) // 20])
        if 0 < _LONG_TAIL * (high - low) < max(low - float(values[0]), float(values[-1]) - high):
            names.append(name)
    return names
