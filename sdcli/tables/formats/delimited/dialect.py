"""Guessing the layout of delimited text from its first lines."""

import io
import math
import re
from dataclasses import replace

from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.settings import ReadSettings
from sdcli.tables.formats.delimited.header import (
    Header,
    find_header,
    usual_width,
)
from sdcli.tables.formats.delimited.sample import SAMPLE_ROWS, SPACES, SampleRow, is_value, sample_rows
from sdcli.tables.table import check_column_count

#: From this many rows without their empty last cells, that is the file's habit and not damage.
LEAST_SHORT_ROWS = 3
_RARE_SEPARATORS = "#~^\x01\x1f"
# The most that `_tidiness` gives a split at spaces.
_BEST_OF_SPACES = 1.36


@frozen
class Dialect:
    """How a text file spells its table.

    gap : in aligned text, the fewest spaces between two cells
    spaced : a space follows each separator
    terminated : each row ends in a semicolon, which is not the separator
    """

    delimiter: str
    gap: int
    header: Header
    spaced: bool
    terminated: bool


def guess_dialect(text: str, settings: ReadSettings, source: str) -> Dialect:
    """Guess from whole lines at the start of a file."""
    lines = list(io.StringIO(text, newline=""))
    skipped, delimiter = settings.skip_rows or 0, settings.delimiter
    if skipped < len(lines) and (
        declared := re.fullmatch(r'"?sep=([ -~\t])"?[,;\t]*\s*', lines[skipped], re.I)
    ):
        skipped, delimiter = skipped + 1, delimiter or declared[1]
    delimiter, gap, rows = _split(lines, skipped, delimiter, settings.decimal)
    if not rows:
        raise InputError(
            f"{source} is empty{' below the skipped lines' if skipped else ''}: it holds no table."
        )

    check_column_count(max(len(row.cells) for row in rows), source)
    terminated = (
        delimiter != ";"
        and len(rows) > 2
        and all(row.cells[-1].endswith(";") for row in rows if row.has_value)
    )
    terminated = terminated and any(row.has_value for row in rows)
    if terminated:
        rows = [replace(row, cells=[*row.cells[:-1], row.cells[-1].removesuffix(";")]) for row in rows]
    header = find_header(rows, settings)
    body = [row for row in rows if row.start >= header.data_line and len(row.cells) == header.width]
    spaced = delimiter != SPACES and _is_spaced(body or rows[-1:])
    if spaced and header.labels:
        header = replace(header, labels=[label.removeprefix(" ") for label in header.labels])
    return Dialect(delimiter, gap, header, spaced, terminated)


def _evened(rows: list[SampleRow]) -> list[SampleRow]:
    return _with_omitted_cells(_with_padded_header(rows))


def _with_padded_header(rows: list[SampleRow]) -> list[SampleRow]:
    """Give the header the separators that end every row, if no value stands beyond its last name."""
    first_data = next((i for i, row in enumerate(rows) if row.has_value and not row.is_comment), 0)
    if not first_data or (header := rows[first_data - 1]).is_comment:
        return rows
    body = [row for row in rows[first_data:] if row.has_value and not row.is_comment]
    n_names, width = len(header.cells), usual_width(body)
    if n_names >= width or any(cell.strip() for row in body for cell in row.cells[n_names:]):
        return rows
    padded = replace(header, cells=header.cells + [""] * (width - n_names))
    return [*rows[: first_data - 1], padded, *rows[first_data:]]


def _with_omitted_cells(rows: list[SampleRow]) -> list[SampleRow]:
    """Fill up rows that are shorter than a header of words above them, where several are."""
    first_data = next((i for i, row in enumerate(rows) if row.has_value and not row.is_comment), 0)
    if not first_data:
        return rows
    header, body = rows[first_data - 1], rows[first_data:]
    width = len(header.cells)
    short = sum(1 < len(row.cells) < width for row in body)
    if (
        short < LEAST_SHORT_ROWS
        or header.is_comment
        or not all(cell.strip() for cell in header.cells[: max(header.filled, 2)])
        or any(len(row.cells) > width for row in body)
    ):
        return rows
    return rows[:first_data] + [
        replace(row, cells=row.cells + [""] * (width - len(row.cells))) for row in body
    ]


def _split(
    lines: list[str], skipped: int, delimiter: str | None, decimal: str | None
) -> tuple[str, int, list[SampleRow]]:
    """Choose the separator under which the lines look most like a table."""
    text = "".join(lines[skipped : skipped + SAMPLE_ROWS])
    if delimiter:
        options = [(SPACES, 1), (SPACES, 2)] if delimiter == SPACES else [(delimiter, 0)]
    else:
        options = [(mark, 0) for mark in "\t;|," if mark in text]
        options += [(SPACES, 1), (SPACES, 2)] if " " in text else []
        options += [(mark, 0) for mark in _RARE_SEPARATORS if _is_in_every_line(mark, text)]
        # One column: the separator is one that does not occur.
        options += [(mark, 0) for mark in ",;\t|" if mark not in text][:1]

    splits = []
    best = -math.inf
    for mark, gap in options:
        # Splitting at spaces is slow, and they cannot beat a separator that fits well.
        if mark == SPACES and best > _BEST_OF_SPACES:
            continue
        rows = sample_rows(lines, skipped, mark, gap)
        rating = _tidiness(rows, mark, decimal) if len(options) > 1 else 0.0
        splits.append((rating, mark, gap, rows))
        best = max(best, rating)
    _, mark, gap, rows = max(splits, key=lambda split: split[0])
    return mark, gap, rows if gap else _evened(rows)


def _is_in_every_line(mark: str, text: str) -> bool:
    """Whether it stands equally often in each line but a title, and starts none."""
    lines = [line for line in text.splitlines() if line.strip()][-20:]
    return (
        len(lines) > 2
        and len({line.count(mark) for line in lines}) == 1
        and all(line.find(mark) > 0 for line in lines)
    )


def _tidiness(rows: list[SampleRow], delimiter: str, decimal: str | None) -> float:
    """Rate a split by its even rows, its readable cells and a header of the same width."""
    if not rows:
        return 0.0
    rows = rows if delimiter == SPACES else _evened(rows)
    width = usual_width(rows)
    uncommented = [row for row in rows if not row.is_comment] or rows
    even = [row for row in uncommented if len(row.cells) == width]
    cells = [cell for row in even[-20:] for cell in row.cells[:50]]
    readable = sum(map(is_value, cells)) / len(cells)
    above = uncommented[: uncommented.index(even[0])]
    headed = not any(map(is_value, even[0].cells))
    # A line of words just above, with another width, is a header that this separator does not fit.
    orphaned = bool(above) and not headed and len(above[-1].cells) != width - 1 + (width == 2)
    rating = len(even) / len(uncommented) + 0.5 * readable + 0.3 * (headed and readable > 0) - 0.3 * orphaned
    if width == 1:
        split_header = headed and any(mark in even[0].cells[0] for mark in ",;|\t")
        ends_in_comma = all(cell.endswith(",") for cell in cells[1:]) and len(cells) > 1
        return rating - (0.1 if readable > 0.5 and not (split_header or ends_in_comma) else 1.0)
    if width == 2 and not any(row.cells[1].strip() or row.has_value for row in even):
        return rating - 1.0  # it only ends the lines
    if delimiter in _RARE_SEPARATORS:
        return rating - (0.1 if readable else 2.0)
    if delimiter == SPACES:
        return rating - (0.45 if readable else 2.0)
    # Among equals a comma is more likely a decimal mark than a semicolon is part of a cell.
    return rating - (0.0 if delimiter != "," else 0.5 if decimal == "," else 0.05)


def _is_spaced(rows: list[SampleRow]) -> bool:
    later = [cell for row in rows for cell in row.cells[1:]]
    return any(later) and 2 * sum(cell.startswith(" ") for cell in later) >= sum(map(bool, later))
