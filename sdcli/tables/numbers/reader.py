"""Columns of text to columns of numbers."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.frozen import frozen
from sdcli.tables.arrow import from_numpy, from_strings, matching, text_bytes, to_floats, to_mask
from sdcli.tables.missing import MISSING_TOKENS
from sdcli.tables.numbers.spelling import BOOLEANS, NO_NUMBER, readings

# A number whose mark cannot be a thousands separator, such as 1.5, 0.125 or 1234.567.
_PROOF = r"(^|[^\d.,' ])\s*((0?|\d{4,})MARK\d+|\d+MARK(\d\d?|\d{4,}))($|[^\d.,])"
# Where these signs stand before an amount, a comma groups its thousands.
_POINT_CURRENCY = re.compile(r"(£|(?<!R)\$|¥|₹) ?\d{1,3},\d{3}".encode())
# Fewer cells may all have three decimals by chance.
_LEAST_GROUPED = 3


@frozen(eq=False)
class Numbers:
    """One column of one chunk.

    values : NaN where a cell is missing or unreadable
    words : the cells that are neither numbers nor missing, or None if there are none
    ambiguous : the row of a cell like 1,234 that nothing in the file settles, or None
    """

    values: Floats
    words: Bools | None = None
    ambiguous: int | None = None


class NumberReader:
    """Reads the numbers of one file, and remembers the decimal mark of each column.

    decimal : the mark that the user gave, which overrides all evidence
    point_by_default : whether `1.234` can be taken at face value when nothing else speaks
    """

    def __init__(
        self, *, na: tuple[str, ...] = (), decimal: str | None = None, point_by_default: bool = True
    ) -> None:
        self.extra_tokens = frozenset(token.strip().lower() for token in na)
        self._missing = MISSING_TOKENS | self.extra_tokens
        self._missing_array = from_strings(sorted(self._missing | {"NA", "N/A", "NULL", "None", "#N/A", *na}))
        self._sentinels = [value for token in na if (value := readings(token).point) is not None]
        self._forced = decimal
        self._point_by_default = point_by_default
        self._marks: dict[str, str] = {}
        #: The mark that the file as a whole has shown.
        self.decimal = decimal

    def is_missing(self, cell: str) -> bool:
        return cell.strip().lower() in self._missing

    def is_declared_missing(self, cell: str) -> bool:
        """Whether `--na` names the cell, or the number that it holds."""
        is_sentinel = bool(self._sentinels) and readings(cell).point in self._sentinels
        return is_sentinel or cell.strip().lower() in self.extra_tokens

    def learn(self, columns: list[pa.Array]) -> None:
        """Take the file's decimal mark from the first of its columns of numbers that proves one."""
        for text in columns:
            if self.decimal is None and (mark := _proven_mark(text)):
                cells = [cell for cell in text[:200].to_pylist() if cell and not self.is_missing(cell)]
                if 2 * sum(readings(cell) != NO_NUMBER for cell in cells) >= len(cells):
                    self.decimal = mark
        if self.decimal is None and any(map(self._groups_thousands, columns)):
            self.decimal = "."

    def without_sentinels(self, values: Floats) -> Floats:
        """Apply `--na -999` to numbers, however they were spelled or stored."""
        return np.where(np.isin(values, self._sentinels), np.nan, values) if self._sentinels else values

    def read(self, text: pa.Array, column: str, typed: Bools | None = None) -> Numbers:
        """typed : the cells that are numbers by their type. Their decimal mark is always the point."""
        if typed is None or not typed.any():
            return self._read_written(text, column)
        if typed.all():
            return Numbers(self.without_sentinels(to_floats(text.cast(pa.float64()))))
        nothing = pa.nulls(len(text), pa.string())
        values = to_floats(pc.if_else(from_numpy(typed), text, nothing).cast(pa.float64()))
        written = self._read_written(pc.if_else(from_numpy(typed), nothing, text), column)
        return replace(written, values=np.where(typed, self.without_sentinels(values), written.values))

    def _read_written(self, text: pa.Array, column: str) -> Numbers:
        mark = self._forced or self._marks.get(column)
        if mark is None:
            mark = self._settle(text)
            if mark:
                self._marks[column] = mark
        values = self._plain(text, mark)
        numbers = self._spelled(text, mark) if values is None else Numbers(values)
        return Numbers(self.without_sentinels(numbers.values), numbers.words, numbers.ambiguous)

    def _settle(self, text: pa.Array) -> str | None:
        """The column's own evidence counts first, then the file's."""
        raw = text_bytes(text)
        if b"." not in raw and b"," not in raw:
            return None
        mark = _proven_mark(text) or self.decimal
        if mark is None and (_POINT_CURRENCY.search(raw) or self._groups_thousands(text)):
            return "."
        if mark is None and b"," not in raw:
            # 987 beside 1.234 suggests thousands, in a file that may come from a decimal-comma country.
            whole = pc.any(pc.match_substring_regex(text, r"^\s*-?[1-9]\d{0,2}\s*$")).as_py()
            return "." if self._point_by_default or not whole else None
        return mark

    def _groups_thousands(self, text: pa.Array) -> bool:
        """Whether cells like 4,210 stand beside ones like 655, which as 4.21 and 655 would not fit."""
        if not self._point_by_default or b"," not in text_bytes(text):
            return False
        grouped = matching(text, r"^\s*-?[1-9]\d{0,2},\d{3}\s*$")
        hundreds = matching(text, r"^\s*-?[1-9]\d\d\s*$")
        return bool(grouped.sum() >= _LEAST_GROUPED and hundreds.any())

    def _plain(self, text: pa.Array, mark: str | None) -> Floats | None:
        """Convert in Arrow, if the cells are plain numbers or missing."""
        if mark != ".":
            raw = text_bytes(text)
            if b"." in raw or (mark is None and b"," in raw):
                return None
        if mark == ",":
            text = pc.replace_substring(text, ",", ".")
        # A failing cast is slow, since it words an error for each cell. Trying a few first spares that.
        if _cast(text[:64]) is not None and (values := _cast(text)) is not None:
            return values
        text = pc.ascii_trim_whitespace(text)
        text = pc.if_else(pc.is_in(text, self._missing_array), pa.nulls(len(text), pa.string()), text)
        return None if _cast(text[:64]) is None else _cast(text)

    def _spelled(self, text: pa.Array, mark: str | None) -> Numbers:
        """Convert each distinct cell in Python."""
        encoded = pc.dictionary_encode(text, null_encoding="encode")
        cells = encoded.dictionary.to_pylist()
        values = np.full(len(cells), np.nan)
        words, unsettled = np.zeros((2, len(cells)), dtype=bool)
        for i, cell in enumerate(cells):
            if cell is None or self.is_missing(cell):
                continue
            point, comma = readings(cell)
            if mark is None and point is not None and comma is not None:
                unsettled[i] = point != comma
            value = comma if mark == "," or (mark is None and point is None) else point
            value = BOOLEANS.get(cell.strip().lower()) if value is None else value
            words[i] = value is None
            values[i] = np.nan if value is None else value
        which = to_floats(encoded.indices.cast(pa.float64())).astype(np.intp)
        return Numbers(
            values[which],
            words[which] if words.any() else None,
            int(unsettled[which].argmax()) if unsettled.any() else None,
        )


def _cast(text: pa.Array) -> Floats | None:
    try:
        return to_floats(text.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def _proven_mark(text: pa.Array) -> str | None:
    """Return the decimal mark that most of the column's telling cells prove, or None."""
    raw = text_bytes(text)
    if b"." not in raw and b"," not in raw:
        return None
    # Most columns are settled by their first cells. Only then is the rest searched.
    cells = text[:32].to_pylist()
    if not any(readings(cell).mark for cell in cells if cell):
        telling = pc.match_substring_regex(text, _PROOF.replace("MARK", "[.,]") + r"|\d[.,' ]\d+[.,]\d")
        cells = [text[int(row)].as_py() for row in np.flatnonzero(to_mask(telling))[:32]]
    marks = [mark for cell in cells if cell and (mark := readings(cell).mark)]
    return max(".,", key=marks.count) if marks else None
