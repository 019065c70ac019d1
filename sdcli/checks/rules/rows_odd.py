import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import (
    Batch,
    Bools,
    ChangeKind,
    Claim,
    Column,
    Figure,
    FigureScale,
    Floats,
    Ints,
    Kind,
    Level,
    Limits,
    Past,
    Reading,
    Rows,
    Rule,
    Watch,
    find_limits,
    share_error,
)
from sdcli.checks.shared.own_odd_rows import WELL_PAST, odd_in_file
from sdcli.columns.labels import Label
from sdcli.history.metrics.distances import DISTANCE, Distances
from sdcli.history.metrics.keys import Keys
from sdcli.model.model import Model
from sdcli.scoring.reasons import Reasons, explain_rows
from sdcli.scoring.scorers import NewRows
from sdcli.scoring.scores import Scores
from sdcli.settings import Missing
from sdcli.stats.tails import binomial_surprise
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
# So many rows of a large batch are scored first. They settle it if a batch over the limit would show so few
# odd ones less than once in a million times.
_FIRST_ROWS, _PLAIN_SURPRISE = 1024, math.log(1e6)
# A key's value is as before within this share of its column's spread.
_SMALL_STEP = 0.2
_WORST, _MOST_EXPLAINED = 3, 300
# A finding names the columns that are first in this share of the reasons, and at most so many.
_LEAST_CAUSE, _MOST_CAUSES = 0.1, 5


class OddRows(Rule):
    """Some rows are outliers, of the kind that `sdcli score` flags.

    Example: 1 row is odd [low height (120, otherwise never below 158)].

    In a feed: It warns on a rise such as from 0.5% to 3% of the rows. It fails if most rows are odd, in a
    batch of at least 20.

    In a file: A row must be twice as outlying as `score` requires, or more in a large file. It needs 20 rows.
    """

    name = "rows.odd"
    change_kind = ChangeKind.ROWS
    level = Level.WARN
    kinds = frozenset({Kind.NUMBER, Kind.TEXT})
    explains = ()
    metrics = (Distances, Keys)
    suspects_in_feeds = False

    def looks_at(self, column: Column) -> bool:
        return column.feature is not None

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        model = batch.model
        if model is None or model.strategy.follows_time:
            return
        judge = _Judge(batch, model, [each for each in columns if not _moves_on(each)])
        limits = _limits(batch, model)
        if limits is None or _are_plainly_few(judge, batch, limits.high):
            return
        scores = judge.scores(batch.sample)
        if (odd := judge.odd(batch.sample, scores)).mean() <= limits.high:
            return
        worst = np.argsort(-np.where(odd, scores.outlyingness, 0), kind="stable")[
            : min(odd.sum(), _MOST_EXPLAINED)
        ]
        reasons = judge.reasons(batch.sample.take(worst), scores.take(worst))
        own = [k for k, named in enumerate(reasons.named) if not judge.ignored[named].any()]
        if not (reading := Reading(_ODD, float(odd.mean()) * len(own) / len(worst), limits)).is_high:
            return
        causes = Counter(model.features[reasons.named[k][0]].name for k in own if reasons.named[k])
        numbers = batch.row_numbers(batch.sample, worst)
        examples = " ".join(f"Row {numbers[k]}: {reasons.texts[k]}." for k in own[:_WORST])
        named = [name for name, count in causes.most_common(_MOST_CAUSES) if count >= _LEAST_CAUSE * len(own)]
        is_most = reading.value > 1 / 2 and len(batch.sample) >= _LEAST_ROWS
        may_be_the_world = bool(named) and _wanders(batch.column(named[0]))
        yield Claim(
            tuple(named),
            lambda tally: (
                f"{tally.rows.capitalize()} are odd; usually up to {percent(limits.most)}. {examples}"
            ),
            reading,
            judge.odd,
            at_fault=judge.at_fault,
            level=Level.FAIL if is_most and not may_be_the_world else None,
            is_new_level=bool(np.mean(odd & (scores.outlyingness > WELL_PAST * model.fence)) > limits.high),
        )

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        if batch.n_rows >= _LEAST_ROWS and any(column.kind is Kind.NUMBER for column in columns):
            yield from odd_in_file(batch, columns)


def _limits(batch: Batch, model: Model) -> Limits | None:
    """The past is the reference's share, and those of the latest batches that were learned all the same."""
    calibration, past = model.baseline.calibration.values, batch.history.past(_ODD.name)
    # Two more odd rows than were seen allow for a small reference.
    usual = (np.count_nonzero(calibration > model.fence) + 2) / (len(calibration) + 2)
    shares = np.append(usual, past.values[-_REMEMBERED:])
    limits = find_limits(
        Past(shares, np.ones(len(shares), dtype=bool)),
        FigureScale.SHARE,
        _MARGIN,
        sampling_error=share_error(len(batch.sample)),
        widest=_WIDEST,
    )
    return limits and replace(limits, usual=usual, past=past)


def _are_plainly_few(judge: "_Judge", batch: Batch, most_share: float) -> bool:
    """Whether some rows show that the share of odd ones is under its limit. The rest then need no score."""
    if len(batch.sample) < 2 * _FIRST_ROWS:
        return False
    first = batch.sample.take(batch.measured.random_order[:_FIRST_ROWS])
    n_usual = int(np.count_nonzero(~judge.odd(first)))
    return bool(binomial_surprise(n_usual, _FIRST_ROWS, 1 - most_share) > _PLAIN_SURPRISE)


def _moves_on(column: Column) -> bool:
    """A running total's new level makes no row odd, and nor does a new product or an accepted change."""
    accepted = [each for each in column.batch.history.changes if not each.is_set_aside]
    if column.spec.label is Label.DATE_PART or any(column.name in each.columns for each in accepted):
        return True
    if column.kind is Kind.TEXT:
        return column.keeps_gaining_values
    return column.expected is None and _wanders(column)


def _wanders(column: Column | None) -> bool:
    limits = Watch(DISTANCE, 1.0).limits(column.past(DISTANCE)) if column else None
    return limits is not None and limits.usual > _WANDERING


class _Judge:
    """Scores rows with all but some columns taken as blank."""

    def __init__(self, batch: Batch, model: Model, columns: list[Column]) -> None:
        self._batch, self._columns = batch, {column.feature: column for column in columns}
        self.ignored = np.array([i not in self._columns for i in range(len(model.features))])
        self.scorer = NewRows(model, Missing.IMPUTE, batch.scan.settings.threads)

    def scores(self, rows: Rows) -> Scores:
        raw = self._batch.scan.raw_rows(rows)
        return self.scorer.score(np.where(self.ignored, np.nan, raw), rows.group_and_time)

    def odd(self, rows: Rows, scores: Scores | None = None) -> Bools:
        is_past_fence = self.scorer.past_fence(self.scores(rows) if scores is None else scores)
        return is_past_fence & ~self._are_as_before(rows)

    def _are_as_before(self, rows: Rows) -> Bools:
        """A snapshot's kept rows are near copies of each other, so a small step can make a row odd."""
        keys = self._batch.metric(Keys)
        if keys.last is None:
            return np.zeros(len(rows), dtype=bool)
        before = keys.last.before(keys.hashes(rows))
        is_same = np.asarray(~np.isnan(before).all(axis=1))
        for column in self._columns.values():
            was, now = before[:, column.place], rows.values[:, column.place]
            step: Floats | float = 0.0
            if column.kind is Kind.NUMBER and column.seen.size:
                step = _SMALL_STEP * float(np.ptp(np.quantile(column.seen / 2, [0.1, 0.9]))) * 2
                # A value far out in a long tail takes steps in proportion.
                step = np.maximum(step, _SMALL_STEP * np.abs(was - np.median(column.seen)))
            is_same &= ~(np.abs(now / 2 - was / 2) > step / 2)
        return is_same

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
            return self._batch.scan.texts.get(value, "another value")

        return explain_rows(self.scorer, scores, np.ones(len(rows), dtype=bool), cell)
