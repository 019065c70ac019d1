"""Reading every column of a batch as numbers, without stopping at a fault."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.errors import InputError
from sdcli.history.columns import Kind
from sdcli.history.hashes import text_values
from sdcli.history.layout import Layout
from sdcli.history.rows import Rows
from sdcli.tables.arrow import from_numpy, scalar, to_mask
from sdcli.tables.table import Chunk
from sdcli.tables.times.lenient import read_dates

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

    def read(self, chunk: Chunk) -> Rows:
        values, unreadable = np.full((len(self._layout.columns), len(chunk)), np.nan), {}
        for j, name in enumerate(self._layout.found):
            if name is not None:
                values[j], others = self._column(j, chunk, name)
                if others is not None and others.any():
                    unreadable[j] = others
        numbers = self._n_rows + 1 + np.arange(len(chunk))
        self._n_rows += len(chunk)
        return Rows(values.T, numbers, self._group_and_time(chunk, values), unreadable, chunk)

    def _column(self, j: int, chunk: Chunk, name: str) -> tuple[Floats, Bools | None]:
        column, time = self._layout.columns[j], self._context and self._context.time
        try:
            if column.kind is Kind.NUMBER:
                return chunk.numbers_among_words(name), chunk.parse(name).words
            if time and j == self._layout.place(time.name):
                return _with_zeros(time.read(chunk, name, self.new_zones), chunk, name), None
        except InputError as error:
            self.errors.setdefault(j, str(error))
            return np.full(len(chunk), np.nan), np.ones(len(chunk), dtype=bool)
        if column.kind is Kind.DATE:
            times, others = read_dates(chunk, name, near=self._latest.get(column.name, np.nan))
            times = _with_zeros(times, chunk, name)
            return times, others & np.isnan(times)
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

    def _group_and_time(self, chunk: Chunk, values: Floats) -> Floats:
        found = np.full((len(chunk), 2), [-1.0, np.nan])
        if (context := self._context) is None:
            return found
        names = [self._layout.found_as(name) for name in context.settings.by]
        if all(names):
            found[:, 0] = context.groups.codes(chunk, list(filter(None, names))) if context.groups else 0
        if context.time and (j := self._layout.place(context.time.name)) is not None:
            found[:, 1] = values[j]
        return found


def _with_zeros(times: Floats, chunk: Chunk, name: str) -> Floats:
    """A 0 among times is the start of 1970."""
    if not (gaps := np.isnan(times)).any():
        return times
    return np.where(gaps & to_mask(pc.equal(chunk.filled_text(name), scalar("0"))), 0.0, times)
