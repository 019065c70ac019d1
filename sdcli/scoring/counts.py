"""Counts over all the chunks of a run, and what the user should hear about them."""

from dataclasses import astuple
from typing import TYPE_CHECKING

import numpy as np

from sdcli.errors import Notice
from sdcli.frozen import frozen
from sdcli.model.model import Model
from sdcli.scoring.scores import INFINITELY_FAR, Scores
from sdcli.text import counted

if TYPE_CHECKING:
    from sdcli.context.context import Context


@frozen
class Counts:
    rows: int = 0
    scored: int = 0
    flagged: int = 0
    imputed_cells: int = 0
    infinite: int = 0
    with_words: int = 0
    unconverged: int = 0
    in_new_groups: int = 0
    without_group: int = 0
    without_time: int = 0
    far_beyond_history: int = 0

    @classmethod
    def of(cls, scores: Scores, context: "Context | None" = None) -> "Counts":
        scored = scores.scored
        return cls(
            len(scored),
            int(scored.sum()),
            int(scores.anomaly.sum()),
            int((np.isnan(scores.raw) & ~scores.words & scored[:, None]).sum()),
            int((scores.outlyingness == INFINITELY_FAR).sum()),
            int(scores.words.any(axis=1).sum()),
            int((~scores.converged).sum()),
            *(context.count_unknown(scores.group_and_time[scored]) if context else ()),
        )

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def notices(self, model: Model) -> list[Notice]:
        notices = []
        if self.imputed_cells:
            cells = counted(self.imputed_cells, "missing cell")
            notices.append(Notice(f"Scored {cells} as {model.strategy.gaps_hold}. No cell is changed."))
        if unscored := self.rows - self.scored:
            notices.append(
                Notice(f"{counted(unscored, 'row')} got no score, for missing features.", not self.scored)
            )
        if self.infinite:
            notices.append(Notice(f"{counted(self.infinite, 'row')} held an infinity, and got depth 0."))
        if self.with_words:
            notices.append(Notice(f"{counted(self.with_words, 'row')} held a word where a number belongs."))
        if self.unconverged:
            text = (
                f"{counted(self.unconverged, 'row')} did not converge: "
                "the depth is an upper bound. A larger --s helps."
            )
            notices.append(Notice(text, warning=True))
        if model.context:
            counts = self.in_new_groups, self.without_group, self.without_time, self.far_beyond_history
            notices += model.context.notices(*counts)
        return notices
