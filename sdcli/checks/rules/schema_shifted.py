from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from sdcli.checks.kit import Batch, Bools, Claim, Column, Consequence, Ints, Kind, Rows, Rule
from sdcli.columns.quantities import Notation
from sdcli.tables.arrow import scalar, to_mask
from sdcli.tables.numbers.spelling import is_number_text
from sdcli.tables.times.spellings import is_date

# A text belongs in a column if so many of its rows hold it.
_LEAST_ROWS = 2
# Among more candidates than this in a chunk, the words have another cause.
_MOST_TRIED = 200


class ShiftedRow(Rule):
    """A row's cells have slipped by one column, or a row repeats the header.

    Example: The cells stand one column off in 1 row.

    In a feed or a file: Two neighbouring cells must each fit the next column better than their own.
    """

    name = "schema.shifted"
    consequence = Consequence.ROWS

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        def is_header(rows: Rows) -> Bools:
            marks = np.ones(len(rows), dtype=bool)
            for column in columns[:3]:
                if marks.any():
                    name = scalar(rows.names[column.place] or "")
                    marks &= to_mask(pc.equal(rows.text(column.place), name))
            return marks

        if len(columns) > 1:
            shifts = _Shifts(batch.columns)
            yield Claim((), lambda tally: f"The header is there again in {tally.rows}", where=is_header)
            yield Claim(
                (), lambda tally: f"The cells stand one column off in {tally.rows}", where=shifts.marks
            )


class _Shifts:
    def __init__(self, columns: list[Column]) -> None:
        self._columns = columns
        self._usual: dict[int, set[str]] = {}

    def marks(self, rows: Rows) -> Bools:
        """Only a row with a word among numbers or dates is looked at."""
        marks = np.zeros(len(rows), dtype=bool)
        for j, words in rows.unreadable.items():
            places = np.flatnonzero(words & ~marks)
            has_changed_kind = self._columns[j].batch.sample.unreadable_in(j).mean() > 1 / 2
            if places.size <= _MOST_TRIED and not has_changed_kind:
                marks[places] |= self._is_shifted(rows, places, j, 1) | self._is_shifted(rows, places, j, -1)
        return marks

    def _is_shifted(self, rows: Rows, places: Ints, j: int, step: int) -> Bools:
        before, own, after = (self._belongs_beside(rows, places, k, step) for k in (j - 1, j, j + 1))
        # In two cells that have changed places, one belongs the other way.
        is_swap = np.zeros(len(places), dtype=bool)
        for k in range(j - 2, j + 3):
            belongs_back = self._belongs_beside(rows, places, k, -step)
            is_swap |= belongs_back & ~self._belongs_beside(rows, places, k, step)
        return own & (before | after) & ~is_swap

    def _belongs_beside(self, rows: Rows, places: Ints, j: int, step: int) -> Bools:
        if not (min(j, j + step) >= 0 and max(j, j + step) < len(self._columns)):
            return np.zeros(len(places), dtype=bool)
        own, other = self._columns[j], self._columns[j + step]
        cells = [(cell or "").strip() for cell in rows.written(j, places).to_pylist()]
        return np.array([self._fit(other, cell) > self._fit(own, cell) for cell in cells], dtype=bool)

    def _fit(self, column: Column, cell: str) -> int:
        """Return 2 where the cell surely fits, 0 where it does not, and 1 for a new text among text."""
        kind = Kind.DATE if is_date(cell) else Kind.NUMBER if is_number_text(cell) else Kind.TEXT
        if column.kind is not Kind.TEXT:
            return 2 * (kind is column.kind)
        if column.spec.notation is Notation.DIGITS:
            return 2 * (kind is Kind.NUMBER)
        if column.place not in self._usual:
            cells, counts = column.counted()
            self._usual[column.place] = set(cells[: np.count_nonzero(counts >= _LEAST_ROWS)].to_pylist())
        return 2 if cell in self._usual[column.place] else int(kind is Kind.TEXT and bool(cell))
