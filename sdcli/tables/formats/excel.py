"""Excel workbooks. Titles, headers and footers are found as in a text file, but numbers keep their type."""

from collections.abc import Iterator
from datetime import date, datetime, time
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa

from sdcli.errors import InputError
from sdcli.settings import ReadSettings
from sdcli.tables.arrow import from_strings
from sdcli.tables.formats.delimited.footer import footer_notices, footer_start, may_be_footer, refuse_totals
from sdcli.tables.formats.delimited.header import find_header
from sdcli.tables.formats.delimited.sample import SAMPLE_ROWS, SampleRow
from sdcli.tables.formats.workbook import Sheet, read_sheet
from sdcli.tables.names import distinct_names, positional_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.sources.source import Source
from sdcli.tables.table import Chunk, Table, rows_per_chunk

_STORED_TYPES: list[tuple[set[type], pa.DataType]] = [
    ({int, float}, pa.float64()),
    ({bool}, pa.bool_()),
    ({date}, pa.date32()),
    ({date, datetime}, pa.timestamp("us")),
]


class ExcelTable(Table):
    typed = False

    def __init__(self, source: Source, settings: ReadSettings) -> None:
        super().__init__(source.name)
        sheet = read_sheet(source, settings.sheet)
        self._rows = sheet.rows
        self._keeps_totals = settings.keeps_totals
        self._reader = NumberReader(na=settings.na, decimal=settings.decimal)
        filled = [
            i
            for i in range(settings.skip_rows or 0, len(sheet.rows))
            if i in sheet.uncalculated or any(cell != "" for cell in sheet.rows[i])
        ]
        sample = [
            row for i in islice(filled, SAMPLE_ROWS) if (row := SampleRow(i, i + 1, self._texts(i))).filled
        ]
        if not sample:
            raise InputError(f"{self.name} is empty: the sheet holds no table.")
        header = find_header(sample, settings)
        self.nameless = header.labels is None
        self._labels = positional_names(header.width) if header.labels is None else header.labels
        self.schema = pa.schema([(name, pa.string()) for name in distinct_names(self._labels)])
        _fill_merged(sheet, header.data_line)

        end = last = filled[-1] + 1
        while (
            end > header.data_line
            and may_be_footer(self._texts(end - 1), header.width)
            and end - 1 not in sheet.uncalculated
        ):
            end -= 1
        end += footer_start([self._texts(i) for i in range(end, last)])
        notes = [self._texts(i) for i in filled if i >= end]
        #: The rows of data, by their place in the sheet. Blank ones are skipped, as blank lines are.
        self._places = [i for i in filled if header.data_line <= i < end]
        self.notices += header.notices(self.name, settings) + footer_notices(self.name, notes) + sheet.notices

    @property
    def labels(self) -> list[str]:
        return self._labels

    @property
    def stored_types(self) -> dict[str, pa.DataType]:
        found = {}
        for j, name in enumerate(self.names):
            kinds = {type(cell) for i in self._places if (cell := self._rows[i][j]) != ""}
            if fitting := [stored for classes, stored in _STORED_TYPES if kinds <= classes]:
                found[name] = fitting[0]
        return found

    def _texts(self, row: int) -> list[str]:
        return list(map(_cell_text, self._rows[row]))

    def _read(self) -> Iterator[Chunk]:
        size, chunk = rows_per_chunk(len(self.names)), None
        for start in range(0, len(self._places), size):
            places = self._places[start : start + size]
            columns = list(zip(*(self._rows[i] for i in places), strict=True))
            typed = {
                name: np.array([type(cell) in (int, float) for cell in column])
                for name, column in zip(self.names, columns, strict=True)
            }
            texts = [from_strings([_cell_text(cell) for cell in column]) for column in columns]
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


def _fill_merged(sheet: Sheet, first_row: int) -> None:
    """A cell that is merged over several rows of data holds its value in each."""
    for (top, column), (bottom, _) in sheet.merged:
        if first_row <= top < len(sheet.rows) and column < len(sheet.rows[top]):
            for row in sheet.rows[top + 1 : bottom + 1]:
                row[column] = sheet.rows[top][column]


def _cell_text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell)
