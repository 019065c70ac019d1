"""The depth of one point among very many rows, without the set-up that pays only for a batch."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.sphere.smooth import TOLERANCE

#: Below this many rows, the usual solver is quick enough.
LEAST_ROWS = 10_000
_MOST_STEPS = 12
_MOST_REACH = 1e6


def lone_depth(point: Floats, rows: Floats, r: float, s: float) -> float | None:
    """Return None where this cannot vouch for the minimum.

    While r² ≤ s/2 the mass is as good as convex in u, so a closed duality gap does.
    """
    if not 0 < r * r <= s / 2:
        return None
    with np.errstate(all="ignore"):
        squares = np.einsum("ij,ij->i", rows, rows)
        if not max(squares.max(), point @ point) < _MOST_REACH * s:  # expanding the square would cancel
            return None
        direction = point - rows[:: len(rows) // 128].mean(axis=0)
        for _ in range(_MOST_STEPS):
            direction = direction / np.linalg.norm(direction)
            centre = point + r * direction
            inside = rows @ (-2 / s * centre)
            inside += (squares + (centre @ centre - r * r)) / s
            np.exp(inside, out=inside)
            inside += 1
            np.reciprocal(inside, out=inside)
            mass, rim = inside.sum(), inside - inside * inside
            if not mass > 1e-250:
                return None
            gradient = 2 * r / s * (rim @ rows - rim.sum() * point) / mass
            if (gap := np.linalg.norm(gradient) + direction @ gradient) <= 2 * TOLERANCE:
                return float(mass * np.exp(-gap / 2) / len(rows))
            direction = -gradient
    return None
