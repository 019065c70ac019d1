import math
from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import Batch, ChangeKind, Claim, Column, Kind, Level, Reading, Rule, Watch
from sdcli.history.limits import RECENT
from sdcli.history.metrics.distances import DISTANCE, Distances
from sdcli.history.metrics.summary import MEDIAN, Summary
from sdcli.stats.quantiles import distinct_counts, quantiles
from sdcli.text import counted, percent

# The chance that sampling error alone moves some column of a batch this far.
_CHANCE = 0.002
# The mean distance that chance gives a category of share p is this factor times √p, in the noise of the two
# samples.
_PER_CATEGORY = 0.4
# A number with so few values is described as categories are.
_FEW_LEVELS = 3
_MOST_DESCRIBED = 3
# Fewer batches do not show how far a column usually steps.
_LEAST_BATCHES = 5
# The usual range for a group and time leaves out 5% of the rows. Below twice that, a move is no news.
_LEAST_OUTSIDE = 0.1


class ColumnDrift(Rule):
    """A column's distribution has moved further than it usually does between batches.

    Example: channel is 'web' in 50% of rows, usually in 33%.

    In a feed: The Kolmogorov distance, or for categories the share of rows that changed, must exceed earlier
    ones by at least 0.08. What `--by` and `--time` explain does not count.
    """

    name = "drift.column"
    change_kind = ChangeKind.DRIFT
    level = Level.WARN
    metrics = (Distances, Summary)
    kinds = frozenset({Kind.NUMBER, Kind.TEXT})
    watch = Watch(DISTANCE, margin=0.08, widest=0.2)
    shows_in_bars = True

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        moved = {each: reading for each in columns if (reading := self._move(each, len(columns)))}
        if not (order := sorted(moved, key=lambda column: -moved[column].value)):
            return
        n_more = len(order) - _MOST_DESCRIBED
        more = f"; and {counted(n_more, 'more column')}" if n_more > 0 else ""
        message = "; ".join(map(_in_words, order[:_MOST_DESCRIBED])) + f"{more}."
        names = tuple(column.name for column in order)
        yield Claim(names, message, moved[order[0]], is_new_level=any(map(_has_stepped, order)))

    def _move(self, column: Column, n_columns: int) -> Reading | None:
        before = column.before_drift
        if not (column.values.size and before.size) or column.lacks_context:
            return None
        noise = math.sqrt(1 / len(column.values) + 1 / len(before))
        by_chance = noise * math.sqrt(math.log(2 * n_columns / _CHANCE) / 2)
        if column.kind is Kind.TEXT:
            shares = distinct_counts(before)[1] / len(before)
            by_chance += _PER_CATEGORY * noise * float(np.sqrt(shares).sum())
        reading = column.reading(self.watch) if column.now(DISTANCE) > by_chance else None
        is_usual = column.expected is not None and _share_outside(column) < _LEAST_OUTSIDE
        return reading if reading and reading.is_high and not is_usual else None


def _has_stepped(column: Column) -> bool:
    """Whether it came to its level at once. A column that has wandered there is at no new level."""
    medians = column.past(MEDIAN).known
    if len(medians) < _LEAST_BATCHES or len(column.before_drift) < len(column.seen):
        return True
    steps = np.abs(np.diff(np.append(medians[-RECENT:], column.now(MEDIAN)) / 2))
    whole_way = abs(column.now(MEDIAN) / 2 - np.median(column.seen / 2))
    return bool(whole_way <= np.median(steps) or steps[-1] > max(whole_way / 2, steps[:-1].max()))


def _share_outside(column: Column) -> float:
    assert column.expected is not None
    return float(np.mean((column.cells < column.expected[:, 0]) | (column.cells > column.expected[:, 2])))


def _in_words(column: Column) -> str:
    values, seen = column.values, column.before_drift
    if (expected := column.expected) is not None:
        outside = _share_outside(column)
        typical, predicted = (column.shown(float(np.median(each))) for each in (values, expected[:, 1]))
        if typical == predicted:
            return f"{column.name} is unusual for its group or time in {percent(outside)} of rows"
        return (
            f"{column.name} is typically {typical} where {predicted} is expected, with {percent(outside)} "
            "of rows outside their usual range"
        )
    if column.kind is Kind.TEXT or len(distinct_counts(seen)[0]) <= _FEW_LEVELS:
        levels = np.union1d(seen, values)
        now, usual = (
            np.bincount(np.searchsorted(levels, each), minlength=len(levels)) / len(each)
            for each in (values, seen)
        )
        k = int(np.abs(now - usual).argmax())
        return (
            f"{column.name} is {column.shown(levels[k])} in {percent(now[k])} of rows, usually in "
            f"{percent(usual[k])}"
        )
    (low, middle, high), (was_low, was, was_high) = (
        map(column.shown, quantiles(each, [0.1, 0.5, 0.9])) for each in (values, seen)
    )
    return (
        f"{column.name} is typically {middle}, and was {was}; "
        f"most rows have {low} to {high}, and had {was_low} to {was_high}"
    )
