"""Mahalanobis depth: 1 / (1 + (z − μ)ᵀ Σ⁻¹ (z − μ)), with the sample covariance."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import Depth, DepthResult
from sdcli.depth.geometry import dot
from sdcli.depth.reference import Reference
from sdcli.stats.whitening import whitening


class MahalanobisDepth(Depth):
    chunk_rows = 16_384

    def __init__(self, reference: Reference) -> None:
        super().__init__(reference)
        self._whitening = whitening(reference.covariance())

    def _solve(self, points: Floats, left_out: Ints) -> DepthResult:
        white = (points - self.reference.mean) @ self._whitening
        squared = dot(white, white)
        # Sherman–Morrison: a row's distance from the mean and covariance of the others.
        n = self.reference.n
        leverage = squared[left_out >= 0] * n / max(n - 1, 1) ** 2
        squared[left_out >= 0] = (
            n * max(n - 2, 1) / max(n - 1, 1) * leverage / np.maximum(1 - leverage, 1e-12)
        )
        return DepthResult.exact(1 / (1 + squared), np.log1p(squared))

    def with_itself(self, among_others: Floats, n: int) -> Floats:
        far = (1 - among_others) * (n - 1) / (n * max(n - 2, 1))
        leverage = far / (far + among_others)
        return 1 / (1 + leverage * (n - 1) ** 2 / n)
