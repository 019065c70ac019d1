"""The minimum covariance determinant: the mean and covariance of the tightest three quarters of the rows.

scikit-learn has one, but importing it takes longer than scoring most files.
"""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.geometry import dot
from sdcli.stats.whitening import whitening

# A quarter of the rows may be outliers. Allowing half would leave a noisier covariance.
_SUPPORT = 0.75
# The support has long settled after these steps, and more rows would hardly change it.
_MAX_STEPS, _MAX_ROWS = 30, 8192
# With more columns for each row, a full covariance is noise, and is drawn towards the identity.
_MOST_COLUMNS_PER_ROW = 0.2
# Columns that are constant among the tightest rows would otherwise be stretched without limit.
_RIDGE = 1e-3


def robust_whitening(rows: Floats) -> Floats:
    """Return W, shape (d, d), such that the bulk of rows @ W has the identity covariance.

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
