"""Where a table starts among the first lines of a file, and whether it has a header."""

import re
from itertools import islice, pairwise

from sdcli.tables.lines import Record, is_comment, is_value
from sdcli.tables.spelling import MISSING_TOKENS, readings

_UNIT = re.compile(
    r"[\[(]\D.*[\])]|°[CF]?|deg ?[CF]?|[%$€£]|USD|EUR|rpm|ppm|psi|K|"
    r"[kMµumch]?(m|g|s|Pa|W|Wh|V|A|Hz|[lL]|bar)[23²³]?(/\w+)?"
)


def first_table_record(records: list[Record], width: int, header: bool | None) -> int:
    """Return where the header, or else the data, starts: below titles, comments and notes on the export."""
    body = [record for record in records if len(record.cells) == width and not is_comment(record)]
    filled = sorted(record.filled for record in body)[len(body) // 2] if body else width
    numeric = _value_columns(body[len(body) // 2 :])

    def is_data(record: Record) -> bool:
        return (
            len(record.cells) == width
            and not is_comment(record)
            and not _has_words_over(record, numeric)
            and (filled <= 2 or record.filled > 2 or not _is_note(record))
        )

    data = next((i for i, record in enumerate(records) if is_data(record)), len(records))
    fitting = [i for i in range(data) if len(records[i].cells) == width and not is_comment(records[i])]
    # Titles and notes leave most cells empty.
    fitting = [i for i in fitting if filled <= 2 or not (records[i].filled == 1 or _is_note(records[i]))]
    if fitting and width == 1:
        titles = [
            i
            for i in fitting[:-1]
            if records[i + 1].start > records[i].end or " " in records[i].cells[0].strip()
        ]
        return next(i for i in fitting if i not in titles)
    if fitting:
        # Of several lines of words the header is the fullest: group names and units leave cells empty too.
        words = [i for i in fitting if numeric and not any(is_value(records[i].cells[j]) for j in numeric)]
        return max(words or fitting[:1], key=lambda i: records[i].filled)
    if data and header is not False:
        last = records[data - 1]
        # NumPy writes its header as a comment. Several words of another width are a header that does not fit.
        if (
            width in (len(last.cells), len(_uncommented(last.cells)))
            if is_comment(last)
            else last.filled > 1 and not _is_note(last)
        ):
            return data - 1
    return min(data, len(records) - 1)


def _uncommented(cells: list[str]) -> list[str]:
    return cells[1:] if cells[0] == "#" else [cells[0].removeprefix("# "), *cells[1:]]


def _is_note(record: Record) -> bool:
    """Whether a line is like `Exported:,2024-01-31`."""
    first = record.cells[0].strip()
    return record.filled <= 2 and first.endswith(":")


def _value_columns(body: list[Record]) -> list[int]:
    """Return the columns in which most filled cells are numbers, booleans or dates."""
    columns = []
    for i, cells in enumerate(zip(*(record.cells for record in islice(body, 20)), strict=False)):
        filled = [cell for cell in cells if cell.strip().lower() not in MISSING_TOKENS]
        if filled and 2 * sum(map(is_value, filled)) >= len(filled):
            columns.append(i)
    return columns


def _has_words_over(record: Record, columns: list[int]) -> bool:
    """Whether words outnumber values in the columns of values, as in a header but not after a typo."""
    cells = [record.cells[i] for i in columns if i < len(record.cells)]
    cells = [cell for cell in cells if cell.strip().lower() not in MISSING_TOKENS]
    words = sum(not is_value(cell) for cell in cells)
    return not columns or (words > 0 and 2 * words >= len(cells))


def is_header(first: Record, body: list[Record]) -> bool:
    if not body:
        return not any(map(is_value, first.cells)) or len(first.cells) != first.filled
    columns = [i for i in _value_columns(body) if i < len(first.cells)]
    cells = [first.cells[i].strip() for i in columns]
    if not cells or any(not is_value(cell) and cell.lower() not in MISSING_TOKENS for cell in cells):
        return True
    # Names can be numbers: pandas writes 0, 1, 2, and wide tables have years or wavelengths.
    named = [cell for cell in cells if cell]
    if not named or not all(cell.isascii() and cell.isdigit() and len(cell) < 10 for cell in named):
        return False
    numbers = [int(cell) for cell in named]
    below = [readings(record.cells[i]) for record in body[:20] for i in columns[-len(named) :]]
    fractional = 2 * sum(any(x is not None and x % 1 > 0 for x in pair) for pair in below) > len(below)
    steps = {b - a for a, b in pairwise(numbers)}
    if numbers == list(range(len(numbers))):
        return fractional or len(numbers) >= 3
    return (
        len(numbers) >= 3 and len(steps) == 1 and min(steps) > 0 and (fractional or 1900 < numbers[0] < 2100)
    )


def fitted_labels(labels: list[str], body: list[Record], width: int) -> list[str]:
    """Allow for a header that is a comment, or is one cell short for a plain reason."""
    if len(_uncommented(labels)) == width:
        return _uncommented(labels)
    if len(labels) != width - 1 or not body:
        return labels
    if not any(record.cells[-1].strip() for record in body):
        return [*labels, ""]  # each row ends with a separator
    row_names = [record.cells[0].strip() for record in body]
    if len(body) > 2 and row_names in ([str(i + first) for i in range(len(body))] for first in (0, 1)):
        return ["", *labels]  # R and pandas' to_string leave the row numbers without a name
    return labels


def is_units(record: Record) -> bool:
    filled = [cell.strip() for cell in record.cells if cell.strip().lower() not in MISSING_TOKENS]
    return (
        bool(filled)
        and not any(map(is_value, filled))
        and 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)
    )
