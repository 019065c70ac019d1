"""One table that grows, as a feed: which of its periods are due, and their verdicts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import groupby

import numpy as np

from sdcli.checks.feed import Feed
from sdcli.checks.result import CheckResult
from sdcli.errors import InputError
from sdcli.history.cutting import Periods
from sdcli.history.growing import Fingerprint, Growing, merged
from sdcli.history.metrics.calendar import MOST_DAYS
from sdcli.history.rhythm import period_start
from sdcli.tables.table import Span, Table
from sdcli.tables.times.calendar import HOUR

# No clock is further ahead of UTC.
_MOST_AHEAD = 14 * HOUR


class GrowingFeed:
    """feed : its model was fitted with --every
    now : the present, if not the clock's
    """

    def __init__(self, feed: Feed, table: Table, now: datetime | None) -> None:
        self._feed, self._table, self._now = feed, table, now

    @property
    def _growing(self) -> Growing:
        assert self._feed.growing is not None
        return self._feed.growing

    def check(self, *, update: bool, accept: bool = False) -> Iterator[CheckResult]:
        """Judge each period that has ended and is not learned, or is recent and has changed, in order.

        accept : accept each that fails
        """
        growing = self._growing
        upper = growing.ended(self._now, _MOST_AHEAD if growing.written_offsets else None)
        ranges = merged([*growing.pending, (growing.reread_from, max(upper, growing.reached))])
        periods = Periods(self._table, growing, ranges)
        ended = growing.ended(self._now, periods.offset)
        due = [start for start in growing.starts(ranges) if start < ended and self._is_due(start, periods)]

        n_undated = max(periods.n_undated - growing.n_undated, 0)
        if update:
            self._start_update(periods, due)
        for first, last in self._runs(due, periods):
            span = Span(first, last, periods.checksum(first), n_undated if last == due[-1] else 0)
            yield from self._check_run(periods, span, update=update, accept=accept)

    def accept(self, named: Sequence[str | date]) -> list[CheckResult]:
        """Accept the periods with these starts, or without any, all that have failed."""
        growing = self._growing
        wanted = sorted(set(map(self._start_of, named))) or growing.starts(growing.pending)
        if not wanted:
            raise InputError("The model knows of no period that has failed. Name one with --period.")
        # The failure of an empty period goes on to the last one that was found empty with it.
        unlearned = list(growing.pending)
        if wanted[-1] >= growing.reached:
            unlearned.append((growing.reached, growing.ended(self._now)))
        ranges = [(max(low, wanted[0]), high) for low, high in unlearned]
        ranges = merged(ranges + [(start, growing.after(start)) for start in wanted])
        periods = Periods(self._table, growing, ranges)
        results = []
        for first, last in self._runs(growing.starts(ranges), periods):
            if start := next((start for start in wanted if first <= start <= last), None):
                span = Span(start, last, periods.checksum(start))
                results.append(self._feed.accept(periods.table(span)))
                self._learned(periods, span.start, last)
        return results

    def nothing_due(self) -> str:
        growing = self._growing
        following = growing.rhythm.in_words(growing.pending[0][0] if growing.pending else growing.reached)
        return (
            f"Nothing is due in {self._table.name}: the next {growing.every}, {following}, has not ended yet."
        )

    def _check_run(self, periods: Periods, run: Span, *, update: bool, accept: bool) -> Iterator[CheckResult]:
        """run : one period with rows, or some without. From the first unusual one, those fail as one."""
        growing = self._growing
        starts = growing.starts([(run.start, growing.after(run.last))])
        if len(starts) == 1 and not periods.n_rows(run.start) and growing.may_be_clock_change(run.start):
            starts = []
        for start in starts[:MOST_DAYS]:  # more can pass only if the user has switched the rule off
            table = periods.table(run if start == run.start else Span(start, run.last))
            result = self._feed.check(table, update=update).placed(table.placement)
            yield result
            if not result.is_held_back:
                continue
            if accept:
                self._feed.accept(table)
                break
            if update and start > run.start:
                self._learned(periods, run.start, growing.after(start, -1))
            return
        if update:
            self._learned(periods, run.start, run.last)

    def _is_due(self, start: float, periods: Periods) -> bool:
        growing = self._growing
        if start >= growing.reached or growing.is_pending(start):
            return True
        prints = {each.start: each for each in growing.fingerprints}
        before = prints.get(start, Fingerprint(start, 0, 0))
        if periods.n_rows(start) != before.n_rows:
            return True
        # A column that is added or dropped changes every row, and is news only in the new period.
        return periods.schema_checksum == growing.schema and periods.checksum(start) != before.checksum

    def _start_update(self, periods: Periods, due: list[float]) -> None:
        """Whatever is due counts as not learned, until it is."""
        growing = self._growing
        for first, last in self._runs(due, periods):
            growing = growing.with_pending(first, growing.after(last))
        prints = growing.fingerprints
        if periods.schema_checksum != growing.schema:
            prints = tuple(replace(each, checksum=periods.checksum(each.start)) for each in prints)
        n_undated = periods.n_undated if due else min(periods.n_undated, growing.n_undated)
        self._feed.keep(
            replace(growing, fingerprints=prints, schema=periods.schema_checksum, n_undated=n_undated)
        )

    def _learned(self, periods: Periods, first: float, last: float) -> None:
        n_rows = periods.n_rows(first)
        rows = Fingerprint(first, n_rows, periods.checksum(first)) if n_rows else None
        self._feed.keep(self._growing.with_learned(first, self._growing.after(last), rows))

    def _runs(self, starts: list[float], periods: Periods) -> Iterator[tuple[float, float]]:
        """Yield the first and last start of each period with rows, and of each unbroken run without."""
        growing = self._growing
        for has_rows, alike in groupby(starts, lambda start: bool(periods.n_rows(start))):
            if has_rows:
                yield from ((start, start) for start in alike)
                continue
            empty = np.array(list(alike))
            ends = growing.rhythm.after(empty, np.array(1))
            for low, high in merged(zip(empty.tolist(), ends.tolist(), strict=True)):
                yield low, growing.after(high, -1)

    def _start_of(self, named: str | date) -> float:
        growing, start = self._growing, period_start(named)
        if (own := float(growing.rhythm.floor(np.array(start)))) != start:
            raise InputError(
                f"No {growing.every} starts at {named}. Did you mean --period {growing.label(own)}?"
            )
        if start >= max(growing.ended(self._now), growing.reached):
            raise InputError(f"The {growing.every} of --period {named} has not ended yet.")
        return start
