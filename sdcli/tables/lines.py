"""The first lines of a text file as cells, and what kind of thing a line or a cell is."""

import csv
import re
from dataclasses import dataclass

from sdcli.tables.records import MAX_RECORD_BYTES
from sdcli.tables.spelling import BOOLEANS, is_number_text

SPACES = " "
SAMPLE_RECORDS = 200
_SAMPLE_CELLS = 20_000
_QUOTED = r'"(?:[^"]|"")*"'
#: What a cell of aligned text looks like: no space inside, or single spaces inside.
_ALIGNED_CELL = {1: re.compile(rf"{_QUOTED}|\S+"), 2: re.compile(rf"{_QUOTED}|\S+(?: \S+)*")}
_CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AP]M| ?UTC|Z|[+-]\d\d:?\d*)?"
_DATE = re.compile(rf"(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d\d(\d\d)?)([ T]{_CLOCK})?|{_CLOCK}")
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # not a spreadsheet's error value
_RULE = re.compile(r"[\s|+:=-]*[-=]{3}[\s|+:=-]*|\s*```\w*\s*")


csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_RECORD_BYTES))


@dataclass(frozen=True)
class Record:
    start: int
    end: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)


def is_decoration(line: str) -> bool:
    """Whether a line that is not a row can be passed over: blank, a comment, a rule or a code fence."""
    return not line.strip(" \t\r\n\x00\x1a") or bool(_COMMENT.match(line) or _RULE.fullmatch(line))


def is_remark(line: str) -> bool:
    """Whether a line of JSON Lines can be passed over."""
    return line.lstrip().startswith("//") or is_decoration(line)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    return is_number_text(cell) or cell.strip().lower() in BOOLEANS or is_date(cell)


def sample_records(lines: list[str], skipped: int, delimiter: str, gap: int) -> list[Record]:
    """Split the first lines, leaving out the blank ones."""
    records: list[Record] = []
    rest = lines[skipped:]
    # A comment's quotes must not swallow the lines below it.
    reader = csv.reader(
        (line.replace('"', "") if line.startswith("#") else line for line in rest), delimiter=delimiter
    )
    if re.search(re.escape(delimiter) + r' "', "".join(rest[:SAMPLE_RECORDS])) and delimiter != SPACES:
        reader = csv.reader(
            (_without_space_before_quotes(line, delimiter) for line in rest), delimiter=delimiter
        )
    start, n_cells = skipped, 0
    for i, cells in enumerate((aligned_cells(line, gap) for line in rest) if gap else reader, 1):
        end = skipped + (i if gap else reader.line_num)
        record = Record(start, end, cells)
        if record.filled and not _RULE.fullmatch(lines[start]):
            records.append(record)
            n_cells += len(cells)
        start = end
        if len(records) >= SAMPLE_RECORDS or (n_cells > _SAMPLE_CELLS and len(records) >= 30):
            break
    return records


def _without_space_before_quotes(line: str, delimiter: str) -> str:
    return line.replace(delimiter + ' "', delimiter + '"')


def aligned_cells(line: str, gap: int) -> list[str]:
    cells: list[str] = _ALIGNED_CELL[gap].findall(line)
    return [
        cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
        for cell in cells
    ]


def is_comment(record: Record) -> bool:
    return bool(_COMMENT.match(record.cells[0]))
