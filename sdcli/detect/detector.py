"""Anomaly detection from Python."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from sdcli.detect.flags import Discoveries
from sdcli.detect.model import Fitting, Model, fit_model
from sdcli.detect.modelfile import encode_model, read_model
from sdcli.detect.reasons import Explainer
from sdcli.detect.scoring import SCORE_COLUMNS, Scorer, Scores
from sdcli.detect.tally import Tally
from sdcli.errors import InputError, Notice
from sdcli.settings import (
    DEFAULT_MAX_REFERENCE,
    FlagRule,
    check_whole,
    column_settings,
    method_settings,
    names_of,
)
from sdcli.tables.memory import MemoryTable
from sdcli.tables.sink import write_whole

if TYPE_CHECKING:
    import pandas as pd


class Detector:
    """Learns a reference once, and scores batches against it.

    The arguments are the command line's options, and give its numbers. Data may be an array, a
    DataFrame or an Arrow table, and is never changed. Nothing is printed: `notices` holds what the
    command line would have said about the last call.
    """

    def __init__(
        self,
        *,
        preset: str = "paper",
        scale: str = "standard",
        r: float | None = None,
        s: float | None = None,
        method: str = "sphere",
        solver: str = "auto",
        max_reference: int | Literal["all"] = DEFAULT_MAX_REFERENCE,
        seed: int = 0,
        threads: int | None = None,
        columns: Iterable[str] = (),
        exclude: Iterable[str] = (),
        categorical: Iterable[str] = (),
        missing: str = "impute",
        na: Iterable[str] = (),
    ) -> None:
        check_whole(threads, "threads", 1)
        self._fitting = Fitting(
            method_settings(
                scale=scale,
                r=r,
                s=s,
                preset=preset,
                method=method,
                solver=solver,
                max_reference=max_reference,
                seed=seed,
            ),
            column_settings(columns, exclude, categorical, missing),
            names_of(na),
            threads=threads,
        )
        self._model: Model | None = None
        self.notices: list[Notice] = []

    def fit(self, reference: Any) -> Self:
        """Learn from rows that are taken to be normal."""
        table = MemoryTable(reference, "reference", self._fitting.na)
        self._model, self.notices = fit_model(table, table.batches(), self._fitting)
        return self

    def score(
        self,
        batch: Any,
        *,
        alpha: float | None = None,
        fdr: float | None = None,
        threshold: float | None = None,
        explain: bool = False,
    ) -> "pd.DataFrame":
        """Return depth, score, outlyingness, p_value and anomaly for each row, under the batch's index.

        A row that gets no score has NaN, and is no anomaly. `explain` adds a reason for flagged rows.
        """
        self.notices = []
        table = MemoryTable(batch, "batch", self._fitting.na)
        return self._frame(self._fitted, table, FlagRule(alpha, fdr, threshold), explain)

    def fit_score(
        self, data: Any, *, alpha: float | None = None, threshold: float | None = None, explain: bool = False
    ) -> "pd.DataFrame":
        """Judge rows against their own table, as `sdcli score DATA` does. No fitted model is kept."""
        table = MemoryTable(data, "data", self._fitting.na)
        model, self.notices = fit_model(
            table, table.batches(again=True), replace(self._fitting, single_file=True)
        )
        return self._frame(model, table, FlagRule(alpha, None, threshold), explain)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file, whole or not at all. It holds rows of the reference."""
        write_whole(os.fspath(path), encode_model(self._fitted))

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, threads: int | None = None) -> Self:
        detector = cls(threads=threads)
        detector._model = model = read_model(os.fspath(path))
        categorical = [feature.name for feature in model.space.features if feature.categories]
        columns = column_settings(model.space.names, (), categorical, model.missing)
        detector._fitting = Fitting(model.settings, columns, model.na, threads=threads)
        return detector

    @property
    def features(self) -> list[str]:
        return self._fitted.space.names

    @property
    def r(self) -> float:
        return self._fitted.r

    @property
    def s(self) -> float:
        return self._fitted.s

    @property
    def fence(self) -> float:
        """The outlyingness above which `score` flags a row by default."""
        return self._fitted.fence

    @property
    def _fitted(self) -> Model:
        if self._model is None:
            raise InputError("This Detector has no reference yet. Call fit, or Detector.load.")
        return self._model

    def _frame(self, model: Model, table: MemoryTable, rule: FlagRule, explain: bool) -> "pd.DataFrame":
        import pandas as pd

        scorer = Scorer(model, model.missing, self._fitting.threads)
        self.notices += scorer.check(rule)
        columns = model.space.locate(table)
        batches = list(table.batches())
        parts = [scorer.score(scorer.read(batch, columns)) for batch in batches]
        discoveries = Discoveries(len(model.calibration))
        for part in parts if rule.fdr else ():
            discoveries.add(part.p_value)
        parts = [scorer.flag(part, rule, discoveries.cutoff(rule.fdr or 0.0)) for part in parts]
        scores = Scores.concatenate(parts) if parts else scorer.score(np.empty((0, len(columns))))
        self.notices += Tally.of(scores).notices(scorer, rule)
        frame = pd.DataFrame({name: getattr(scores, name) for name in SCORE_COLUMNS}, index=table.index)
        if explain:
            explainer = Explainer(scorer)
            frame["reason"] = [
                reason
                for batch, part in zip(batches, parts, strict=True)
                for reason in explainer.explain(batch.cells, columns, part.raw, part.anomaly)[0]
            ]
        return frame
