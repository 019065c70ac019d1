"""A few weighted rows whose ball mass matches that of many.

Where the sigmoid is as wide as the data, the mass is a smooth function of the ball's centre, and a
quadrature on a thousand well-placed rows reproduces it. Each point checks that for itself: three
more quadratures, each without a third of the rows, must agree with the first. A point that fails
the check is solved on the whole reference.
"""

from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import DepthResult
from sdcli.depth.descent import duality_gap
from sdcli.depth.geometry import dot
from sdcli.depth.loss import BallLoss
from sdcli.depth.parallel import map_each, map_rows, one_blas_thread
from sdcli.depth.reference import Reference
from sdcli.depth.sphere import TOLERANCE, SphereDepth, minimise, opposite_gradient

_NODES = 1024
_COARSE_NODES = 256
_PROBES = 4096
_NODES_AT_ONCE = 64
_MOST_DISAGREEMENT = 1e-3
# Below this depth the weights cancel, and a row's own ½ is no longer a small correction.
_LEAST_DEPTH = 2e-3


@dataclass(frozen=True, eq=False)
class Summary:
    """nodes : (m,), rows of the reference
    weights : (4, m), the quadrature and its three checks
    coarse_weights : a rougher quadrature on the first nodes, good enough to find a direction
    """

    nodes: Ints
    weights: Floats
    coarse_weights: Floats


def summarise(depth: SphereDepth, rng: np.random.Generator, threads: int | None) -> Summary | None:
    """Fit a summary to the reference of `depth`, or return None where it would not pay."""
    reference = depth.reference
    if reference.d < 2 or len(reference.rows) < 2 * _NODES or not depth.is_smooth:
        return None
    chosen = rng.permutation(len(reference.rows))[:_PROBES]
    rows = reference.rows[chosen]

    def probe(part: slice) -> tuple[Floats, Floats]:
        directions = opposite_gradient(depth.sketch or depth.loss, rows[part])
        return directions, np.exp(depth.loss(rows[part], directions).log)

    parts = map_rows(probe, len(rows), most=1024, threads=threads)
    directions, mass = (np.concatenate(part) for part in zip(*parts, strict=True))
    deep = np.flatnonzero(mass > _LEAST_DEPTH * reference.n)
    if len(deep) < _NODES:
        return None
    scaled = (rows[deep] - reference.mean) / np.sqrt(depth.s)
    radius = depth.r / np.sqrt(depth.s)
    centres, mass = scaled + radius * directions[deep], mass[deep]
    with one_blas_thread():
        nodes = _spanning_rows(scaled, rng)

    def normal_equations(part: slice) -> tuple[Floats, Floats]:
        # Dividing by the mass makes the error that is minimised a relative one.
        design = _squared_distances(centres[part], scaled[nodes])
        design = 1 / ((1 + np.exp(np.minimum(design - radius**2, 700.0))) * mass[part, None])
        return design.T @ design, design.sum(axis=0)

    halves = [slice(0, len(deep) // 2), slice(len(deep) // 2, None)]  # fixed, so that threads change no bits
    grams, targets = zip(*map_each(normal_equations, halves, threads), strict=True)
    gram, target = grams[0] + grams[1], targets[0] + targets[1]
    gram[np.diag_indices_from(gram)] *= 1 + 1e-10

    def fit(used: Ints) -> Floats:
        weights = np.zeros(len(nodes))
        weights[used] = np.linalg.solve(gram[np.ix_(used, used)], target[used])
        return weights

    every = np.arange(len(nodes))
    subsets = [every, *(every[every % 3 != k] for k in range(3)), every[:_COARSE_NODES]]
    *weights, coarse = map_each(fit, subsets, threads)
    return Summary(chosen[deep[nodes]], np.array(weights), coarse[:_COARSE_NODES])


def _squared_distances(a: Floats, b: Floats) -> Floats:
    squared: Floats = np.column_stack([-2 * a, dot(a, a), np.ones(len(a))]) @ np.vstack(
        [b.T, np.ones(len(b)), dot(b, b)]
    )
    return squared


def _spanning_rows(rows: Floats, rng: np.random.Generator) -> Ints:
    """Choose rows whose Gaussian bumps span those of the rest, by randomly pivoted Cholesky in blocks."""
    factor = np.empty((_NODES, len(rows)))
    residual = np.ones(len(rows))
    nodes: list[int] = []
    while len(nodes) < _NODES and np.count_nonzero(residual > 1e-6) >= _NODES_AT_ONCE:
        block = rng.choice(len(rows), _NODES_AT_ONCE, replace=False, p=residual / residual.sum())
        done = factor[: len(nodes)]
        columns = np.exp(-_squared_distances(rows[block], rows)) - done[:, block].T @ done
        root = np.linalg.cholesky(columns[:, block] + 1e-8 * np.eye(len(block)))
        new = factor[len(nodes) : len(nodes) + len(block)] = np.linalg.inv(root) @ columns
        residual = np.maximum(residual - np.einsum("ij,ij->j", new, new), 0.0)
        residual[block] = 0.0
        nodes.extend(block)
    return np.array(nodes)


class SummarisedSphereDepth(SphereDepth):
    """Sphere depth that tries the summary first."""

    chunk_rows = 8192

    def __init__(self, reference: Reference, r: float, s: float, summary: Summary) -> None:
        super().__init__(reference, r, s)
        nodes = reference.rows[summary.nodes]
        self._fine = BallLoss(nodes, summary.weights, r, s)
        self._coarse = BallLoss(nodes[: len(summary.coarse_weights)], summary.coarse_weights, r, s)

    def _solve(self, points: Floats, own: Ints) -> DepthResult:
        start = opposite_gradient(self._coarse, points)
        directions = minimise(self._coarse, points, start, max_steps=8).directions
        mass = self._fine(points, directions)
        trusted = (
            (mass.log > np.log(_LEAST_DEPTH * self.reference.n))
            & (np.abs(mass.checks - 1).max(axis=1) <= _MOST_DISAGREEMENT)
            & (duality_gap(directions, mass.gradient) <= 1.5 * TOLERANCE)
        )
        depth = (np.exp(np.where(trusted, mass.log, 0.0)) - 0.5 * (own >= 0)) / self._others(own)
        result = DepthResult(depth, -np.log(depth), trusted.copy(), directions)
        if not trusted.all():
            rest = super()._solve(points[~trusted], own[~trusted])
            result.depth[~trusted], result.outlyingness[~trusted] = rest.depth, rest.outlyingness
            result.converged[~trusted], result.directions[~trusted] = rest.converged, rest.directions
        return result
