"""Scoring rows against a model: new rows, or those that it was learned from."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.depth.base import DepthResult
from sdcli.depth.reference import Reference
from sdcli.errors import Notice
from sdcli.evidence.reasons import Attribution
from sdcli.features.feature import Feature
from sdcli.features.values import missing_error, usable_rows
from sdcli.mode import Mode
from sdcli.model.baseline import Explainer
from sdcli.model.facts import Facts
from sdcli.model.fit import Fitted
from sdcli.model.model import Model
from sdcli.model.presets.base import Learned
from sdcli.scoring.counts import Counts
from sdcli.scoring.scores import INFINITELY_FAR, Scores
from sdcli.settings import FlagSettings, Missing
from sdcli.stats.repeats import distinct
from sdcli.tables.numbers.words import WordsError
from sdcli.tables.table import Chunk, Table

if TYPE_CHECKING:
    from sdcli.series.episodes import Episode

# A word among numbers is a certain fault, so it ranks above all but extreme values.
_WORD_FENCES = 2.0


class Scorer:
    """Only scores. A `FlagRule` flags.

    missing : what becomes of a row with a gap, if not what the model says
    """

    #: How many rows there will be, where that is known.
    n_expected: int | None = None
    mode: Mode
    #: Those of the table that was started, by their numbers.
    episodes: "Sequence[Episode]" = ()

    def __init__(self, model: Model, missing: Missing | None = None, threads: int | None = None) -> None:
        self.model, self.missing, self.threads = model, missing or model.missing, threads

    def start(self, table: Table, flags: FlagSettings) -> None:
        """Called before a table's first row, for a scorer that must see them all."""

    def given_reasons(self, scores: Scores) -> list[tuple[str, int | None]] | None:
        """Return each row's reason and its feature, if they are known without a search."""
        return None

    def updated_model(self) -> Model:
        """Return the model with what it has learned from the table, once that has been scored."""
        return self.model

    def notices(self, counts: Counts) -> list[Notice]:
        return counts.notices(self.model)

    def read(self, chunk: Chunk, columns: list[str]) -> tuple[Floats, Bools]:
        """Return the chunk's raw rows and its stray words. `columns` come from `FeatureSet.locate`."""
        words = self.model.features.stray_words(chunk, columns)
        if words.any() and not self.model.strategy.flags_stray_words:
            raise WordsError(chunk.words_in(columns[int(words.any(axis=0).argmax())]))
        raw = self.model.features.raw(chunk, columns)
        if self.missing is Missing.ERROR and (gaps := np.argwhere(np.isnan(raw) & ~words)).size:
            raise missing_error(chunk, columns[gaps[0, 1]], int(gaps[0, 0]))
        return raw, words

    def score(self, raw: Floats, group_and_time: Floats | None = None, words: Bools | None = None) -> Scores:
        """group_and_time : needed where the model has a context"""
        words = np.zeros(raw.shape, dtype=bool) if words is None else words
        group_and_time = np.empty((len(raw), 0)) if group_and_time is None else group_and_time
        adjusted = self.adjusted(raw, group_and_time)
        infinite = np.isinf(raw).any(axis=1)
        has_word = words.any(axis=1) & ~infinite
        finite = (usable_rows(raw, self.missing) | has_word) & ~infinite
        found = self._measure(adjusted if finite.all() else adjusted[finite])

        depth, outlyingness, p_value = np.full((3, len(raw)), np.nan)
        depth[finite], outlyingness[finite] = found.depth, found.outlyingness
        outlyingness[has_word] += _WORD_FENCES * self.model.fence
        depth[has_word] = np.exp(-outlyingness[has_word])
        depth[infinite], outlyingness[infinite] = 0.0, INFINITELY_FAR
        if len(self.model.baseline.calibration):
            scored = finite | infinite
            p_value[scored] = self._p_values(outlyingness[scored])
        converged = np.ones(len(raw), dtype=bool)
        converged[finite] = found.converged
        return Scores(
            raw,
            words,
            group_and_time,
            depth,
            outlyingness,
            p_value,
            np.zeros(len(raw), dtype=bool),
            converged,
            np.zeros(len(raw), dtype=np.int8),
        )

    def adjusted(self, raw: Floats, group_and_time: Floats) -> Floats:
        return self.model.adjusted(raw, group_and_time, own=self.mode is Mode.OWN)

    def holds_words(self, feature: Feature) -> bool:
        """Whether words among its numbers are to be expected in the rows to come."""
        return feature.words_are_gaps

    def past_fence(self, scores: Scores) -> Bools:
        return scores.outlyingness > self.model.fence

    @property
    def least_p_value(self) -> float:
        return float(self._p_values(np.array([INFINITELY_FAR]))[0])

    @cached_property
    def facts(self) -> Facts:
        return self.model.facts()

    def attribute(self, raw: Floats) -> list[Attribution]:
        """raw : adjusted for the context, if there is one"""
        return self._explainer(raw, self.mode, self.threads)

    def _measure(self, raw: Floats) -> DepthResult:
        return self.model.baseline.measure(raw, self.mode, self.threads)

    @cached_property
    def _explainer(self) -> Explainer:
        return self.model.baseline.explainer(self._inliers(), self.facts)

    def _inliers(self) -> Floats | None:
        """Return the raw rows that show what is usual, if not all of the reference does."""
        return None

    def _p_values(self, outlyingness: Floats) -> Floats:
        """Return conformal p-values: (1 + other rows at least as outlying) / (1 + other rows)."""
        calibration = self.model.baseline.calibration
        return (1 + calibration.at_least(outlyingness)) / (1 + len(calibration))


class NewRows(Scorer):
    """Scores rows that the model has not seen."""

    mode = Mode.NEW


class OwnRows(Scorer):
    """Scores rows that the model may have been learned from. None of them vouches for itself."""

    mode = Mode.OWN

    def __init__(self, fitted: Fitted, threads: int | None = None) -> None:
        super().__init__(fitted.model, None, threads)
        self._profile, self._learned = fitted.profile, fitted.learned or Learned(fitted.model.baseline)
        self.n_expected = fitted.model.n_rows
        self._all_calibrated = self._learned.rows is not None and len(self._learned.rows) == self.n_expected

    def holds_words(self, feature: Feature) -> bool:
        return self._profile is not None and feature.name in self._profile.words

    def past_fence(self, scores: Scores) -> Bools:
        if self._learned.lone_extremes is None:
            return super().past_fence(scores)
        is_extreme = (scores.raw == self._learned.lone_extremes).any(axis=1) & scores.scored
        return np.asarray(super().past_fence(scores) | is_extreme)

    def may_exceed(self, limit: float, raw: Floats, group_and_time: Floats) -> Bools:
        """Mark all the rows whose outlyingness is above a limit, and few others, without their depths."""
        if self._all_calibrated:
            return np.ones(len(raw), dtype=bool)  # their scores are known
        is_marked = np.asarray(np.isinf(raw).any(axis=1))
        adjusted = self.adjusted(raw, group_and_time)
        finite = adjusted[~is_marked] if is_marked.any() else adjusted
        is_marked[~is_marked] = self.model.baseline.most_outlyingness(finite, self.mode) > limit
        return is_marked

    def _measure(self, raw: Floats) -> DepthResult:
        found = self._recall(raw) or super()._measure(raw)
        return replace(found, depth=self.model.baseline.with_itself(found.depth))

    def _p_values(self, outlyingness: Floats) -> Floats:
        if not self._all_calibrated:
            return super()._p_values(outlyingness)
        calibration = self.model.baseline.calibration
        # The calibration holds the row itself.
        return np.maximum(calibration.at_least(outlyingness), 1) / len(calibration)

    @cached_property
    def facts(self) -> Facts:
        if (profile := self._profile) is None:
            return self.model.facts()
        return self.model.facts(profile.sample, profile.n_rows + profile.n_unused)

    def _recall(self, raw: Floats) -> DepthResult | None:
        """Return what calibration measured, if it has seen all of these rows."""
        if self._calibrated is None:
            return None
        rows, results = self._calibrated
        places = rows.find(_comparable(raw))
        return results.take(places) if (places >= 0).all() else None

    @cached_property
    def _calibrated(self) -> tuple[Reference, DepthResult] | None:
        rows, results = self._learned.rows, self._learned.results
        if rows is None or results is None or not self._all_calibrated:
            return None
        rows = _comparable(rows)
        first, _ = distinct(rows)
        return Reference(rows[first], np.ones(len(first))), results.take(first)

    def _inliers(self) -> Floats | None:
        rows, results = self._learned.rows, self._learned.results
        return None if rows is None or results is None else rows[results.outlyingness <= self.model.fence]


def _comparable(raw: Floats) -> Floats:
    """NaN never equals itself. Infinity does, and no measured row holds it."""
    return np.where(np.isnan(raw), np.inf, raw)
