import math
from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import Batch, Claim, Column, Kind, Level, Reading, Rule, Watch
from sdcli.history.metrics.distances import DISTANCE, Distances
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
# The usual range for a group and time leaves out 5% of the rows. Below twice that, a move is no news.
_LEAST_OUTSIDE = 0.1


class ColumnDrift(Rule):
    """A column's distribution has moved further than past batches did among themselves.

    The distance is the largest gap between the two distribution functions, or for categories the share of
    rows that have changed. With `--by` or `--time`, what those explain is taken out first.
    """

    name = "drift.column"
    level = Level.WARN
    metrics = (Distances,)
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
        yield Claim(tuple(column.name for column in order), message, moved[order[0]])

    def _move(self, column: Column, n_columns: int) -> Reading | None:
        if not (column.values.size and column.seen.size) or column.lacks_context:
            return None
        noise = math.sqrt(1 / len(column.values) + 1 / len(column.seen))
        by_chance = noise * math.sqrt(math.log(2 * n_columns / _CHANCE) / 2)
        if column.kind is Kind.TEXT:
            by_chance += (
                _PER_CATEGORY
                * noise
                * float(np.sqrt(distinct_counts(column.seen)[1] / len(column.seen)).sum())
            )
        reading = column.reading(self.watch) if column.now(DISTANCE) > by_chance else None
        is_usual = column.expected is not None and _share_outside(column) < _LEAST_OUTSIDE
        return reading if reading and reading.is_high and not is_usual else None


def _share_outside(column: Column) -> float:
    assert column.expected is not None
    return float(np.mean((column.cells < column.expected[:, 0]) | (column.cells > column.expected[:, 2])))


def _in_words(column: Column) -> str:
    values, seen = column.values, column.seen
    if (expected := column.expected) is not None:
        outside = _share_outside(column)
        typical, predicted = (column.shown(float(np.median(each))) for each in (values, expected[:, 1]))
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
