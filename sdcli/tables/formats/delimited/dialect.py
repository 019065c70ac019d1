"""Guessing the layout of delimited text from its first lines."""

import io
import re
from collections import Counter
from dataclasses import dataclass

from sdcli.errors import InputError
from sdcli.settings import ReadSettings
from sdcli.tables.formats.delimited.header import first_table_row, fitted_labels, is_header, is_units
from sdcli.tables.formats.delimited.sample import SAMPLE_ROWS, SPACES, SampleRow, is_value, sample_rows


@dataclass(frozen=True)
class Dialect:
    """gap : in aligned text, the fewest spaces between two cells
    preamble : lines above the header that are not part of the table
    start : lines above the first row of data
    labels : the header, or None
    spaced : whether a space follows each separator
    units : whether a row of units below the header is passed over
    """

    delimiter: str
    gap: int
    preamble: int
    start: int
    width: int
    labels: list[str] | None
    spaced: bool
    units: bool = False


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

    width = _usual_width(rows)
    if settings.skip_rows is None:
        rows = rows[first_table_row(rows, width, settings.header) :]
    first, body = rows[0], [row for row in rows[1:] if len(row.cells) == width]
    spaced = delimiter != SPACES and _is_spaced(body or [first])
    if not (is_header(first, body) if settings.header is None else settings.header):
        return Dialect(delimiter, gap, first.start, first.start, len(first.cells), None, spaced)
    labels = fitted_labels(first.cells, body, width)
    if spaced:
        labels = [label.removeprefix(" ") for label in labels]
    units = len(body) > 1 and is_units(body[0])
    start = body[0].end if units else first.end
    return Dialect(delimiter, gap, first.start, start, len(labels), labels, spaced, units)


def _usual_width(rows: list[SampleRow]) -> int:
    """Return the number of cells in most of the rows of data."""
    uncommented = [row for row in rows if not row.is_comment] or rows
    with_values = [row for row in uncommented if any(map(is_value, row.cells))] or uncommented
    counts = Counter(len(row.cells) for row in with_values)
    return max(counts, key=lambda width: (counts[width] * min(width, 3), width))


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
        # One column: the separator is one that does not occur.
        options += [(mark, 0) for mark in ",;\t|" if mark not in text][:1]
    splits = [(mark, gap, sample_rows(lines, skipped, mark, gap)) for mark, gap in options]
    if len(splits) == 1:
        return splits[0]
    return max(splits, key=lambda split: _tidiness(split[2], split[0], decimal))


def _tidiness(rows: list[SampleRow], delimiter: str, decimal: str | None) -> float:
    """Rate a split by its even rows, its readable cells and a header of the same width."""
    if not rows:
        return 0.0
    width = _usual_width(rows)
    uncommented = [row for row in rows if not row.is_comment] or rows
    even = [row for row in uncommented if len(row.cells) == width]
    cells = [cell for row in even[-20:] for cell in row.cells[:50]]
    readable = sum(map(is_value, cells)) / len(cells)
    above = uncommented[: uncommented.index(even[0])]
    headed = not any(map(is_value, even[0].cells))
    # A line of words just above, with another width, is a header that this separator does not fit.
    orphaned = bool(above) and not headed and len(above[-1].cells) != width - 1 + (width == 2)
    rating = len(even) / len(uncommented) + 0.5 * readable + 0.3 * headed - 0.3 * orphaned
    if width == 1:
        split_header = headed and any(mark in even[0].cells[0] for mark in ",;|\t")
        return rating - (0.1 if readable > 0.5 and not split_header else 1.0)
    if delimiter == SPACES:
        return rating - (0.45 if readable else 2.0)
    # Among equals a comma is more likely a decimal mark than a semicolon is part of a cell.
    return rating - (0.0 if delimiter != "," else 0.5 if decimal == "," else 0.05)


def _is_spaced(rows: list[SampleRow]) -> bool:
    later = [cell for row in rows for cell in row.cells[1:]]
    return any(later) and 2 * sum(cell.startswith(" ") for cell in later) >= sum(map(bool, later))
