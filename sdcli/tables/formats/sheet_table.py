"""One table within some rows and columns of a sheet: its header, its rows, and the notes below them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, takewhile

from sdcli.errors import Notice
from sdcli.frozen import frozen
from sdcli.settings import ReadSettings
from sdcli.tables.formats.delimited.footer import NOTE, footer_notices, footer_start, may_be_footer
from sdcli.tables.formats.delimited.header import Body, find_header, groups_of, merged_labels
from sdcli.tables.formats.delimited.sample import SAMPLE_ROWS, SampleRow, is_value
from sdcli.tables.formats.workbook import Sheet
from sdcli.tables.missing import says_no_value

# So many rows above a header may name groups of its columns.
_MOST_GROUP_ROWS = 3
# A row is a heading if it has words in so many columns of numbers or dates. One word is a wrong cell.
LEAST_HEADINGS = 2
# A text of so many words is a sentence.
_LEAST_NOTE_WORDS = 5


@frozen
class SheetTable:
    """Rows and columns count from 0, as in `Sheet.rows`.

    labels : None where the first row is data
    top, data_line : where its header starts, and the row after the last heading
    header : the rows that make up the labels
    rows : those of data. Blank ones are skipped, as blank lines are.
    notices : what was passed over, as it is said of a text file
    """

    columns: range
    labels: list[str] | None
    top: int
    data_line: int
    header: list[int]
    rows: list[int]
    notices: list[Notice]

    @property
    def bottom(self) -> int:
        return self.rows[-1] if self.rows else self.data_line - 1


def sample_of(sheet: Sheet, rows: Sequence[int], columns: range) -> list[SampleRow]:
    sample = (SampleRow(i, i + 1, sheet.texts(i, columns)) for i in islice(rows, SAMPLE_ROWS))
    return [row for row in sample if row.filled]


def plain_table(
    sheet: Sheet, filled: list[int], columns: range, settings: ReadSettings, source: str
) -> SheetTable | None:
    """Find the title, the header and the footer as in a text file.

    filled : the rows to look at, none of which is blank
    """
    sample = sample_of(sheet, filled, columns)
    if not sample:
        return None
    header = find_header(sample, settings)

    end = last = filled[-1] + 1
    while end > header.data_line and end - 1 not in sheet.uncalculated:
        if not may_be_footer(sheet.texts(end - 1, columns), header.width):
            break
        end -= 1
    end += footer_start([sheet.texts(i, columns) for i in range(end, last)])
    notes = [sheet.texts(i, columns) for i in filled if i >= end]

    headings = [row.start for row in sample if header.first_line <= row.start < header.data_line]
    return SheetTable(
        columns,
        header.labels,
        header.first_line,
        header.data_line,
        headings[:1] if header.units else headings,
        [i for i in filled if header.data_line <= i < end],
        header.notices(source, settings) + footer_notices(source, notes),
    )


def as_people_make_it(sheet: Sheet, table: SheetTable, first_row: int) -> SheetTable:
    """Also allow for a header of several rows, and for notes in any column.

    first_row : where what belongs to another table ends
    """
    if not table.rows:
        return table
    body = Body.of(sample_of(sheet, table.rows, table.columns), len(table.columns))
    if table.labels is not None:
        table = _with_group_rows(sheet, table, first_row)
        table = _without_more_headings(sheet, table, body)
    return _without_notes(sheet, table, body)


def n_words_among_values(cells: list[str], value_columns: list[int]) -> int:
    """Names differ, where a row that is not yet filled in has one word throughout."""
    texts = {cells[j] for j in value_columns}
    return sum(not is_value(text) and not says_no_value(text) for text in texts)


def _with_group_rows(sheet: Sheet, table: SheetTable, first_row: int) -> SheetTable:
    """A row above the header belongs to it if it names a column, or tells two of one name apart."""
    labels = table.labels or []
    for i in reversed(range(max(table.top - _MOST_GROUP_ROWS, first_row), table.top)):
        upper = sheet.texts(i, table.columns)
        if not any(cell.strip() for cell in upper[1:]):  # a title, or an empty row
            break
        joined = merged_labels(upper, labels, _groups(sheet, i, table.columns))
        if _n_names(joined) > _n_names(labels):
            labels = joined
            table = replace(table, labels=labels, top=i, header=[i, *table.header])
    return table


def _n_names(labels: list[str]) -> int:
    return len({label.strip() for label in labels} - {""})


def _groups(sheet: Sheet, row: int, columns: range) -> list[str]:
    """Return the name that each column stands under. Merged cells say how far a name reaches."""
    upper = [" ".join(cell.split()) for cell in sheet.texts(row, columns)]
    spans = [(left, right) for (top, left), (_, right) in sheet.merged if top == row and left in columns]
    if not any(left < right for left, right in spans):
        return groups_of(upper)
    for left, right in spans:
        for j in range(left, min(right + 1, columns.stop)):
            upper[j - columns.start] = upper[left - columns.start]
    return upper


def _without_more_headings(sheet: Sheet, table: SheetTable, body: Body) -> SheetTable:
    """The header may come again, as in another language, before the first value does."""
    sample = sample_of(sheet, table.rows, table.columns)
    before_values = takewhile(lambda row: not row.has_value, sample)
    headings = [
        row.end
        for row in before_values
        if n_words_among_values(row.cells, body.value_columns) >= LEAST_HEADINGS
    ]
    if not headings:
        return table
    return replace(table, data_line=headings[-1], rows=[i for i in table.rows if i >= headings[-1]])


def _without_notes(sheet: Sheet, table: SheetTable, body: Body) -> SheetTable:
    """The last rows may be notes if they are half empty and hold none of the table's values.

    They are from an empty row on, and right below the data if one of them reads like a note.
    """
    end = len(table.rows)
    while end > 1 and _may_be_note(sheet, table.rows[end - 1], table.columns, body):
        end -= 1
    after_gaps = (k for k in range(end, len(table.rows)) if table.rows[k] > table.rows[k - 1] + 1)
    gap = next(after_gaps, len(table.rows))
    adjoining = [sheet.texts(i, table.columns) for i in table.rows[end:gap]]
    has_note = any(_reads_like_note(cells, body) for cells in adjoining)
    return replace(table, rows=table.rows[: end if has_note else gap])


def _may_be_note(sheet: Sheet, row: int, columns: range, body: Body) -> bool:
    cells = sheet.texts(row, columns)
    is_sparse = 2 * sum(bool(cell.strip()) for cell in cells) <= body.filled and body.filled > 2
    has_values = any(is_value(cells[j]) for j in body.value_columns)
    return is_sparse and not has_values and row not in sheet.uncalculated


def _reads_like_note(cells: list[str], body: Body) -> bool:
    """A row that begins where the data's rows do may be one that was never finished."""
    first = next((cell for cell in cells if cell.strip()), "")
    is_sentence = bool(NOTE.match(first)) or len(first.split()) >= _LEAST_NOTE_WORDS
    return is_sentence or (not cells[0].strip() and n_words_among_values(cells, body.value_columns) > 0)
