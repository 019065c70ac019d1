"""Following one column through a first pass: its values in each chunk, and whether it stays a feature."""

import re
from collections.abc import Collection
from enum import Enum

import numpy as np
import pyarrow as pa

from sdcli.arrays import Floats
from sdcli.columns.labels import CounterWatch, Label, are_month_names, sure_label
from sdcli.columns.names import ID_NAME, words_of
from sdcli.errors import InputError
from sdcli.features.values import category_cells, plain_code
from sdcli.tables.cells import is_text, value_type
from sdcli.tables.numbers.spelling import BOOLEANS, is_number_text
from sdcli.tables.numbers.words import Words, WordsError
from sdcli.tables.table import Chunk, Role
from sdcli.tables.times.spellings import is_date
from sdcli.text import quoted

#: Each category gets an axis, so more would cost too much memory.
MAX_CATEGORIES = 1000
#: A column that starts with only this many different words, such as ERR and <LOD, may yet hold numbers.
FEW_WORDS = 3
#: This many cells show what kind of text a column holds, and this many that it holds no numbers.
CELLS_FOR_KIND, CELLS_FOR_TEXT = 200, 40
# Text is no category if more than this share of its cells, and more than this many, occur only once.
_MOST_SHARE_ONCE, _MOST_COUNT_ONCE = 0.25, 2
_WITH_UNIT = re.compile(r"\s*[-+−]?[\d.,]+\s?([^\d\s.,][^\d]{0,8})")


class LeftOut(Enum):
    """Why a column is no feature."""

    TEXT = "text"
    UNITS = "numbers with a unit in each cell"
    RANGES = "ranges"
    TIME = "date or time"
    ID = "row id"
    CODE = "code"
    EMPTY = "empty"
    NESTED = "nested or binary"
    FOLDER_KEY = "folder name"
    MANY = "too many categories"
    CALENDAR = "part of a date"


BY_LABEL = {
    Label.ID: LeftOut.ID,
    Label.COUNTER: LeftOut.ID,
    Label.CODE: LeftOut.CODE,
    Label.TIME: LeftOut.TIME,
    Label.DATE_PART: LeftOut.CALENDAR,
}
_BY_ROLE = {Role.INDEX: LeftOut.ID, Role.PERIOD: LeftOut.TIME, Role.FOLDER_KEY: LeftOut.FOLDER_KEY}


class NumberColumn:
    """A column that may hold numbers. One that starts blank, or with a few words, shows that only later.

    chosen : the user asked for it, so it is a feature or an error
    allows_words : a word among its numbers is a gap, and no error
    """

    is_nested = False

    def __init__(self, field: pa.Field, role: Role | None, *, chosen: bool, allows_words: bool) -> None:
        self.name, self.chosen, self._allows_words = field.name, chosen, allows_words
        self.has_numbers = False
        #: Set as soon as it is certain.
        self.dropped = None if chosen else _by_field(field, role)
        self._words: set[str] = set()
        #: The cells that are not numbers.
        self.stray: Words | None = None
        self._counter = CounterWatch()
        #: Set where its numbers look like labels.
        self.label: LeftOut | None = None

    @property
    def is_label(self) -> bool:
        """Whether it holds numbers that are left out, unless the table has nothing else."""
        return not (self.chosen or self.dropped) and bool(self.label or self._counter.is_counter)

    @property
    def left_out(self) -> LeftOut | None:
        """Why the column is not a feature, judging by the rows so far."""
        if self.dropped:
            return self.dropped
        if self.has_numbers:
            return (self.label or LeftOut.ID) if self.is_label else None
        return by_words(self._words) if self._words else LeftOut.EMPTY

    def read(self, chunk: Chunk) -> Floats:
        """Return the chunk's values, or NaN while the column is not known to hold numbers."""
        if self.chosen and not self.has_numbers:
            self.has_numbers = not np.isnan(chunk.parse(self.name).values).all()
            if not self.has_numbers:
                chunk.numbers(self.name)  # raises if it holds only words
        elif not (self.dropped or self.has_numbers):
            self._decide(chunk)
        values = self._numbers(chunk) if self.has_numbers else np.full(len(chunk), np.nan)
        self._counter.add(values)
        return values

    def _numbers(self, chunk: Chunk) -> Floats:
        if not self._allows_words:
            return chunk.numbers(self.name)
        if chunk.parse(self.name).words is not None:
            self._count_words(chunk)
        return chunk.numbers_among_words(self.name)

    def _decide(self, chunk: Chunk) -> None:
        """Set `dropped` or `has_numbers`, if this chunk shows which."""
        if words := _plain_text(chunk, self.name):
            self.dropped = by_words(words)
            return
        parsed = chunk.parse(self.name)
        numbers = parsed.values[~np.isnan(parsed.values)]
        if parsed.words is not None:
            word_rows, text = np.flatnonzero(parsed.words), chunk.text(self.name)
            self._words.update(text[int(row)].as_py() for row in word_rows[:CELLS_FOR_KIND])
            if not self._numbers_prevail(numbers, len(word_rows)):
                self._count_words(chunk)
                self.dropped = by_words(self._words) if len(self._words) > FEW_WORDS else None
                return
        if not numbers.size:
            return
        if label := sure_label(self.name, numbers):
            self.dropped = BY_LABEL[label]
        self.has_numbers = not self.dropped
        if self.has_numbers and self._words and not self._allows_words:
            if parsed.words is not None:
                self._count_words(chunk)
            assert self.stray is not None
            raise WordsError(self.stray)

    def _count_words(self, chunk: Chunk) -> None:
        words = chunk.words_in(self.name, cited=self.stray is None)
        self.stray = words if self.stray is None else self.stray.merged(words)

    def _numbers_prevail(self, numbers: Floats, n_words: int) -> bool:
        """By their count, or by their variety against a few words such as ERR or <LOD."""
        varied = len(set(numbers[:CELLS_FOR_KIND].tolist())) > FEW_WORDS
        return len(numbers) >= n_words or (varied and len(self._words) <= FEW_WORDS)


class CategoryColumn:
    """Numbers the categories of a column as they appear.

    found : nobody asked for it, so it is a feature only if its categories recur
    lenient : too many categories leave it out, and are no error
    otherwise : what it is, if it was found and is left out
    """

    is_label = False
    #: Set where its categories are whole JSON records, and nobody asked for it.
    is_nested = False

    def __init__(
        self,
        name: str,
        source: str,
        *,
        found: bool = False,
        lenient: bool = False,
        otherwise: LeftOut = LeftOut.TEXT,
    ) -> None:
        self.name, self._source, self._found, self._lenient = name, source, found, lenient or found
        self._otherwise = otherwise
        self.codes: dict[str, int] = {}
        self._spellings: dict[str, str] = {}
        self.dropped: LeftOut | None = None
        self._counts = np.zeros(MAX_CATEGORIES, dtype=int)

    @property
    def left_out(self) -> LeftOut | None:
        if self.dropped or not self.codes:
            return self.dropped or LeftOut.EMPTY
        if not self._found:
            return None
        n_rows, n_once = self._counts.sum(), (self._counts == 1).sum()
        if n_once > max(_MOST_COUNT_ONCE, _MOST_SHARE_ONCE * n_rows) or n_once == n_rows:
            return self._otherwise
        # The next batch is sure to bring new ones of these.
        if ID_NAME.fullmatch(words_of(self.name)):
            return LeftOut.ID
        return LeftOut.CALENDAR if are_month_names(self.codes) else None

    def read(self, chunk: Chunk) -> Floats:
        if self.dropped:
            return np.full(len(chunk), np.nan)
        cells, which = category_cells(chunk, self.name)
        codes = [np.nan if cell is None else self._code(cell) for cell in cells]
        if len(self.codes) > MAX_CATEGORIES:
            if not self._lenient:
                raise InputError(
                    f"{self._source}: column {quoted(self.name)} has more than the limit of "
                    f"{MAX_CATEGORIES:,} categories. Group them, or take it out of --categorical."
                )
            self.dropped, self.codes = self._otherwise if self._found else LeftOut.MANY, {}
            return np.full(len(chunk), np.nan)
        values = np.array(codes, dtype=np.float64)
        is_filled = ~np.isnan(values)
        np.add.at(self._counts, values[is_filled].astype(int), np.bincount(which)[is_filled])
        return values[which]

    def _code(self, cell: str) -> int:
        return self.codes.setdefault(self._spellings.setdefault(plain_code(cell), cell), len(self.codes))


Candidate = NumberColumn | CategoryColumn


def _plain_text(chunk: Chunk, name: str) -> set[str]:
    """Return some cells, sampled evenly, if all are words and many differ. The rest need not be parsed."""
    if not is_text(value_type(chunk.cells.schema.field(name).type)):
        return set()
    text = chunk.text(name)
    cells = {text[row].as_py() or "" for row in range(0, len(text), max(1, len(text) // CELLS_FOR_TEXT))}
    words = {
        cell for cell in cells if not (chunk.reader.is_missing(cell) or cell.strip().lower() in BOOLEANS)
    }
    return set() if len(words) <= FEW_WORDS or any(map(is_number_text, words)) else words


def by_words(words: Collection[str]) -> LeftOut:
    """Say what kind of text a column holds, from some of its distinct cells."""
    if all(map(is_date, words)):
        return LeftOut.TIME
    matches = [match for word in words if (match := _WITH_UNIT.fullmatch(word))]
    one_unit = len(matches) == len(words) > 1 and len({match[1] for match in matches}) == 1
    return LeftOut.UNITS if one_unit else LeftOut.TEXT


def _by_field(field: pa.Field, role: Role | None) -> LeftOut | None:
    if role is not None:
        return _BY_ROLE[role]
    kind = value_type(field.type)
    if pa.types.is_temporal(kind):
        return LeftOut.TIME
    if pa.types.is_nested(kind) or "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType):
        return LeftOut.NESTED
    return None
