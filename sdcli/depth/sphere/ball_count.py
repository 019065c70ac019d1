"""Sphere depth with s = 0: the plain count of rows in the emptiest ball."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import Depth, DepthResult
from sdcli.depth.geometry import dot
from sdcli.depth.reference import Reference
from sdcli.depth.solver.sweep import least_count
from sdcli.depth.sphere.loss import BallLoss
from sdcli.depth.sphere.smooth import TOLERANCE, SmoothDepth, minimise

_ANNEALING_STAGES = 6


class BallCount(Depth):
    """Exact in one and two dimensions. Above that an upper bound: the best count met while s shrinks."""

    def __init__(self, reference: Reference, r: float) -> None:
        super().__init__(reference)
        self.r = r
        self._smooth = SmoothDepth(reference, r, r * r)

    def _solve(self, points: Floats, left_out: Ints) -> DepthResult:
        smooth = self._smooth._solve(points, left_out)
        if self.reference.d <= 2:
            count = least_count(self.reference, points, self.r)
        else:
            count = self._annealed_count(points, left_out, smooth.directions)
        count = count - (left_out >= 0)
        others = self._others(left_out)
        # Empty balls would tie at infinity. They count as half a row, and the smooth depth orders them.
        outlyingness = np.log(others / np.maximum(count, 0.5)) + np.where(
            count == 0, smooth.outlyingness, 0.0
        )
        return DepthResult.exact(count / others, outlyingness)

    def _annealed_count(self, points: Floats, left_out: Ints, directions: Floats) -> Floats:
        rows, counts = self.reference.rows, self.reference.counts
        skip = left_out if len(rows) > 1 else None
        least = self._count(points, directions)
        for stage in range(1, _ANNEALING_STAGES + 1):
            loss = BallLoss(rows, counts, self.r, self.r**2 / 4**stage)
            directions = minimise(loss, points, directions, skip, 30 * TOLERANCE).directions
            least = np.minimum(least, self._count(points, directions))
        return least

    def _count(self, points: Floats, directions: Floats) -> Floats:
        counts = np.empty(len(points))
        for i, (z, u) in enumerate(zip(points, directions, strict=True)):
            # From differences, so that copies of z lie exactly on the surface.
            away = self.reference.rows - z
            counts[i] = self.reference.counts @ (dot(away, away) <= 2 * self.r * (away @ u))
        return counts
