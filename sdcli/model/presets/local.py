"""As `paper`, with a ball that is sized by the distances between neighbouring rows."""

import math

from sdcli.depth.reference import Reference
from sdcli.depth.sphere.sizes import local_smoothing, neighbour_distances, paper_ball
from sdcli.mode import Mode
from sdcli.model.presets.paper import Paper
from sdcli.settings import MethodSettings

#: r over √s, as chosen on the benchmark tables.
_RADIUS = {Mode.OWN: 0.15, Mode.NEW: 0.5}


class Local(Paper):
    #: Under a narrow ball, the stray rows of any clean tail stand further out.
    fence_sigmas = 4.25

    def ball(
        self, asked: MethodSettings, points: Reference, std: float, d: int, mode: Mode
    ) -> tuple[float, float]:
        r, s = paper_ball(std, d)
        if len(points.rows) == 1:
            return r, s
        s = asked.s or local_smoothing(neighbour_distances(points.rows), points.d, mode) or s
        return _RADIUS[mode] * math.sqrt(s), s


STRATEGY = Local()
