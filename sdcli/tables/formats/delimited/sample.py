"""The first lines of a text file as cells, and what kind of thing a line or a cell is."""

import csv
import re
from dataclasses import dataclass

from sdcli.tables.formats.remarks import is_comment, is_rule
from sdcli.tables.numbers.dates import is_date
from sdcli.tables.numbers.spelling import BOOLEANS, is_number_text
from sdcli.tables.sources.blocks import MAX_RECORD_BYTES

SPACES = " "
SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000
_QUOTED = r'"(?:[^"]|"")*"'
#: What a cell of aligned text looks like: no space inside, or single spaces inside.
_ALIGNED_CELL = {1: re.compile(rf"{_QUOTED}|\S+"), 2: re.compile(rf"{_QUOTED}|\S+(?: \S+)*")}


csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_RECORD_BYTES))


@dataclass(frozen=True)
class SampleRow:
    """One of the first rows of a file, which takes up the lines from `start` to before `end`."""

    start: int
    end: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)

    @property
    def is_comment(self) -> bool:
        return is_comment(self.cells[0])


def is_value(cell: str) -> bool:
    return is_number_text(cell) or cell.strip().lower() in BOOLEANS or is_date(cell)


def sample_rows(lines: list[str], skipped: int, delimiter: str, gap: int) -> list[SampleRow]:
    """Split the first lines, leaving out the blank ones."""
    rows: list[SampleRow] = []
    rest = lines[skipped:]
    # A comment's quotes must not swallow the lines below it.
    reader = csv.reader(
        (line.replace('"', "") if line.startswith("#") else line for line in rest), delimiter=delimiter
    )
    if re.search(re.escape(delimiter) + r' "', "".join(rest[:SAMPLE_ROWS])) and delimiter != SPACES:
        reader = csv.reader(
            (_without_space_before_quotes(line, delimiter) for line in rest), delimiter=delimiter
        )
    start, n_cells = skipped, 0
    for i, cells in enumerate((aligned_cells(line, gap) for line in rest) if gap else reader, 1):
        end = skipped + (i if gap else reader.line_num)
        row = SampleRow(start, end, cells)
        if row.filled and not is_rule(lines[start]):
            rows.append(row)
            n_cells += len(cells)
        start = end
        if len(rows) >= SAMPLE_ROWS or (n_cells > _SAMPLE_CELLS and len(rows) >= 30):
            break
    return rows


def _without_space_before_quotes(line: str, delimiter: str) -> str:
    return line.replace(delimiter + ' "', delimiter + '"')


def aligned_cells(line: str, gap: int) -> list[str]:
    cells: list[str] = _ALIGNED_CELL[gap].findall(line)
    return [
        cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
        for cell in cells
    ]
