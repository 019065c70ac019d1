"""Each feature's share in making a row odd, as one view sees it."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.smooth import SmoothDepth
from sdcli.evidence.reasons import Attribution
from sdcli.features.feature import FeatureSet
from sdcli.mode import Mode
from sdcli.model.view import View
from sdcli.parallel import one_blas_thread
from sdcli.stats.inliers import inlier_range

_NOVELTY_EVIDENCE = 100.0  # as much as a value 4.6 standard deviations out
_MOST_RELATED_COLUMNS = 2000  # relating them takes the cube of that
_FAR_FROM_ALL = 3  # standard deviations
_ABOUT_AS_FAR, _NAMED_SHARE = 0.5, 0.25  # of the farthest cell, and of the largest share
_JUST_OUTSIDE = 0.02  # of the range: any sample's extremes are passed by that much


class ShareFinder:
    """Splits rows' departures from the reference among their features.

    inliers : the raw rows that show how the columns are related, if not all of the reference does
    """

    def __init__(self, features: FeatureSet, view: View, inliers: Floats | None) -> None:
        self._features, self._view = features, view
        reference = self._view.reference
        points = (
            reference.rows if inliers is None else Reference.of(self._view.transform.points(inliers)).rows
        )
        with one_blas_thread():
            bulk = self._numbers(points)
            bulk = bulk - bulk.mean(axis=0)
            spread = bulk.std(axis=0)
            self._spread = np.where(spread > 1e-9 * np.abs(reference.mean[: len(spread)]), spread, 0.1)
            self._residuals = _residual_map(bulk / self._spread)
            seen = np.sort(self._view.transform.numbers(points), axis=0)
        self._low, self._high = np.array([inlier_range(column) for column in seen.T]).reshape(-1, 2).T

    def __call__(self, raw: Floats, mode: Mode, threads: int | None) -> list[Attribution]:
        features, transform = self._features, self._view.transform
        points = transform.points(raw)
        with one_blas_thread():
            departure = self._departure(points, mode, threads)
            local = np.clip(self._numbers(departure) / self._spread, -1e50, 1e50)
            unexpected = local if self._residuals is None else local @ self._residuals
            overall = self._numbers(points - self._view.reference.mean) / self._spread
        # Rows that are odd together are each other's neighbours, so a value far from all rows counts as well.
        size = np.maximum(
            local**2, np.where(np.abs(overall) > _FAR_FROM_ALL, np.clip(overall, -1e50, 1e50) ** 2, 0.0)
        )

        evidence: Floats = np.zeros(raw.shape)
        # A broken relation is unexpected in both its columns. The one that moved further comes first.
        evidence[:, features.numeric] = np.maximum(size, unexpected**2) * np.sqrt(1 + size)
        for i in features.categorical:
            axes = transform.owners == i
            size = np.maximum((departure[:, axes] ** 2).sum(axis=1), (points[:, axes] ** 2).sum(axis=1) - 1)
            evidence[:, i] = size * np.sqrt(1 + size)
        evidence[features.novelties(raw)] = _NOVELTY_EVIDENCE
        evidence = self._with_unseen_first(raw, evidence)
        evidence = np.where(np.isinf(raw).any(axis=1, keepdims=True), np.isinf(raw), evidence + 1e-300)
        return [Attribution(shares / shares.sum()) for shares in evidence]

    def _with_unseen_first(self, raw: Floats, evidence: Floats) -> Floats:
        """Raise the cells that lie outside all that the reference has seen above the others."""
        numbers = self._features.filled(raw)[:, self._features.numeric]
        beyond = np.zeros(raw.shape)  # in ranges of the reference
        with np.errstate(all="ignore"):
            distance = np.maximum(self._low - numbers, numbers - self._high)
            beyond[:, self._features.numeric] = np.nan_to_num(
                distance / (self._high - self._low), posinf=1e300
            )
        outside = (beyond > _JUST_OUTSIDE) | self._features.novelties(raw)
        inside = np.where(outside, 0.0, evidence).max(axis=1, keepdims=True)
        # Those that are about as far out as the farthest must also be large enough to be named.
        far = beyond >= _ABOUT_AS_FAR * beyond.max(axis=1, keepdims=True)
        least = np.maximum(
            1.01 * inside, np.where(far, _NAMED_SHARE * evidence.max(axis=1, keepdims=True), 0.0)
        )
        return np.where(outside, np.maximum(evidence, least), evidence)

    def _departure(self, points: Floats, mode: Mode, threads: int | None) -> Floats:
        """Return each point minus the rows near its ball, which is the gradient of its outlyingness."""
        depth, reference = self._view.depth, self._view.reference
        if not isinstance(depth, SmoothDepth) or len(reference.rows) == 1:
            return points - reference.mean
        leave_out = mode is Mode.OWN
        directions = depth.solve(points, leave_out=leave_out, threads=threads).directions
        return depth.loss.departure(points, directions, reference.find(points) if leave_out else None)

    def _numbers(self, vectors: Floats) -> Floats:
        """Return the part that belongs to the numeric features, with one axis for each."""
        return self._view.transform.scaling.unwhitened(vectors[:, : len(self._features.numeric)])


def _residual_map(standard: Floats) -> Floats | None:
    """Return the map from standardised values to each one's standardised error, predicted from the others."""
    n, d = standard.shape
    if not 2 <= d <= min(_MOST_RELATED_COLUMNS, n // 2):
        return None
    correlation = standard.T @ standard / n
    np.fill_diagonal(correlation, 1.003 + 0.1 * d / n)  # keeps exact relations from amplifying rounding
    precision = np.linalg.inv(correlation)
    residuals: Floats = precision / np.sqrt(np.diag(precision))
    return residuals
