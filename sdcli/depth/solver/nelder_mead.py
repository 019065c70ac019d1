"""Nelder–Mead on the unit sphere, for many problems at once."""

from collections.abc import Callable

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.geometry import unit

_SMALLEST_SIMPLEX = 1e-3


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
