"""Localised spatial depth (Dutta, Sarkar and Ghosh, 2016).

With tᵢ = Σ^(−½)(z − xᵢ) and the Gaussian kernel K_h, it is mean K_h(tᵢ) − ‖mean K_h(tᵢ)·tᵢ/‖tᵢ‖‖,
times h^d when h > 1. It is on the scale of a density, so it can exceed 1 when h is small.
"""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import Depth, DepthResult
from sdcli.depth.geometry import norm, squared_distances
from sdcli.depth.reference import Reference
from sdcli.parallel import row_chunks
from sdcli.stats.whitening import whitening


class LocalSpatialDepth(Depth):
    def __init__(self, reference: Reference, h: float = 1.0, *, whiten: bool = True) -> None:
        super().__init__(reference)
        d = reference.d
        self._map = (whitening(reference.covariance()) if whiten else np.eye(d)) / h
        self._rows = (reference.rows - reference.mean) @ self._map
        self._log_peak = -d / 2 * np.log(2 * np.pi) - d * np.log(min(h, 1.0))
        self.self_weight = float(np.exp(min(self._log_peak, 700.0)))

    def _solve(self, points: Floats, left_out: Ints) -> DepthResult:
        log_sum = np.empty(len(points))
        for rows in row_chunks(len(points), max(1, 2**17 // len(self._rows))):
            log_sum[rows] = self._log_sum(points[rows], left_out[rows])
        log_depth = log_sum + self._log_peak - np.log(self._others(left_out))
        return DepthResult.exact(np.exp(np.minimum(log_depth, 700.0)), -log_depth)

    def _log_sum(self, points: Floats, left_out: Ints) -> Floats:
        z = (points - self.reference.mean) @ self._map
        squared = np.maximum(squared_distances(z, self._rows), 0.0)
        twin = self.reference.find(points)
        at = np.flatnonzero(twin >= 0)
        copies = np.where(twin >= 0, self.reference.counts[twin] - (left_out >= 0), 0.0)
        # Copies of z have no direction. They are added apart, as the kernel's peak.
        squared[at, twin[at]] = 1e300
        nearest = np.where(copies > 0, 0.0, squared.min(axis=1))
        kernel = np.exp(np.maximum((nearest[:, None] - squared) / 2, -700.0)) * self.reference.counts
        pulls = kernel / np.sqrt(np.maximum(squared, 1e-20))
        resultant = norm(pulls.sum(axis=1)[:, None] * z - pulls @ self._rows)
        total = kernel.sum(axis=1) + copies
        # Where one neighbour outweighs the rest, the difference is lost to rounding.
        log_sum: Floats = np.log(np.maximum(total - resultant, 1e-12 * total)) - nearest / 2
        return log_sum
