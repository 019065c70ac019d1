"""Anomaly detection from Python."""

import os
import threading
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, Self

from sdcli.api.errors import names_arguments
from sdcli.checks.feed import Feed
from sdcli.checks.fitting import fit_on_table
from sdcli.checks.growing_feed import GrowingFeed
from sdcli.checks.result import CheckResult
from sdcli.errors import InputError, Notice
from sdcli.history.opening import history_of
from sdcli.model.fit import fit_own_table
from sdcli.model.model import AnyModel, Model, able_to_score
from sdcli.modelfile.codec import encode_model, read_model
from sdcli.observer import Observer
from sdcli.scoring.basis import scorer_for_new_rows, scorer_for_own_rows
from sdcli.scoring.episodes import check_has_episodes, episode_table
from sdcli.scoring.reasons import explain as explain_rows
from sdcli.scoring.rules import flag_rule
from sdcli.scoring.scorers import Scorer
from sdcli.scoring.scores import SCORE_COLUMNS
from sdcli.scoring.stream import ScoreStream
from sdcli.settings import (
    DEFAULT_MAX_REFERENCE,
    NOT_GROWING,
    CheckSettings,
    ContextSettings,
    Every,
    FitSettings,
    FlagSettings,
    ReadSettings,
    check_settings,
    choice,
    column_settings,
    method_settings,
    names_of,
    present,
)
from sdcli.tables.formats.memory import MemoryTable
from sdcli.tables.times.holidays import checked_region
from sdcli.tables.write.guard import MODEL, Output, check_outputs
from sdcli.tables.write.sink import write_whole

if TYPE_CHECKING:
    import pandas as pd


class Detector:
    """Learns a reference once, and scores batches against it.

    The arguments are the command line's options, and give its numbers. Data may be an array, a
    DataFrame or an Arrow table, and is never changed. Nothing is printed: `notices` holds what the
    command line would have said about the reference and the last batch.
    """

    # Threads may share a detector, and no update may lose another's batch. A lock of its own would not
    # pickle.
    _updating = threading.Lock()

    @names_arguments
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
        decimal: str | None = None,
        by: Iterable[str] | None = (),
        time: str | None = None,
        time_format: str | None = None,
        key: Iterable[str] = (),
        holidays: str | None = None,
        every: str | None = None,
    ) -> None:
        region = None if holidays is None else checked_region(str(holidays))
        self._settings = FitSettings(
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
            key=names_of(key),
            context=ContextSettings(names_of(() if by is None else by), time, time_format, region),
            every=None if every is None else choice(Every, every, "every"),
        )
        self._decimal = ReadSettings(decimal=decimal).decimal
        self._model: AnyModel | None = None
        self._reference_notices: list[Notice] = []
        self.notices: list[Notice] = []

    @names_arguments
    def fit(self, reference: Any, *, now: str | date | None = None) -> Self:
        """Learn from rows that are taken to be normal."""
        observer = Observer()
        settings = replace(self._settings, now=present(now))
        self._model = fit_on_table(self._table(reference, "reference"), settings, observer)
        self._reference_notices, self.notices = observer.notices, observer.notices
        return self

    @names_arguments
    def score(
        self,
        batch: Any,
        *,
        alpha: float | None = None,
        fdr: float | None = None,
        threshold: float | None = None,
        explain: bool = False,
        episodes: bool = False,
        update: bool = False,
    ) -> "pd.DataFrame":
        """Return depth, score, outlyingness, p_value and anomaly for each row, under the batch's index.

        A row that gets no score has NaN, and is no anomaly. `explain` adds a reason for flagged rows.
        Under the preset `series`, `episodes` gives one row for each episode instead, and `update` adds the
        rows to the model, for the next batch to follow on from.
        """
        flags = FlagSettings(alpha, fdr, threshold)
        observer = Observer()
        observer.tell(self._reference_notices)
        with self._updating if update else nullcontext():
            scorer = scorer_for_new_rows(self._fitted, None, self._settings.threads, update=update)
            frame = self._frame(scorer, self._table(batch, "batch"), flags, observer, explain, episodes)
            if update:
                self._model = scorer.updated_model()
        return frame

    @names_arguments
    def fit_score(
        self,
        data: Any,
        *,
        alpha: float | None = None,
        threshold: float | None = None,
        explain: bool = False,
        episodes: bool = False,
    ) -> "pd.DataFrame":
        """Judge rows against their own table, as `sdcli score DATA` does. No fitted model is kept."""
        flags = FlagSettings(alpha, None, threshold)
        table, observer = self._table(data, "data"), Observer()
        scorer = scorer_for_own_rows(fit_own_table(table, self._settings, observer), self._settings.threads)
        return self._frame(scorer, table, flags, observer, explain, episodes)

    @names_arguments
    def check(
        self,
        batch: Any,
        *,
        skip: Iterable[str] = (),
        warn: Iterable[str] = (),
        fail: Iterable[str] = (),
        rows: str | int | tuple[int, int | None] | None = None,
        expect: Iterable[str] = (),
        unique: Iterable[str | Iterable[str]] = (),
        update: bool = False,
        now: str | date | None = None,
    ) -> CheckResult | list[CheckResult]:
        """Say whether a batch is fit to use, as `sdcli check` does. With `update`, learn from it too.

        Under `every` it takes the table that grows, and returns a list: a result for each period that is due.
        """
        settings = check_settings(rows, expect, unique, now, skip=skip, warn=warn, fail=fail)
        with self._updating if update else nullcontext():
            feed = Feed(self._learned, settings, self._settings.threads)
            table = self._table(batch, "batch")
            found: CheckResult | list[CheckResult]
            if feed.growing:
                found = list(GrowingFeed(feed, table, settings.now).check(update=update))
            else:
                found = feed.check(table, update=update)
            if feed.has_changed:
                self._model = feed.model
        return found

    @names_arguments
    def accept(self, batch: Any, *, period: str | date | None = None, now: str | date | None = None) -> None:
        """Say that a batch is right, as `sdcli accept` does."""
        settings = check_settings(None, now=now)
        with self._updating:
            feed = Feed(self._learned, settings, self._settings.threads)
            table = self._table(batch, "batch")
            if feed.growing:
                GrowingFeed(feed, table, settings.now).accept([] if period is None else [period])
            elif period is not None:
                raise InputError(NOT_GROWING)
            else:
                feed.accept(table)
            self._model = feed.model

    @names_arguments
    def forget(self, batch: str | None = None, *, period: str | date | None = None) -> None:
        """Undo an accept or an update, as `sdcli forget` does. Without an argument, undo the last one."""
        if batch is not None and period is not None:
            raise InputError("Give a batch's name or its period, not both.")
        with self._updating:
            feed = Feed(self._learned, CheckSettings(), self._settings.threads)
            feed.forget(batch, None if period is None else str(period))
            self._model = feed.model

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file, whole or not at all. It holds rows of the reference."""
        check_outputs([Output(os.fspath(path), MODEL)])
        write_whole(os.fspath(path), encode_model(self._learned))

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, threads: int | None = None, decimal: str | None = None
    ) -> Self:
        detector = cls(decimal=decimal)
        detector._model = read_model(os.fspath(path)).model
        growing = detector._model.history and history_of(detector._model).growing
        every = growing.every if growing else None
        detector._settings = replace(detector._model.fit_settings(threads), every=every)
        return detector

    @property
    def features(self) -> list[str]:
        return self._fitted.features.names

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
        return able_to_score(self._learned, "This Detector")

    @property
    def _learned(self) -> AnyModel:
        if self._model is None:
            raise InputError("This Detector has no reference yet. Call fit, or Detector.load.")
        return self._model

    def _table(self, data: Any, name: str) -> MemoryTable:
        return MemoryTable(data, name, ReadSettings(na=self._settings.na, decimal=self._decimal))

    def _frame(
        self,
        scorer: Scorer,
        table: MemoryTable,
        flags: FlagSettings,
        observer: Observer,
        explain: bool,
        episodes: bool,
    ) -> "pd.DataFrame":
        import pandas as pd

        stream = ScoreStream(scorer, table, flag_rule(flags))
        if episodes:
            check_has_episodes(stream)
        batches = list(stream)
        scores = stream.joined(batches)
        frame = pd.DataFrame({name: getattr(scores, name) for name in SCORE_COLUMNS}, index=table.index)
        if scorer.model.strategy.follows_time:
            frame["episode"] = pd.arrays.IntegerArray(scores.episode.astype("int64"), scores.episode == 0)
        if explain:
            reasons = [explain_rows(scorer, batch, stream.columns, batch.scores.anomaly) for batch in batches]
            frame["reason"] = [text for each in reasons for text in each.texts]
        observer.tell(stream.rule.warnings_before(scorer) + stream.notices() + scorer.notices(stream.counts))
        self.notices = observer.notices
        return episode_table(stream, batches).to_pandas() if episodes else frame
