"""From settings to a depth function."""

from sdcli.depth.ball_count import BallCount
from sdcli.depth.base import Depth
from sdcli.depth.halfspace import HalfspaceDepth
from sdcli.depth.lspd import LocalSpatialDepth
from sdcli.depth.mahalanobis import MahalanobisDepth
from sdcli.depth.paper import PaperSphereDepth
from sdcli.depth.reference import Reference
from sdcli.depth.sphere import SphereDepth
from sdcli.depth.summary import SummarisedSphereDepth, Summary
from sdcli.settings import Method, MethodSettings, Solver


def choose_depth(
    settings: MethodSettings, reference: Reference, r: float, s: float, summary: Summary | None = None
) -> Depth:
    if settings.method is Method.HALFSPACE:
        return HalfspaceDepth(reference)
    if settings.method is Method.MAHALANOBIS:
        return MahalanobisDepth(reference)
    if settings.method is Method.LSPD:
        return LocalSpatialDepth(reference)
    if s == 0:
        return BallCount(reference, r)
    if settings.solver is Solver.PAPER:
        return PaperSphereDepth(reference, r, s)
    return (
        SphereDepth(reference, r, s) if summary is None else SummarisedSphereDepth(reference, r, s, summary)
    )
