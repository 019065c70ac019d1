"""The baseline of `auto`."""

from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import DepthResult
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.small_ball import RADIUS
from sdcli.model.auto.blame import ViewBlamer
from sdcli.model.auto.combining import Combiner
from sdcli.model.auto.spaces import Space
from sdcli.model.auto.views import Views
from sdcli.model.baseline import Baseline, ViewFacts
from sdcli.model.blame import Blamer
from sdcli.model.facts import Facts
from sdcli.text import counted

_ABOUT = {
    Space.CROWD: "normal scores and categories",
    Space.RELATIONS: "tamed and whitened",
    Space.PLAIN: "robustly scaled",
}


def _sizes(s: float) -> tuple[float, float]:
    return RADIUS * s**0.5, s


@dataclass(frozen=True, eq=False)
class Ensemble(Baseline):
    """Several views of a row, combined. The crowd's comes first, and is the one that pictures show."""

    views: Views
    combiner: Combiner

    @property
    def ball(self) -> tuple[float, float]:
        return _sizes(self.views.balls[0].s if self.views.balls else 1.0)

    @property
    def n_reference_rows(self) -> int:
        return len(self.views.rows)

    @property
    def reference(self) -> Reference:
        return Reference.of(self.views.points[Space.CROWD])

    @property
    def owners(self) -> Ints:
        return np.concatenate([self.features.numeric, self.views.spaces.axes[0]])

    def points(self, raw: Floats) -> Floats:
        spaces = self.views.spaces
        return spaces.points(spaces.forms(raw), self.views.relations)[Space.CROWD]

    def reference_rows(self) -> Floats:
        return self.views.rows

    def with_itself(self, among_others: Floats) -> Floats:
        return among_others

    def blamer(self, sound_rows: Floats | None, facts: Facts) -> Blamer:
        return ViewBlamer(self.views, sound_rows, facts)

    def describe_views(self) -> list[ViewFacts]:
        views = [
            ViewFacts(ball.space, f"{_ABOUT[ball.space]}, among {ball.n_rows:,} rows", _sizes(ball.s))
            for ball in self.views.balls
        ]
        views.append(ViewFacts("cells", "each value in its own column"))
        if n_fits := sum(len(fits.targets) for fits in self.views.fits):
            views.append(ViewFacts("fits", f"{counted(n_fits, 'prediction')} of a column from the others"))
        return views

    def describe_transforms(self) -> dict[int, str]:
        return {i: self.views.spaces.taming.in_words(j) for j, i in enumerate(self.features.numeric.tolist())}

    def _measure(self, raw: Floats, *, leave_out: bool, threads: int | None) -> DepthResult:
        outlyingness = self.combiner(self.views.figures(raw, leave_out=leave_out, threads=threads))
        return DepthResult.exact(np.exp(-outlyingness), outlyingness)
