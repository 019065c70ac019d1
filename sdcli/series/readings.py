"""A table's rows group by group, each in the order of its times."""

import weakref
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import cached_property, partial

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.context.context import GROUP, TIME, Context
from sdcli.errors import OutputError
from sdcli.frozen import frozen
from sdcli.parallel import ahead
from sdcli.series.store import RowStore
from sdcli.spool import Spool
from sdcli.tables.table import Chunk, Table
from sdcli.tables.times.calendar import DAY, WEEK, weekday_of

#: A row's result depends on no more than so many rows before it, unless the series has a longer cycle.
LOOKBACK = 72
#: Rows are days from this step on. Summer time makes one day an hour shorter.
LEAST_DAY = 0.9 * DAY
#: A reading has its group, its time on the local clock, its values, and last that clock's offset from UTC,
#: or NaN.
VALUES, OFFSET = slice(2, -1), -1
# A block has no more cells and rows than this. Each row has many figures, however few its columns.
_BLOCK_CELLS, _BLOCK_ROWS = 100_000, 30_000
_MEMORY_BYTES = 16 * 2**20

#: Which rows of a chunk are readings, and those readings.
Read = tuple[Bools, Floats]


@frozen(eq=False)
class Block:
    """Consecutive readings.

    start : the place of the first among all
    n_before : so many of them are there only for the windows of the rest
    times, clocks : each reading's instant, by which they are ordered, and its time on the local clock
    raw : (n, d). An infinity stands for a word too.
    is_past : the reading is one of the model's own
    """

    start: int
    n_before: int
    groups: Ints
    times: Floats
    clocks: Floats
    raw: Floats
    is_past: Bools

    @classmethod
    def of(cls, rows: Floats, is_past: Bools, start: int = 0, n_before: int = 0) -> "Block":
        return cls(start, n_before, groups_of(rows), instants(rows), rows[:, TIME], rows[:, VALUES], is_past)

    @property
    def where(self) -> Floats:
        """Each reading's group and time, as a `Context` takes them."""
        return np.column_stack([self.groups, self.clocks])

    @cached_property
    def weekdays(self) -> Ints:
        return weekday_of(self.clocks).astype(np.intp)

    @cached_property
    def elapsed(self) -> Floats:
        """The time since the reading before, which is infinite for a group's first."""
        return np.where(np.diff(self.groups, prepend=-1) == 0, np.diff(self.times, prepend=0.0), np.inf)


def read_table(table: Table, context: Context, renames: dict[str, str] | None = None) -> "Unsorted":
    """Rows without a time, a known group or a number are no readings."""
    names = context.features.locate(table, renames=renames)
    read = partial(_read, context, names, context.locate(table, renames))
    return Unsorted(ahead(map(read, ahead(table.chunks(again=True)))), context)


def _read(context: Context, names: list[str], context_names: list[str], chunk: Chunk) -> Read:
    features = context.features
    raw = np.where(features.stray_words(chunk, names), np.inf, features.raw(chunk, names))
    where, offsets = context.zoned_group_and_time(chunk, context_names, set())
    usable = (where[:, GROUP] >= 0) & ~np.isnan(where[:, TIME]) & ~np.isnan(raw).all(axis=1)
    return usable, np.column_stack([where, raw, offsets])[usable]


class Unsorted:
    """A table's readings as they came, kept aside until they are put in order.

    counts, first, last : each group's number of readings, its earliest reading or NaN, and its latest instant
    n_rows : of the table
    """

    def __init__(self, chunks: Iterable[Read], context: Context) -> None:
        n_groups = context.n_groups
        self.spool = Spool(_MEMORY_BYTES, OutputError)
        weakref.finalize(self, self.spool.close)
        self.counts = np.zeros(n_groups, dtype=np.intp)
        self.first = np.full((n_groups, 3 + len(context.features)), np.nan)
        self.last = np.full(n_groups, -np.inf)
        self.is_ordered, self.n_rows = True, 0
        for usable, rows in chunks:
            self.spool.add(usable, rows)
            self.n_rows += len(usable)
            if len(rows):
                self._add(rows)

    def _add(self, rows: Floats) -> None:
        order = np.argsort(rows[:, GROUP], kind="stable")
        groups, times = groups_of(rows)[order], instants(rows)[order]
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        present = groups[starts]
        before = np.roll(times, 1)
        before[starts] = self.last[present]
        self.is_ordered &= bool((times >= before).all())
        earliest = rows[order[starts if self.is_ordered else np.lexsort((times, groups))[starts]]]
        is_new = ~(instants(self.first[present]) <= instants(earliest))
        self.first[present[is_new]] = earliest[is_new]
        self.last[present] = np.maximum(self.last[present], np.maximum.reduceat(times, starts))
        self.counts += np.bincount(groups, minlength=len(self.counts))


class Readings:
    """past : the model's readings that come before the table's. Without it, the table is the reference."""

    def __init__(self, table: Unsorted, past: Floats | None = None) -> None:
        self._is_own = past is None
        past = table.first[:0] if past is None else past
        self.d = past[:, VALUES].shape[1]
        n_past = np.bincount(groups_of(past), minlength=len(table.counts))
        #: For each group, where its readings start, and where those of this table do.
        self.bounds: Ints = np.append(0, np.cumsum(n_past + table.counts))
        self.firsts: Ints = self.bounds[:-1] + n_past
        self.is_ordered = table.is_ordered
        self._store = RowStore(int(self.bounds[-1]), past.shape[1], in_memory=not self.is_ordered)
        #: The places of the model's readings.
        self.past_places = _next_places(groups_of(past), self.bounds[:-1].copy())
        self._store.put(self.past_places, past)
        #: The place of each of the table's rows, or −1.
        self.places = RowStore(table.n_rows, 1, in_memory=not self.is_ordered)
        with closing(table.spool):
            self._fill(table.spool)

    def __len__(self) -> int:
        return self._store.n_rows

    def block(self, start: int, stop: int, lookback: int) -> Block:
        first = max(start - lookback, 0)
        rows = self._store.read(first, stop)
        is_past = self._is_own | (first + np.arange(len(rows)) < self.firsts[groups_of(rows)])
        return Block.of(rows, is_past, first, start - first)

    def blocks(self, lookback: int = LOOKBACK) -> Iterator[Block]:
        size = max(min(_BLOCK_CELLS // self.d, _BLOCK_ROWS), 16 * lookback)
        return (self.block(start, start + size, lookback) for start in range(0, len(self), size))

    def first_after_past(self, place: int) -> int:
        """Return the place of the table's first reading in the group of this one."""
        return int(self.firsts[np.searchsorted(self.bounds, place, "right") - 1])

    def last_rows(self, n_rows: int) -> tuple[Ints, Floats]:
        """Return the places of the table's last readings in each group, and those readings."""
        stops = self.bounds[1:]
        sizes = np.minimum(stops - self.firsts, n_rows)
        places = np.arange(sizes.sum()) + np.repeat(stops - np.cumsum(sizes), sizes)
        return places, self._store.take(places)

    def _fill(self, spool: Spool) -> None:
        following, n_done = self.firsts.copy(), 0
        for usable, rows in spool:
            places = np.full(len(usable), -1)
            places[usable] = _next_places(groups_of(rows), following)
            self._store.put(places[usable], rows)
            self.places.put(n_done + np.arange(len(usable)), places[:, None] * 1.0)
            n_done += len(usable)
        if not self.is_ordered:
            rows, places = self._store.read(0, len(self)), self.places.read(0, n_done)
            order = np.lexsort((instants(rows), rows[:, GROUP]))
            rows[:], places[:] = rows[order], np.append(np.argsort(order), -1)[places.astype(np.intp)]


def are_days(steps: Floats) -> Bools:
    """Whether readings with these usual steps in time are a day apart, or a few."""
    return (steps >= LEAST_DAY) & (steps < WEEK)


def groups_of(rows: Floats) -> Ints:
    return rows[:, GROUP].astype(np.intp)


def instants(rows: Floats) -> Floats:
    return np.asarray(rows[:, TIME] - np.nan_to_num(rows[:, OFFSET]))


def ranks_in_groups(groups: Ints) -> Ints:
    """Return how many rows of its group come before each. groups : sorted"""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def _next_places(groups: Ints, following: Ints) -> Ints:
    """Give each row the next free place of its group. following : is moved on"""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(groups), dtype=np.intp)
    ranks[order] = ranks_in_groups(groups[order])
    places = following[groups] + ranks
    following += np.bincount(groups, minlength=len(following))
    return places
