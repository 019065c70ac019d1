"""What a rule says of a table, the cells that it marks, and their tally."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sdcli.arrays import Bools, Floats, Ints
from sdcli.checks.result import Consequence, Example, Level, Segment, WholeRow
from sdcli.frozen import frozen
from sdcli.history.limits import Reading
from sdcli.history.rows import Rows
from sdcli.stats.relations import MOST_COLUMNS
from sdcli.tables.arrow import distinct_cells, scalar
from sdcli.text import contrasted, counted, quoted, rows_of

# The wrong values of a finding are counted until there are so many. A message names the commonest few.
_MOST_COUNTED, _MOST_NAMED = 1000, 3
# Enough for a message to name every column that a relation can rest on.
_MOST_REMARKS = MOST_COLUMNS


class NamedRow(NamedTuple):
    """A row as a message points to it.

    number, place : in its file from 1, and among the rows that are checked from 0
    address : that of its marked cell
    id : what the table's own id calls it
    """

    number: int
    place: int
    address: str | None
    id: str | None


@frozen(eq=False)
class Marks:
    """The cells that a claim marks in one column of some rows.

    column : its place, or None for whole rows
    places : among those rows
    suggestions, remarks : for each place, what the cell should hold; and what else there is to say of it
    """

    column: int | None
    places: Ints
    suggestions: Sequence[str | None] | None = None
    remarks: Sequence[str | None] | None = None

    def only(self, kept: Bools) -> "Marks":
        if kept.all():
            return self
        chosen = np.flatnonzero(kept).tolist()
        suggestions = self.suggestions and [self.suggestions[k] for k in chosen]
        remarks = self.remarks and [self.remarks[k] for k in chosen]
        return Marks(self.column, self.places[kept], suggestions, remarks)


@dataclass(eq=False)
class Tally:
    """What a claim has marked in the whole table. Its message is made from this.

    count : the marked rows
    n_taken : the cells that it would have marked, had not an earlier rule
    n_others, low, high : how many unmarked rows have all of its columns, and the range of the first in those
    written : how often each wrong text came with each suggestion
    counts : the sums of what `Claim.counts` gives
    first : the values of its columns in the first marked row
    remarks : the first few different ones
    examples : the first cells
    named, whole_rows : the first rows, for a message and for a report
    checksum : of the numbers of all the marked rows
    numbers : those of the first marked rows
    by_segment : for each column that has segments, the marked rows in each
    out_of : the table's rows, where the message is to give a share of them
    """

    count: int = 0
    n_taken: int = 0
    n_others: int = 0
    low: float = math.inf
    high: float = -math.inf
    written: Counter[tuple[str, str | None]] = field(default_factory=Counter)
    counts: Counter[str] = field(default_factory=Counter)
    first: Floats = field(default_factory=lambda: np.empty(0))
    remarks: dict[str, None] = field(default_factory=dict)
    examples: list[Example] = field(default_factory=list)
    named: list[NamedRow] = field(default_factory=list)
    whole_rows: list[WholeRow] = field(default_factory=list)
    checksum: int = 0
    numbers: list[int] = field(default_factory=list)
    by_segment: dict[int, Ints] = field(default_factory=dict)
    out_of: int | None = None

    @property
    def rows(self) -> str:
        """Such as "3 rows", or "37% of 412 rows"."""
        if self.out_of is None:
            return counted(self.count, "row")
        return rows_of(self.count / self.out_of, self.out_of)

    @property
    def such_as(self) -> str:
        """The commonest wrong texts, such as "'nroth' instead of 'north'". More of them get "such as"."""
        pairs = [pair for pair, _ in self.written.most_common(_MOST_NAMED)]
        if any(meant for _, meant in pairs):
            pairs = pairs[:1]
        cited = ", ".join(_cited(text, meant) for text, meant in pairs)
        return f"such as {cited}" if len(pairs) < len(self.written) else cited

    def has_rows_of(self, other: "Tally") -> bool:
        return (self.count, self.checksum) == (other.count, other.checksum)

    def add_texts(self, cells: pa.Array, suggestions: Sequence[str | None] | None) -> None:
        distinct, which = distinct_cells(cells.fill_null(scalar("")))
        texts = distinct.to_pylist()
        counts: dict[tuple[int, str | None], int]
        if suggestions:
            counts = Counter(zip(which.tolist(), suggestions, strict=True))
        else:
            counts = {(k, None): count for k, count in enumerate(np.bincount(which).tolist())}
        for (k, meant), count in counts.items():
            pair = texts[k], meant
            if pair in self.written or len(self.written) < _MOST_COUNTED:
                self.written[pair] += count

    def add_remarks(self, remarks: Iterable[str | None]) -> None:
        for remark in filter(None, remarks):
            if len(self.remarks) < _MOST_REMARKS:
                self.remarks[remark] = None


def _cited(text: str, meant: str | None) -> str:
    return " instead of ".join(contrasted(text, meant)) if meant else quoted(text)


@frozen(eq=False)
class Claim:
    """What a rule says is wrong. It becomes a `Finding` once its rows have been counted.

    columns : those at fault, or none for whole rows or the whole table
    message : the words, or what makes them from the tally. From `Rule.judge` they are whole sentences. From
        `Rule.suspect` they have no full stop, since the engine adds the rows and what the past says.
    reading : the figure that it goes by, if it was judged against the past
    level : where this is not the rule's own
    observed, expected : for a claim that has no reading, or reports other figures than that
    is_missing : the cells that it marks have no value, though they may hold a word for that
    leaves_most_cells : most cells of its column still have a value, and may have a fault of their own
    is_new_level : false for a warning that need not stay, such as one of a price that has risen bit by bit
    segment : where its message names one. Otherwise the engine looks for one among its rows.

    Its rows. Each function is called once on each chunk, in order, and for `suspect` first on the sample:

    where : marks rows, shape (n,), in each of `columns`; or cells, shape (n, len(columns))
    find : instead of `where`, for marks that have suggestions or remarks
    at_fault : given a chunk and some rows that `where` has marked, names the one column at fault in each, or
        None for the whole row. It is called only for rows that are shown, so it may be slow.
    n_touched : for a claim that marks nothing, how many rows it concerns, if not all

    Only for `suspect`:

    test : takes the values of each of `columns`, and marks rows as `where` does. The rows that are kept of
        past batches are then tried too.
    is_plain : the table itself shows that these cells are wrong. Otherwise only a past can.
    takes_cells : later rules leave alone what it marks
    is_excused : says whether there is a sound reason for the marks. It is asked only if they would count.
    ends_spelling : later rules on how text is written leave its columns alone
    is_listed : false where the fault is the column's, and nothing shows which of the marked cells are wrong
    consequence : where this is not the rule's own
    topic : what columns with this fault have, such as "stray spaces". In a file they may share one finding.
    counts : counts other cells of a chunk by name, for a message that sets them beside the marked ones
    witnesses : other columns whose cells show that a mark is wrong
    originals : for rows that repeat another, that row. Both count from 0.
    prepare : slow work for `find` that does not depend on other rules. A thread does it a chunk ahead.
    """

    columns: tuple[str, ...]
    message: str | Callable[[Tally], str]
    reading: Reading | None = None
    where: Callable[[Rows], Bools] | None = None
    find: Callable[[Rows], Iterable[Marks]] | None = None
    level: Level | None = None
    observed: float | None = None
    expected: float | None = None
    is_missing: bool = False
    leaves_most_cells: bool = False
    is_new_level: bool = True
    segment: Segment | None = None
    at_fault: Callable[[Rows, Ints], Sequence[str | None]] | None = None
    n_touched: int | None = None
    test: Callable[..., Bools] | None = None
    is_plain: bool = True
    takes_cells: bool = True
    is_excused: Callable[[], bool] = lambda: False
    ends_spelling: bool = False
    is_listed: bool = True
    consequence: Consequence | None = None
    topic: str | None = None
    counts: Callable[[Rows], Mapping[str, int]] | None = None
    witnesses: tuple[str, ...] = ()
    originals: Mapping[int, int] = field(default_factory=dict)
    prepare: Callable[[Rows], object] | None = None

    @property
    def marks_rows(self) -> bool:
        return bool(self.where or self.find)

    def marks_in(self, rows: Rows, places: Sequence[int]) -> list[Marks]:
        """places : those of `columns`"""
        every: Iterable[Marks] = ()
        if self.find is not None:
            every = self.find(rows)
        elif self.where is not None:
            marked = np.asarray(self.where(rows), dtype=bool)
            if marked.ndim == 2:
                every = [Marks(j, np.flatnonzero(cells)) for j, cells in zip(places, marked.T, strict=True)]
            elif self.at_fault is not None or not places:
                every = [Marks(None, np.flatnonzero(marked))]
            else:
                every = [Marks(j, np.flatnonzero(marked)) for j in places]
        return [marks for marks in every if marks.places.size]

    def in_words(self, tally: Tally) -> str:
        return self.message if isinstance(self.message, str) else self.message(tally)
