"""Scoring rows against a model: new rows, or those that it was learned from."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.depth.base import DepthResult
from sdcli.depth.reference import Reference
from sdcli.features.feature import Feature
from sdcli.features.values import missing_error, usable_rows
from sdcli.model.blame import Blame, Blamer
from sdcli.model.facts import Facts
from sdcli.model.fit import Fitted
from sdcli.model.model import Model
from sdcli.scoring.scores import INFINITELY_FAR, Scores
from sdcli.settings import Missing, Preset
from sdcli.stats.repeats import distinct
from sdcli.tables.numbers.words import WordsError
from sdcli.tables.table import Chunk

# A word among numbers is a certain fault, so it ranks above all but gross values.
_WORD_FENCES = 2.0


class Scorer(ABC):
    """Only scores. A `FlagRule` flags.

    missing : what becomes of a row with a gap, if not what the model says
    """

    #: How many rows there will be, where that is known.
    n_expected: int | None = None
    _are_own_rows = False

    def __init__(self, model: Model, missing: Missing | None = None, threads: int | None = None) -> None:
        self.model, self.missing, self.threads = model, missing or model.missing, threads

    def read(self, chunk: Chunk, columns: list[str]) -> tuple[Floats, Bools]:
        """Return the chunk's raw rows and its stray words. `columns` come from `FeatureSet.locate`."""
        words = self.model.features.stray_words(chunk, columns)
        if words.any() and self.model.settings.preset is not Preset.AUTO:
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
        )

    def adjusted(self, raw: Floats, group_and_time: Floats) -> Floats:
        return self.model.adjusted(raw, group_and_time, own=self._are_own_rows)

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

    @abstractmethod
    def blame(self, raw: Floats) -> Blame:
        """raw : adjusted for the context, if there is one"""

    @abstractmethod
    def _measure(self, raw: Floats) -> DepthResult: ...

    def _p_values(self, outlyingness: Floats) -> Floats:
        """Return conformal p-values: (1 + other rows at least as outlying) / (1 + other rows)."""
        calibration = self.model.baseline.calibration
        return (1 + calibration.at_least(outlyingness)) / (1 + len(calibration))


class NewRows(Scorer):
    """Scores rows that the model has not seen."""

    def blame(self, raw: Floats) -> Blame:
        return self._blamer.blame(raw, leave_out=False, threads=self.threads)

    def _measure(self, raw: Floats) -> DepthResult:
        return self.model.baseline.measure(raw, leave_out=False, threads=self.threads)

    @cached_property
    def _blamer(self) -> Blamer:
        return self.model.baseline.blamer(None, self.facts)


class OwnRows(Scorer):
    """Scores rows that the model may have been learned from. None of them vouches for itself."""

    _are_own_rows = True

    def __init__(self, fitted: Fitted, threads: int | None = None) -> None:
        super().__init__(fitted.model, None, threads)
        self._fitted = fitted
        self.n_expected = fitted.model.n_rows
        self._all_calibrated = fitted.rows is not None and len(fitted.rows) == fitted.model.n_rows

    def holds_words(self, feature: Feature) -> bool:
        return self._fitted.profile is not None and feature.name in self._fitted.profile.words

    def past_fence(self, scores: Scores) -> Bools:
        if self._fitted.gross_values is None:
            return super().past_fence(scores)
        is_gross = (scores.raw == self._fitted.gross_values).any(axis=1) & scores.scored
        return np.asarray(super().past_fence(scores) | is_gross)

    def blame(self, raw: Floats) -> Blame:
        return self._blamer.blame(raw, leave_out=True, threads=self.threads)

    def _measure(self, raw: Floats) -> DepthResult:
        baseline = self.model.baseline
        found = self._recall(raw) or baseline.measure(raw, leave_out=True, threads=self.threads)
        return replace(found, depth=baseline.with_itself(found.depth))

    def _p_values(self, outlyingness: Floats) -> Floats:
        if not self._all_calibrated:
            return super()._p_values(outlyingness)
        calibration = self.model.baseline.calibration
        # The calibration holds the row itself.
        return np.maximum(calibration.at_least(outlyingness), 1) / len(calibration)

    @cached_property
    def facts(self) -> Facts:
        if (profile := self._fitted.profile) is None:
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
        rows, results = self._fitted.rows, self._fitted.results
        if rows is None or results is None or not self._all_calibrated:
            return None
        rows = _comparable(rows)
        first, _ = distinct(rows)
        return Reference(rows[first], np.ones(len(first))), results.take(first)

    @cached_property
    def _blamer(self) -> Blamer:
        rows, results = self._fitted.rows, self._fitted.results
        if rows is None or results is None:
            return self.model.baseline.blamer(None, self.facts)
        return self.model.baseline.blamer(rows[results.outlyingness <= self.model.fence], self.facts)


def _comparable(raw: Floats) -> Floats:
    """NaN never equals itself. Infinity does, and no measured row holds it."""
    return np.where(np.isnan(raw), np.inf, raw)
