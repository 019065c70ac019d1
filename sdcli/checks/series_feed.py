"""A feed whose model is of `--preset series`. Each batch's episodes join its other findings."""

from dataclasses import replace

import numpy as np

from sdcli.checks.feed import Feed
from sdcli.checks.result import CheckResult, Finding, Level
from sdcli.checks.rules.rows_episode import NewEpisode
from sdcli.context.context import TIME
from sdcli.model.model import Model
from sdcli.model.presets.series import Windows
from sdcli.scoring.rules import flag_rule
from sdcli.scoring.series import SeriesRows
from sdcli.scoring.stream import ScoreStream
from sdcli.series.episodes import Episode
from sdcli.series.past import KeptReadings
from sdcli.settings import Check, FlagSettings
from sdcli.tables.table import Table
from sdcli.tables.times.calendar import time_in_words

#: These would judge a series' values against recent batches, which its own model does better.
OF_VALUES = (Check.STUCK, Check.VALUES, Check.ROWS, Check.DRIFT, Check.RELATIONS, Check.KEYS)


class SeriesFeed(Feed):
    def check(self, table: Table, *, update: bool = False) -> CheckResult:
        """A batch that is broken is not scored."""
        result = super().check(table, update=update)
        if result.status is not Level.FAIL and result.rows:
            return self._with_episodes(result, table, update=update)
        return result

    def accept(self, table: Table) -> CheckResult:
        """Its rows join the series, so that the next ones follow no gap."""
        result = super().accept(table)
        if result.rows and not any(each.check is Check.SCHEMA for each in result.findings):
            self._with_episodes(result, table, update=True)
        return result

    def _with_episodes(self, result: CheckResult, table: Table, *, update: bool) -> CheckResult:
        model = self._model
        assert isinstance(model, Model) and isinstance(model.baseline, Windows)
        scorer = SeriesRows(model, None, self._threads, update=update)
        stream = ScoreStream(scorer, table, flag_rule(FlagSettings()))
        stream.finish()
        if update:
            self._model = scorer.updated_model()
            self._history = replace(self._history)  # it counts as changed

        found = [self._finding(each, model, model.baseline.past) for each in scorer.episodes or ()]
        findings = [*filter(None, found), *result.findings]
        findings.sort(key=lambda each: each.level is not Level.FAIL)
        warnings = [each for each in scorer.notices(stream.counts) if each.warning]
        return replace(
            result,
            findings=tuple(findings),
            examined=result.examined | {Check.ROWS: ()},
            notices=(*result.notices, *warnings),
            is_learned_anyway=True,
        )

    def _finding(self, episode: Episode, model: Model, past: KeptReadings) -> Finding | None:
        """past : the readings that the model had before this batch"""
        own = past.take(past.groups == episode.group)
        times = own.rows[:, TIME]
        first, last = episode.times
        if self._settings.is_snapshot and last <= times.max(initial=-np.inf):
            return None  # an earlier night has judged those rows

        # It goes on if one of its readings was flagged already, or the one just before them.
        before = max(int(np.searchsorted(times, first)) - 1, 0)
        is_new = not own.flagged[before : np.searchsorted(times, last, "right")].any()
        rule = NewEpisode()
        chosen = self._choices.level(rule)
        if chosen is Level.PASS:
            return None
        level = (chosen or Level.FAIL) if is_new else Level.WARN
        start, end = map(time_in_words, episode.times)
        when = f"at {start}" if first == last else f"from {start} to {end}"
        what = "A new episode" if is_new else "An earlier episode goes on"
        columns = () if episode.feature is None else (model.features.names[episode.feature],)
        message = f"{what} {when}: {episode.reason}."
        n_rows = episode.stop - episode.start
        return Finding(rule.check, level, columns, episode.peak, None, message, rule.name, n_rows)
