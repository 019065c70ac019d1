"""Values that lie so far out that they distort what is learned from their table."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.profile import Profile


def gross_values(profile: Profile) -> Floats:
    """Return each feature's one gross value, or NaN.

    A value that makes up its column's whole variance is only √n standard deviations out, however gross
    it is. In a small file that can stay inside the fence, so such a value is flagged for itself.
    """
    moments = profile.moments
    n = moments.count
    with np.errstate(all="ignore"):
        extreme = np.where(
            moments.high - moments.mean > moments.mean - moments.low, moments.high, moments.low
        )
        share = ((extreme - moments.mean) / moments.root) ** 2 * n / (n - 1)
    # share / (1 − share) · (n − 2) is the value's squared distance in standard deviations of the others.
    gross = (n >= 8) & (moments.low < moments.high) & (share > 0.8) & (share * (n - 2) > 64 * (1 - share))
    return np.where(gross & [name not in profile.categories for name in profile.names], extreme, np.nan)


def gross_columns(profile: Profile) -> list[str]:
    """Return the columns in which a few values lie far beyond the span of nine in ten."""
    names, single = [], gross_values(profile)
    for i, name in enumerate(profile.names):
        values = np.sort(profile.sample[np.isfinite(profile.sample[:, i]), i])
        if name in profile.categories or not values.size:
            continue
        low, high = values[len(values) // 20], values[-1 - len(values) // 20]
        beyond = max(low - profile.moments.low[i], profile.moments.high[i] - high)
        if not np.isnan(single[i]) or 0 < 4 * (high - low) < beyond:
            names.append(name)
    return names
