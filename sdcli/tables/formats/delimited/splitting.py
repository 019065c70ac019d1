"""One record of text as its cells. Python's `csv` limits a cell's length for the whole process."""

import re
from functools import cache

_QUOTED = r'"(?:[^"]|"")*+"'
#: What a cell of aligned text looks like: no space inside, or single spaces inside.
_ALIGNED_CELL = {1: re.compile(rf"{_QUOTED}|\S+"), 2: re.compile(rf"{_QUOTED}(?! \S)|\S+(?: \S+)*")}


@cache
def _cell(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    return re.compile(rf'(?:"((?:[^"]++|"")*+)("?))?([^{mark}]*+)({mark}?)')


def split_cells(record: str, delimiter: str) -> list[str] | None:
    """Return the cells, or None if the text ends inside quotes."""
    record = record.rstrip("\r\n")
    if '"' not in record:
        return record.split(delimiter)
    cells = []
    for match in _cell(delimiter).finditer(record):
        inside, closing, rest, separator = match.groups()
        if inside is not None and not closing:
            return None
        cells.append((inside or "").replace('""', '"') + rest)
        if not separator:
            break
    return cells


def aligned_cells(line: str, gap: int) -> list[str]:
    cells: list[str] = _ALIGNED_CELL[gap].findall(line)
    return [
        cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
        for cell in cells
    ]
