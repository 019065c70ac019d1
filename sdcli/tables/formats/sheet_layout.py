"""The tables of a sheet. It is cut at empty rows and columns, wherever another table starts beyond them."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise, takewhile

import numpy as np

from sdcli.arrays import Bools
from sdcli.frozen import frozen
from sdcli.settings import ReadSettings
from sdcli.stats.runs import marked_runs
from sdcli.tables.formats.delimited.header import value_columns_of
from sdcli.tables.formats.delimited.sample import SampleRow, is_value
from sdcli.tables.formats.sheet_table import (
    LEAST_HEADINGS,
    SheetTable,
    as_people_make_it,
    n_words_among_values,
    plain_table,
    sample_of,
)
from sdcli.tables.formats.workbook import Sheet
from sdcli.text import and_list, quoted

# A header lies among so many first rows of its block, and so many rows show what a block holds.
_MOST_TOP_ROWS, _BLOCK_ROWS = 5, 30
# A table has a header and two rows. A list of one column needs more rows, since a cover sheet looks like one.
_LEAST_ROWS, _LEAST_IN_A_LIST = 3, 10
# The cells of such a list have at most so many words.
_MOST_WORDS = 4
# A table beside another fills this share of its cells. Columns for remarks fill fewer.
_DENSE = 0.7
_MOST_NAMED = 4


@frozen
class _Block:
    """The first rows of a part of a sheet, which may have a header."""

    sample: list[SampleRow]

    @cached_property
    def value_columns(self) -> list[int]:
        return value_columns_of(self.sample[len(self.sample) // 2 :])

    @cached_property
    def headings(self) -> list[SampleRow]:
        """Its rows with several names that lie above the first row of data."""
        top = self.sample[: min(_MOST_TOP_ROWS, len(self.sample) - 1)]
        above_data = takewhile(lambda row: not self._is_data(row), top)
        rows = [row for row in above_data if row.filled > 1 and not self._has_values(row)]
        # Among text alone, nothing sets a second heading apart from the data.
        return rows if self.value_columns else rows[:1]

    def _has_values(self, row: SampleRow) -> bool:
        return any(is_value(row.cells[j]) for j in self.value_columns)

    def _is_data(self, row: SampleRow) -> bool:
        """A title's date fills few cells, and so do years over groups of columns."""
        return self._has_values(row) and 2 * row.filled > max(each.filled for each in self.sample)

    @property
    def has_data(self) -> bool:
        """Whether it is more than a few titles."""
        n_rows = sum(row.filled > 1 for row in self.sample)
        return n_rows >= _LEAST_ROWS if self.value_columns else n_rows > _MOST_TOP_ROWS

    @property
    def names(self) -> list[str]:
        return [cell.strip().casefold() for row in self.headings for cell in row.cells if cell.strip()]

    def repeats_header_of(self, other: "_Block") -> bool:
        """Groups of columns share names too, but only the first has the column that names the rows."""
        if not (self.names and other.names) or self.names[0] != other.names[0]:
            return False
        return 2 * len(set(self.names) & set(other.names)) > len(set(self.names))

    def has_own_header(self, above: "_Block") -> bool:
        """A row of data may have one word among its numbers. So it takes two, or other kinds of column."""
        least = LEAST_HEADINGS if set(self.value_columns) <= set(above.value_columns) else 1
        if len(self.sample) >= _LEAST_ROWS and self._filled_columns != above._filled_columns:
            least = 1
        n_words = (n_words_among_values(row.cells, self.value_columns) for row in self.headings)
        if max(n_words, default=0) >= least or self.repeats_header_of(above):
            return True
        # A header may be made of years.
        return len(self._first_cells) > 1 and self._first_cells == above._first_cells

    @property
    def _first_cells(self) -> list[str]:
        """Those of its first row that is no title, without the one in the corner."""
        return next((row.cells[1:] for row in self.sample if row.filled > 1), [])

    @property
    def _filled_columns(self) -> set[int]:
        return {j for row in self.sample for j, cell in enumerate(row.cells) if cell.strip()}


class SheetLayout:
    """A sheet's tables, in reading order, and what lies outside them."""

    def __init__(self, sheet: Sheet, settings: ReadSettings, source: str) -> None:
        self._sheet = sheet
        self._is_filled: Bools = np.array([[cell != "" for cell in row] for row in sheet.rows])
        self._is_filled[sorted(sheet.uncalculated), 0] = True
        self.tables: list[SheetTable] = []
        n_rows, n_columns = self._is_filled.shape
        for rows, columns in self._areas(range(n_rows), range(n_columns)):
            filled = self._filled_rows(self._from_header(rows, columns), columns)
            table = plain_table(sheet, filled, columns, settings, source)
            if table is not None:
                self.tables.append(self._trimmed(as_people_make_it(sheet, table, rows.start)))

    @property
    def holds_a_table(self) -> bool:
        """A cover sheet or a page of notes has sentences, and mostly one in a row."""
        return any(map(self._is_table, self.tables))

    def remarks(self) -> tuple[str, ...]:
        """Say what was passed over or joined. Titles above one plain table are not worth it."""
        tables = self.tables
        remarks = []
        if len(tables) > 1:
            areas = _some([self._area_in_words(table) for table in tables])
            remarks.append(f"The sheet holds {len(tables)} tables ({areas}), which were checked one by one")
        if joined := [i for table in tables if len(table.header) > 1 for i in table.header]:
            remarks.append(f"A header of several rows was joined into one ({_rows_in_words(joined)})")
        headings = [i for table in tables for i in self._later_headings(table)]
        if headings:
            remarks.append(f"Headings below the header were passed over ({_rows_in_words(headings)})")
        if gaps := [i for table in tables for a, b in pairwise(table.rows) for i in range(a + 1, b)]:
            what = "An empty row among the data was" if len(gaps) == 1 else "Empty rows among the data were"
            remarks.append(f"{what} passed over ({_rows_in_words(gaps)})")

        notes = self._outside.copy()
        notes[: tables[0].top] = False
        if notes.any():
            are_below = not notes[: tables[-1].bottom + 1].any()
            what = "Notes below the table" if are_below else "Titles and notes outside the tables"
            remarks.append(f"{what} were passed over ({self._cited(notes)})")
        titles = self._outside[: tables[0].top]
        if remarks and titles.any():
            remarks.append(f"Titles above the header were passed over ({self._cited(titles)})")
        return tuple(remarks)

    def _later_headings(self, table: SheetTable) -> list[int]:
        if not table.header:
            return []
        return self._filled_rows(range(table.header[-1] + 1, table.data_line), table.columns)

    @cached_property
    def _outside(self) -> Bools:
        """The filled cells that belong to no table."""
        outside = self._is_filled.copy()
        for table in self.tables:
            outside[table.top : table.bottom + 1, table.columns.start : table.columns.stop] = False
        for i, j in np.argwhere(outside).tolist():
            outside[i, j] = bool(str(self._sheet.rows[i][j]).strip())
        return outside

    def _cited(self, cells: Bools) -> str:
        i, j = np.argwhere(cells)[0].tolist()
        (text,) = self._sheet.texts(i, range(j, j + 1))
        rows = _rows_in_words(np.flatnonzero(cells.any(axis=1)).tolist())
        return f"{rows}: {quoted(text, 30)}{' and more' if cells.sum() > 1 else ''}"

    def _area_in_words(self, table: SheetTable) -> str:
        left, right = map(self._sheet.letters, (table.columns[0], table.columns[-1]))
        return f"{left}{table.top + 1}:{right}{table.bottom + 1}"

    def _is_table(self, table: SheetTable) -> bool:
        if not table.rows:  # an export that has lost its rows
            return sum(bool(label.strip()) for label in table.labels or ()) > 1
        sample = sample_of(self._sheet, table.rows, table.columns)
        if 2 * sum(row.filled > 1 for row in sample) > len(sample):
            return True
        is_short = [len(" ".join(row.cells).split()) <= _MOST_WORDS for row in sample]
        n_values = sum(row.has_value for row in sample)
        return 2 * sum(is_short) > len(sample) and (
            len(sample) >= _LEAST_IN_A_LIST or n_values >= _LEAST_ROWS
        )

    # Cutting.

    def _areas(self, rows: range, columns: range) -> list[tuple[range, range]]:
        """Return the rows and the columns of each table in this part, with its titles and notes."""
        used = self._column_runs(rows, columns)
        if not used:
            return []
        columns = range(used[0].start, used[-1].stop)
        if len(stacked := self._stacked(rows, columns)) > 1:
            return [area for each in stacked for area in self._areas(each, columns)]
        if len(beside := self._side_by_side(rows, used)) > 1:
            return [area for each in beside for area in self._areas(rows, each)]
        return [(rows, columns)]

    def _from_header(self, rows: range, columns: range) -> range:
        """Leave out what lies above a row of names, since years there would pass for the first data."""
        block = self._block(rows, columns)
        named = [
            row
            for row in block.headings
            if n_words_among_values(row.cells, block.value_columns) >= LEAST_HEADINGS
        ]
        return range(named[0].start, rows.stop) if named else rows

    def _trimmed(self, table: SheetTable) -> SheetTable:
        """A title or a note may lie further left or right than the table."""
        used = self._column_runs(range(table.top, table.bottom + 1), table.columns)
        if not used:
            return table
        columns = range(used[0].start, used[-1].stop)
        labels = table.labels and table.labels[columns.start - table.columns.start :][: len(columns)]
        return replace(table, columns=columns, labels=labels)

    def _column_runs(self, rows: range, columns: range) -> list[range]:
        return marked_runs(np.asarray(self._cells(rows, columns).any(axis=0)), columns.start)

    def _stacked(self, rows: range, columns: range) -> list[range]:
        bands = marked_runs(np.asarray(self._cells(rows, columns).any(axis=1)), rows.start)
        starts = [rows.start]
        above: _Block | None = None
        for band in bands:
            if above is None:
                # Titles may come first, and a header may stand apart from its rows.
                block = self._block(range(starts[-1], band.stop), columns)
                above = block if block.has_data else None
            elif len(band) > 1 and (block := self._block(band, columns)).has_own_header(above):
                starts.append(band.start)
                above = block
        return [range(start, stop) for start, stop in pairwise([*starts, rows.stop])]

    def _side_by_side(self, rows: range, runs: list[range]) -> list[range]:
        starts = [runs[0].start]
        for left, right in pairwise(runs):
            if self._is_beside(rows, range(starts[-1], left.stop), right):
                starts.append(right.start)
        return [range(start, stop) for start, stop in pairwise([*starts, runs[-1].stop])]

    def _is_beside(self, rows: range, left: range, right: range) -> bool:
        """Whether the columns on the right are a table of their own, and not more of the left one."""
        own_rows = [np.flatnonzero(self._cells(rows, each).sum(axis=1) > 1) for each in (left, right)]
        if min(map(len, own_rows)) < _LEAST_ROWS:
            return False
        block = self._block(rows, right)
        if block.repeats_header_of(self._block(rows, left)):
            return True
        first, last = own_rows[1][[0, -1]].tolist()
        is_dense = self._cells(rows, right)[first : last + 1].mean() >= _DENSE
        n_not_shared = len(np.setxor1d(own_rows[0], own_rows[1]))
        return bool(block.headings and is_dense and n_not_shared >= _LEAST_ROWS)

    def _block(self, rows: range, columns: range) -> _Block:
        return _Block(sample_of(self._sheet, self._filled_rows(rows, columns)[:_BLOCK_ROWS], columns))

    def _cells(self, rows: range, columns: range) -> Bools:
        return self._is_filled[rows.start : rows.stop, columns.start : columns.stop]

    def _filled_rows(self, rows: range, columns: range) -> list[int]:
        filled: list[int] = (rows.start + np.flatnonzero(self._cells(rows, columns).any(axis=1))).tolist()
        return filled


def _rows_in_words(rows: list[int]) -> str:
    """Such as "rows 2, 3 and 16 to 19", as the sheet numbers them."""
    marks = np.zeros(max(rows) + 1, dtype=bool)
    marks[rows] = True
    parts: list[str] = []
    for run in marked_runs(marks, 1):
        parts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
    return f"{'row' if marks.sum() == 1 else 'rows'} {_some(parts)}"


def _some(parts: list[str]) -> str:
    return and_list(parts if len(parts) <= _MOST_NAMED else [*parts[:_MOST_NAMED], "more"])
