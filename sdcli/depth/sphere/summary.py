"""A few weighted rows whose ball mass matches that of many.

Where the sigmoid is as wide as the data, the mass is a smooth function of the ball's centre, and a
quadrature on about a thousand well-placed rows reproduces it. Each point checks that for itself: three
more quadratures, each without a third of the rows, must agree with the first. A point that fails
the check is solved on the whole reference.
"""

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.depth.geometry import squared_distances
from sdcli.depth.reference import Reference
from sdcli.depth.solver.descent import Descent
from sdcli.depth.sphere.loss import BallLoss
from sdcli.depth.sphere.smooth import TOLERANCE, SmoothDepth, minimise, opposite_gradient
from sdcli.frozen import frozen
from sdcli.parallel import map_each, map_rows, one_blas_thread

# From this many rows in the table, this many nodes. More take longer to fit, and pass more points.
_SIZES = ((1_000_000, 1536), (400_000, 1024), (32_768, 768))
_PROBES_PER_NODE = 4
_COARSE_NODES = 192
_NODES_AT_ONCE = 64
_JITTER = 1e-5
_MOST_DISAGREEMENT, _MOST_FOR_DIRECTION = 6e-4, 5e-3
# Below this depth the weights cancel, and a row's own ½ is no longer a small correction.
_LEAST_DEPTH = 2e-3


@frozen(eq=False)
class ReferenceSummary:
    """nodes : (m,), rows of the reference
    weights : (4, m), the quadrature and its three checks
    coarse_weights : a rougher quadrature on the first nodes, good enough to find a direction
    """

    nodes: Ints
    weights: Floats
    coarse_weights: Floats


def summarise(
    depth: SmoothDepth, n_rows: int, rng: np.random.Generator, threads: int | None
) -> ReferenceSummary | None:
    """Fit a summary to a reference that was sampled from `n_rows`, or return None where it would not pay."""
    reference = depth.reference
    n_rows *= max(1, reference.d // 12)  # a row of many columns costs as much as several
    size = next((size for least, size in _SIZES if n_rows >= least and 2 * size <= len(reference.rows)), None)
    if size is None or reference.d < 2 or not depth.is_smooth:
        return None
    chosen = rng.permutation(len(reference.rows))[: _PROBES_PER_NODE * size]
    rows = reference.rows[chosen]

    def probe(part: slice) -> tuple[Floats, Floats]:
        directions = opposite_gradient(depth.sketch or depth.loss, rows[part])
        return directions, np.exp(
            depth.loss.deep_log_mass(rows[part], directions, np.full(len(directions), -1))
        )

    parts = map_rows(probe, len(rows), most=1024, threads=threads)
    directions, mass = (np.concatenate(part) for part in zip(*parts, strict=True))
    deep = np.flatnonzero(mass > _LEAST_DEPTH * reference.n)
    if len(deep) < size:
        return None
    scaled = (rows[deep] - reference.mean) / np.sqrt(depth.s)
    radius = depth.r / np.sqrt(depth.s)
    centres, mass = scaled + radius * directions[deep], mass[deep]
    with one_blas_thread():
        nodes = _spanning_rows(scaled, size, rng)

    def normal_equations(part: slice) -> tuple[Floats, Floats]:
        # Dividing by the mass makes the error that is minimised a relative one.
        design = squared_distances(centres[part], scaled[nodes])
        design -= radius**2
        with np.errstate(over="ignore"):
            np.exp(design, out=design)
        design += 1
        np.divide(1 / mass[part, None], design, out=design)
        return design.T @ design, design.sum(axis=0)

    halves = [slice(0, len(deep) // 2), slice(len(deep) // 2, None)]  # fixed, so that threads change no bits
    grams, targets = zip(*map_each(normal_equations, halves, threads), strict=True)
    gram, target = grams[0] + grams[1], targets[0] + targets[1]
    gram[np.diag_indices_from(gram)] *= 1 + 1e-8  # keeps the weights small enough for float32

    def fit(used: Ints) -> Floats:
        weights = np.zeros(len(nodes))
        weights[used] = np.linalg.solve(gram[np.ix_(used, used)], target[used])
        return weights

    every = np.arange(len(nodes))
    subsets = [every, *(every[every % 3 != k] for k in range(3)), every[:_COARSE_NODES]]
    *weights, coarse = map_each(fit, subsets, threads)
    return ReferenceSummary(chosen[deep[nodes]], np.array(weights), coarse[:_COARSE_NODES])


def _spanning_rows(rows: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Choose rows whose Gaussian bumps span those of the rest, by randomly pivoted Cholesky in blocks.

    Single precision is enough, since only the choice is kept.
    """
    factor = np.empty((count, len(rows)), np.float32)
    residual = np.ones(len(rows))
    nodes: list[int] = []
    while len(nodes) < count and np.count_nonzero(residual > 2 * _JITTER) >= _NODES_AT_ONCE:
        block = rng.choice(len(rows), _NODES_AT_ONCE, replace=False, p=residual / residual.sum())
        done = factor[: len(nodes)]
        columns = np.exp(-np.minimum(squared_distances(rows[block], rows), 30.0).astype(np.float32))
        columns -= done[:, block].T @ done
        sizes, axes = np.linalg.eigh(columns[:, block].astype(np.float64))
        new = factor[len(nodes) : len(nodes) + len(block)]
        np.matmul((axes / np.sqrt(np.maximum(sizes, 0.0) + _JITTER)).T.astype(np.float32), columns, out=new)
        residual = np.maximum(residual - np.einsum("ij,ij->j", new, new), 0.0)
        residual[block] = 0.0
        nodes.extend(block)
    return np.array(nodes)


class SummarisedDepth(SmoothDepth):
    """Sphere depth that tries the summary first."""

    chunk_rows = 8192

    def __init__(self, reference: Reference, r: float, s: float, summary: ReferenceSummary) -> None:
        super().__init__(reference, r, s)
        nodes = reference.rows[summary.nodes]
        self._fine = BallLoss(nodes, summary.weights, r, s, deep=True)
        self._coarse = BallLoss(nodes[: len(summary.coarse_weights)], summary.coarse_weights, r, s, deep=True)

    def _search(self, points: Floats, skip: Ints) -> Descent:
        start = self._guess(self._coarse, points)
        if not self._is_gentle:
            start = minimise(self._coarse, points, start, tolerance=TOLERANCE / 2, max_steps=6).directions
        best, is_close, disagreement = self._step(points, start)
        # In a skewed table the first direction is often a little off. One more step is far cheaper than the
        # whole reference.
        if (again := np.flatnonzero(~is_close & (disagreement <= _MOST_FOR_DIRECTION))).size:
            second, is_close[again], disagreement[again] = self._step(points[again], best.directions[again])
            best.value[again] = np.inf
            best.improve(again, second)
        trusted = is_close & (disagreement <= _MOST_DISAGREEMENT)
        # The summary cannot skip a row, but a point's copies are known to weigh ½ each.
        copies = np.where(skip >= 0, self.reference.counts[skip], 0.0)
        others = np.exp(np.where(trusted, best.value, 0.0)) - copies / 2
        best.value[:] = np.where(trusted, np.log(np.maximum(others, 1e-300)), np.nan)

        # A summary that is a little off still gives the direction. Only the mass needs the whole reference.
        if (rough := np.flatnonzero(is_close & ~trusted & (disagreement <= _MOST_FOR_DIRECTION))).size:
            best.value[rough] = self.loss.deep_log_mass(points[rough], best.directions[rough], skip[rough])
        if (rest := np.flatnonzero(np.isnan(best.value))).size:
            best.value[rest] = np.inf
            solve = self._finish if self._is_gentle else self._descend
            best.improve(rest, solve(points[rest], skip[rest], best.directions[rest]))
        return best

    def _step(self, points: Floats, start: Floats) -> tuple[Descent, Bools, Floats]:
        """Also return where the step is close enough, and how far the summary's checks disagree."""
        mass = self._fine(points, start)
        best, is_close = self._linear_step(mass, start)
        is_deep = mass.log > np.log(_LEAST_DEPTH * self.reference.n)
        return best, is_close & is_deep, np.where(is_deep, np.abs(mass.checks - 1).max(axis=1), np.inf)
