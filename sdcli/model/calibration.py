"""How far out a reference's own rows lie: the source of p-values and of the fence."""

from dataclasses import field

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.fields import expect
from sdcli.frozen import frozen
from sdcli.stats.quantiles import quantiles

# The 99th percentile with a margin for its sampling error, so that clean batches stay under 1.5%.
_CLEAN_SHARE = 0.993
# The solver's tolerance: rows this close are tied.
_TIE = 1e-3
# Fewer rows than this, or than this share, may all be outliers.
_FEW_ROWS, _FEW_SHARE = 5, 0.05
_NORMAL_QUARTILE = 0.6745


@frozen(eq=False)
class Calibration:
    """Empty where only depths are wanted.

    values : the sorted outlyingness of reference rows, each judged without itself
    fence : the outlyingness above which rows are flagged by default
    """

    values: Floats = field(default_factory=lambda: np.empty(0))
    fence: float = np.inf

    def __len__(self) -> int:
        return len(self.values)

    def at_least(self, outlyingness: Floats) -> Ints:
        """Return how many of the calibration rows are at least as outlying as each of these."""
        return len(self) - np.searchsorted(self.values, outlyingness - 1e-9 * np.abs(outlyingness))


def find_fence(calibration: Floats, sigmas: float) -> float:
    """Return the outlyingness above which rows are flagged by default. `calibration` is sorted."""
    least = calibration[0]
    # Outlyingness grows with the squared distance, so its root is roughly symmetric.
    rest = calibration
    while True:
        median, upper = quantiles(np.sqrt(rest - least), [0.5, 0.75])
        limit = least + (median + sigmas * (upper - median) / _NORMAL_QUARTILE) ** 2 + _TIE
        beyond = rest[rest > limit]
        # Where most rows are alike there is no spread. The others set it, if too many to be outliers.
        if len(beyond) < max(_FEW_ROWS, _FEW_SHARE * len(calibration)) or upper**2 - median**2 > _TIE:
            break
        rest = beyond
    return float(limit)


def find_reference_fence(calibration: Floats, sigmas: float, inliers: Floats) -> float:
    """Return a fence that few rows like the reference's pass, however heavy its tails.

    inliers : the sorted outlyingness of the rows without extreme values. The others must not set the fence.
    """
    tail = quantiles(calibration, [_CLEAN_SHARE])[0]
    if inliers.size:
        tail = min(tail, inliers[-1])
    return max(find_fence(calibration, sigmas), float(tail))


def read_calibration(values: Floats) -> Floats:
    expect(values.ndim == 1 and values.size and (values[1:] >= values[:-1]).all(), "sorted outlyingness")
    expect(np.abs(values).max() <= 1e300, "finite outlyingness")
    return values
