"""One way of looking at rows."""

from functools import cached_property

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.base import FARTHEST, Depth, DepthResult
from sdcli.depth.choose import choose_depth
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.summary import ReferenceSummary
from sdcli.features.feature import FeatureSet
from sdcli.features.transforms import Scaled, Scaling
from sdcli.fields import expect, indices, number, shaped
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.parallel import row_chunks
from sdcli.section import Arrays, Section
from sdcli.settings import Method, MethodSettings, Solver, check_ball


@frozen(eq=False)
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

    def solve(self, raw: Floats, mode: Mode, threads: int | None) -> DepthResult:
        chunks = list(row_chunks(len(raw), self.transform.rows_at_once)) or [slice(0, 0)]
        return DepthResult.concatenate(
            [
                self.depth.solve(
                    self.transform.points(raw[rows]), leave_out=mode is Mode.OWN, threads=threads
                ).without_directions()
                for rows in chunks
            ]
        )

    def save(self) -> Section:
        scaling = self.transform.scaling
        arrays = {"centre": scaling.centre, "spread": scaling.spread}
        arrays |= {"rows": self.reference.rows, "counts": self.reference.counts}
        if scaling.whitening is not None:
            arrays["whitening"] = scaling.whitening
        if self.summary is not None:
            arrays |= {"nodes": self.summary.nodes.astype(float), "weights": self.summary.weights}
            arrays["coarse_weights"] = self.summary.coarse_weights
        return Section({"r": self.r, "s": self.s, "std": scaling.std}, arrays)

    @classmethod
    def load(cls, section: Section, features: FeatureSet, settings: MethodSettings) -> "View":
        arrays, transform = section.arrays, Scaled(features, _read_scaling(section, len(features.numeric)))
        n, d = arrays["counts"].size, len(transform.owners)
        rows, counts = shaped(arrays["rows"], n, d), shaped(arrays["counts"], n)
        expect(n and counts.min() >= 1 and counts.max() < 2**31 and not (counts % 1).any(), "whole counts")
        expect(np.abs(rows).max(initial=0) <= 1e25 * FARTHEST, "rows within reach")
        r, s = number(section.header["r"]), number(section.header["s"])
        check_ball(r, s)
        expect(d or settings.method is Method.SPHERE, "a feature that varies")
        expect(s or settings.solver is not Solver.PAPER, "a gradient for the paper's solver")
        summary = _read_summary(arrays, n) if "nodes" in arrays else None
        return cls(transform, Reference(rows, counts), settings, r, s, summary)


def _read_scaling(section: Section, d: int) -> Scaling:
    centre, spread, whitening = shaped(section.arrays["centre"], d), shaped(section.arrays["spread"], d), None
    expect((spread > 0).all(), "positive spreads")
    if "whitening" in section.arrays:
        whitening = shaped(section.arrays["whitening"], d, d)
        expect(np.abs(whitening).max(initial=0) < 1e20 and np.linalg.slogdet(whitening)[0], "a whitening")
    return Scaling(centre, spread, whitening, number(section.header["std"], 0))


def _read_summary(arrays: Arrays, n_rows: int) -> ReferenceSummary:
    size, coarse = arrays["nodes"].size, arrays["coarse_weights"].size
    expect(0 < coarse <= size, "coarse nodes among the nodes")
    nodes = indices(arrays["nodes"], size, below=n_rows)
    return ReferenceSummary(
        nodes, shaped(arrays["weights"], 4, size), shaped(arrays["coarse_weights"], coarse)
    )
