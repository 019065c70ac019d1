"""The first lines of a text file as cells, and what kind of thing a line or a cell is."""

import re
from functools import cached_property, lru_cache

from sdcli.frozen import frozen
from sdcli.tables.formats.delimited.splitting import aligned_cells, split_cells
from sdcli.tables.formats.remarks import is_comment, is_rule
from sdcli.tables.numbers.spelling import BOOLEANS, is_number_text
from sdcli.tables.times.spellings import is_date

SPACES = " "
SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000
_LONGEST_ROW_LINES = 100_000
_DAY_OR_CLOCK = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d\d?:\d\d")


@frozen
class SampleRow:
    """One of the first rows of a file, which takes up the lines from `start` to before `end`."""

    start: int
    end: int
    cells: list[str]

    @cached_property
    def has_value(self) -> bool:
        return any(map(is_value, self.cells))

    @cached_property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)

    @property
    def is_comment(self) -> bool:
        return is_comment(self.cells[0])


# The same cells are tried under each separator, and again for the header.
@lru_cache(maxsize=2048)
def is_value(cell: str) -> bool:
    """Whether a cell is data, and no name. A month, such as "Jan 2025" or "2025-01", may well be a name."""
    text = cell.strip()
    if is_number_text(cell) or text.lower() in BOOLEANS:
        return True
    return bool(_DAY_OR_CLOCK.match(text)) and is_date(text)


def sample_rows(lines: list[str], skipped: int, delimiter: str, gap: int) -> list[SampleRow]:
    """Split the first lines, leaving out the blank ones."""
    rows: list[SampleRow] = []
    start, n_cells = skipped, 0
    while start < len(lines) and len(rows) < SAMPLE_ROWS and (n_cells <= _SAMPLE_CELLS or len(rows) < 30):
        if gap:
            row = SampleRow(start, start + 1, aligned_cells(lines[start], gap))
        else:
            row = _delimited_row(lines, start, delimiter)
        if row.filled and not is_rule(lines[start]):
            rows.append(row)
            n_cells += len(row.cells)
        start = row.end
    return rows


def _delimited_row(lines: list[str], start: int, delimiter: str) -> SampleRow:
    # A comment's quotes must not swallow the lines below it.
    last = start + 1 if lines[start].startswith("#") else len(lines)
    end = start + 1
    while (cells := split_cells(_unspaced("".join(lines[start:end]), delimiter), delimiter)) is None:
        # Only a quote that is not doubled can close the cell.
        end = next((i + 1 for i in range(end, last) if '"' in lines[i].replace('""', "")), 0)
        if not end or end - start > _LONGEST_ROW_LINES:
            return SampleRow(start, start + 1, lines[start].rstrip("\r\n").split(delimiter))
    return SampleRow(start, end, cells)


def _unspaced(text: str, delimiter: str) -> str:
    return text.replace(delimiter + ' "', delimiter + '"')
