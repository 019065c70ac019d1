"""Scoring readings in time. The whole table is judged first, and its rows then collect their results."""

import math
from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.errors import InputError, Notice
from sdcli.mode import Mode
from sdcli.model.model import Model
from sdcli.model.presets.series import Windows
from sdcli.parallel import ahead
from sdcli.scoring.counts import Counts
from sdcli.scoring.scorers import Scorer
from sdcli.scoring.scores import INFINITELY_FAR, Scores
from sdcli.series.episodes import EpisodeFinder
from sdcli.series.nightly import missing_notices, ongoing_notices
from sdcli.series.past import KeptReadings, n_kept
from sdcli.series.readings import LOOKBACK, Readings, Unsorted, read_table
from sdcli.series.signals import PREDICTING_ROWS
from sdcli.series.store import RowStore
from sdcli.settings import FlagSettings, Missing
from sdcli.tables.table import Table
from sdcli.text import counted, percent

# Fewer rows may all be one incident, and say nothing of the reference.
_LEAST_STALE_ROWS = 30
# The model's readings that come before a batch reach back so many of the longest windows, for the run of
# flagged rows that the batch may go on with.
_PAST_WINDOWS = 4


class SeriesRows(Scorer):
    """readings : of the model's own table, if that is the one to be scored
    update : the rows will be added to the model, by `updated_model`
    """

    def __init__(
        self,
        model: Model,
        missing: Missing | None,
        threads: int | None,
        readings: Readings | None = None,
        *,
        update: bool = False,
    ) -> None:
        super().__init__(model, missing, threads)
        self._own_readings, self._update = readings, update
        self.mode = Mode.NEW if readings is None else Mode.OWN
        self._of_past: list[Notice] = []

    def start(self, table: Table, flags: FlagSettings) -> None:
        self._limit(flags)  # a wrong option fails before the work
        if self._own_readings:
            readings = self._own_readings
            past = recent = self._windows.past.last(0)
        else:
            batch, past = self._read(table)
            recent = past.last(_PAST_WINDOWS * self._windows.judge.lookback)
            readings = Readings(batch, recent.rows)
        self._readings, self._n_done = readings, 0
        self._scores = self._judged(readings, recent.outlyingness)
        judge, is_default = self._windows.judge, flags == FlagSettings()
        found = EpisodeFinder(readings, self._scores, judge, self._limit(flags), is_default).episodes()
        instants = [readings.block(each.start, each.start + 1, 0).times[0] for each in found]
        order = sorted(range(len(found)), key=lambda k: (instants[k], found[k].group))
        self.episodes = [found[k] for k in order]
        self._of_past += ongoing_notices(past, self.episodes, readings.firsts)
        self._starts = np.array([each.start for each in found], dtype=int)
        self._stops = np.array([*(each.stop for each in found), -1])
        self._numbers = np.append(np.argsort(order) + 1, 0).astype(int)

    def score(self, raw: Floats, group_and_time: Floats | None = None, words: Bools | None = None) -> Scores:
        """The rows must be the next ones of the table that was started."""
        assert group_and_time is not None
        outlyingness, episode = np.full(len(raw), np.nan), np.zeros(len(raw), dtype=int)
        places = np.zeros(len(raw), dtype=np.intp)
        if len(raw):
            places = self._readings.places.read(self._n_done, self._n_done + len(raw))[:, 0].astype(np.intp)
            self._n_done += len(raw)
            scored = (places >= 0) & ~((self.missing is Missing.SKIP) & np.isnan(raw).any(axis=1))
            outlyingness[scored] = self._scores.take(places[scored])[:, 0]
            episode = np.where(scored, self._episodes_at(places), 0)
        p_value = np.where(np.isnan(outlyingness), np.nan, self._p_values(np.nan_to_num(outlyingness)))
        words = np.zeros(raw.shape, dtype=bool) if words is None else words
        flags, converged = np.zeros(len(raw), dtype=bool), np.ones(len(raw), dtype=bool)
        return Scores(
            raw,
            words,
            np.column_stack([group_and_time, places]),
            np.exp(-outlyingness),
            outlyingness,
            p_value,
            flags,
            converged,
            episode,
        )

    def past_fence(self, scores: Scores) -> Bools:
        return scores.episode > 0

    def given_reasons(self, scores: Scores) -> list[tuple[str, int | None]]:
        found = [self.episodes[k - 1] if k else None for k in scores.episode.tolist()]
        return [(each.reason, each.feature) if each else ("in no episode", None) for each in found]

    def notices(self, counts: Counts) -> list[Notice]:
        unplaced = counts.rows - counts.scored
        n_infinite = max(counts.infinite - counts.with_words, 0)  # a word is scored as an infinity
        notices = replace(counts, rows=counts.scored, infinite=n_infinite, far_beyond_history=0).notices(
            self.model
        )
        if unplaced:
            text = f"{counted(unplaced, 'row')} got no score, for lack of a time, a known group or a number."
            notices.append(Notice(text, warning=not counts.scored))
        notices += self._of_past
        is_most_flagged = counts.scored >= _LEAST_STALE_ROWS and 2 * counts.flagged > counts.scored
        if self.mode is Mode.NEW and is_most_flagged:
            text = (
                f"{percent(counts.flagged / counts.scored)} of the rows are flagged, so the reference may "
                "be stale. "
                "If the series has changed for good, fit again on recent data."
            )
            notices.append(Notice(text, warning=True))
        return notices

    def updated_model(self) -> Model:
        """Return the model with the rows that were scored."""
        windows, readings = self._windows, self._readings
        places, rows = readings.last_rows(n_kept(windows.past.n_groups, readings.d))
        judged = KeptReadings(
            windows.past.n_groups, rows, self._scores.take(places)[:, 0], self._episodes_at(places) > 0
        )
        return replace(self.model, baseline=replace(windows, past=windows.past.with_readings(judged)))

    @property
    def _windows(self) -> Windows:
        assert isinstance(self.model.baseline, Windows)
        return self.model.baseline

    def _read(self, table: Table) -> tuple[Unsorted, KeptReadings]:
        """Return the table's readings, and those of the model that come before them."""
        context = self.model.context
        assert context is not None
        batch = read_table(table, context, self.model.renames_in(table))
        windows = replace(self._windows, past=self._windows.past.on_clock_of(batch.first))
        # A retry must be judged as the first try was.
        if self._update and not windows.past.holds(batch.last):
            windows, self._of_past = windows.renewed(self.model.fit_settings(self.threads))
        self.model = replace(self.model, baseline=windows)

        past = windows.past.before(batch.first)
        n_missing = past.n_missing(batch.first)
        self._of_past += missing_notices(n_missing, past, batch.first, context, update=self._update)
        if not self._update:
            # The series has gone on unseen, so its last known rows foretell nothing.
            past = past.take(n_missing[past.groups] <= PREDICTING_ROWS)
        return batch, past

    def _judged(self, readings: Readings, past_outlyingness: Floats) -> RowStore:
        """Return each reading's outlyingness and age."""
        judge, scores = self._windows.judge, RowStore(len(readings), 2, in_memory=not readings.is_ordered)
        for signals, figures in ahead(judge.figures(readings)):
            block = signals.block
            rows = np.arange(block.n_before, len(block.times))
            is_new = block.start + rows >= readings.firsts[block.groups[rows]]
            new = rows[is_new]
            outlyingness = np.empty(len(rows))
            found = judge.combined(
                [each[new] for each in figures], judge.folds(block.times[new]), self.threads
            )
            outlyingness[is_new] = np.where(np.isinf(block.raw[new]).any(axis=1), INFINITELY_FAR, found)
            in_past = np.searchsorted(readings.past_places, block.start + rows[~is_new])
            outlyingness[~is_new] = past_outlyingness[in_past]
            scores.put(
                block.start + rows, np.column_stack([outlyingness, np.minimum(signals.ages[rows], LOOKBACK)])
            )
        return scores

    def _episodes_at(self, places: Ints) -> Ints:
        """Return the number of each reading's episode, or 0."""
        latest = np.searchsorted(self._starts, places, "right") - 1
        return np.where(places < self._stops[latest], self._numbers[latest], 0)

    def _limit(self, flags: FlagSettings) -> float:
        """Return the outlyingness above which these settings flag a row."""
        if flags.fdr is not None:
            raise InputError(
                "--fdr needs rows that are judged apart, and the windows of --preset series overlap. Use "
                "--alpha."
            )
        if flags.threshold is not None:
            return float(
                np.nextafter(-math.log1p(-flags.threshold) if flags.threshold < 1 else 36.7, -np.inf)
            )
        if flags.alpha is None:
            return self.model.fence
        values = self.model.baseline.calibration.values
        n_above = math.floor(flags.alpha * (1 + len(values))) - 1
        return float(values[-1 - n_above]) * (1 + 1e-9) if n_above >= 0 else INFINITELY_FAR / 2
