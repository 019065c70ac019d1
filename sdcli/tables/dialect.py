"""Guessing the layout of delimited text from its first lines: separator, preamble and header."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, pairwise

from sdcli.errors import InputError
from sdcli.settings import ReadSettings
from sdcli.tables.records import MAX_RECORD_BYTES
from sdcli.tables.spelling import BOOLEANS, MISSING_TOKENS, is_number_text, readings

SPACES = " "
_SAMPLE_RECORDS = 200
_SAMPLE_CELLS = 20_000
_QUOTED = r'"(?:[^"]|"")*"'
#: What a cell of aligned text looks like: no space inside, or single spaces inside.
ALIGNED_CELL = {1: re.compile(rf"{_QUOTED}|\S+"), 2: re.compile(rf"{_QUOTED}|\S+(?: \S+)*")}
_CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AP]M| ?UTC|Z|[+-]\d\d:?\d*)?"
_DATE = re.compile(rf"(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d\d(\d\d)?)([ T]{_CLOCK})?|{_CLOCK}")
_UNIT = re.compile(
    r"[\[(]\D.*[\])]|°[CF]?|deg ?[CF]?|[%$€£]|USD|EUR|rpm|ppm|psi|K|"
    r"[kMµumch]?(m|g|s|Pa|W|Wh|V|A|Hz|[lL]|bar)[23²³]?(/\w+)?"
)
_RULE = re.compile(r"[\s|+:=-]*[-=]{3}[\s|+:=-]*|\s*```\w*\s*")

csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_RECORD_BYTES))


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


@dataclass(frozen=True)
class _Record:
    start: int
    end: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)


def is_decoration(line: str) -> bool:
    """Whether a line that is not a row can be passed over: blank, a comment, a rule or a code fence."""
    return not line.strip(" \t\r\n\x00\x1a") or line.lstrip().startswith("#") or bool(_RULE.fullmatch(line))


def is_remark(line: str) -> bool:
    """Whether a line of JSON Lines can be passed over."""
    return line.lstrip().startswith("//") or is_decoration(line)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))


def guess_dialect(text: str, settings: ReadSettings, source: str) -> Dialect:
    """Guess from whole lines at the start of a file."""
    lines = list(io.StringIO(text, newline=""))
    skipped, delimiter = settings.skip_rows or 0, settings.delimiter
    if skipped < len(lines) and (
        declared := re.fullmatch(r'"?sep=([ -~\t])"?[,;\t]*\s*', lines[skipped], re.I)
    ):
        skipped, delimiter = skipped + 1, delimiter or declared[1]
    delimiter, gap, records = _split(lines, skipped, delimiter, settings.decimal)
    if not records:
        raise InputError(
            f"{source} is empty{' below the skipped lines' if skipped else ''}: it holds no table."
        )

    width = _usual_width(records)
    if settings.skip_rows is None:
        records = records[_first_table_record(records, width, settings.header) :]
    first, body = records[0], [record for record in records[1:] if len(record.cells) == width]
    spaced = delimiter != SPACES and _is_spaced(body or [first])
    if not (_is_header(first, body) if settings.header is None else settings.header):
        return Dialect(delimiter, gap, first.start, first.start, len(first.cells), None, spaced)
    labels = _fitted_labels(first.cells, body, width)
    if spaced:
        labels = [label.removeprefix(" ") for label in labels]
    units = len(body) > 1 and _is_units(body[0])
    start = body[0].end if units else first.end
    return Dialect(delimiter, gap, first.start, start, len(labels), labels, spaced, units)


def _records(lines: list[str], skipped: int, delimiter: str, gap: int) -> list[_Record]:
    """Split the first lines, leaving out the blank ones."""
    records: list[_Record] = []
    rest = lines[skipped:]
    # A comment's quotes must not swallow the lines below it.
    reader = csv.reader(
        (line.replace('"', "") if line.startswith("#") else line for line in rest), delimiter=delimiter
    )
    if re.search(re.escape(delimiter) + r' "', "".join(rest[:_SAMPLE_RECORDS])) and delimiter != SPACES:
        reader = csv.reader(
            (_without_space_before_quotes(line, delimiter) for line in rest), delimiter=delimiter
        )
    start, n_cells = skipped, 0
    for i, cells in enumerate((aligned_cells(line, gap) for line in rest) if gap else reader, 1):
        end = skipped + (i if gap else reader.line_num)
        record = _Record(start, end, cells)
        if record.filled and not _RULE.fullmatch(lines[start]):
            records.append(record)
            n_cells += len(cells)
        start = end
        if len(records) >= _SAMPLE_RECORDS or (n_cells > _SAMPLE_CELLS and len(records) >= 30):
            break
    return records


def _without_space_before_quotes(line: str, delimiter: str) -> str:
    return line.replace(delimiter + ' "', delimiter + '"')


def aligned_cells(line: str, gap: int) -> list[str]:
    cells: list[str] = ALIGNED_CELL[gap].findall(line)
    return [
        cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
        for cell in cells
    ]


def _is_comment(record: _Record) -> bool:
    return record.cells[0].lstrip().startswith("#")


def _usual_width(records: list[_Record]) -> int:
    """Return the number of cells in most of the rows of data."""
    rows = [record for record in records if not _is_comment(record)] or records
    with_values = [record for record in rows if any(map(_is_value, record.cells))] or rows
    counts = Counter(len(record.cells) for record in with_values)
    return max(counts, key=lambda width: (counts[width] * min(width, 3), width))


def _is_value(cell: str) -> bool:
    return is_number_text(cell) or cell.strip().lower() in BOOLEANS or is_date(cell)


def _split(
    lines: list[str], skipped: int, delimiter: str | None, decimal: str | None
) -> tuple[str, int, list[_Record]]:
    """Choose the separator under which the lines look most like a table."""
    text = "".join(lines[skipped : skipped + _SAMPLE_RECORDS])
    if delimiter:
        options = [(SPACES, 1), (SPACES, 2)] if delimiter == SPACES else [(delimiter, 0)]
    else:
        options = [(mark, 0) for mark in "\t;|," if mark in text]
        options += [(SPACES, 1), (SPACES, 2)] if " " in text else []
        # One column: the separator is one that does not occur.
        options += [(mark, 0) for mark in ",;\t|" if mark not in text][:1]
    splits = [(mark, gap, _records(lines, skipped, mark, gap)) for mark, gap in options]
    if len(splits) == 1:
        return splits[0]
    return max(splits, key=lambda split: _tidiness(split[2], split[0], decimal))


def _tidiness(records: list[_Record], delimiter: str, decimal: str | None) -> float:
    """Rate a split by its even rows, its readable cells and a header of the same width."""
    if not records:
        return 0.0
    width = _usual_width(records)
    rows = [record for record in records if not _is_comment(record)] or records
    even = [record for record in rows if len(record.cells) == width]
    cells = [cell for record in even[-20:] for cell in record.cells[:50]]
    readable = sum(map(_is_value, cells)) / len(cells)
    above = rows[: rows.index(even[0])]
    headed = not any(map(_is_value, even[0].cells))
    # A line of words just above, with another width, is a header that this separator does not fit.
    orphaned = bool(above) and not headed and len(above[-1].cells) != width - 1 + (width == 2)
    rating = len(even) / len(rows) + 0.5 * readable + 0.3 * headed - 0.3 * orphaned
    if width == 1:
        split_header = headed and any(mark in even[0].cells[0] for mark in ",;|\t")
        return rating - (0.1 if readable > 0.5 and not split_header else 1.0)
    if delimiter == SPACES:
        return rating - (0.45 if readable else 2.0)
    # Among equals a comma is more likely a decimal mark than a semicolon is part of a cell.
    return rating - (0.0 if delimiter != "," else 0.5 if decimal == "," else 0.05)


def _first_table_record(records: list[_Record], width: int, header: bool | None) -> int:
    """Return where the header, or else the data, starts: below titles, comments and notes on the export."""
    body = [record for record in records if len(record.cells) == width and not _is_comment(record)]
    filled = sorted(record.filled for record in body)[len(body) // 2] if body else width
    numeric = _value_columns(body[len(body) // 2 :])

    def is_data(record: _Record) -> bool:
        return (
            len(record.cells) == width
            and not _is_comment(record)
            and not _has_words_over(record, numeric)
            and (filled <= 2 or record.filled > 2 or not _is_note(record))
        )

    data = next((i for i, record in enumerate(records) if is_data(record)), len(records))
    fitting = [i for i in range(data) if len(records[i].cells) == width and not _is_comment(records[i])]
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
        words = [i for i in fitting if numeric and not any(_is_value(records[i].cells[j]) for j in numeric)]
        return max(words or fitting[:1], key=lambda i: records[i].filled)
    if data and header is not False:
        last = records[data - 1]
        # NumPy writes its header as a comment. Several words of another width are a header that does not fit.
        if len(last.cells) == width if _is_comment(last) else last.filled > 1 and not _is_note(last):
            return data - 1
    return min(data, len(records) - 1)


def _is_note(record: _Record) -> bool:
    """Whether a line is like `Exported:,2024-01-31`."""
    first = record.cells[0].strip()
    return record.filled <= 2 and first.endswith(":")


def _value_columns(body: list[_Record]) -> list[int]:
    """Return the columns in which most filled cells are numbers, booleans or dates."""
    columns = []
    for i, cells in enumerate(zip(*(record.cells for record in islice(body, 20)), strict=False)):
        filled = [cell for cell in cells if cell.strip().lower() not in MISSING_TOKENS]
        if filled and 2 * sum(map(_is_value, filled)) >= len(filled):
            columns.append(i)
    return columns


def _has_words_over(record: _Record, columns: list[int]) -> bool:
    """Whether words outnumber values in the columns of values, as in a header but not after a typo."""
    cells = [record.cells[i] for i in columns if i < len(record.cells)]
    cells = [cell for cell in cells if cell.strip().lower() not in MISSING_TOKENS]
    words = sum(not _is_value(cell) for cell in cells)
    return not columns or (words > 0 and 2 * words >= len(cells))


def _is_header(first: _Record, body: list[_Record]) -> bool:
    if not body:
        return not any(map(_is_value, first.cells)) or len(first.cells) != first.filled
    columns = [i for i in _value_columns(body) if i < len(first.cells)]
    cells = [first.cells[i].strip() for i in columns]
    if not cells or any(not _is_value(cell) and cell.lower() not in MISSING_TOKENS for cell in cells):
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


def _fitted_labels(labels: list[str], body: list[_Record], width: int) -> list[str]:
    """Allow for a header that is one cell short, where the reason is plain."""
    if len(labels) != width - 1 or not body:
        return labels
    if not any(record.cells[-1].strip() for record in body):
        return [*labels, ""]  # each row ends with a separator
    row_names = [record.cells[0].strip() for record in body]
    if len(body) > 2 and row_names in ([str(i + first) for i in range(len(body))] for first in (0, 1)):
        return ["", *labels]  # R and pandas' to_string leave the row numbers without a name
    return labels


def _is_units(record: _Record) -> bool:
    filled = [cell.strip() for cell in record.cells if cell.strip().lower() not in MISSING_TOKENS]
    return (
        bool(filled)
        and not any(map(_is_value, filled))
        and 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)
    )


def _is_spaced(records: list[_Record]) -> bool:
    later = [cell for record in records for cell in record.cells[1:]]
    return any(later) and 2 * sum(cell.startswith(" ") for cell in later) >= sum(map(bool, later))
