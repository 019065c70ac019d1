"""Counts over all the batches of a run, and what the user should hear about them."""

from dataclasses import astuple, dataclass

import numpy as np

from sdcli.detect.scoring import INFINITELY_FAR, Scorer, Scores
from sdcli.errors import Notice, counted
from sdcli.settings import FlagRule


@dataclass(frozen=True)
class Tally:
    rows: int = 0
    scored: int = 0
    flagged: int = 0
    imputed_cells: int = 0
    infinite: int = 0
    unconverged: int = 0

    @classmethod
    def of(cls, scores: Scores) -> "Tally":
        scored = scores.scored
        return cls(
            len(scored),
            int(scored.sum()),
            int(scores.anomaly.sum()),
            int((np.isnan(scores.raw) & scored[:, None]).sum()),
            int((scores.outlyingness == INFINITELY_FAR).sum()),
            int((~scores.converged).sum()),
        )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def notices(self, scorer: Scorer, rule: FlagRule) -> list[Notice]:
        notices = []
        if self.imputed_cells:
            notices.append(
                Notice(f"Imputed {counted(self.imputed_cells, 'missing cell')} with the reference's median.")
            )
        if unscored := self.rows - self.scored:
            notices.append(
                Notice(f"{counted(unscored, 'row')} got no score, for missing features.", not self.scored)
            )
        if self.infinite:
            notices.append(Notice(f"{counted(self.infinite, 'row')} held an infinity, and got depth 0."))
        if self.unconverged:
            text = (
                f"{counted(self.unconverged, 'row')} did not converge: "
                "the depth is an upper bound. A larger --s helps."
            )
            notices.append(Notice(text, warning=True))
        return notices + (scorer.check_fdr(rule.fdr, self.scored, self.flagged) if rule.fdr else [])
