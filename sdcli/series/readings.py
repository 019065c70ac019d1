"""A table's rows group by group, each in the order of its times."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.context.context import GROUP, TIME, Context
from sdcli.context.terms import Cycle
from sdcli.errors import OutputError
from sdcli.parallel import ahead
from sdcli.series.store import RowStore
from sdcli.spool import Spool
from sdcli.tables.table import Chunk, Table

#: A row's result depends on no more than so many rows before it.
LOOKBACK = 72
#: A stored reading has its group, its time on the local clock, its values, and last that clock's offset from
#: UTC, or NaN.
OFFSET = -1
_BLOCK_CELLS, _MEMORY_BYTES = 200_000, 16 * 2**20


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive readings.

    start : the place of the first among all
    n_before : so many of them are there only for the windows of the rest
    times, clocks : each reading's instant, by which they are ordered, and its time on the local clock
    raw : (n, d). An infinity stands for a word too.
    adjusted : the same, with the pattern in time taken out of the columns that have one
    """

    start: int
    n_before: int
    groups: Ints
    times: Floats
    clocks: Floats
    raw: Floats
    adjusted: Floats


def patterned(context: Context) -> list[int]:
    """Return the features that follow a cycle. A trend is left to the windows."""
    return [each.feature for each in context.seasonal if set(each.cycles) - {Cycle.TREND}]


class Readings:
    """Rows without a time, a known group or a number are left out.

    ends : the last readings of a reference, as `last_rows` gives them. They come before those of their group.
    own : the context was learned from this table
    """

    def __init__(
        self,
        table: Table,
        context: Context,
        ends: Floats | None = None,
        *,
        own: bool,
        renames: dict[str, str] | None = None,
    ) -> None:
        self._context, self._patterned, self._own = context, patterned(context), own
        self._names = context.features.locate(table, renames=renames)
        self._context_names = context.locate(table, renames)
        n_groups, self._d = len(context.groups) if context.groups else 1, len(self._names)
        with closing(Spool(_MEMORY_BYTES, OutputError)) as spool:
            counts, first, is_ordered, n_rows = self._first_pass(table, spool, n_groups)
            ends = np.empty((0, self.width)) if ends is None else _followed(ends, first)
            #: For each group, where its readings start, and where those of this table do.
            n_ends = np.bincount(ends[:, GROUP].astype(np.intp), minlength=n_groups)
            self.bounds: Ints = np.append(0, np.cumsum(n_ends + counts))
            self.firsts: Ints = self.bounds[:-1] + n_ends
            self.is_ordered = is_ordered
            self._store = RowStore(int(self.bounds[-1]), self.width, in_memory=not is_ordered)
            self._store.put(_next_places(ends[:, GROUP].astype(np.intp), self.bounds[:-1].copy()), ends)
            #: The place of each of the table's rows, or −1.
            self.places = RowStore(n_rows, 1, in_memory=not is_ordered)
            self._fill(spool)

    def __len__(self) -> int:
        return self._store.n_rows

    @property
    def width(self) -> int:
        return 3 + self._d + len(self._patterned)

    def block(self, start: int, stop: int) -> Block:
        first = max(start - LOOKBACK, 0)
        rows = self._store.read(first, stop)
        raw = adjusted = rows[:, 2 : 2 + self._d]
        if self._patterned:
            adjusted = raw.copy()
            adjusted[:, self._patterned] = rows[:, 2 + self._d : OFFSET]
        groups = rows[:, GROUP].astype(np.intp)
        return Block(first, start - first, groups, _instants(rows), rows[:, TIME], raw, adjusted)

    def blocks(self) -> Iterator[Block]:
        size = max(_BLOCK_CELLS // self._d, 16 * LOOKBACK)
        return (self.block(start, start + size) for start in range(0, len(self), size))

    def last_rows(self) -> Floats:
        ends = zip(self.bounds[:-1].tolist(), self.bounds[1:].tolist(), strict=True)
        return np.vstack([self._store.read(max(start, stop - LOOKBACK), stop) for start, stop in ends])

    def _first_pass(self, table: Table, spool: Spool, n_groups: int) -> tuple[Ints, Floats, bool, int]:
        """Return each group's rows and earliest reading, whether all come in order, and the table's rows."""
        counts, is_ordered, n_rows = np.zeros(n_groups, dtype=np.intp), True, 0
        first, last = np.full((n_groups, self.width), np.nan), np.full(n_groups, -np.inf)
        for usable, rows in ahead(map(self._read, ahead(table.chunks(again=True)))):
            spool.add(usable, rows)
            n_rows += len(usable)
            order = np.argsort(rows[:, GROUP], kind="stable")
            groups, times = rows[order, GROUP].astype(np.intp), _instants(rows)[order]
            starts = np.flatnonzero(np.diff(groups, prepend=-1))
            before = np.roll(times, 1)
            before[starts] = last[groups[starts]]
            is_ordered &= bool((times >= before).all())
            if starts.size:
                earliest = rows[order[starts if is_ordered else np.lexsort((times, groups))[starts]]]
                is_new = ~(_instants(first[groups[starts]]) <= _instants(earliest))
                first[groups[starts[is_new]]] = earliest[is_new]
                last[groups[starts]] = np.maximum.reduceat(times, starts)
            counts += np.bincount(groups, minlength=n_groups)
        return counts, first, is_ordered, n_rows

    def _read(self, chunk: Chunk) -> tuple[Bools, Floats]:
        features, context = self._context.features, self._context
        raw = np.where(features.stray_words(chunk, self._names), np.inf, features.raw(chunk, self._names))
        where, offsets = context.zoned_group_and_time(chunk, self._context_names, set())
        usable = (where[:, GROUP] >= 0) & ~np.isnan(where[:, TIME]) & ~np.isnan(raw).all(axis=1)
        raw, where = raw[usable], where[usable]
        clock = context.clock(where)
        seasonal = filter(None, map(context.seasonal_of, self._patterned))
        residuals = [each.residuals(raw[:, each.feature], clock, own=self._own) for each in seasonal]
        return usable, np.column_stack([where, raw, *residuals, offsets[usable]])

    def _fill(self, spool: Spool) -> None:
        following, n_done = self.firsts.copy(), 0
        for usable, rows in spool:
            places = np.full(len(usable), -1)
            places[usable] = _next_places(rows[:, GROUP].astype(np.intp), following)
            self._store.put(places[usable], rows)
            self.places.put(n_done + np.arange(len(usable)), places[:, None] * 1.0)
            n_done += len(usable)
        if not self.is_ordered:
            rows, places = self._store.read(0, len(self)), self.places.read(0, n_done)
            order = np.lexsort((_instants(rows), rows[:, GROUP]))
            rows[:], places[:] = rows[order], np.append(np.argsort(order), -1)[places.astype(np.intp)]


def _instants(rows: Floats) -> Floats:
    return np.asarray(rows[:, TIME] - np.nan_to_num(rows[:, OFFSET]))


def _followed(ends: Floats, first: Floats) -> Floats:
    """Keep the groups whose first time in this table comes after their last in the reference.

    first : each group's earliest reading in this table, or NaN
    """
    ends = ends[~np.isnan(first[ends[:, GROUP].astype(np.intp), TIME])]
    groups = ends[:, GROUP].astype(np.intp)
    # Where either side has no offset, the two are taken to be on one clock.
    is_unzoned = np.isnan(ends[:, OFFSET] + first[groups, OFFSET])
    ends[is_unzoned, OFFSET] = first[groups[is_unzoned], OFFSET]
    too_late = np.bincount(groups, _instants(ends) >= _instants(first)[groups], len(first)) > 0
    return np.asarray(ends[~too_late[groups]])


def _next_places(groups: Ints, following: Ints) -> Ints:
    """Give each row the next free place of its group. following : is moved on"""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(groups), dtype=np.intp)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    places = following[groups] + ranks
    following += np.bincount(groups, minlength=len(following))
    return places
