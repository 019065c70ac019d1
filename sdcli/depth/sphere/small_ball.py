"""Sphere depth where the ball is small beside its smoothing, so that one pass is enough."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.geometry import norm, unit
from sdcli.depth.reference import Reference
from sdcli.depth.solver.descent import Descent
from sdcli.depth.sphere.smooth import SmoothDepth

#: r over √s. What the one pass leaves out is of the order of its square.
RADIUS = 0.1


class SmallBall(SmoothDepth):
    """The log of the mass is as good as linear over so short a move, and its gradient gives the minimum."""

    def __init__(self, reference: Reference, s: float) -> None:
        super().__init__(reference, RADIUS * float(np.sqrt(s)), s)

    def _search(self, points: Floats, skip: Ints) -> Descent:
        mass = self.loss(points, np.zeros_like(points), skip)
        # Moving the centre by r also takes r²/s from every row's argument.
        least = mass.log - norm(mass.gradient) - mass.rim * RADIUS**2
        return Descent(unit(-mass.gradient), least, np.zeros(len(points)), np.ones(len(points), dtype=bool))
