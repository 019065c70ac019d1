"""The paper's test, on the quality index of Liu and Singh."""

import math
from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.ball_count import BallCount
from sdcli.depth.base import Depth
from sdcli.depth.halfspace import HalfspaceDepth
from sdcli.htest.ranks import share_below, two_sided_p


@dataclass(frozen=True, eq=False)
class Quality:
    """Q(A, B), with A as the reference.

    own_depths, other_depths : of A's and B's rows in A
    """

    q: float
    z: float
    p: float
    own_depths: Floats
    other_depths: Floats


def z_score(q: float, n: int, m: int) -> float:
    return (q - 0.5) / math.sqrt((1 / n + 1 / m) / 12)


def quality_test(depth: Depth, a: Floats, b: Floats, threads: int | None = None) -> Quality:
    """`depth` is bound to `a`.

    A row of A would look deeper than any new row for being its own neighbour, so it is left out. So is
    one copy of a row of B that also occurs in A: equal rows then tie, as they must on discrete data.
    """
    found = depth.solve(np.vstack([a, b]), leave_out=True, threads=threads)
    # Counts are compared as counts, since shares of n and of n - 1 rows would never tie.
    counts = isinstance(depth, HalfspaceDepth | BallCount)
    deepness = np.floor(found.depth * len(a) + 1e-9) if counts else -found.outlyingness
    q = share_below(deepness[: len(a)], deepness[len(a) :])
    z = z_score(q, len(a), len(b))
    return Quality(q, z, two_sided_p(z), found.depth[: len(a)], found.depth[len(a) :])
