"""From views to one outlyingness."""

from dataclasses import dataclass, field, replace

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.base import DepthResult
from sdcli.features.feature import FeatureSet
from sdcli.model.calibration import Calibration
from sdcli.model.limits import Limit, lifted
from sdcli.model.view import View


@dataclass(frozen=True, eq=False)
class Baseline:
    """What rows are measured against, and how far out its own rows lie.

    n_rows : the usable rows of the reference, of which the view may hold a sample
    """

    features: FeatureSet
    view: View
    n_rows: int
    calibration: Calibration = field(default_factory=Calibration)
    limits: tuple[Limit, ...] = ()

    def measure(self, raw: Floats, *, leave_out: bool, threads: int | None) -> DepthResult:
        """Return the depth of rows without infinities. Calibration and scoring both call this, and only this.

        leave_out : judge a row that is in the reference without one copy of itself
        """
        found = self.view.solve(raw, leave_out=leave_out, threads=threads)
        novelty = self._novelty(raw)
        found = replace(
            found, depth=found.depth * np.exp(-novelty), outlyingness=found.outlyingness + novelty
        )
        return lifted(found, raw, self.limits, self.calibration.fence) if self.limits else found

    def with_itself(self, among_others: Floats) -> Floats:
        """Turn a reference row's depth among the other rows into its depth among all."""
        return self.view.depth.with_itself(among_others, self.n_rows)

    def _novelty(self, raw: Floats) -> Floats:
        """Return what unseen categories and departures from constants add to each row's outlyingness."""
        r, s = self.view.r, self.view.s
        novelty = np.zeros(len(raw))
        novel = self.features.novelties(raw)
        for i in np.flatnonzero(novel.any(axis=0)).tolist():
            feature, rows = self.features[i], novel[:, i]
            # What n rows never showed is at most 1/(n + 1) as likely as what they did show.
            novelty[rows] += np.log1p(self.n_rows)
            if not feature.categories:
                size = np.abs(raw[rows, i] / 2 - feature.fill / 2)
                novelty[rows] += np.logaddexp(
                    0.0, np.log(size + 5e-324) - np.log(abs(feature.fill) / 2 or 0.5)
                )
            elif not feature.constant:
                # It has no axis, so it is also put at least as far out as the rarest category.
                farthest = feature.lengths.max()
                novelty[rows] += farthest * (farthest + 2 * r) / (s or r**2)
        return novelty
