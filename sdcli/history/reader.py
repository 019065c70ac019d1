"""Reading every column of a batch as numbers, without stopping at a fault."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.columns.spec import Kind
from sdcli.errors import InputError
from sdcli.history.clock import TableClock
from sdcli.history.hashes import text_values
from sdcli.history.layout import Layout
from sdcli.history.rows import Rows
from sdcli.tables.arrow import from_numpy, scalar, to_mask
from sdcli.tables.table import Chunk

if TYPE_CHECKING:
    from sdcli.context.context import Context

# The text of this many values of a column is kept, which is all the categories that a model can have and as
# many new ones. Beyond that, only the text of a value that is in this share of a chunk's rows.
_MOST_TEXTS, _COMMON = 2000, 0.01


class RowReader:
    """latest : by column, the latest date of the batch before"""

    def __init__(
        self, layout: Layout, context: "Context | None" = None, latest: dict[str, float] | None = None
    ) -> None:
        self._layout, self._context, self._latest = layout, context, latest or {}
        self._groups = set(map(layout.place, context.settings.by if context else ()))
        self._n_rows = 0
        self._n_texts = np.zeros(len(layout.columns), dtype=int)
        #: The text that each hash stands for.
        self.texts: dict[float, str] = {}
        #: By column, why none of its cells can be read.
        self.errors: dict[int, str] = {}
        #: The time zones that the history did not have.
        self.new_zones: set[str] = set()
        self.clock = TableClock()

    def read(self, chunk: Chunk) -> Rows:
        values, unreadable = np.full((len(self._layout.columns), len(chunk)), np.nan), {}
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
        return Rows(values.T, numbers, group_and_time, unreadable, chunk)

    def _column(self, j: int, chunk: Chunk, name: str, group_and_time: Floats) -> tuple[Floats, Bools | None]:
        """group_and_time : gains the times, on their own clocks, if this is the column of --time"""
        column, time = self._layout.columns[j], self._context and self._context.time
        if column.kind is Kind.NUMBER:
            return column.numbers(chunk, name)
        if time and j == self._layout.place(time.name):
            times, time_offsets = time.read_zoned(chunk, name, self.new_zones)
            group_and_time[:, 1] = times = _with_zeros(times, chunk, name)
            return self.clock.read(j, times, time_offsets), None
        if column.kind is Kind.DATE:
            times, others, offsets = column.dates(chunk, name, near=self._latest.get(column.name, np.nan))
            times = _with_zeros(times, chunk, name)
            return self.clock.read(j, times, offsets), others & np.isnan(times)
        return self._hashes(j, chunk, name), None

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
