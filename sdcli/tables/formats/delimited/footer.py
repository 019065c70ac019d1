"""What stands below a table: empty rows, notes and totals."""

import re
from collections.abc import Callable, Iterator

from sdcli.errors import InputError, Notice
from sdcli.tables.formats.delimited.sample import is_value
from sdcli.tables.formats.delimited.splitting import split_cells
from sdcli.tables.sources.blocks import TextBlock, split_records
from sdcli.tables.table import Chunk
from sdcli.text import counted, quoted

TOTAL = re.compile(r"\s*(grand )?(totals?|sum|summe|gesamt|average|mean)\s*:?\s*", re.IGNORECASE)
NOTE = re.compile(
    r"\s*([*†©]|(sources?|notes?|quelle)\s*:|copyright |(generated|exported) |\(\d+ rows?\b)", re.IGNORECASE
)
_LONGEST_FOOTER = 200  # rows of text


def is_empty(cells: list[str]) -> bool:
    return not any(cell.strip() for cell in cells)


def may_be_footer(cells: list[str], width: int) -> bool:
    """Whether a row is empty, or is text that does not fill a row of the table."""
    if is_empty(cells):
        return True
    is_uneven = len(cells) != width or is_empty(cells[1:])
    return width > 1 and is_uneven and not any(map(is_value, cells))


def footer_start(rows: list[list[str]]) -> int:
    """Return where the footer starts among a table's last rows, all of which `may_be_footer`.

    Text right below the data may be a row that was cut off, unless it reads like a note.
    """
    return next((i for i, cells in enumerate(rows) if is_empty(cells) or NOTE.match(cells[0])), len(rows))


def footer_notices(source: str, rows: list[list[str]]) -> list[Notice]:
    notices = []
    if n_empty := sum(len(cells) > 1 and is_empty(cells) for cells in rows):
        notices.append(Notice(f"{source}: passed over {counted(n_empty, 'empty row')} below the table."))
    if notes := [next(cell for cell in cells if cell.strip()) for cells in rows if not is_empty(cells)]:
        notices.append(
            Notice(
                f"{source}: passed over {counted(len(notes), 'line')} below the table: {quoted(notes[0])}."
            )
        )
    return notices


def without_footer(
    blocks: Iterator[TextBlock], delimiter: str, width: int, source: str, notify: Callable[[Notice], None]
) -> Iterator[TextBlock]:
    """Hold back the rows that may be the footer, until a row of data or the end shows whether they are."""

    def cells_of(data: bytes) -> list[str]:
        text = data.decode()
        return split_cells(text, delimiter) or [text, '"']

    held: list[TextBlock] = []
    for block in blocks:
        last_line = block.data[max(block.data.rfind(end, 0, -2) for end in (b"\n", b"\r")) + 1 :]
        if last_line.count(b'"') % 2 == 0 and not may_be_footer(cells_of(last_line), width):
            yield from [*held, block]
            held = []
            continue
        records = list(split_records(block, delimiter))
        end = len(records)
        while end and may_be_footer(cells_of(records[end - 1].data), width):
            end -= 1
        if end:
            yield from [*held, TextBlock(b"".join(record.data for record in records[:end]), block.line)]
            held = []
        held += records[end:]
    rows = [cells_of(record.data) for record in held]
    start = footer_start(rows) if sum(not is_empty(cells) for cells in rows) <= _LONGEST_FOOTER else len(rows)
    if start:
        yield TextBlock(b"".join(record.data for record in held[:start]), held[0].line)
    for notice in footer_notices(source, rows[start:]):
        notify(notice)


def refuse_totals(last: Chunk) -> None:
    """A last row of totals would pass for the file's worst outlier, and distort the scaling."""
    for column in last.cells.columns[:3]:
        if TOTAL.fullmatch(word := column[-1].as_py()) and word not in column[:-1].to_pylist():
            raise InputError(
                f"{last.where(len(last) - 1)}: the last row, {quoted(word)}, looks like totals and not "
                "like data. Remove it, or rename it if it is data."
            )
