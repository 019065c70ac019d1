"""The baseline of the presets that take one depth of a row."""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.depth.base import DepthResult
from sdcli.depth.reference import Reference
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.model.baseline import Baseline, Explainer
from sdcli.model.facts import Facts
from sdcli.model.shares import ShareFinder
from sdcli.model.view import View
from sdcli.section import Section


@frozen(eq=False)
class SingleView(Baseline):
    """One depth, and a penalty for what has no axis in it."""

    view: View

    @property
    def ball(self) -> tuple[float, float]:
        return self.view.r, self.view.s

    @property
    def n_reference_rows(self) -> int:
        return self.view.reference.n

    @property
    def reference(self) -> Reference:
        return self.view.reference

    @property
    def owners(self) -> Ints:
        return self.view.transform.owners

    def points(self, raw: Floats) -> Floats:
        return self.view.transform.points(raw)

    def reference_rows(self) -> Floats:
        reference = self.view.reference
        raw = np.repeat(self.view.transform.rows(reference.rows), reference.counts.astype(int), axis=0)
        return np.random.default_rng(0).permutation(raw)

    def with_itself(self, among_others: Floats) -> Floats:
        return self.view.depth.with_itself(among_others, self.n_rows)

    def explainer(self, inliers: Floats | None, facts: Facts) -> Explainer:
        return ShareFinder(self.features, self.view, inliers)

    def save(self) -> dict[str, Section]:
        return super().save() | {"view": self.view.save()}

    def _measure(self, raw: Floats, mode: Mode, threads: int | None) -> DepthResult:
        found = self.view.solve(raw, mode, threads)
        novelty = self._novelty(raw)
        return replace(found, depth=found.depth * np.exp(-novelty), outlyingness=found.outlyingness + novelty)

    def _novelty(self, raw: Floats) -> Floats:
        """Return what unseen categories and departures from constants add to each row's outlyingness."""
        r, s = self.view.r, self.view.s
        novelty = np.zeros(len(raw))
        novel = self.features.novelties(raw)
        for i in np.flatnonzero(novel.any(axis=0)).tolist():
            feature, rows = self.features[i], novel[:, i]
            # What n rows never showed is at most 1/(n + 1) as likely as what they did show.
            penalty = np.log1p(self.n_rows)
            if feature.least_count > 1:
                penalty /= 1 + feature.counts.count(1)  # in a long tail, new categories are to be expected
            if not feature.categories:
                size = np.abs(raw[rows, i] / 2 - feature.fill / 2)
                penalty += np.logaddexp(0.0, np.log(size + 5e-324) - np.log(abs(feature.fill) / 2 or 0.5))
            elif not feature.constant:
                # It has no axis, so it is also put at least as far out as the rarest category.
                farthest = feature.lengths.max()
                penalty += farthest * (farthest + 2 * r) / (s or r**2)
            novelty[rows] += penalty
        return novelty
