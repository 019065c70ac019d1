"""Exact counts in one and two dimensions, for balls and for halfspaces (balls of infinite radius)."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.reference import Reference
from sdcli.parallel import row_chunks

# Balls and halfspaces are closed: a row on the boundary must count despite rounding.
_SLACK = 1e-10


def least_count(reference: Reference, points: Floats, r: float) -> Floats:
    """Return the fewest rows in a closed ball of radius r that touches each point. d is at most 2."""
    if reference.d == 0:
        return np.full(len(points), float(reference.n))
    if reference.d == 1:
        return _on_a_line(reference, points[:, 0], 2 * r * (1 + _SLACK))
    counts = np.empty(len(points))
    for rows in row_chunks(len(points), max(1, 2**17 // len(reference.rows))):
        counts[rows] = _in_a_plane(reference, points[rows], r)
    return counts


def _on_a_line(reference: Reference, z: Floats, length: float) -> Floats:
    order = np.argsort(reference.rows[:, 0])
    x = reference.rows[order, 0]
    before = np.concatenate([[0.0], np.cumsum(reference.counts[order])])

    def between(low: Floats, high: Floats) -> Floats:
        return np.asarray(before[np.searchsorted(x, high, "right")] - before[np.searchsorted(x, low, "left")])

    return np.minimum(between(z - length, z), between(z, z + length))


def _in_a_plane(reference: Reference, points: Floats, r: float) -> Floats:
    """Turn the ball once around each point. A row is inside during one arc of that turn."""
    dx = reference.rows[:, 0] - points[:, :1]
    dy = reference.rows[:, 1] - points[:, 1:]
    reach = np.hypot(dx, dy) / (2 * r) if np.isfinite(r) else np.zeros_like(dx)
    coincident = (dx == 0) & (dy == 0)
    weights = np.where(~coincident & (reach <= 1 + _SLACK), reference.counts, 0.0)
    half_arc = np.arccos(np.minimum(reach, 1.0)) + _SLACK
    bearing = np.arctan2(dy, dx)
    enters, leaves = (bearing - half_arc) % (2 * np.pi), (bearing + half_arc) % (2 * np.pi)
    at_start = (weights * (enters > leaves)).sum(axis=1) + coincident @ reference.counts
    order = np.argsort(np.hstack([enters, leaves]), axis=1)
    changes = np.take_along_axis(np.hstack([weights, -weights]), order, axis=1)
    least: Floats = at_start + np.cumsum(changes, axis=1).min(axis=1)
    return least
