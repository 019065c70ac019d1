"""The range of a column without its few extreme values."""

import numpy as np

from sdcli.arrays import Floats

#: Among fewer values, none can be called extreme.
LEAST_ROWS = 8
#: An extreme value is this many standard deviations out, behind a gap of this share of the others' range.
LEAST_SIGMAS, _LEAST_GAP = 8, 0.5
#: Old incidents, on each side, are this many rows or this share, but at most the last share.
_INCIDENTS, _INCIDENT_SHARE, _MOST_INCIDENT_SHARE = 8, 0.01, 0.04
#: Whole numbers within this span are a flag or a small count.
_FLAG_SPAN = 3


def inlier_range(values: Floats, most_share: float | None = None) -> tuple[float, float]:
    """Return the least and greatest of sorted values, without the few that a wide gap sets far apart.

    most_share : how many may be set apart on each side, if more than a reference's old incidents
    """
    n = len(values)
    most = max(1, int(min(_MOST_INCIDENT_SHARE * n, max(_INCIDENTS, _INCIDENT_SHARE * n))))
    if most_share and values[n // 20] != values[-1 - n // 20]:
        most = max(1, int(most_share * n))
    if n < LEAST_ROWS:
        return float(values[0]), float(values[-1])
    small = np.clip(values / (np.abs(values[[most, -1 - most]]).max() or 1.0), -1e100, 1e100)
    core = small[most:-most]
    if core[0] == core[-1] and _is_flag_or_sparse(values):
        return float(values[0]), float(values[-1])

    def count_extreme(outwards: Floats, other_end: float) -> int:
        """outwards : one end of the core, and the values beyond it"""
        wide_gap = np.abs(np.diff(outwards)) > _LEAST_GAP * np.abs(outwards[:-1] - other_end)
        is_extreme = wide_gap & (np.abs(outwards[1:] - core.mean()) > LEAST_SIGMAS * core.std())
        return most - int(is_extreme.argmax()) if is_extreme.any() else 0

    below, above = count_extreme(small[most::-1], core[-1]), count_extreme(small[-1 - most :], core[0])
    return float(values[below]), float(values[-1 - above])


def inliers(values: Floats, most_share: float | None = None) -> Floats:
    """Return the sorted values within their `inlier_range`."""
    low, high = inlier_range(values, most_share)
    return values[(values >= low) & (values <= high)]


def _is_flag_or_sparse(values: Floats) -> bool:
    """Whether a column's rare other values are its purpose: a flag, a small count, or mostly zeros."""
    is_flag = (values % 1 == 0).all() and values[-1] - values[0] <= _FLAG_SPAN
    return bool(is_flag or (values[len(values) // 2] == 0 and np.count_nonzero(values) > 1))
