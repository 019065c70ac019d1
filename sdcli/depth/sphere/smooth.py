"""Sphere depth with s > 0: where descents start, and which rows are solved again."""

from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.depth.base import Depth, DepthResult
from sdcli.depth.geometry import dot, spread_directions, unit
from sdcli.depth.reference import Reference
from sdcli.depth.solver.descent import Descent, descend, duality_gap
from sdcli.depth.sphere.kernel import TILE_POINTS
from sdcli.depth.sphere.loss import LEAST_DEEP_SHARE, BallLoss, Mass
from sdcli.parallel import one_blas_thread

#: Of the log of the mass, and so relative.
TOLERANCE = 5e-4
_SKETCH_ROWS = 512
# σ(t) is convex for t ≤ 0, and t is at most r²/s. Up to here the mass is as good as convex in u,
# and a closed duality gap vouches for the global minimum.
_CONVEX = 0.5 + 1e-9
_RUGGED = 2.0
# Up to here the log of the mass is nearly linear in u, and one gradient can finish a descent.
_GENTLE = 0.26


def opposite_gradient(loss: BallLoss, points: Floats, skip: Ints | None = None) -> Floats:
    """Return the direction in which the mass of a ball centred on each point falls fastest."""
    return unit(-loss(points, np.zeros_like(points), skip).gradient)


def minimise(
    loss: BallLoss,
    points: Floats,
    start: Floats,
    skip: Ints | None = None,
    tolerance: float = TOLERANCE,
    max_steps: int = 200,
) -> Descent:
    """Descend on the log of each point's mass."""

    def objective(rows: Ints, directions: Floats) -> tuple[Floats, Floats]:
        mass = loss(points[rows], directions, None if skip is None else skip[rows])
        return mass.log, mass.gradient

    return descend(objective, start, tolerance=tolerance, max_steps=max_steps)


class SmoothDepth(Depth):
    """The least smoothed share of the reference in a ball of radius r that touches the point.

    restarts : without them a result may be a local minimum, which is enough for a permutation test
    """

    self_weight = 0.5  # a row lies on its own ball's surface, where σ(0) = ½
    chunk_rows = 4096

    def __init__(self, reference: Reference, r: float, s: float, *, restarts: bool = True) -> None:
        super().__init__(reference)
        self.r, self.s = r, s
        self._restarts = restarts
        self._sharpness = r / s * r
        self._is_gentle = self._sharpness <= _GENTLE and len(reference.rows) >= 3 * _SKETCH_ROWS
        self.loss = BallLoss(
            reference.rows, reference.counts, r, s, deep=self._is_gentle and self._is_mostly_deep()
        )

    def _solve(self, points: Floats, left_out: Ints) -> DepthResult:
        if len(self.reference.rows) == 1:
            # Nothing would be left after skipping the one distinct row. Its copies give ½ each.
            found = self._search(points, np.full(len(points), -1))
            log_depth = found.value - np.log(self.reference.n)
        else:
            # Copies of the point add ½ each in every direction, and would only blunt the tolerance.
            found = self._search(points, left_out)
            copies = np.where(left_out >= 0, self.reference.counts[left_out] - 1, 0.0)
            with np.errstate(divide="ignore"):
                log_depth = np.logaddexp(found.value, np.log(copies / 2)) - np.log(self._others(left_out))
        log_depth = np.minimum(log_depth, 0.0)
        return DepthResult(np.exp(log_depth), 0.0 - log_depth, found.converged, found.directions)

    def _search(self, points: Floats, skip: Ints) -> Descent:
        if self.reference.d <= 1:
            return self._both_ways(points, skip)
        if self._is_gentle:
            return self._finish(points, skip, self._guess(self.sketch or self._thinned, points))
        if self.sketch is None:
            start = opposite_gradient(self.loss, points, skip)
        else:
            start = opposite_gradient(self.sketch, points)
            start = minimise(self.sketch, points, start).directions
        return self._descend(points, skip, start)

    def _is_mostly_deep(self) -> bool:
        rows, size = self.reference.rows[-TILE_POINTS:], _SKETCH_ROWS
        loss = BallLoss(self.reference.rows[:size], np.full(size, 1 / size), self.r, self.s)
        with one_blas_thread():
            return bool(np.mean(loss(rows, np.zeros_like(rows)).log > np.log(2 * LEAST_DEEP_SHARE)) > 0.8)

    def _guess(self, loss: BallLoss, points: Floats) -> Floats:
        """Return directions from one pass over a few rows."""
        start = unit(points - self.reference.mean) if self.is_smooth else np.zeros_like(points)
        return unit(-loss(points, start).gradient)

    def _finish(self, points: Floats, skip: Ints, start: Floats) -> Descent:
        """Go straight against the gradient where that is sure to be close enough, and descend elsewhere."""
        best, is_close = self._linear_step(self.loss(points, start, skip), start)
        if (rest := np.flatnonzero(~is_close)).size:
            best.value[rest] = np.inf
            best.improve(rest, self._descend(points[rest], skip[rest], best.directions[rest]))
        return best

    def _linear_step(self, mass: Mass, start: Floats) -> tuple[Descent, Bools]:
        """Return the minimum if the log of the mass were linear, and where its curvature cannot matter."""
        directions = unit(-mass.gradient)
        error = self._curvature * (1 - dot(directions, start))
        is_close = error <= TOLERANCE
        return Descent(
            directions, mass.log - duality_gap(start, mass.gradient), error, is_close.copy()
        ), is_close

    @cached_property
    def _curvature(self) -> float:
        """Bound the second derivative in u: (2r/s)² times the variance of the rows that weigh in a ball."""
        rows = self.reference.rows
        variance = self.s  # a ball's rim is no wider than its smoothing
        if rows.shape[1] <= _SKETCH_ROWS:
            # Far rows weigh nothing in any ball but their own.
            near = np.clip(rows[: 4 * _SKETCH_ROWS] - self.reference.mean, -3 * self.s**0.5, 3 * self.s**0.5)
            variance = min(variance, float(np.linalg.eigvalsh(near.T @ near / len(near))[-1]))
        return 4 * self._sharpness * variance / self.s

    @cached_property
    def _thinned(self) -> BallLoss:
        """Every eighth row. Distinct rows stand in the order of their hashes, which is as good as random."""
        size = max(_SKETCH_ROWS, len(self.reference.rows) // 8)
        return BallLoss(self.reference.rows[:size], self.reference.counts[:size], self.r, self.s)

    def _descend(self, points: Floats, skip: Ints, start: Floats) -> Descent:
        best = minimise(self.loss, points, start, skip)
        if self._restarts:
            self._restart(points, skip, best)
        return best

    def _both_ways(self, points: Floats, skip: Ints) -> Descent:
        ahead = np.ones_like(points)
        up, down = self.loss(points, ahead, skip).log, self.loss(points, -ahead, skip).log
        directions = np.where((up <= down)[:, None], ahead, -ahead)
        return Descent(directions, np.minimum(up, down), np.zeros(len(up)), np.ones(len(up), dtype=bool))

    def _restart(self, points: Floats, skip: Ints, best: Descent) -> None:
        def again(where: Bools, starts: Floats) -> None:
            """starts : (n_starts, n or 1, d). They descend together, so that few rows still fill a tile."""
            rows = np.flatnonzero(where)
            if not rows.size:
                return
            each = np.tile(rows, len(starts))
            start = np.broadcast_to(starts, (len(starts), *points.shape))[:, rows].reshape(len(each), -1)
            found = minimise(self.loss, points[each], start, skip[each])
            pick = found.value.reshape(len(starts), -1).argmin(axis=0) * len(rows) + np.arange(len(rows))
            best.improve(
                rows,
                Descent(found.directions[pick], found.value[pick], found.gap[pick], found.converged[pick]),
            )

        def doubtful(above: float) -> Bools:
            return (best.gap > 10 * TOLERANCE + 1e-6 * np.abs(best.value)) | (self._sharpness > above)

        spread = spread_directions(6, self.reference.d)
        # A little off the antipode, which may be a saddle, or lie in a subspace that the rows never leave.
        again(doubtful(_CONVEX), unit(0.5 * spread[0] - best.directions)[None])
        if self._sharpness > _RUGGED:
            again(doubtful(_RUGGED), self._annealed(points, skip)[None])
        if self._sharpness > _CONVEX:
            again(doubtful(_RUGGED), spread[:, None])

    def _annealed(self, points: Floats, skip: Ints) -> Floats:
        """Follow the minimum from s = r², where there are few, down to s."""
        directions = opposite_gradient(self._smoother[0], points, skip)
        for loss in self._smoother:
            directions = minimise(loss, points, directions, skip, 10 * TOLERANCE).directions
        return directions

    @cached_property
    def _smoother(self) -> list[BallLoss]:
        stages = min(8, int(np.ceil(np.log(min(self._sharpness, 1e300)) / np.log(4))))
        ladder = np.geomspace(self.r**2, self.s, stages, endpoint=False)
        return [BallLoss(self.reference.rows, self.reference.counts, self.r, float(s)) for s in ladder]

    @cached_property
    def is_smooth(self) -> bool:
        """Whether the sigmoid is as wide as the data, so that a few rows can stand for many."""
        rows = self.reference.rows
        centred = rows - self.reference.mean
        return self._sharpness <= _CONVEX and bool(
            np.sort(dot(centred, centred))[len(rows) // 2] <= 2 * self.s
        )

    @cached_property
    def sketch(self) -> BallLoss | None:
        """A few reference rows that give the descent a cheap, good start."""
        rows, counts = self.reference.rows, self.reference.counts
        if len(rows) < 3 * _SKETCH_ROWS or not self.is_smooth:
            return None
        marks = (np.arange(_SKETCH_ROWS) + 0.5) * self.reference.n / _SKETCH_ROWS
        chosen, times = np.unique(np.searchsorted(np.cumsum(counts), marks), return_counts=True)
        # Giving the sketch the reference's mean removes most of its gradient's error.
        shift = self.reference.mean - times @ rows[chosen] / _SKETCH_ROWS
        return BallLoss(rows[chosen] + shift, times.astype(np.float64), self.r, self.s, deep=self._is_gentle)
