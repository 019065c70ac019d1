"""From settings to a depth function."""

from sdcli.depth.base import Depth
from sdcli.depth.others.halfspace import HalfspaceDepth
from sdcli.depth.others.lspd import LocalSpatialDepth
from sdcli.depth.others.mahalanobis import MahalanobisDepth
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.ball_count import BallCount
from sdcli.depth.sphere.paper import PaperDepth
from sdcli.depth.sphere.smooth import SmoothDepth
from sdcli.depth.sphere.summary import ReferenceSummary, SummarisedDepth
from sdcli.settings import Method, MethodSettings, Solver


def choose_depth(
    settings: MethodSettings,
    reference: Reference,
    r: float,
    s: float,
    summary: ReferenceSummary | None = None,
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
        return PaperDepth(reference, r, s)
    return SmoothDepth(reference, r, s) if summary is None else SummarisedDepth(reference, r, s, summary)
