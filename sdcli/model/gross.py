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


def sound_range(values: Floats, most_share: float | None = None) -> tuple[float, float]:
    """Return the least and greatest of sorted values, without the few that a wide gap sets far apart.

    most_share : how many may be set apart on each side, if more than a reference's old incidents
    """
    n = len(values)
    most_gross = max(1, int(min(0.04 * n, max(8, 0.01 * n))))
    if most_share and values[n // 20] != values[-1 - n // 20]:
        most_gross = max(1, int(most_share * n))
    if n < 8:
        return float(values[0]), float(values[-1])
    small = values / (np.abs(values[[most_gross, -1 - most_gross]]).max() or 1.0)
    small = np.clip(small, -1e100, 1e100)
    core = small[most_gross:-most_gross]
    if core[0] == core[-1] and _is_flag_or_sparse(values):
        return float(values[0]), float(values[-1])

    def count_gross(outwards: Floats, other_end: float) -> int:
        """outwards : one end of the core, and the values beyond it"""
        wide_gap = np.abs(np.diff(outwards)) > 0.5 * np.abs(outwards[:-1] - other_end)
        is_gross = wide_gap & (np.abs(outwards[1:] - core.mean()) > 8 * core.std())
        return most_gross - int(is_gross.argmax()) if is_gross.any() else 0

    below = count_gross(small[most_gross::-1], core[-1])
    above = count_gross(small[-1 - most_gross :], core[0])
    return float(values[below]), float(values[-1 - above])


def _is_flag_or_sparse(values: Floats) -> bool:
    """Whether a column's rare other values are its purpose: a flag, a small count, or mostly zeros."""
    usual = values[len(values) // 2]
    others = values[values != usual]
    is_small_count = bool((values % 1 == 0).all() and values[-1] - values[0] <= 3)
    return is_small_count or bool(usual == 0 and len(others) > 1)


def long_tailed_columns(profile: Profile) -> list[str]:
    """Return the columns in which some values lie far beyond the span of nine in ten."""
    names = []
    for i, name in enumerate(profile.names):
        if name in profile.categories or not (values := profile.sorted_values(i)).size:
            continue
        low, high = float(values[len(values) // 20]), float(values[-1 - len(values) // 20])
        if 0 < 4 * (high - low) < max(low - float(values[0]), float(values[-1]) - high):
            names.append(name)
    return names
