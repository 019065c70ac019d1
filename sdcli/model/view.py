"""One way of looking at rows."""

from dataclasses import dataclass
from functools import cached_property

from sdcli.arrays import Floats
from sdcli.depth.base import Depth, DepthResult
from sdcli.depth.choose import choose_depth
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.summary import ReferenceSummary
from sdcli.features.transforms.scaled import Scaled
from sdcli.parallel import row_chunks
from sdcli.settings import MethodSettings


@dataclass(frozen=True, eq=False)
class View:
    """One transform, and one depth among the points that it made of the reference."""

    transform: Scaled
    reference: Reference
    settings: MethodSettings
    r: float
    s: float
    summary: ReferenceSummary | None = None

    @cached_property
    def depth(self) -> Depth:
        return choose_depth(self.settings, self.reference, self.r, self.s, self.summary)

    def solve(self, raw: Floats, *, leave_out: bool, threads: int | None) -> DepthResult:
        chunks = list(row_chunks(len(raw), self.transform.rows_at_once)) or [slice(0, 0)]
        return DepthResult.concatenate(
            [
                self.depth.solve(
                    self.transform.points(raw[rows]), leave_out=leave_out, threads=threads
                ).without_directions()
                for rows in chunks
            ]
        )
