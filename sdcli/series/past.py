"""The last readings of each group, which a model keeps: for the windows of the next, and to learn from."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.context.context import GROUP, TIME
from sdcli.fields import bounded, expect, shaped
from sdcli.frozen import frozen
from sdcli.section import Section, prefixed, read_gapped, write_rows
from sdcli.series.readings import (
    LOOKBACK,
    OFFSET,
    VALUES,
    Block,
    Readings,
    groups_of,
    instants,
    ranks_in_groups,
)
from sdcli.stats.quantiles import group_quantiles
from sdcli.tables.times.calendar import DAY, WEEK

# So many numbers are kept, which is 4 MB: two months of one column by the minute, or 50 stores for 4 years.
_KEPT_NUMBERS = 500_000
# A reading's group, time, offset, outlyingness and flag.
_NUMBERS_BESIDE_VALUES = 5
# All but this share of a group's steps in time are usual, however uneven they are.
_RARE_PAUSES = 0.01
# A step that is this much longer than those has left a reading out.
_LONGER = 1.5
# A pause is set against the same hours of so many earlier weeks.
_LIKE_WEEKS = 3
# Readings are strays if they lead the new ones by so many steps and so long, and are under this share of all.
_STRAY_STEPS, _STRAY_TIME, _STRAY_SHARE = 6, 4 * WEEK, 0.1


def n_kept(n_groups: int, d: int) -> int:
    """Return how many readings of each group a model keeps."""
    return max(_KEPT_NUMBERS // (n_groups * (d + _NUMBERS_BESIDE_VALUES)), LOOKBACK)


@frozen(eq=False)
class KeptReadings:
    """rows : readings, by group and then by instant
    outlyingness, flagged : how each was judged when an update added it. Those of the fit have 0.
    """

    n_groups: int
    rows: Floats
    outlyingness: Floats
    flagged: Bools

    @classmethod
    def of(cls, readings: Readings) -> "KeptReadings":
        n_groups = len(readings.firsts)
        _, rows = readings.last_rows(n_kept(n_groups, readings.d))
        return cls(n_groups, _known(rows), np.zeros(len(rows)), np.zeros(len(rows), dtype=bool))

    @cached_property
    def groups(self) -> Ints:
        return groups_of(self.rows)

    @cached_property
    def bounds(self) -> Ints:
        """Where each group starts, and the last one stops."""
        return np.searchsorted(self.groups, np.arange(self.n_groups + 1))

    @cached_property
    def block(self) -> Block:
        return Block.of(self.rows, np.ones(len(self.rows), dtype=bool))

    def take(self, rows: Bools | Ints | slice) -> "KeptReadings":
        return KeptReadings(self.n_groups, self.rows[rows], self.outlyingness[rows], self.flagged[rows])

    def last(self, n_rows: int) -> "KeptReadings":
        """Keep so many of each group."""
        n_later = ranks_in_groups(-self.groups[::-1])[::-1]
        return self.take(n_later < n_rows)

    def without_flagged(self) -> "KeptReadings":
        """Their values are blank, so that the other rows stay as far apart as they were."""
        rows = self.rows.copy()
        rows[self.flagged, VALUES] = np.nan
        return replace(self, rows=rows)

    def last_instants(self) -> Floats:
        """Return each group's, or NaN."""
        last = np.full(self.n_groups, np.nan)
        last[self.groups] = instants(self.rows)
        return last

    def steps(self, level: float = 0.5) -> Floats:
        """Return a quantile of each group's steps in time, or 0 where it has none."""
        elapsed = self.block.elapsed
        is_step = (elapsed > 0) & np.isfinite(elapsed)
        return group_quantiles(elapsed[is_step], self.groups[is_step], self.n_groups, level)

    def on_clock_of(self, first: Floats) -> "KeptReadings":
        """Where either side has no offset, the two are taken to be on one clock.

        first : each group's earliest reading in a later table, or NaN
        """
        rows, theirs = self.rows.copy(), first[self.groups]
        is_unzoned = np.isnan(rows[:, OFFSET] + theirs[:, OFFSET]) & ~np.isnan(theirs[:, TIME])
        rows[is_unzoned, OFFSET] = theirs[is_unzoned, OFFSET]
        return replace(self, rows=rows)

    def holds(self, last: Floats) -> bool:
        """Whether it has each group's latest reading of a table. last : its instant, or −∞"""
        is_held = np.isinf(last)
        is_held[self.groups[instants(self.rows) == last[self.groups]]] = True
        return bool(is_held.all())

    def before(self, first: Floats) -> "KeptReadings":
        """Keep the groups that go on in a later table, up to where they do."""
        return self.take(instants(self.rows) < instants(first)[self.groups])

    def n_missing(self, first: Floats) -> Floats:
        """Return about how many readings each group lacks between these and a later table."""
        times, steps, bounds = instants(self.rows), self.steps(), self.bounds
        pauses = instants(first) - self.last_instants()
        is_long = (pauses > _LONGER * self.steps(1 - _RARE_PAUSES)) & (steps > 0)
        n_missing = np.zeros(self.n_groups)
        for group in np.flatnonzero(is_long).tolist():
            n_missing[group] = _n_usual(times[bounds[group] : bounds[group + 1]], pauses[group], steps[group])
        return n_missing

    def with_readings(self, new: "KeptReadings") -> "KeptReadings":
        """The new readings of a group replace those of their span of time, so a retry is learned once."""
        first = np.full(self.n_groups, np.nan)
        np.fmin.at(first, new.groups, instants(new.rows))
        times, groups = instants(self.rows), self.groups
        old = self.take(~((times >= first[groups]) & (times <= new.last_instants()[groups])))
        both = KeptReadings(
            self.n_groups,
            np.vstack([old.rows, _known(new.rows)]),
            np.append(old.outlyingness, new.outlyingness),
            np.append(old.flagged, new.flagged),
        )
        both = both.take(np.lexsort((instants(both.rows), both.groups)))
        both = both.take(~both._are_strays(new))
        return both.last(n_kept(self.n_groups, self.rows[:, VALUES].shape[1]))

    def _are_strays(self, new: "KeptReadings") -> Bools:
        """A mistyped year shows once the series goes on: a few readings are far ahead of the new ones."""
        lead = instants(self.rows) - new.last_instants()[self.groups]
        nearest = np.full(self.n_groups, np.inf)
        np.minimum.at(nearest, self.groups[lead > 0], lead[lead > 0])
        n_ahead, n_all = (np.bincount(self.groups, each, self.n_groups) for each in (lead > 0, None))
        is_stray = nearest > np.maximum(_STRAY_STEPS * self.steps(), _STRAY_TIME)
        return np.asarray((is_stray & (n_ahead < _STRAY_SHARE * n_all))[self.groups] & (lead > 0))

    def save(self) -> Section:
        verdicts = {"outlyingness": self.outlyingness, "flagged": self.flagged * 1.0}
        offsets = prefixed("offsets", write_rows(self.rows[:, OFFSET:]))
        return Section({}, write_rows(self.rows[:, :OFFSET]) | offsets | verdicts)

    @classmethod
    def load(cls, section: Section, n_groups: int, d: int) -> "KeptReadings":
        """Release 0.3.0 saved residuals after the values, and neither offsets nor verdicts."""
        arrays = section.arrays
        rows = read_gapped(arrays, arrays["values"].shape[1])[:, : 2 + d]
        n = len(rows)
        saved_offsets = section.under("offsets")
        offsets = read_gapped(saved_offsets, 1) if saved_offsets else np.full((n, 1), np.nan)
        rows = np.hstack([shaped(rows, n, 2 + d), shaped(offsets, n, 1)])
        bounded(rows[:, GROUP], n, least=0, most=n_groups - 1)
        bounded(rows[:, TIME], n)
        expect((np.diff(rows[:, GROUP]) >= 0).all(), "groups in order")
        outlyingness, flagged = (
            shaped(arrays.get(key, np.zeros(n)), n) for key in ("outlyingness", "flagged")
        )
        return cls(n_groups, rows, outlyingness, flagged > 0)


def _n_usual(times: Floats, pause: float, step: float) -> float:
    """Return how many readings a pause after these times usually holds. A night may hold none."""
    for cycle in (WEEK, DAY):
        starts = times[-1] - cycle * (np.ceil(pause / cycle) + np.arange(_LIKE_WEEKS))
        starts = starts[starts >= times[0]]
        if starts.size and step < cycle:
            counts = np.searchsorted(times, starts + pause - step / 2) - np.searchsorted(
                times, starts + step / 2
            )
            return float(np.sort(counts)[(len(counts) - 1) // 2])
    return float(np.round(pause / step) - 1)


def _known(rows: Floats) -> Floats:
    """A word or an infinity is kept as a blank."""
    return np.where(np.isinf(rows), np.nan, rows)
