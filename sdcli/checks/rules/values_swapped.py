import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from sdcli.checks.kit import Batch, Claim, Column, Kind, Marks, Reading, Rows, Rule, Watch, filled
from sdcli.history.metrics.distances import DISTANCE, Distances
from sdcli.history.metrics.summary import MEDIAN, SIZE, Summary
from sdcli.stats.distances import kolmogorov_distance

# The columns that lie this far from their past are tried in pairs, at most so many of them.
_MOVED, _MOST_SUSPECTS = 0.25, 40
# In its season, one of two swapped columns can look like its past. A lone suspect is tried with so many
# others.
_PARTNERS = 5
# One column was the larger in most rows, up to this share apart, and is now so in about as few.
_MOST_EXCEPTIONS, _SLACK = 0.35, 0.15
# Each column's size must be within this factor of what the other's has been.
_SIZE = Watch(SIZE, margin=math.log(4))
# Swapped back, the two must lie at most this share as far from their pasts, and have moved this much more
# than usual.
_NEARER, _FURTHER = 0.6, 0.3
# An order that held in all but this share of the rows is proof by itself, if swapping back is no worse than
# this.
_ALWAYS, _NO_WORSE = 0.005, 0.1


class SwappedColumns(Rule):
    """Two columns of numbers hold each other's values.

    Example: amount and weight look swapped: amount is typically 9, usually 12.8 to 84.5; weight is typically
    33.36, usually 7 to 11.

    In a feed: The larger column must now be the smaller, and each must resemble the other's past.
    """

    name = "values.swapped"
    kinds = frozenset({Kind.NUMBER})
    metrics = (Summary, Distances)
    shows_in_bars = True

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        moved = {each: _apart(each, each) for each in columns if each.values.size and each.seen.size}
        order = sorted(moved, key=lambda column: -moved[column])
        n_suspects = sum(distance > _MOVED for distance in moved.values())
        suspects = order[: 1 + _PARTNERS if n_suspects == 1 else min(n_suspects, _MOST_SUSPECTS)]
        pairs = combinations(sorted(suspects, key=lambda column: column.place), 2)
        gains = {(a, b): moved[a] + moved[b] - _apart(a, b) - _apart(b, a) for a, b in pairs}
        taken: set[Column] = set()
        for a, b in sorted(gains, key=lambda pair: -gains[pair]):
            if (
                gains[a, b] > -_NO_WORSE
                and not taken & {a, b}
                and (reading := _reversal(a, b, moved[a] + moved[b], gains[a, b]))
            ):
                taken |= {a, b}
                yield _claim(a, b, reading)


def _apart(now: Column, past: Column) -> float:
    return kolmogorov_distance(now.values, past.seen)


def _has_size_of(now: Column, past: Column) -> bool:
    limits = _SIZE.limits(past.past(SIZE))
    return limits is None or not (now.now(SIZE) < limits.low or now.now(SIZE) > limits.high)


def _reversal(a: Column, b: Column, moved: float, gain: float) -> Reading | None:
    """moved, gain : the two columns' distances from their pasts, and how much less that is once they are
    swapped
    """
    before = a.batch.history.sample.values
    if np.sum(before[:, a.place] < before[:, b.place]) < np.sum(before[:, a.place] > before[:, b.place]):
        a, b = b, a
    reading = a.batch.excess([a, b], np.greater, f"share of rows with {a.name} above {b.name}", _SLACK)
    if (
        reading is None
        or (usual := reading.limits.usual) > _MOST_EXCEPTIONS
        or np.mean(a.cells < b.cells) > usual + _SLACK
    ):
        return None
    if not (_has_size_of(a, b) and _has_size_of(b, a)) or (
        a.is_usual_in_context(1.0) and b.is_usual_in_context(1.0)
    ):
        return None
    # Which of the two is larger does not follow the seasons as their levels do.
    if reading.limits.most < _ALWAYS and reading.value > 1 - _SLACK / 3:
        return reading
    wandering = sum(
        limits.usual for each in (a, b) if (limits := Watch(DISTANCE, 1.0).limits(each.past(DISTANCE)))
    )
    return reading if moved - gain < _NEARER * moved and moved > wandering + _FURTHER else None


def _claim(a: Column, b: Column, reading: Reading) -> Claim:
    first, second = (
        f"{each.name} is typically {each.shown(each.now(MEDIAN))}, usually {each.usual_range}"
        for each in (a, b)
    )

    def find(rows: Rows) -> list[Marks]:
        places = np.flatnonzero(filled(rows.values[:, a.place]) | filled(rows.values[:, b.place]))
        return [
            Marks(a.place, places, rows.written(b.place, places).to_pylist()),
            Marks(b.place, places, rows.written(a.place, places).to_pylist()),
        ]

    return Claim(
        (a.name, b.name),
        f"{a.name} and {b.name} look swapped: {first}; {second}.",
        reading,
        find=find,
        observed=a.now(MEDIAN),
        expected=float(a.seen[len(a.seen) // 2]),
    )
