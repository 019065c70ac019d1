"""Reading every watched column of a batch as numbers, without stopping at a fault."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Floats
from sdcli.errors import InputError
from sdcli.features.columns import MAX_CATEGORIES
from sdcli.features.values import category_cells, plain_code
from sdcli.model.history.history import Kind, Watched
from sdcli.tables.arrow import text_hashes
from sdcli.tables.cells import value_type
from sdcli.tables.numbers.dates import is_date
from sdcli.tables.numbers.words import Words
from sdcli.tables.table import Chunk

if TYPE_CHECKING:
    from sdcli.context.context import Context

#: A category that gets no code is known by its hash, which is above this.
MOST_CODES = 2 * MAX_CATEGORIES
_DATES_LOOKED_AT = 50


class Scanner:
    """found : the table's column for each watched one, or None where it is lost"""

    def __init__(
        self, columns: Sequence[Watched], found: Sequence[str | None], context: "Context | None"
    ) -> None:
        self._columns, self._found, self._context = columns, found, context
        #: For each column, its known categories and then those that turn up.
        self.codes = [{category: code for code, category in enumerate(each.categories)} for each in columns]
        #: By column: words among its numbers, why it cannot be read, and a cell that is no date.
        self.words: dict[int, Words] = {}
        self.unreadable: dict[int, str] = {}
        self.not_dates: dict[int, str] = {}
        #: The time zones that the history did not have.
        self.new_zones: set[str] = set()

    def read(self, chunk: Chunk) -> tuple[Floats, Floats]:
        """Return the batch's values, and its groups and times."""
        return self._values(chunk), self._group_and_time(chunk)

    def _group_and_time(self, chunk: Chunk) -> Floats:
        group_and_time = np.full((len(chunk), 2), [-1.0, np.nan])
        if (context := self._context) is None:
            return group_and_time
        place = {column.name: j for j, column in enumerate(self._columns)}
        keys = [self._found[place[name]] for name in context.settings.by]
        if all(keys):
            group_and_time[:, 0] = (
                context.groups.codes(chunk, list(filter(None, keys))) if context.groups else 0
            )
        if context.time and (name := self._found[place[context.time.name]]):
            try:
                group_and_time[:, 1] = context.time.read(chunk, name, self.new_zones)
            except InputError as error:
                self.unreadable.setdefault(place[context.time.name], str(error))
        return group_and_time

    def _values(self, chunk: Chunk) -> Floats:
        values = np.full((len(self._columns), len(chunk)), np.nan)
        for j, (column, name) in enumerate(zip(self._columns, self._found, strict=True)):
            if name is None:
                continue
            if column.kind is Kind.NUMBER:
                values[j] = self._numbers(j, chunk, name)
            elif column.kind is Kind.CATEGORY:
                values[j] = self._categories(j, chunk, name)
            else:
                values[j] = text_hashes(chunk.filled_text(name))
            if column.kind is Kind.DATE and j not in self.not_dates and (cell := non_date(chunk, name)):
                self.not_dates[j] = cell
        return values.T

    def _numbers(self, j: int, chunk: Chunk, name: str) -> Floats:
        parsed = chunk.parse(name)
        if parsed.words is not None:
            words = chunk.words_in(name)
            self.words[j] = self.words[j].merged(words) if j in self.words else words
            return np.where(parsed.words, np.nan, parsed.values)
        try:
            return chunk.numbers(name)
        except InputError as error:
            self.unreadable.setdefault(j, f"{error} to read it.")
            return np.full(len(chunk), np.nan)

    def _categories(self, j: int, chunk: Chunk, name: str) -> Floats:
        codes = self.codes[j]
        if len(codes) >= MOST_CODES and not self._columns[j].categories:
            return text_hashes(chunk.filled_text(name))
        cells, which = category_cells(chunk, name)
        known = {plain_code(category): category for category in codes}
        cells = [
            cell if cell is None or cell in codes else known.get(plain_code(cell), cell) for cell in cells
        ]
        for cell in cells:
            if cell is not None and len(codes) < MOST_CODES:
                codes.setdefault(cell, len(codes))
        values: Floats = np.array([np.nan if cell is None else codes.get(cell, -1) for cell in cells])[which]
        return (
            np.where(values < 0, text_hashes(chunk.filled_text(name)), values)
            if (values < 0).any()
            else values
        )


def non_date(chunk: Chunk, name: str) -> str | None:
    """Return a cell that is no date, if most of the first ones are not."""
    if pa.types.is_temporal(value_type(chunk.cells.schema.field(name).type)):
        return None
    cells = [cell for cell in pc.unique(chunk.filled_text(name)[:_DATES_LOOKED_AT]).to_pylist() if cell]
    others = [cell for cell in cells if not (is_date(cell) or chunk.reader.is_missing(cell))]
    return str(others[0]) if 2 * len(others) > len(cells) else None
