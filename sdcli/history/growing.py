"""What a model keeps of a table that grows: how to cut it into periods, and which of them are learned."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from sdcli.frozen import frozen
from sdcli.history.limits import RECENT
from sdcli.history.rhythm import Rhythm, iso_time
from sdcli.settings import Every
from sdcli.tables.times.calendar import DAY, WEEK, may_be_clock_change
from sdcli.tables.times.reader import TimeColumn
from sdcli.tables.times.zones import offset_of, offsets_in

#: From a time to just before another, in seconds on the column's own clock.
Range = tuple[float, float]
#: The years 1971 to 2199. Any other time is a placeholder, such as 0 or 9999-12-31, or a slip.
DATED: Range = (31_536_000.0, 7_258_118_400.0)
UNDATED = "blank, or no date from 1971 to 2199,"
RHYTHMS = {
    Every.HOUR: Rhythm("hour", 1),
    Every.DAY: Rhythm("day", 1),
    Every.WEEK: Rhythm("day", 7),
    Every.MONTH: Rhythm("month", 1),
}
# So many last periods are read again. Rows that are held up by a night, or a long weekend, still count.
_REREAD = {Every.HOUR: 12, Every.DAY: 5, Every.WEEK: 2, Every.MONTH: 2}
# A longer pause than this, and than the batches that limits come from, is no habit of the table's.
_LONGEST_PAUSE = 2 * WEEK


@frozen
class Fingerprint:
    """A period's rows, as they were when it was learned."""

    start: float
    n_rows: int
    checksum: int


@frozen
class Growing:
    """notation : how the times are written, if they have no type and a database can still compare them
    reached : the end of the last period that was met
    pending : the periods before that which are not learned, in order
    fingerprints : of the periods that are read again and have rows
    schema : a checksum of the columns that those were taken with
    n_undated : the rows that had no time
    """

    every: Every
    time: TimeColumn
    notation: str | None = None
    reached: float = 0.0
    pending: tuple[Range, ...] = ()
    fingerprints: tuple[Fingerprint, ...] = ()
    schema: int = 0
    n_undated: int = 0

    @property
    def rhythm(self) -> Rhythm:
        return RHYTHMS[self.every]

    @property
    def reread_from(self) -> float:
        return self.after(self.reached, -_REREAD[self.every])

    @property
    def written_offsets(self) -> list[float]:
        """Those that the times came with when the model was fitted."""
        return [offset for offset in map(offset_of, self.time.labels or ()) if offset is not None]

    def after(self, start: float, n_periods: int = 1) -> float:
        return float(self.rhythm.after(start, np.array(n_periods)))

    def starts(self, ranges: Iterable[Range]) -> list[float]:
        """Return the start of each period in them."""
        every = []
        for low, high in ranges:
            n_periods = round((high - low) / self.rhythm.length * 1.01) + 1
            starts = self.rhythm.after(low, np.arange(n_periods, dtype=float))
            every += starts[starts < high].tolist()
        return every

    def empty_between(self, known: Sequence[float]) -> list[float]:
        """Return the periods between these starts that were met and had no rows.

        They are no batches of the history, or a weekend's hours would push all others out of it.
        """
        longest = max(_LONGEST_PAUSE, RECENT * self.rhythm.length)
        empty = []
        for before, start in pairwise(sorted(known)):
            if round((start - before) / self.rhythm.length) <= 1 or start - before > longest:
                continue
            gap = self.starts([(self.after(before), min(start, self.reached))])
            if not (len(gap) == 1 and self.may_be_clock_change(gap[0])):
                empty += [each for each in gap if not self.is_pending(each)]
        return empty

    def ended(self, now: datetime | None, offset: float | None = None) -> float:
        """Return the end of the last period that has ended.

        now : without a zone, it is on the column's clock
        offset : how far the column's clock is ahead of UTC, if its rows show that
        """
        now = now or datetime.now(UTC)
        if now.tzinfo is None:
            offset = 0.0
        elif self.time.zone is not None:
            (offset,) = offsets_in(self.time.zone, np.array([now.timestamp()]), "The model").tolist()
        elif offset is None:
            of_machine = now.astimezone().replace(tzinfo=UTC).timestamp() - now.timestamp()
            offset = min(self.written_offsets, default=round(of_machine))
        instant = now.replace(tzinfo=now.tzinfo or UTC).timestamp()
        return float(self.rhythm.floor(np.array(instant + offset)))

    def may_be_clock_change(self, start: float) -> bool:
        """Whether summer time may skip this period, or give it twice."""
        if self.every is not Every.HOUR or not may_be_clock_change(np.array(start)):
            return False
        if self.time.zone is None:
            return self.written_offsets != [0.0]
        return bool(np.ptp(offsets_in(self.time.zone, np.array([start - DAY, start + DAY]), "The model")))

    def label(self, start: float) -> str:
        """Return a period as --period takes it."""
        return iso_time(start)[: 16 if self.every is Every.HOUR else 10]

    def pending_in_words(self) -> str:
        ends = [(self.label(low), self.label(self.after(high, -1))) for low, high in self.pending]
        return ", ".join(first if first == last else f"{first} to {last}" for first, last in ends)

    def is_pending(self, start: float) -> bool:
        return any(low <= start < high for low, high in self.pending)

    def with_pending(self, low: float, high: float) -> "Growing":
        """Return it with these periods met, and not learned. So are any between them and the last one met."""
        pending = merged([*self.pending, (min(low, self.reached), high)])
        return replace(self, reached=max(self.reached, high), pending=tuple(pending))

    def with_learned(self, low: float, high: float, rows: Fingerprint | None = None) -> "Growing":
        met = self.with_pending(low, high)
        pending = []
        for start, end in met.pending:
            pending += merged([(start, min(end, low)), (max(start, high), end)])
        prints = [each for each in self.fingerprints if not low <= each.start < high]
        prints += [rows] if rows else []
        recent = [each for each in prints if each.start >= met.reread_from]
        return replace(met, pending=tuple(pending), fingerprints=tuple(recent))


def merged(ranges: Iterable[Range]) -> list[Range]:
    """Return them in order, without empty ones, and joined where they touch."""
    joined: list[Range] = []
    for low, high in sorted(each for each in ranges if each[0] < each[1]):
        if joined and low <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], high)
        else:
            joined.append((low, high))
    return joined
