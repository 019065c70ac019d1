"""Halfspace (Tukey) depth: the least share of rows in a closed halfspace through the point."""

from collections.abc import Callable

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import Depth, DepthResult
from sdcli.depth.geometry import dot, unit
from sdcli.depth.reference import Reference
from sdcli.depth.solver.sweep import least_count
from sdcli.parallel import row_chunks
from sdcli.stats.whitening import whitening

# The search starts again from its best direction with each of these simplex sizes.
_SIMPLEX_SIZES = (1.5, -1.0, 0.5, -0.25)
_SMALLEST_SIMPLEX = 1e-3


class HalfspaceDepth(Depth):
    """Exact in one and two dimensions. Above that an upper bound, by Nelder–Mead as in the paper."""

    def __init__(self, reference: Reference) -> None:
        super().__init__(reference)
        # The depth is affine invariant, and the search does best on round data.
        self._whitening = whitening(reference.covariance())
        white = (reference.rows - reference.mean) @ self._whitening
        self._columns = np.ascontiguousarray(np.repeat(white, reference.counts.astype(int), axis=0).T)
        self.chunk_rows = max(64, min(512, 2**22 // max(reference.d, 1) ** 2))

    def _solve(self, points: Floats, left_out: Ints) -> DepthResult:
        white = (points - self.reference.mean) @ self._whitening
        if self.reference.d <= 2:
            count = least_count(self.reference, points, np.inf)
        else:
            twin = self.reference.find(points)
            count = self._search(white, np.where(twin >= 0, self.reference.counts[twin], 0.0))
        count = count - (left_out >= 0)
        others = self._others(left_out)
        # Points outside the hull would tie at infinity. They count as half a row, ordered as in a normal
        # tail.
        outlyingness = np.log(others / np.maximum(count, 0.5)) + np.where(
            count == 0, dot(white, white) / 2, 0.0
        )
        return DepthResult.exact(count / others, outlyingness)

    def _search(self, points: Floats, copies: Floats) -> Floats:
        d = self.reference.d

        def count(rows: Ints, directions: Floats) -> Floats:
            edge = dot(points[rows], directions) - 1e-9  # closed, despite rounding
            counts = np.empty(len(rows))
            for part in row_chunks(len(rows), max(1, 2**17 // self._columns.shape[1])):
                beyond = directions[part] @ self._columns >= edge[part, None]
                counts[part] = beyond.sum(axis=1, dtype=np.int32)
            return counts

        best = unit(points)
        least = count(np.arange(len(points)), best)
        for size in _SIMPLEX_SIZES:
            rows = np.flatnonzero(least > copies)

            def count_rows(among: Ints, directions: Floats, rows: Ints = rows) -> Floats:
                return count(rows[among], directions)

            simplex = _simplex_at(best[rows], size)
            best[rows], least[rows] = nelder_mead(count_rows, simplex, floor=copies[rows], max_steps=20 * d)
        return least


def _simplex_at(directions: Floats, size: float) -> Floats:
    """Return, for each direction, itself and a step along each of d − 1 tangent axes: shape (n, d, d)."""
    d = directions.shape[1]
    # The reflection that takes the first axis to ± the direction takes the other axes to its tangents.
    mirror = unit(directions + np.where(directions[:, :1] < 0, -1.0, 1.0) * np.eye(1, d))
    steps = np.eye(d) - 2 * mirror[:, :, None] * mirror[:, None, :]
    steps[:, 0] = 0
    simplex: Floats = directions[:, None, :] + size * steps
    return simplex


def nelder_mead(
    objective: Callable[[Ints, Floats], Floats], simplex: Floats, *, floor: Floats, max_steps: int
) -> tuple[Floats, Floats]:
    """Return each problem's best direction (n, d) and its value (n,).

    simplex : (n, d, d), the d starting vertices of each problem
    floor : (n,), a value that cannot be beaten, at which the problem stops
    """
    n, k, d = simplex.shape
    simplex = unit(simplex.reshape(-1, d)).reshape(n, k, d)
    active = np.arange(n)
    values = objective(np.repeat(active, k), simplex.reshape(-1, d)).reshape(n, k)
    for _ in range(max_steps):
        size = np.ptp(simplex[active], axis=1).max(axis=1)
        active = active[(size > _SMALLEST_SIMPLEX) & (values[active].min(axis=1) > floor[active])]
        if not active.size:
            break
        order = np.argsort(values[active], axis=1, kind="stable")
        best, second, worst = order[:, 0], order[:, -2], order[:, -1]
        corner, corner_value = simplex[active, worst], values[active, worst]
        centre = unit(simplex[active].sum(axis=1) - corner)

        trial = unit(2 * centre - corner)
        value = objective(active, trial)
        expand, contract = value < values[active, best], value >= values[active, second]
        stretch = np.where(expand, 2.0, np.where(value < corner_value, 0.5, -0.5))
        again = np.flatnonzero(expand | contract)
        other = unit(centre + stretch[:, None] * (centre - corner))[again]
        other_value = objective(active[again], other)
        gained = other_value < value[again]
        trial[again[gained]], value[again[gained]] = other[gained], other_value[gained]

        keep = value < corner_value
        simplex[active[keep], worst[keep]], values[active[keep], worst[keep]] = trial[keep], value[keep]
        stuck = active[~keep]
        shrunk = unit((simplex[stuck] + simplex[stuck, best[~keep]][:, None]).reshape(-1, d))
        simplex[stuck] = shrunk.reshape(-1, k, d)
        values[stuck] = objective(np.repeat(stuck, k), shrunk).reshape(-1, k)
    winner = values.argmin(axis=1)
    return simplex[np.arange(n), winner], values[np.arange(n), winner]
