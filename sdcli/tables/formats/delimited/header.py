"""Where a table starts among the first lines of a file, and whether it has a header."""

import re
from collections import Counter
from itertools import islice, pairwise

from sdcli.errors import Notice
from sdcli.frozen import frozen
from sdcli.settings import ReadSettings
from sdcli.tables.formats.delimited.sample import SampleRow, is_value
from sdcli.tables.missing import MISSING_TOKENS
from sdcli.tables.numbers.spelling import is_number_text, readings
from sdcli.text import counted, listed

_UNIT = re.compile(
    r"[\[(]\D.*[\])]|°[CF]?|deg ?[CF]?|[%$€£]|USD|EUR|rpm|ppm|psi|K|"
    r"[kMµumch]?(m|g|s|Pa|W|Wh|V|A|Hz|[lL]|bar)[23²³]?(/\w+)?"
)


def first_table_row(rows: list[SampleRow], width: int, header: bool | None) -> int:
    """Return where the header, or else the data, starts: below titles, comments and notes on the export."""
    body = Body.of(rows, width)
    data_start = next((i for i, row in enumerate(rows) if body.holds(row)), len(rows))
    candidates = [i for i in range(data_start) if body.may_have_header(rows[i])]
    if candidates and width == 1:
        return _first_below_titles(rows, candidates)
    if candidates:
        # Of several lines of words the header is the fullest: group names and units leave cells empty too.
        all_words = [i for i in candidates if body.has_only_words(rows[i])]
        return max(all_words or candidates[:1], key=lambda i: rows[i].filled)
    if data_start and header is not False and _is_uneven_header(rows[data_start - 1], width):
        return data_start - 1
    return min(data_start, len(rows) - 1)


@frozen
class Body:
    """What the rows of data look like.

    filled : how many cells a typical row fills
    value_columns : the columns that hold numbers, booleans or dates
    """

    width: int
    filled: int
    value_columns: list[int]

    @classmethod
    def of(cls, rows: list[SampleRow], width: int) -> "Body":
        even = [row for row in rows if len(row.cells) == width and not row.is_comment]
        filled = sorted(row.filled for row in even)[len(even) // 2] if even else width
        return cls(width, filled, value_columns_of(even[len(even) // 2 :]))

    def holds(self, row: SampleRow) -> bool:
        """Whether a row is data."""
        if not self._fits(row) or _has_words_over(row, self.value_columns):
            return False
        if self.width > 1 and not any(is_value(row.cells[i]) for i in self.value_columns):
            return False  # a title that is padded with separators
        return self.filled <= 2 or not _is_note(row)

    def may_have_header(self, row: SampleRow) -> bool:
        # Titles and notes leave most cells empty.
        is_title = self.filled > 2 and (row.filled == 1 or _is_note(row))
        return self._fits(row) and not is_title

    def has_only_words(self, row: SampleRow) -> bool:
        cells = [row.cells[i] for i in self.value_columns]
        return _has_words_over(row, self.value_columns) and bool(cells) and not any(map(is_value, cells))

    def _fits(self, row: SampleRow) -> bool:
        return len(row.cells) == self.width and not row.is_comment


def _first_below_titles(rows: list[SampleRow], candidates: list[int]) -> int:
    """Above one column, a title has a blank line below it or a space in it."""
    for i in candidates[:-1]:
        if rows[i + 1].start == rows[i].end and " " not in rows[i].cells[0].strip():
            return i
    return candidates[-1]


def _is_uneven_header(row: SampleRow, width: int) -> bool:
    """Whether the line just above the data is its header, although it is a comment or has another width."""
    if row.is_comment:  # as NumPy writes it
        return width in (len(row.cells), len(_uncommented(row.cells)))
    return row.filled > 1 and not _is_note(row)


def _uncommented(cells: list[str]) -> list[str]:
    return cells[1:] if cells[0] == "#" else [cells[0].removeprefix("# "), *cells[1:]]


def _is_note(row: SampleRow) -> bool:
    """Whether a line is like `Exported:,2024-01-31`."""
    first = row.cells[0].strip()
    return row.filled <= 2 and first.endswith(":")


def value_columns_of(body: list[SampleRow]) -> list[int]:
    """Return the columns in which most filled cells are numbers, booleans or dates."""
    columns = []
    for i, cells in enumerate(zip(*(row.cells for row in islice(body, 20)), strict=False)):
        filled = [cell for cell in cells if cell.strip().lower() not in MISSING_TOKENS]
        if filled and 2 * sum(map(is_value, filled)) >= len(filled):
            columns.append(i)
    return columns


def _has_words_over(row: SampleRow, columns: list[int]) -> bool:
    """Whether words outnumber values in the columns of values, as in a header but not after a typo."""
    cells = [row.cells[i] for i in columns if i < len(row.cells)]
    cells = [cell for cell in cells if cell.strip().lower() not in MISSING_TOKENS]
    words = sum(not is_value(cell) for cell in cells)
    return not columns or (words > 0 and 2 * words >= len(cells))


def is_header(first: SampleRow, body: list[SampleRow]) -> bool:
    if not body:
        return not any(map(is_value, first.cells)) or len(first.cells) != first.filled
    columns = [i for i in value_columns_of(body) if i < len(first.cells)]
    cells = [first.cells[i].strip() for i in columns]
    if not cells or any(not is_value(cell) and cell.lower() not in MISSING_TOKENS for cell in cells):
        return True
    return _are_numbered_names([cell for cell in cells if cell], body, columns)


def _has_times_for_names(first: SampleRow, body: list[SampleRow]) -> bool:
    """Dates may stand over columns of numbers, and years over a second row of names."""
    if len(body) < 2:
        return False
    if is_lower_header(first.cells, body[0], body[1:]):
        return True
    columns = [i for i in value_columns_of(body) if i < len(first.cells)]
    over_numbers = [first.cells[i] for i in columns if is_number_text(body[0].cells[i])]
    return len(over_numbers) > 1 and all(is_value(cell) and not is_number_text(cell) for cell in over_numbers)


def _are_numbered_names(named: list[str], body: list[SampleRow], columns: list[int]) -> bool:
    """Names can be numbers: pandas writes 0, 1, 2, and wide tables have years or wavelengths."""
    if not named or not all(cell.isascii() and cell.isdigit() and len(cell) < 10 for cell in named):
        return False
    numbers = [int(cell) for cell in named]
    below = [readings(row.cells[i]) for row in body[:20] for i in columns[-len(named) :]]
    fractional = 2 * sum(any(x is not None and x % 1 > 0 for x in pair) for pair in below) > len(below)
    steps = {b - a for a, b in pairwise(numbers)}
    if numbers == list(range(len(numbers))):
        # A series that starts at 0 goes on rising.
        first_column = [readings(row.cells[columns[0]]).point or 0.0 for row in body[:20]]
        is_series = len(first_column) > 3 and all(a < b for a, b in pairwise([0.0, *first_column]))
        return len(numbers) >= 3 or (len(numbers) == 2 and fractional and not is_series)
    evenly_rising = len(numbers) >= 3 and len(steps) == 1 and min(steps) > 0
    return evenly_rising and (fractional or 1900 < numbers[0] < 2100)


def fitted_labels(labels: list[str], body: list[SampleRow], width: int) -> list[str]:
    """Allow for a header that is a comment, or is one cell short for a plain reason."""
    if len(_uncommented(labels)) == width:
        return _uncommented(labels)
    if len(labels) != width - 1 or not body:
        return labels
    if not any(row.cells[-1].strip() for row in body):
        return [*labels, ""]  # each row ends with a separator
    row_names = [row.cells[0].strip() for row in body]
    is_measured = any(is_number_text(name) and not name.isdecimal() for name in row_names)
    if len(body) > 2 and all(row_names) and len(set(row_names)) == len(body) and not is_measured:
        return ["", *labels]  # R and pandas' to_string leave the row names without a name
    return labels


def is_lower_header(upper: list[str], row: SampleRow, body: list[SampleRow]) -> bool:
    """Whether a row of words completes the header above it, as `,air,rail` does below `item,travel,`."""
    columns = value_columns_of(body)
    if len(row.cells) != len(upper) or row.has_value or not columns or not _has_words_over(row, columns):
        return False
    return any(row.cells[i].strip() and not upper[i].strip() for i in columns)


def groups_of(upper: list[str]) -> list[str]:
    """Return the upper name that each column stands under: the nearest one to its left."""
    groups: list[str] = []
    for label in upper:
        groups.append(label.strip() or (groups[-1] if groups else ""))
    return groups


def merged_labels(upper: list[str], lower: list[str], groups: list[str]) -> list[str]:
    """Return each column's lower name, or else its upper one. A lower name that recurs gets its group's."""
    counts = Counter(label.strip() for label in lower)
    return [
        (f"{group} {below.strip()}".strip() if counts[below.strip()] > 1 else below)
        if below.strip()
        else above
        for above, below, group in zip(upper, lower, groups, strict=True)
    ]


@frozen
class Header:
    """The top of a table.

    labels : None where the first row is data
    first_line, data_line : how many lines lie above the table, and above its first row of data
    units : a row of units below the header is passed over
    """

    labels: list[str] | None
    width: int
    first_line: int
    data_line: int
    units: bool = False

    def notices(self, source: str, settings: ReadSettings) -> list[Notice]:
        notices = []
        if self.first_line and settings.skip_rows is None:
            notices.append(
                Notice(f"{source}: passed over {counted(self.first_line, 'line')} above the table.")
            )
        if self.units:
            notices.append(Notice(f"{source}: passed over the row of units on line {self.data_line}."))
        if settings.header is None and self.labels is None:
            text = f"{source} seems to have no header, so its columns are x1, x2, …"
            notices.append(Notice(f"{text} If it has one, pass --header.", warning=True))
        elif (
            settings.header is None
            and self.labels
            and all(label.isdecimal() for label in self.labels if label)
        ):
            notices.append(
                Notice(f"{source}: took {listed(self.labels, 4)} for names. If not, pass --no-header.")
            )
        return notices


def usual_width(rows: list[SampleRow]) -> int:
    """Return the number of cells in most of the rows of data."""
    uncommented = [row for row in rows if not row.is_comment] or rows
    with_values = [row for row in uncommented if row.has_value] or uncommented
    counts = Counter(len(row.cells) for row in with_values)
    return max(counts, key=lambda width: (counts[width] * min(width, 3), width))


def find_header(rows: list[SampleRow], settings: ReadSettings) -> Header:
    """rows : the first rows that are not blank, below any that --skip-rows names"""
    width = usual_width(rows)
    if settings.skip_rows is None:
        rows = rows[first_table_row(rows, width, settings.header) :]
    first, body = rows[0], [row for row in rows[1:] if len(row.cells) == width]
    has_header = settings.header
    if has_header is None:
        has_header = is_header(first, body) or (settings.finds_layout and _has_times_for_names(first, body))
    if not has_header:
        return Header(None, len(first.cells), first.start, first.start)
    labels = fitted_labels(first.cells, body, width)
    if len(body) > 1 and is_units(body[0]):
        return Header(labels, len(labels), first.start, body[0].end, units=True)
    if len(body) > 1 and is_lower_header(labels, body[0], body[1:]):
        labels = merged_labels(labels, body[0].cells, groups_of(labels))
        return Header(labels, len(labels), first.start, body[0].end)
    return Header(labels, len(labels), first.start, first.end)


def is_units(row: SampleRow) -> bool:
    filled = [cell.strip() for cell in row.cells if cell.strip().lower() not in MISSING_TOKENS]
    return (
        bool(filled)
        and not any(map(is_value, filled))
        and 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)
    )
