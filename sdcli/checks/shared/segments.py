"""A batch's segments beside their past, for the rules that judge them."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from sdcli.checks.kit import (
    Batch,
    Bools,
    Claim,
    Column,
    Floats,
    Ints,
    Level,
    Past,
    Rows,
    Segment,
)
from sdcli.frozen import frozen
from sdcli.history.metrics.segments import PastSegments, SegmentFigures, Segments
from sdcli.text import quoted

#: A segment is judged once it has been in so many batches.
LEAST_BATCHES = 5
# The chance that some segment of a sound batch is as odd, in one way.
_CHANCE = 1e-3


@frozen(eq=False)
class Division:
    """One column's segments: those that the history follows."""

    column: Column
    known: PastSegments
    every_now: SegmentFigures

    @cached_property
    def _order(self) -> tuple[Ints, Ints]:
        """The places of its batches among the history's, and among its own."""
        own = {number: k for k, number in enumerate(self.known.numbers.tolist())}
        batches = self.column.batch.history.batches
        places = [k for k, each in enumerate(batches) if each.number in own and not each.is_fold]
        return np.array(places, dtype=int), np.array([own[batches[k].number] for k in places], dtype=int)

    @cached_property
    def past(self) -> SegmentFigures:
        """In the history's order."""
        return self.known.figures.in_batches(self._order[1])

    @cached_property
    def now(self) -> SegmentFigures:
        return self.every_now.of(self.past.hashes)

    def past_of(self, values: Floats, column: Column) -> Past:
        """values : one for each of its batches, about this column"""
        history = self.column.batch.history
        every = np.full(len(history.batches), np.nan)
        every[self._order[0]] = values
        return history.past_of(every, column=column.place)

    def is_usable(self, column: Column) -> Bools:
        """Mark its batches in which a column is not set aside."""
        return ~np.isnan(self.past_of(np.zeros(len(self.past.counts)), column).values[self._order[0]])

    def of_batches(self, values: Floats) -> Floats:
        """values : one for each of the history's batches"""
        return values[self._order[0]]

    def segment(self, k: int) -> Segment:
        return Segment(self.column.name, self.known.names[float(self.past.hashes[k])])

    def in_words(self, k: int) -> str:
        return f"where {self.column.name} is {quoted(self.segment(k).value)}"

    def holds(self, k: int, rows: Rows) -> Bools:
        return np.asarray(rows.values[:, self.column.place] == self.past.hashes[k])


def divisions(batch: Batch) -> Iterator[Division]:
    segments = batch.metric(Segments)
    for j, now in segments.now.items():
        if j in segments.past:
            division = Division(batch.columns[j], segments.past[j], now)
            if len(division.past.counts) >= LEAST_BATCHES:
                yield division


def least_surprise(batch: Batch, n_columns: int = 1) -> float:
    """One segment among hundreds is odd by chance, so the bar rises with the segments and columns."""
    n_segments = sum(len(each.hashes) for each in batch.metric(Segments).now.values())
    return math.log(max(n_segments * n_columns, 1) / _CHANCE)


def most_telling(claims: Iterable[Claim]) -> Claim | None:
    """Several columns may divide a table alike. The claim of most rows stands, and a name before a code."""

    def weight(claim: Claim) -> tuple[bool, bool, int, int]:
        name = claim.segment.value if claim.segment else ""
        return claim.level is not Level.WARN, bool(name), claim.n_touched or 0, len(name)

    return max(claims, key=weight, default=None)
