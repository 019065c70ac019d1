"""From outlyingness to p-values and flags."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.features.streaming import quantiles
from sdcli.features.survey import Survey
from sdcli.settings import Preset

# Under a narrow ball, the stray rows of any clean tail stand further out.
_FENCE_SIGMAS = {Preset.PAPER: 3.5, Preset.LOCAL: 4.25}
# The 99th percentile with a margin for its sampling error, so that clean batches stay under 1.5%.
_CLEAN_SHARE = 0.993
# The solver's tolerance: rows this close are tied.
_TIE = 1e-3


def fence(calibration: Floats, preset: Preset, *, clean_reference: bool) -> float:
    """Return the outlyingness above which rows are flagged by default. `calibration` is sorted."""
    least = calibration[0]
    # Outlyingness grows with the squared distance, so its root is roughly symmetric.
    rest = calibration
    while True:
        median, upper = quantiles(np.sqrt(rest - least), [0.5, 0.75])
        limit = least + (median + _FENCE_SIGMAS[preset] * (upper - median) / 0.6745) ** 2 + _TIE
        beyond = rest[rest > limit]
        # Where most rows are alike there is no spread. If the others are too many to be outliers, they set
        # it.
        if len(beyond) < max(5, 0.05 * len(calibration)) or upper**2 - median**2 > _TIE:
            break
        rest = beyond
    return float(max(limit, quantiles(calibration, [_CLEAN_SHARE])[0]) if clean_reference else limit)


def lone_extremes(seen: Survey) -> Floats:
    """Return each feature's one gross value, or NaN.

    A value that makes up its column's whole variance is only √n standard deviations out, however gross
    it is. In a small file that can stay inside the fence, so such a value is flagged for itself.
    """
    moments = seen.moments
    n = moments.count
    with np.errstate(all="ignore"):
        extreme = np.where(
            moments.high - moments.mean > moments.mean - moments.low, moments.high, moments.low
        )
        share = ((extreme - moments.mean) / moments.root) ** 2 * n / (n - 1)
    # share / (1 − share) · (n − 2) is the value's squared distance in standard deviations of the others.
    gross = (n >= 8) & (moments.low < moments.high) & (share > 0.8) & (share * (n - 2) > 64 * (1 - share))
    return np.where(gross & [name not in seen.categories for name in seen.names], extreme, np.nan)


def p_values(outlyingness: Floats, calibration: Floats, *, among_them: bool) -> Floats:
    """Return conformal p-values: (1 + other rows at least as outlying) / (1 + other rows).

    among_them : each row is itself one of the calibration rows
    """
    at_least = len(calibration) - np.searchsorted(calibration, outlyingness - 1e-9 * np.abs(outlyingness))
    if among_them:
        return np.maximum(at_least, 1) / len(calibration)
    return (1 + at_least) / (1 + len(calibration))


class Discoveries:
    """Benjamini–Hochberg over any number of rows. Conformal p-values take few values, so counts suffice."""

    def __init__(self, n_calibration: int) -> None:
        self._steps = n_calibration + 1
        self._counts: Ints = np.zeros(self._steps + 1, dtype=np.int64)

    def add(self, p: Floats) -> None:
        self._counts += np.bincount(
            np.rint(p[~np.isnan(p)] * self._steps).astype(int), minlength=len(self._counts)
        )

    def cutoff(self, rate: float) -> float:
        """Return the largest p-value that is a discovery, or 0."""
        levels = np.arange(len(self._counts)) / self._steps
        passing = (levels * self._counts.sum() <= rate * np.cumsum(self._counts) * (1 + 1e-12)) & (
            self._counts > 0
        )
        return float(levels[passing].max(initial=0.0))
