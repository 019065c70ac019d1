"""Excel workbooks. Titles, headers and footers are found as in a text file, but numbers keep their type."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import partial

import numpy as np
import pyarrow as pa

from sdcli.errors import InputError, Notice
from sdcli.settings import ReadSettings
from sdcli.tables.arrow import from_strings
from sdcli.tables.formats.delimited.footer import refuse_totals
from sdcli.tables.formats.sheet_layout import SheetLayout
from sdcli.tables.formats.sheet_table import SheetTable, plain_table
from sdcli.tables.formats.workbook import Sheet, cell_text, read_workbook
from sdcli.tables.names import distinct_names, positional_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.sources.source import Source
from sdcli.tables.table import Chunk, Placement, Table, rows_per_chunk
from sdcli.text import listed

_STORED_TYPES: list[tuple[set[type], pa.DataType]] = [
    ({int, float}, pa.float64()),
    ({bool}, pa.bool_()),
    ({date}, pa.date32()),
    ({date, datetime}, pa.timestamp("us")),
]


def open_workbook(source: Source, settings: ReadSettings) -> Table:
    """Return its first table. With `settings.finds_layout`, that one knows of the others."""
    workbook = read_workbook(source, settings.sheet, may_be_whole=settings.finds_layout)
    notices = list(workbook.notices)
    sheets = []
    passed_over = []
    for sheet in workbook.sheets:
        name = f"{source.name}[{sheet.name}]" if workbook.is_whole else source.name
        layout = SheetLayout(sheet, settings, name) if settings.finds_layout else None
        if layout and workbook.is_whole and not layout.holds_a_table:
            passed_over.append(sheet.name)
        else:
            sheets.append(_tables_of(sheet, layout, settings, name, workbook.n_left_out))
    if not sheets:
        raise InputError(f"No sheet of {source.name} holds a table. --sheet reads one all the same.")
    if passed_over:
        notices.append(Notice(f"{source.name}: found no table in {listed(passed_over)}."))

    first = sheets[0][0]
    first.notices += notices
    if settings.finds_layout:
        first.sheets = sheets
    return first


def _tables_of(
    sheet: Sheet, layout: SheetLayout | None, settings: ReadSettings, name: str, n_sheets_left_out: int
) -> list[Table]:
    remarks: tuple[str, ...] = ()
    # --skip-rows says where the table is.
    if layout and layout.tables and settings.skip_rows is None:
        areas, remarks = layout.tables, layout.remarks()
    else:
        areas = [_only_table(sheet, settings, name)]

    lines = [i + 1 for area in areas for i in area.rows]
    tables: list[Table] = []
    n_before = 0
    for area in areas:
        table = ExcelTable(name, sheet, area, settings)
        letters = dict(zip(table.names, map(sheet.letters, area.columns), strict=True))
        table.placement = Placement(sheet.name, letters, lines, n_sheets_left_out, () if tables else remarks)
        table.n_before = n_before
        # The remarks say what was passed over.
        table.notices += [each for each in area.notices if each.warning or not remarks]
        tables.append(table)
        n_before += len(area.rows)
    tables[0].notices += sheet.notices
    return tables


def _only_table(sheet: Sheet, settings: ReadSettings, name: str) -> SheetTable:
    filled = [
        i
        for i in range(settings.skip_rows or 0, len(sheet.rows))
        if i in sheet.uncalculated or any(cell != "" for cell in sheet.rows[i])
    ]
    table = plain_table(sheet, filled, range(len(sheet.rows[0])), settings, name)
    if table is None:
        raise InputError(f"{name} is empty: the sheet holds no table.")
    return table


class ExcelTable(Table):
    typed = False

    def __init__(self, name: str, sheet: Sheet, area: SheetTable, settings: ReadSettings) -> None:
        super().__init__(name)
        self._rows = sheet.rows
        self._places, self._columns = area.rows, area.columns
        self._keeps_totals = settings.keeps_totals
        self._reader = NumberReader(na=settings.na, decimal=settings.decimal)
        self.nameless = area.labels is None
        self._labels = positional_names(len(area.columns)) if area.labels is None else area.labels
        self.schema = pa.schema([(name, pa.string()) for name in distinct_names(self._labels)])
        _fill_merged(sheet, area)

    @property
    def labels(self) -> list[str]:
        return self._labels

    @property
    def stored_types(self) -> dict[str, pa.DataType]:
        found = {}
        for j, name in zip(self._columns, self.names, strict=True):
            kinds = {type(cell) for i in self._places if (cell := self._rows[i][j]) != ""}
            if fitting := [stored for classes, stored in _STORED_TYPES if kinds <= classes]:
                found[name] = fitting[0]
        return found

    def _read(self) -> Iterator[Chunk]:
        size, chunk = rows_per_chunk(len(self.names)), None
        for start in range(0, len(self._places), size):
            places = self._places[start : start + size]
            columns = list(zip(*(self._rows[i] for i in places), strict=True))
            columns = columns[self._columns.start : self._columns.stop]
            typed = {
                name: np.array([type(cell) in (int, float) for cell in column])
                for name, column in zip(self.names, columns, strict=True)
            }
            texts = [from_strings(list(map(cell_text, column))) for column in columns]
            self._reader.learn(
                [text for text, numbers in zip(texts, typed.values(), strict=True) if not numbers.any()]
            )
            self.fraction = (start + len(places)) / len(self._places)
            cells = pa.RecordBatch.from_arrays(texts, schema=self.schema)
            yield (chunk := Chunk(cells, partial(self._where, places), self._reader, typed.__getitem__))
        if chunk is not None and not self._keeps_totals:
            refuse_totals(chunk)

    def _where(self, places: list[int], row: int) -> str:
        return f"{self.name}, line {places[row] + 1}"


def _fill_merged(sheet: Sheet, area: SheetTable) -> None:
    """A cell that is merged over several rows of data holds its value in each."""
    for (top, column), (bottom, _) in sheet.merged:
        if area.data_line <= top <= area.bottom and column in area.columns:
            for row in sheet.rows[top + 1 : bottom + 1]:
                row[column] = sheet.rows[top][column]
