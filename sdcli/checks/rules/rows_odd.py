from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.odd_rows import odd_rows
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion
from sdcli.checks.claim import Claim, Reading
from sdcli.checks.result import Level
from sdcli.checks.rule import Rule
from sdcli.checks.views import BatchView, ColumnView, Watch
from sdcli.columns.spec import Kind
from sdcli.history.features import raw_rows
from sdcli.history.limits import FigureScale, Limits, Past, find_limits, share_error
from sdcli.history.metric import Figure
from sdcli.history.metrics.distances import DISTANCE, Distances
from sdcli.history.rows import Rows
from sdcli.scoring.reasons import Reasons, explain_rows
from sdcli.scoring.scorers import NewRows
from sdcli.scoring.scores import Scores
from sdcli.settings import Missing
from sdcli.text import percent

_ODD = Figure("odd", "share of odd rows", FigureScale.SHARE)
#: From 0.5% of the rows to 3%, and at most from 10% to 25%.
_MARGIN, _WIDEST = 0.1, 0.2
# A share that was learned or accepted passes for so many batches.
_REMEMBERED = 14
# A column wanders if batches usually lie this far from those before them.
_WANDERING = 0.3
# Most of fewer rows may be odd by chance.
_LEAST_ROWS = 20
_WORST, _MOST_EXPLAINED = 3, 300
# A finding names the columns that are first in this share of the reasons, and at most so many.
_LEAST_CAUSE, _MOST_CAUSES = 0.1, 5


class OddRows(Rule):
    """More rows are odd than in the reference: those that `sdcli score` would flag.

    It fails when most rows are odd, unless the cause is a column that differs widely from batch to batch. The
    message gives the worst three with their reasons. Columns that have a fault of their own are left out.
    It says nothing under `--preset series`, whose episodes `score` finds.

    In a file alone: the rows that `score --preset auto` finds well past its limit, and that no other rule
    explains. They are grouped by the number that is most to blame. A row on a slow wave or a trend, which
    is like the rows around it, is not odd.
    """

    name, level, kinds, explains = "rows.odd", Level.WARN, frozenset({Kind.NUMBER, Kind.TEXT}), ()
    metrics = (Distances,)

    def looks_at(self, column: ColumnView) -> bool:
        return column.feature is not None

    def judge(self, batch: BatchView, columns: list[ColumnView]) -> Iterator[Claim]:
        if batch.model.strategy.follows_time:
            return
        judge = _Judge(batch, [each for each in columns if not _moves_on(each)])
        limits = _limits(batch)
        scores = judge.scores(batch.sample)
        if limits is None or (odd := judge.scorer.past_fence(scores)).mean() <= limits.high:
            return
        worst = np.argsort(-np.nan_to_num(scores.outlyingness), kind="stable")[
            : min(odd.sum(), _MOST_EXPLAINED)
        ]
        reasons = judge.reasons(batch.sample.take(worst), scores.take(worst))
        own = [k for k, named in enumerate(reasons.named) if not judge.ignored[named].any()]
        if not (reading := Reading(_ODD, float(odd.mean()) * len(own) / len(worst), limits)).is_high:
            return
        causes = Counter(batch.model.features[reasons.named[k][0]].name for k in own if reasons.named[k])
        examples = " ".join(
            f"Row {batch.sample.numbers[worst[k]]:,}: {reasons.texts[k]}." for k in own[:_WORST]
        )
        named = [name for name, count in causes.most_common(_MOST_CAUSES) if count >= _LEAST_CAUSE * len(own)]
        is_most = reading.value > 1 / 2 and len(batch.sample) >= _LEAST_ROWS
        may_be_the_world = bool(named) and _wanders(batch.column(named[0]))
        yield Claim(
            tuple(named),
            lambda rows: f"{rows.capitalize()} are odd; usually up to {percent(limits.most)}. {examples}",
            reading,
            judge.odd,
            at_fault=judge.at_fault,
            level=Level.FAIL if is_most and not may_be_the_world else None,
        )

    def judge_alone(self, survey: Survey, columns: list[Column]) -> Iterator[Suspicion]:
        if survey.n_rows >= _LEAST_ROWS and any(column.kind is Kind.NUMBER for column in columns):
            yield from odd_rows(survey, columns)


def _limits(batch: BatchView) -> Limits | None:
    """The past is the reference's share, and those of the latest batches that were learned all the same."""
    calibration, past = batch.model.baseline.calibration.values, batch.history.past(_ODD.name)
    # Two more odd rows than were seen allow for a small reference.
    usual = (np.count_nonzero(calibration > batch.model.fence) + 2) / (len(calibration) + 2)
    shares = np.append(usual, past.values[-_REMEMBERED:])
    limits = find_limits(
        Past(shares, np.ones(len(shares), dtype=bool)),
        FigureScale.SHARE,
        _MARGIN,
        sampling_error=share_error(len(batch.sample)),
        widest=_WIDEST,
    )
    return limits and replace(limits, usual=usual, past=past)


def _moves_on(column: ColumnView) -> bool:
    """A running total's new level makes no row odd, and nor does a new product or country."""
    if column.kind is Kind.TEXT:
        return column.keeps_gaining_values
    return column.expected is None and _wanders(column)


def _wanders(column: ColumnView | None) -> bool:
    limits = Watch(DISTANCE, 1.0).limits(column.past(DISTANCE)) if column else None
    return limits is not None and limits.usual > _WANDERING


class _Judge:
    """Scores rows with all but some columns taken as blank."""

    def __init__(self, batch: BatchView, columns: list[ColumnView]) -> None:
        self._batch, self._columns = batch, {column.feature: column for column in columns}
        self.ignored = np.array([i not in self._columns for i in range(len(batch.model.features))])
        self.scorer = NewRows(batch.model, Missing.IMPUTE, batch.threads)

    def scores(self, rows: Rows) -> Scores:
        raw: Floats = raw_rows(rows, self._batch.measured.layout, self._batch.model.features)
        return self.scorer.score(np.where(self.ignored, np.nan, raw), rows.group_and_time)

    def odd(self, rows: Rows) -> Bools:
        return self.scorer.past_fence(self.scores(rows))

    def at_fault(self, rows: Rows, places: Ints) -> list[str | None]:
        """Return the first column that each row's reason names."""
        chosen = rows.take(places)
        return [
            next((self._columns[i].name for i in named if i in self._columns), None)
            for named in self.reasons(chosen, self.scores(chosen)).named
        ]

    def reasons(self, rows: Rows, scores: Scores) -> Reasons:
        def cell(row: int, i: int) -> str:
            value = rows.values[row, self._columns[i].place] if i in self._columns else np.nan
            return self._batch.measured.scan.texts.get(value, "another value")

        return explain_rows(self.scorer, scores, np.ones(len(rows), dtype=bool), cell)
