"""Algorithm 1 of Castellanos et al. as printed, run on many points at once."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.geometry import norm, rotate, tangent, unit
from sdcli.depth.solver.descent import Descent
from sdcli.depth.sphere.smooth import SmoothDepth

# The paper leaves both open.
PAPER_TOLERANCE = 1e-6
PAPER_MAX_STEPS = 100


class PaperDepth(SmoothDepth):
    """Starts at the normalised sample mean, and halves a step of π whenever the loss rises."""

    def _start(self) -> Floats:
        mean = self.reference.mean[None]
        # Centred data has a mean of rounding noise. It starts from the first axis instead.
        if norm(mean)[0] <= 1e-9 * np.abs(self.reference.rows).max():
            return np.eye(1, self.reference.d)
        return unit(mean)

    def _search(self, points: Floats, skip: Ints) -> Descent:
        if self.reference.d <= 1:
            return self._both_ways(points, skip)  # there is no tangent to follow
        directions = np.repeat(self._start(), len(points), axis=0)
        mass = self.loss(points, directions, skip)
        best = Descent(directions.copy(), mass.log, np.zeros(len(points)), np.zeros(len(points), dtype=bool))
        gradient, angle = mass.gradient, np.full(len(points), np.pi)
        active = np.arange(len(points))
        for _ in range(PAPER_MAX_STEPS):
            downhill = -tangent(directions[active], gradient[active])
            stationary = norm(downhill) == 0
            best.converged[active[stationary]] = True
            active, downhill = active[~stationary], downhill[~stationary]
            if not active.size:
                break
            # As printed, the direction moves even when the loss rises.
            directions[active] = rotate(directions[active], unit(downhill), angle[active])
            mass = self.loss(points[active], directions[active], skip[active])
            gradient[active] = mass.gradient
            rose = mass.log > best.value[active]
            change = np.abs(np.exp(mass.log) - np.exp(best.value[active])) / self.reference.n
            settled = ~rose & (change < PAPER_TOLERANCE)
            fell = ~rose & ~settled
            angle[active[rose]] /= 2
            best.value[active[fell]] = mass.log[fell]
            best.directions[active[fell]] = directions[active[fell]]
            best.converged[active[settled]] = True
            active = active[~settled]
        return best
