"""What each column is: a feature, or something to leave out. Decided over the whole table."""

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Floats, Ints
from sdcli.errors import InputError
from sdcli.features.codes import as_label
from sdcli.features.left_out import CounterWatch, LeftOut, as_category, by_name, by_role, by_type, by_words
from sdcli.tables.arrow import from_numpy, to_floats
from sdcli.tables.cells import is_text, value_type
from sdcli.tables.numbers.spelling import BOOLEANS, is_number_text
from sdcli.tables.numbers.words import Words, WordsError
from sdcli.tables.table import Chunk, Role
from sdcli.text import quoted

MAX_CATEGORIES = 1000
# A column that starts with only this many different words may yet turn out to hold numbers.
_FEW_WORDS = 3
_MOST_SEEN_ONCE = 0.25
_LOOKED_AT = 256


class NumberColumn:
    """Follows a column that may hold numbers through the chunks of its table.

    chosen : the user asked for it, so it is a feature or an error
    allows_words : a word among its numbers is a gap, and no error
    """

    def __init__(self, field: pa.Field, role: Role | None, *, chosen: bool, allows_words: bool) -> None:
        self.name, self.chosen, self._allows_words = field.name, chosen, allows_words
        self.has_numbers = False
        #: Set as soon as it is certain.
        self.dropped = None if chosen else by_role(role) or by_type(field.type)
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
        if self.is_plainly_text(chunk):
            self.dropped = by_words(self._words)
            return
        parsed = chunk.parse(self.name)
        numbers = parsed.values[~np.isnan(parsed.values)]
        if parsed.words is not None:
            word_rows, text = np.flatnonzero(parsed.words), chunk.text(self.name)
            self._words.update(text[int(row)].as_py() for row in word_rows[:200])
            if not self._numbers_prevail(numbers, len(word_rows)):
                self._count_words(chunk)
                self.dropped = by_words(self._words) if len(self._words) > _FEW_WORDS else None
                return
        if not numbers.size:
            return
        self.dropped = by_name(self.name, numbers)
        self.has_numbers = not self.dropped
        if self.has_numbers and self._words and not self._allows_words:
            if parsed.words is not None:
                self._count_words(chunk)
            assert self.stray is not None
            raise WordsError(self.stray)

    def _count_words(self, chunk: Chunk) -> None:
        words = chunk.words_in(self.name)
        self.stray = words if self.stray is None else self.stray.merged(words)

    def _numbers_prevail(self, numbers: Floats, n_words: int) -> bool:
        """By their count, or by their variety against a few words such as ERR or <LOD."""
        varied = len(set(numbers[:200].tolist())) > _FEW_WORDS
        return len(numbers) >= n_words or (varied and len(self._words) <= _FEW_WORDS)

    def is_plainly_text(self, chunk: Chunk) -> bool:
        """Spare reading every cell of a column whose cells, sampled evenly, are many different words."""
        kind = value_type(chunk.cells.schema.field(self.name).type)
        if not is_text(kind):
            return False
        text = chunk.text(self.name)
        cells = {text[row].as_py() or "" for row in range(0, len(text), max(1, len(text) // 40))}
        words = {
            cell
            for cell in cells
            if not chunk.reader.is_missing(cell) and cell.strip().lower() not in BOOLEANS
        }
        if len(words) <= _FEW_WORDS or any(map(is_number_text, words)):
            return False
        self._words = words
        return True


def plain_code(cell: str) -> str:
    """pandas writes a code of 7 as 7.0 as soon as its column has a gap."""
    return cell[:-2] if cell.endswith(".0") and cell[:-2].lstrip("-").isdigit() else cell


def category_cells(chunk: Chunk, name: str) -> tuple[list[str | None], Ints]:
    """Return a column's distinct cells, None where missing, and which of them each row holds.

    Only the empty cell and --na tokens are missing here: `NA` may well be a region.
    """
    encoded = pc.dictionary_encode(chunk.text(name), null_encoding="encode")

    def category(cell: str | None) -> str | None:
        cell = unicodedata.normalize("NFC", (cell or "").strip())
        if not cell or chunk.reader.is_declared_missing(cell):
            return None
        return cell.lower() if cell.lower() in BOOLEANS else cell

    cells = [category(cell) for cell in encoded.dictionary.to_pylist()]
    return cells, to_floats(encoded.indices.cast(pa.float64())).astype(np.intp)


class CategoryColumn:
    """Numbers the categories of a column as they appear.

    found : nobody asked for it, so it is a feature only if its categories recur
    lenient : too many categories leave it out, and are no error
    otherwise : what it is, if it was found and is left out
    """

    is_label = False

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
        if n_once > max(2, _MOST_SEEN_ONCE * n_rows) or n_once == n_rows:
            return self._otherwise
        return as_category(self.name, self.codes)

    def read(self, chunk: Chunk) -> Floats:
        if self.dropped:
            return np.full(len(chunk), np.nan)
        cells, which = category_cells(chunk, self.name)
        codes = [np.nan if cell is None else self._code(cell) for cell in cells]
        if len(self.codes) > MAX_CATEGORIES:
            if not self._lenient:
                raise InputError(
                    f"{self._source}: column {quoted(self.name)} has more than the limit of "
                    "1,000 categories. Group them, or take it out of --categorical."
                )
            self.dropped, self.codes = self._otherwise if self._found else LeftOut.MANY, {}
            return np.full(len(chunk), np.nan)
        values: Floats = np.array(codes, dtype=np.float64)[which]
        self._counts += np.bincount(values[~np.isnan(values)].astype(int), minlength=MAX_CATEGORIES)
        return values

    def _code(self, cell: str) -> int:
        return self.codes.setdefault(self._spellings.setdefault(plain_code(cell), cell), len(self.codes))


def label_role(column: NumberColumn, chunk: Chunk, source: str) -> NumberColumn | CategoryColumn:
    """Return a category in place of a column of codes, and mark one of other labels."""
    if column.chosen or column.dropped or column.is_plainly_text(chunk):
        return column
    values = chunk.parse(column.name).values
    values = values[np.isfinite(values)]
    column.label = as_label(column.name, values)
    if column.label is LeftOut.CODE and not by_name(column.name, values):
        return CategoryColumn(column.name, source, found=True, otherwise=LeftOut.CODE)
    return column


def found_role(
    column: NumberColumn, chunk: Chunk, source: str, *, lenient: bool
) -> NumberColumn | CategoryColumn:
    """Return a category in place of a column whose first chunk shows words, or yes and no."""
    kind = value_type(chunk.cells.schema.field(column.name).type)
    if column.dropped or not (is_text(kind) or pa.types.is_boolean(kind)):
        return column
    text = chunk.text(column.name)
    cells = [cell.strip() for cell in pc.unique(text[:_LOOKED_AT]).to_pylist() if cell is not None]
    cells = [cell for cell in cells if not chunk.reader.is_missing(cell)]
    category = CategoryColumn(column.name, source, found=not column.chosen, lenient=lenient)
    if cells and all(cell.lower() in BOOLEANS for cell in cells[:20]):
        return category
    if cells[:5] and not any(map(is_number_text, cells[:40])):
        return category if by_words(cells[:200]) is LeftOut.TEXT else column
    parsed = chunk.parse(column.name)
    if parsed.words is None:
        return column
    n_words, n_numbers = int(parsed.words.sum()), int((~np.isnan(parsed.values)).sum())
    words = pc.unique(text.filter(from_numpy(parsed.words)))[:200].to_pylist()
    if not n_numbers:
        return category if by_words(words) is LeftOut.TEXT else column
    # A few kinds of word among many numbers, such as ERR, are a fault that the user must hear of.
    is_mixed = n_words >= 0.1 * (n_words + n_numbers) and (len(words) > _FEW_WORDS or len(cells) <= 12)
    return category if lenient and is_mixed and by_words(words) is LeftOut.TEXT else column
