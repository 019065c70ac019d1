"""Scoring readings in time. The whole table is judged first, and its rows then collect their results."""

import math
from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.errors import InputError, Notice
from sdcli.mode import Mode
from sdcli.model.model import Model
from sdcli.model.presets.series import Windows
from sdcli.parallel import ahead
from sdcli.scoring.counts import Counts
from sdcli.scoring.scorers import Scorer
from sdcli.scoring.scores import INFINITELY_FAR, Scores
from sdcli.series.episodes import EpisodeFinder
from sdcli.series.readings import LOOKBACK, Readings
from sdcli.series.store import RowStore
from sdcli.settings import FlagSettings, Missing
from sdcli.tables.table import Table
from sdcli.text import counted, percent


class SeriesRows(Scorer):
    """readings : of the model's own table, if that is the one to be scored"""

    def __init__(
        self, model: Model, missing: Missing | None, threads: int | None, readings: Readings | None = None
    ) -> None:
        super().__init__(model, missing, threads)
        assert isinstance(model.baseline, Windows) and model.context is not None
        self._judge, self._context, self._own_readings = model.baseline.judge, model.context, readings
        self.mode = Mode.NEW if readings is None else Mode.OWN

    def start(self, table: Table, flags: FlagSettings) -> None:
        limit, judge = self._limit(flags), self._judge
        renames = self.model.renames_in(table)
        readings = self._own_readings or Readings(
            table, self._context, judge.ends, own=False, renames=renames
        )
        self._readings, self._n_done = readings, 0
        self._scores = RowStore(len(readings), 2, in_memory=not readings.is_ordered)
        for block, ages, figures in ahead(judge.figures(readings)):
            new = slice(block.n_before, None)
            outlyingness = judge.outlyingness(
                figures, block.times[new], self.threads, own=self.mode is Mode.OWN
            )
            outlyingness[np.isinf(block.raw[new]).any(axis=1)] = INFINITELY_FAR
            places = block.start + np.arange(len(block.times))[new]
            outlyingness[places < readings.firsts[block.groups[new]]] = 0
            self._scores.put(places, np.column_stack([outlyingness, np.minimum(ages, LOOKBACK)]))
        found = EpisodeFinder(readings, self._scores, judge, self._context, flags == FlagSettings()).episodes(
            limit
        )
        instants = [readings.block(each.start, each.start + 1).times[-1] for each in found]
        order = sorted(range(len(found)), key=lambda k: (instants[k], found[k].group))
        self.episodes = [found[k] for k in order]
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
            latest = np.searchsorted(self._starts, places, "right") - 1
            episode = np.where(scored & (places < self._stops[latest]), self._numbers[latest], 0)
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
        notices = replace(counts, rows=counts.scored, far_beyond_history=0).notices(self.model)
        if unplaced:
            text = f"{counted(unplaced, 'row')} got no score, for lack of a time, a known group or a number."
            notices.append(Notice(text, warning=not counts.scored))
        if self.mode is Mode.NEW and 2 * counts.flagged > counts.scored:
            text = (
                f"{percent(counts.flagged / counts.scored)} of the rows are flagged, so the reference may "
                "be stale. "
                "If the series has changed for good, fit again on recent data."
            )
            notices.append(Notice(text, warning=True))
        return notices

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
