"""Reading every column of a batch as numbers, without stopping at a fault."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.columns.spec import Kind
from sdcli.errors import InputError
from sdcli.history.layout import Layout
from sdcli.history.rows import Rows, text_values
from sdcli.settings import ContextSettings
from sdcli.tables.arrow import from_numpy, scalar, to_mask
from sdcli.tables.table import Chunk
from sdcli.tables.times.calendar import time_in_words
from sdcli.tables.times.reader import TimeColumn
from sdcli.tables.times.zones import zone_in_words

if TYPE_CHECKING:
    from sdcli.context.context import Context

# The text of this many values of a column is kept, which is all the categories that a model can have and as
# many new ones. Beyond that, only the text of a value that is in this share of a chunk's rows.
_MOST_TEXTS, _COMMON = 2000, 0.01


class TableClock:
    """It runs at the first offset from UTC that the table shows, so most tables' times stay as written.

    offset : in seconds, or None while no cell has had one
    first_offsets : by column, that of its first cell with one
    moved : the columns in which some time is no longer as it was written
    """

    def __init__(self) -> None:
        self.offset: float | None = None
        self.first_offsets: dict[int, float] = {}
        self.moved: set[int] = set()

    def read(self, column: int, times: Floats, offsets: Floats | None) -> Floats:
        """Return times on this clock. One without an offset stays as it is."""
        if offsets is None or not (is_zoned := ~np.isnan(offsets)).any():
            return times
        first = self.first_offsets.setdefault(column, float(offsets[is_zoned.argmax()]))
        if self.offset is None:
            self.offset = first
        shifts = np.where(is_zoned, self.offset - offsets, 0)
        if shifts.any():
            self.moved.add(column)
        return times + shifts

    def can_compare(self, one: int, other: int) -> bool:
        """A time without an offset is local, and a time that was moved no longer is."""
        pair = {one, other}
        return pair <= set(self.first_offsets) or pair.isdisjoint(self.moved)

    def in_words(self, column: int, time: float) -> str:
        words = time_in_words(time) if time else "1970-01-01"
        if self.offset is None or column not in self.first_offsets:
            return words
        return f"{words} {zone_in_words(self.offset)}"


class RowReader:
    """asked : the columns of --by and --time
    context : what a scoring model has learned of those, which then reads them
    latest : by column, the latest date of the batch before
    time : what reads the column of --time without a context, if its spelling is known
    """

    def __init__(
        self,
        layout: Layout,
        asked: ContextSettings,
        context: "Context | None",
        latest: dict[str, float],
        time: TimeColumn | None = None,
    ) -> None:
        self._layout = layout
        self._context = context
        self._latest = latest
        self._groups = set(map(layout.place, asked.by))
        self._time_column = layout.place(asked.time) if asked.time else None
        self._time = context.time if context else time
        if self._time is None and asked.time and asked.time_format:
            self._time = TimeColumn(asked.time, asked.time_format)
        self._n_rows = 0
        self._n_texts = np.zeros(len(layout.columns), dtype=int)
        self.n_chunks = 0
        #: The text that each hash stands for.
        self.texts: dict[float, str] = {}
        #: By column, why none of its cells can be read.
        self.errors: dict[int, str] = {}
        #: The time zones that the history did not have.
        self.new_zones: set[str] = set()
        self.clock = TableClock()

    def read(self, chunk: Chunk) -> Rows:
        values = np.full((len(self._layout.columns), len(chunk)), np.nan)
        unreadable = {}
        group_and_time = self._groups_of(chunk)
        for j, name in enumerate(self._layout.found):
            if name is None:
                continue
            try:
                values[j], others = self._column(j, chunk, name, group_and_time)
            except InputError as error:
                self.errors.setdefault(j, str(error))
                others = np.ones(len(chunk), dtype=bool)
            if others is not None and others.any():
                unreadable[j] = others

        numbers = self._n_rows + 1 + np.arange(len(chunk))
        self._n_rows += len(chunk)
        self.n_chunks += 1
        return Rows(values.T, numbers, group_and_time, unreadable, chunk, self._layout.found)

    def _column(self, j: int, chunk: Chunk, name: str, group_and_time: Floats) -> tuple[Floats, Bools | None]:
        """Return its values, and the cells that are not of its kind.

        group_and_time : gains the times, on their own clocks, if this is the column of --time
        """
        column = self._layout.columns[j]
        if column.kind is Kind.NUMBER:
            return column.numbers(chunk, name)
        offsets: Floats | None
        if self._time is not None and j == self._time_column:
            times, offsets = self._time.read_zoned(chunk, name, self.new_zones)
            others = np.zeros(len(chunk), dtype=bool)
        elif column.kind is Kind.DATE:
            times, others, offsets = column.dates(chunk, name, self._latest.get(column.name, np.nan))
        else:
            return self._hashes(j, chunk, name), None

        times = _with_zeros(times, chunk, name)
        if j == self._time_column:
            group_and_time[:, 1] = times
        return self.clock.read(j, times, offsets), others & np.isnan(times)

    def _hashes(self, j: int, chunk: Chunk, name: str) -> Floats:
        cells, which = chunk.distinct(name)
        cells = chunk.without_missing(cells)
        hashes = text_values(cells)
        wanted = np.bincount(which, minlength=len(cells)) >= max(2, _COMMON * len(which))
        wanted[: None if j in self._groups else max(_MOST_TEXTS - self._n_texts[j], 0)] = True
        wanted &= ~np.isnan(hashes)
        n_before = len(self.texts)
        self.texts.update(
            zip(hashes[wanted].tolist(), cells.filter(from_numpy(wanted)).to_pylist(), strict=True)
        )
        self._n_texts[j] += len(self.texts) - n_before
        return hashes[which]

    def _groups_of(self, chunk: Chunk) -> Floats:
        """Return each row's group, and no time yet."""
        found = np.full((len(chunk), 2), [-1.0, np.nan])
        if (context := self._context) is None:
            return found
        names = [self._layout.found_as(name) for name in context.settings.by]
        if all(names):
            found[:, 0] = context.groups.codes(chunk, list(filter(None, names))) if context.groups else 0
        return found


def _with_zeros(times: Floats, chunk: Chunk, name: str) -> Floats:
    """A 0 among times is the start of 1970."""
    if not (gaps := np.isnan(times)).any():
        return times
    return np.where(gaps & to_mask(pc.equal(chunk.filled_text(name), scalar("0"))), 0.0, times)
