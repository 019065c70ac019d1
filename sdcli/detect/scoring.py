"""Judging rows against a model."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdcli.arrays import Bools, Floats
from sdcli.depth.base import DepthResult
from sdcli.depth.parallel import row_chunks
from sdcli.detect.flags import p_values
from sdcli.detect.model import Model
from sdcli.errors import Notice, counted
from sdcli.features.survey import missing_error, usable_rows
from sdcli.settings import FlagRule, Missing
from sdcli.tables.table import Batch

#: The outlyingness of a row that holds an infinity. It is above any other, and still a valid JSON number.
INFINITELY_FAR = 1e300
SCORE_COLUMNS = ("depth", "score", "outlyingness", "p_value", "anomaly")


@dataclass(frozen=True, eq=False)
class Scores:
    """One entry per row. The numbers are NaN for a row that got no score."""

    raw: Floats
    depth: Floats
    outlyingness: Floats
    p_value: Floats
    anomaly: Bools
    converged: Bools

    @property
    def score(self) -> Floats:
        return 1.0 - self.depth

    @property
    def scored(self) -> Bools:
        return ~np.isnan(self.depth)

    def arrays(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]

    def take(self, rows: NDArray[Any]) -> "Scores":
        return Scores(*(array[rows] for array in self.arrays()))

    @classmethod
    def concatenate(cls, parts: list["Scores"]) -> "Scores":
        return cls(
            *(np.concatenate(arrays) for arrays in zip(*(part.arrays() for part in parts), strict=True))
        )


@dataclass(frozen=True)
class Scorer:
    model: Model
    missing: Missing
    threads: int | None = None

    def read(self, batch: Batch, columns: list[str]) -> Floats:
        """Return the batch's raw features. `columns` come from `FeatureSpace.locate`."""
        raw = self.model.space.raw(batch, columns)
        if self.missing is Missing.ERROR and (gaps := np.argwhere(np.isnan(raw))).size:
            raise missing_error(batch, columns[gaps[0, 1]], int(gaps[0, 0]))
        return raw

    def score(self, raw: Floats) -> Scores:
        """Score rows, and flag none of them yet."""
        model = self.model
        if len(raw) > (most := model.space.rows_at_once):
            return Scores.concatenate([self.score(raw[rows]) for rows in row_chunks(len(raw), most)])
        usable = usable_rows(raw, self.missing)
        infinite = np.isinf(raw).any(axis=1)
        finite = usable & ~infinite
        rows = raw if finite.all() else raw[finite]
        found = self.solve(model.space.points(rows))
        penalty = self._novelty(rows)

        depth, outlyingness, p_value = np.full((3, len(raw)), np.nan)
        left_out = found.depth * np.exp(-penalty)
        depth[finite] = model.depth.with_itself(left_out, model.n_rows) if model.single_file else left_out
        outlyingness[finite] = found.outlyingness + penalty
        depth[infinite], outlyingness[infinite] = 0.0, INFINITELY_FAR
        if model.calibration.size:
            scored = finite | infinite
            p_value[scored] = p_values(
                outlyingness[scored], model.calibration, among_them=model.ranks_every_row
            )
        converged = np.ones(len(raw), dtype=bool)
        converged[finite] = found.converged
        return Scores(raw, depth, outlyingness, p_value, np.zeros(len(raw), dtype=bool), converged)

    def solve(self, points: Floats) -> DepthResult:
        model = self.model
        if (
            model.own is not None
            and model.ranks_every_row
            and ((rows := model.reference.find(points)) >= 0).all()
        ):
            return model.own.take(rows)
        return model.depth.solve(points, leave_out=model.single_file, threads=self.threads)

    def flag(self, scores: Scores, rule: FlagRule, fdr_cutoff: float = 0.0) -> Scores:
        """Apply the rule. For a false discovery rate, `fdr_cutoff` comes from all the batch's p-values."""
        if rule.alpha is not None or rule.fdr is not None:
            anomaly = scores.p_value <= (rule.alpha or fdr_cutoff)
        elif rule.threshold is not None:
            anomaly = scores.score >= rule.threshold
        else:
            anomaly = scores.outlyingness > self.model.fence
            if self.model.lone is not None:
                anomaly |= (scores.raw == self.model.lone).any(axis=1) & scores.scored
        return replace(scores, anomaly=anomaly | (scores.outlyingness == INFINITELY_FAR))

    def check(self, rule: FlagRule) -> list[Notice]:
        """Warn of a rule that can flag nothing."""
        for option, level in (("--alpha", rule.alpha), ("--fdr", rule.fdr)):
            if level is not None and level < (floor := self.model.least_p_value):
                text = (
                    f"{option} {level:g} is below the least possible p-value, {floor:.2g}, "
                    "so it flags nothing. Use a larger reference."
                )
                return [Notice(text, warning=True)]
        return []

    def check_fdr(self, rate: float, n_rows: int, n_flagged: int) -> list[Notice]:
        """Warn if a lone anomaly could not have been discovered among so many rows."""
        needed = int(np.ceil(self.model.least_p_value * n_rows / rate))
        if n_flagged or not 1 < needed <= n_rows:
            return []
        text = (
            f"With a least p-value of {self.model.least_p_value:.2g}, --fdr {rate:g} flags nothing among "
            f"{counted(n_rows, 'row')} unless at least {needed:,} stand out. "
            "Use a larger reference, or --alpha."
        )
        return [Notice(text, warning=True)]

    def _novelty(self, raw: Floats) -> Floats:
        """Return what unseen categories and departures from constants add to each row's outlyingness."""
        model = self.model
        penalty = np.zeros(len(raw))
        novel = model.space.novelties(raw)
        for i in np.flatnonzero(novel.any(axis=0)):
            feature, rows = model.space.features[i], novel[:, i]
            # What n rows never showed is at most 1/(n + 1) as likely as what they did show.
            penalty[rows] += np.log1p(model.n_rows)
            if not feature.categories:
                size = np.abs(raw[rows, i] / 2 - feature.fill / 2)
                penalty[rows] += np.logaddexp(
                    0.0, np.log(size + 5e-324) - np.log(abs(feature.fill) / 2 or 0.5)
                )
            elif not feature.constant:
                # It has no axis, so it is also put at least as far out as the rarest category.
                farthest = feature.lengths.max()
                penalty[rows] += farthest * (farthest + 2 * model.r) / (model.s or model.r**2)
        return penalty
