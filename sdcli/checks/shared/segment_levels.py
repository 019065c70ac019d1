"""How far each segment's median has moved, apart from what all segments have done together."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import Batch, Bools, Claim, Column, Floats, Kind, Reading, Rule, filled
from sdcli.checks.shared.segments import LEAST_BATCHES, Division, divisions, most_telling
from sdcli.frozen import frozen
from sdcli.history.metrics.segments import Segments
from sdcli.history.metrics.summary import Summary

# A segment has a level if it was in this share of the batches. One of working days is in five of seven.
_REGULAR = 2 / 3
# One incident makes two steps: there and back.
_INCIDENT_BATCHES = 2


@frozen(eq=False)
class SegmentLevels:
    """One column's medians in the segments of another.

    places : of the segments that have a median now, and had one in enough batches
    past, now : (n_batches, n_places) and (n_places,). A batch that is set aside has NaN.
    """

    column: Column
    division: Division
    places: list[int]
    past: Floats
    now: Floats

    @property
    def recorded(self) -> Floats:
        """Like `past`, with the batches that are set aside."""
        return self.division.past.medians[:, self.places, self.column.place]

    def values(self, i: int) -> Floats:
        """Return the sampled numbers of the segment at `places[i]`, sorted."""
        values = self.column.cells[self.division.holds(self.places[i], self.column.batch.sample)]
        return np.sort(values[np.isfinite(values)])

    def n_rows(self, i: int) -> int:
        """Return the filled rows of the segment at `places[i]`."""
        now, k = self.division.now, self.places[i]
        return int(now.counts[0, k] - now.blanks[0, k, self.column.place])

    def claim(self, i: int, message: str, reading: Reading) -> Claim:
        k, j = self.places[i], self.column.place
        return Claim(
            (self.column.name,),
            message,
            reading,
            lambda rows: self.division.holds(k, rows) & filled(rows.values[:, j]),
            segment=self.division.segment(k),
            n_touched=self.n_rows(i),
        )


class SegmentLevelRule(Rule):
    """A rule that judges the median of each column of numbers in each segment."""

    kinds = frozenset({Kind.NUMBER})
    metrics = (Segments, Summary)

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        every = list(divisions(batch))
        for column in columns:
            levels = filter(None, (_levels(column, division) for division in every))
            claims = [claim for each in levels for claim in self.judge_levels(each, len(columns))]
            if claim := most_telling(claims):
                yield claim

    @abstractmethod
    def judge_levels(self, levels: SegmentLevels, n_columns: int) -> Iterator[Claim]:
        """n_columns : how many are judged"""


def beats_record(now: Floats, steps: Floats) -> Bools:
    """Mark the moves that are twice as far as any segment has stepped, apart from one incident.

    now, steps : (n_segments,) and (n_batches − 1, n_segments), in a unit that all segments share
    """
    records = np.sort(np.nan_to_num(np.abs(steps), posinf=0).max(axis=1, initial=0))[::-1]
    return np.asarray(np.abs(now) > 2 * records[: _INCIDENT_BATCHES + 1].min(initial=np.inf))


def known_medians(values: Floats, axis: int) -> Floats:
    """Like `np.nanmedian`, but quick, and silent where all are NaN."""
    ordered = np.sort(values, axis=axis)
    n_known = np.count_nonzero(~np.isnan(values), axis=axis, keepdims=True)
    low, high = (
        np.take_along_axis(ordered, np.maximum(k, 0), axis) for k in ((n_known - 1) // 2, n_known // 2)
    )
    return np.asarray(low / 2 + high / 2).squeeze(axis)


def _levels(column: Column, division: Division) -> SegmentLevels | None:
    past = np.where(division.is_usable(column)[:, None], division.past.medians[:, :, column.place], np.nan)
    now = division.now.medians[0, :, column.place]
    n_known = np.count_nonzero(~np.isnan(past), axis=0)
    places = np.flatnonzero(
        ~np.isnan(now) & (n_known >= max(LEAST_BATCHES, _REGULAR * n_known.max(initial=0)))
    )
    if len(places) < 2:
        return None
    return SegmentLevels(column, division, places.tolist(), past[:, places], now[places])
