"""Riemannian gradient descent on the unit sphere, for many problems at once."""

from collections.abc import Callable

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.depth.geometry import dot, norm, rotate, tangent
from sdcli.frozen import frozen

#: objective(problems, directions) returns those problems' values (n,) and Euclidean gradients (n, d).
Objective = Callable[[Ints, Floats], tuple[Floats, Floats]]

_LONGEST_STEP = np.pi / 2


@frozen(eq=False)
class Descent:
    """Where each problem ended.

    gap : how far the value can be above the global minimum, if the objective is convex
    """

    directions: Floats
    value: Floats
    gap: Floats
    converged: Bools

    def improve(self, problems: Ints, other: "Descent") -> None:
        """Take over, in place, the results for `problems` where `other` went lower."""
        lower = other.value < self.value[problems]
        better = problems[lower]
        self.directions[better] = other.directions[lower]
        self.value[better] = other.value[lower]
        self.gap[better] = other.gap[lower]
        self.converged[better] = other.converged[lower]


def duality_gap(directions: Floats, gradient: Floats) -> Floats:
    """Return ‖g‖ + u·g, the most that a convex function falls from u to anywhere in the unit ball."""
    return norm(gradient) + dot(directions, gradient)


def descend(objective: Objective, start: Floats, *, tolerance: float, max_steps: int) -> Descent:
    """Minimise from `start`, shape (n, d), by geodesic steps of Barzilai–Borwein length.

    Only decreases are accepted, and a problem leaves the batch once it has converged.
    A problem whose value is NaN leaves it at once, unconverged.
    """
    directions = start.copy()
    active: Ints = np.arange(len(start))
    value, gradient = objective(active, directions)
    # The first step aims straight against the gradient, which is the answer for a linear objective.
    rate = 1 / np.maximum(norm(gradient), 1e-300)
    converged = np.zeros(len(start), dtype=bool)

    for step in range(max_steps + 1):
        here = directions[active]
        downhill = -tangent(here, gradient[active])
        slope = norm(downhill)
        angle = np.minimum(rate[active] * slope, _LONGEST_STEP)
        # Far points have huge values, whose rounding alone exceeds an absolute tolerance.
        allowed = tolerance + 1e-9 * np.abs(value[active])
        done = (duality_gap(here, gradient[active]) <= allowed) | (angle * slope <= allowed / 100)
        converged[active[done]] = True
        going = ~done & np.isfinite(slope)
        active, here, slope, angle = active[going], here[going], slope[going], angle[going]
        if not active.size or step == max_steps:
            break

        towards = downhill[going] / slope[:, None]
        trial = rotate(here, towards, angle)
        trial_value, trial_gradient = objective(active, trial)

        heading = np.cos(angle)[:, None] * towards - np.sin(angle)[:, None] * here
        curvature = (dot(trial_gradient, heading) + slope) / angle
        lower = trial_value < value[active]
        longest = np.where(lower, 16.0, 0.5) * angle / slope
        rate[active] = 1 / np.fmax(curvature, 1 / longest)
        moved = active[lower]
        directions[moved], value[moved], gradient[moved] = (
            trial[lower],
            trial_value[lower],
            trial_gradient[lower],
        )

    return Descent(directions, value, duality_gap(directions, gradient), converged)
