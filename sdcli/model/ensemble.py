"""The baseline of the presets that combine evidence."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import DepthResult
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.small_ball import RADIUS
from sdcli.evidence.combine import CELLS, Combined
from sdcli.evidence.depths import Crowd, DepthEvidence
from sdcli.evidence.explain import EvidenceExplainer
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.model.baseline import Baseline, Explainer, ViewFacts
from sdcli.model.facts import Facts
from sdcli.section import Section

EVIDENCE_PREFIX = "evidence."


@frozen(eq=False)
class Ensemble(Baseline):
    """Pictures show the space of the crowd's depth."""

    evidence: Combined

    @property
    def ball(self) -> tuple[float, float]:
        return _ball(self.evidence.depths.get(Crowd.name) or Crowd(self.evidence.frame))

    @property
    def n_reference_rows(self) -> int:
        return len(self.reference_rows())

    @property
    def reference(self) -> Reference:
        return Reference.of(self.points(self.reference_rows()))

    @property
    def owners(self) -> Ints:
        return Crowd(self.evidence.frame).owners

    def points(self, raw: Floats) -> Floats:
        return Crowd(self.evidence.frame).points_of(raw)

    def reference_rows(self) -> Floats:
        return self.evidence.frame.reference

    def explainer(self, inliers: Floats | None, facts: Facts) -> Explainer:
        usual = (
            self.reference_rows() if inliers is None or not len(inliers) else inliers[: self.n_reference_rows]
        )
        return EvidenceExplainer(self.evidence, usual, facts.rows, facts.n_own_rows)

    def describe_views(self) -> list[ViewFacts]:
        depths = self.evidence.depths
        return [
            *(ViewFacts(name, depth.describe(), _ball(depth)) for name, depth in depths.items()),
            ViewFacts(CELLS, "each value in its own column"),
            *(
                ViewFacts(name, each.describe())
                for name, each in self.evidence.of_rows.items()
                if name not in depths
            ),
        ]

    def describe_transforms(self) -> dict[int, str]:
        return {
            i: self.evidence.frame.transform.in_words(j) for j, i in enumerate(self.features.numeric.tolist())
        }

    def save(self) -> dict[str, Section]:
        pieces = {EVIDENCE_PREFIX + piece.name: piece.save() for piece in self.evidence.pieces}
        return super().save() | {"frame": self.evidence.frame.save()} | pieces

    def most_outlyingness(self, raw: Floats, mode: Mode) -> Floats:
        if self.limits:
            return super().most_outlyingness(raw, mode)
        return self.evidence.most_outlyingness(raw, mode)

    def _measure(self, raw: Floats, mode: Mode, threads: int | None) -> DepthResult:
        outlyingness = self.evidence.outlyingness(self.evidence.measure(raw, mode, threads))
        return DepthResult.exact(np.exp(-outlyingness), outlyingness)


def _ball(depth: DepthEvidence) -> tuple[float, float]:
    return RADIUS * depth.s**0.5, depth.s
