"""Sphere depth where the ball is small beside its smoothing, so that one pass is enough."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.geometry import dot, norm, unit
from sdcli.depth.reference import Reference
from sdcli.depth.solver.descent import Descent
from sdcli.depth.sphere.smooth import SmoothDepth

#: r over √s. What the one pass leaves out is of the order of its square.
RADIUS = 0.1
# In units of s. A point this near to a row may be that row, and is then as good as this far from any other.
_SAME, _UNKNOWN = 1e-3, 1e12


class SmallBall(SmoothDepth):
    """The log of the mass is as good as linear over so short a move, and its gradient gives the minimum."""

    def __init__(self, reference: Reference, s: float) -> None:
        super().__init__(reference, RADIUS * float(np.sqrt(s)), s)

    def _search(self, points: Floats, skip: Ints) -> Descent:
        mass = self.loss(points, np.zeros_like(points), skip)
        # Moving the centre by r also takes r²/s from every row's argument.
        least = mass.log - norm(mass.gradient) - mass.rim * RADIUS**2
        return Descent(unit(-mass.gradient), least, np.zeros(len(points)), np.ones(len(points), dtype=bool))

    def most_outlyingness(self, points: Floats, n_rows: int) -> Floats:
        """Return a bound on the outlyingness of each point, also if it is left out of the reference.

        One row at a squared distance of q·s gives a share of the mass of at least exp(−q) / 2n. If that is
        exp(−L), then by Jensen's inequality the gradient is no longer than 2·RADIUS·√L.

        n_rows : how many of the reference's rows to look at. More tighten the bound.
        """
        # Distinct rows stand in the order of their hashes, which is as good as random.
        rows = self.reference.rows[:n_rows]
        partial = -2 * rows @ points.T
        partial += dot(rows, rows)[:, None]
        nearest = (partial.min(axis=0) + dot(points, points)) / self.s
        nearest[nearest < _SAME] = _UNKNOWN
        at_centre = nearest + np.log(2 * self.reference.n)
        return np.asarray(at_centre + 2 * RADIUS * np.sqrt(at_centre) + RADIUS)
