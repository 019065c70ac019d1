import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Batch, Bools, Claim, Column, Consequence, Kind, Level, Rows, Rule
from sdcli.columns.names import names_a_label, names_an_id, words_of
from sdcli.columns.quantities import Notation
from sdcli.tables.arrow import matching, text_bytes
from sdcli.tables.missing import SPREADSHEET_ERROR

_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
# A spreadsheet shows such a date without its year or its day, but stores it whole.
_SHOWN_DATE = rf"^(\d\d?-{_MONTH}|{_MONTH}-\d\d)$"
_STORED_DATE = r"^\d{4}-\d\d-\d\d$"
_POWER = r"^\d(\.\d{1,5})?E\+\d\d$"
# Names, codes and bands are one word, in this share of a column's cells.
_NEARLY_ALL, _ONE_WORD = 0.9, r"^\S+$"
# Fewer cells do not show that a column holds codes.
_LEAST_CELLS = 10
# Most cells of a column with dates in it by right look like one in some way.
_LIKE_A_DATE = rf"{_MONTH}|\d[-/.]\d\d?[-/.]\d|^(1[6-9]|20)\d\d(\D|$)"
# These codes have five digits, and some begin with 0. A mere "postal code" may be of any country.
_FIVE_DIGIT_NAME = re.compile(r"(.* )?(zip( ?code)?|fips( code)?)( ?5)?")
_FIVE_DIGITS, _FEWER_DIGITS = r"^\d{5}(-\d{4}|\.0)?$", r"^[1-9]\d{2,3}(\.0)?$"


class MadeBySpreadsheet(Rule):
    """A spreadsheet has changed a cell, such as the code SEPT2 into the date 2-Sep.

    Example: gene holds a date, as a spreadsheet makes of some codes, in 1 row ('2-Sep').

    In a feed or a file: It also finds ids such as 4.17E+12, zip codes without leading zeros, errors such as
    #DIV/0!, and numbers stored as text.
    """

    name = "format.spreadsheet"
    consequence = Consequence.NAMES
    level = Level.WARN
    kinds = frozenset({Kind.TEXT, Kind.NUMBER, Kind.DATE})

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        is_sheet = batch.scan.table.placement is not None
        for column in columns:
            if column.kind is Kind.TEXT:
                yield from _changed_codes(column)
                yield from _lost_zeros(column)
            elif column.blank_share and b"#" in text_bytes(batch.sample.text(column.place)):
                claim = _where(column, SPREADSHEET_ERROR, "holds a formula's error")
                yield replace(claim, consequence=Consequence.NUMBERS, topic="errors of formulas")
            if column.kind is Kind.NUMBER and column.spec.notation is Notation.PLAIN and is_sheet:
                yield _stored_as_text(column)


def _changed_codes(column: Column) -> Iterator[Claim]:
    written = text_bytes(column.batch.sample.text(column.place))
    is_label = names_an_id(column.name) or names_a_label(column.name)
    # Amounts are written as powers of ten by right.
    if b"E+" in written and (is_label or column.share(r"^[^.\s]+$") > 1 / 2):
        yield _where(column, _POWER, "holds a power of ten, as a spreadsheet makes of a long code,")

    if len(column.values) < _LEAST_CELLS or b"-" not in written or not re.search(rb"\d-|-\d", written):
        return
    pattern = _SHOWN_DATE
    if column.batch.scan.table.placement and column.share(_ONE_WORD) >= _NEARLY_ALL:
        pattern += f"|{_STORED_DATE}"
    if column.share(_LIKE_A_DATE) < min(2 * column.share(pattern), 1 / 2):
        yield _where(column, pattern, "holds a date, as a spreadsheet makes of some codes,")


def _lost_zeros(column: Column) -> Iterator[Claim]:
    if _FIVE_DIGIT_NAME.fullmatch(words_of(column.name)) and column.share(_FIVE_DIGITS) > 1 / 2:
        yield column.where_text(
            lambda cells: matching(cells, _FEWER_DIGITS),
            "has fewer than five digits, as when a spreadsheet drops leading zeros,",
            lambda cell: cell.strip().removesuffix(".0").zfill(5),
        )


def _stored_as_text(column: Column) -> Claim:
    def is_text(rows: Rows) -> Bools:
        name = rows.names[column.place]
        if rows.chunk is None or rows.chunk.typed_numbers is None or name is None:
            return np.zeros(len(rows), dtype=bool)
        is_number = rows.chunk.typed_numbers(name)
        has_digit = rows.by_text(column.place, lambda cells: matching(cells, r"\d"))
        is_readable = np.isfinite(rows.values[:, column.place]) & has_digit  # TRUE is no text
        return np.asarray(is_readable & ~is_number & is_number.any())

    claim = column.where_rows(is_text, "is stored as text, which a spreadsheet's sums leave out,")
    return replace(claim, takes_cells=False, consequence=Consequence.NUMBERS, topic="numbers stored as text")


def _where(column: Column, pattern: str, what: str) -> Claim:
    return column.where_text(lambda cells: matching(cells, pattern), what)
