"""What a rule looks for in a table alone, and what it has found once all rows have passed."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from sdcli.arrays import Bools, Floats, Ints
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.rows import TableRows
from sdcli.checks.result import Level
from sdcli.stats.relations import MOST_COLUMNS
from sdcli.text import contrasted, counted, quoted

# The wrong values of a finding are counted until there are so many. A message names the commonest few.
_MOST_COUNTED, _MOST_NAMED = 1000, 3
# Enough for a message to name every column that a relation can rest on.
_MOST_REMARKS = MOST_COLUMNS


@dataclass(frozen=True, eq=False)
class Marks:
    """Suspect cells of one column in some rows, or with no column the whole rows.

    suggestions, remarks : for each place, what the cell should hold; and what else there is to say of it
    """

    column: Column | None
    places: Ints
    suggestions: Sequence[str | None] | None = None
    remarks: Sequence[str | None] | None = None

    def only(self, kept: Bools) -> "Marks":
        chosen = np.flatnonzero(kept).tolist()
        suggestions = self.suggestions and [self.suggestions[k] for k in chosen]
        remarks = self.remarks and [self.remarks[k] for k in chosen]
        return Marks(self.column, self.places[kept], suggestions, remarks)


@dataclass(eq=False)
class Tally:
    """What a suspicion has marked in the whole table.

    column : that of its first cell
    n_taken : the cells that it would have marked, had not an earlier rule
    written : how often each wrong text came with each suggestion
    first : the values of its columns in the first marked row
    remarks : the first few different ones
    n_others, low, high : how many unmarked rows have all of its columns, and the range of the first in those
    """

    column: Column | None = None
    count: int = 0
    n_taken: int = 0
    written: Counter[tuple[str, str | None]] = field(default_factory=Counter)
    first: Floats = field(default_factory=lambda: np.empty(0))
    remarks: dict[str, None] = field(default_factory=dict)
    n_others: int = 0
    low: float = math.inf
    high: float = -math.inf

    def add_texts(self, cells: pa.Array, suggestions: Sequence[str | None] | None) -> None:
        texts = [cell or "" for cell in cells.to_pylist()]
        for pair, count in Counter(zip(texts, suggestions or [None] * len(texts), strict=True)).items():
            if pair in self.written or len(self.written) < _MOST_COUNTED:
                self.written[pair] += count

    def add_remarks(self, remarks: Iterable[str | None]) -> None:
        for remark in filter(None, remarks):
            if len(self.remarks) < _MOST_REMARKS:
                self.remarks[remark] = None

    @property
    def rows(self) -> str:
        return counted(self.count, "row")

    @property
    def such_as(self) -> str:
        """The commonest wrong texts, such as "'nroth' instead of 'north'". More of them get "such as"."""
        pairs = [pair for pair, _ in self.written.most_common(_MOST_NAMED)]
        pairs = pairs[:1] if any(meant for _, meant in pairs) else pairs
        texts = [_cited(text, meant) for text, meant in pairs]
        return ("such as " if len(pairs) < len(self.written) else "") + ", ".join(texts)


def _cited(text: str, meant: str | None) -> str:
    return " instead of ".join(contrasted(text, meant)) if meant else quoted(text)


@dataclass(frozen=True, eq=False)
class Suspicion:
    """One thing to look for in every row. It becomes a finding if a row shows it.

    columns : those that it is about, or none for whole rows
    find : marks the cells in some rows. It sees the sample, and then each chunk.
    describe : says what was found, without a full stop
    is_by_column : each column that it marks is a finding of its own
    takes_cells : later rules leave alone what it marks
    n_touched : for a finding that marks no row, how many it concerns
    """

    columns: tuple[Column, ...]
    find: Callable[[TableRows], Iterable[Marks]]
    describe: Callable[[Tally], str]
    is_by_column: bool = False
    takes_cells: bool = True
    n_touched: int | None = None
    level: Level = Level.WARN


def of_cells(
    column: Column,
    marks: Callable[[TableRows], Bools],
    describe: Callable[[Tally], str],
    suggest: Callable[[str], str | None] | None = None,
) -> Suspicion:
    """suggest : takes a marked cell as it was written"""

    def find(rows: TableRows) -> list[Marks]:
        places = np.flatnonzero(marks(rows))
        if not (suggest and places.size):
            return [Marks(column, places)]
        cells = [cell or "" for cell in rows.written(column.place, places).to_pylist()]
        meant = {cell: suggest(cell) for cell in set(cells)}
        return [Marks(column, places, [meant[cell] for cell in cells])]

    return Suspicion((column,), find, describe)


def of_values(
    column: Column, marks: Callable[[Floats], Bools], describe: Callable[[Tally], str]
) -> Suspicion:
    """marks : takes the column's numbers or dates"""
    return of_cells(column, lambda rows: marks(rows.read.values[:, column.place]), describe)


def of_texts(
    column: Column,
    marks: Callable[[pa.Array], Bools],
    describe: Callable[[Tally], str],
    suggest: Callable[[str], str | None] | None = None,
) -> Suspicion:
    """marks : takes the column's distinct cells, without outer spaces"""
    return of_cells(column, lambda rows: rows.by_text(column.place, marks), describe, suggest)


def of_rows(marks: Callable[[TableRows], Bools], describe: Callable[[Tally], str]) -> Suspicion:
    return Suspicion((), lambda rows: [Marks(None, np.flatnonzero(marks(rows)))], describe)
