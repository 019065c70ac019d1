"""What each column is: a feature, or something to leave out. Decided over the whole table."""

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Floats, Ints
from sdcli.errors import InputError
from sdcli.features.left_out import CounterWatch, LeftOut, by_name, by_role, by_type, by_words
from sdcli.tables.arrow import to_floats
from sdcli.tables.cells import is_text, value_type
from sdcli.tables.numbers.spelling import BOOLEANS, is_number_text
from sdcli.tables.numbers.words import Words, WordsError
from sdcli.tables.table import Batch, Role
from sdcli.text import quoted

MAX_CATEGORIES = 1000
# A column that starts with only this many different words may yet turn out to hold numbers.
_FEW_WORDS = 3


class NumberColumn:
    """Follows a column that may hold numbers through the batches of its table.

    chosen : the user asked for it, so it is a feature or an error
    """

    def __init__(self, field: pa.Field, role: Role | None, *, chosen: bool) -> None:
        self.name, self.chosen = field.name, chosen
        self.has_numbers = False
        #: Set as soon as it is certain.
        self.dropped = None if chosen else by_role(role) or by_type(field.type)
        self._words: set[str] = set()
        self._stray: Words | None = None
        self._counter = CounterWatch()

    @property
    def is_counter(self) -> bool:
        return not self.chosen and self._counter.is_counter

    @property
    def left_out(self) -> LeftOut | None:
        """Why the column is not a feature, judging by the rows so far."""
        if self.dropped:
            return self.dropped
        if self.has_numbers:
            return LeftOut.ID if self.is_counter else None
        return by_words(self._words) if self._words else LeftOut.EMPTY

    def read(self, batch: Batch) -> Floats:
        """Return the batch's values, or NaN while the column is not known to hold numbers."""
        if self.chosen and not self.has_numbers:
            self.has_numbers = not np.isnan(batch.numbers(self.name)).all()
        elif not (self.dropped or self.has_numbers):
            self._decide(batch)
        values = batch.numbers(self.name) if self.has_numbers else np.full(len(batch), np.nan)
        self._counter.add(values)
        return values

    def _decide(self, batch: Batch) -> None:
        """Set `dropped` or `has_numbers`, if this batch shows which."""
        if self._is_plainly_text(batch):
            self.dropped = by_words(self._words)
            return
        parsed = batch.parse(self.name)
        numbers = parsed.values[~np.isnan(parsed.values)]
        if parsed.words is not None:
            word_rows = np.flatnonzero(parsed.words)
            self._note_words(batch, word_rows)
            if not self._numbers_prevail(numbers, len(word_rows)):
                self.dropped = by_words(self._words) if len(self._words) > _FEW_WORDS else None
                return
        if not numbers.size:
            return
        self.dropped = by_name(self.name, numbers)
        self.has_numbers = not self.dropped
        if self.has_numbers and self._stray:
            raise WordsError(self._stray)

    def _note_words(self, batch: Batch, rows: Ints) -> None:
        words = batch.words_in(self.name)
        self._stray = words if self._stray is None else self._stray.merged(words)
        text = batch.text(self.name)
        self._words.update(text[int(row)].as_py() for row in rows[:200])

    def _numbers_prevail(self, numbers: Floats, n_words: int) -> bool:
        """By their count, or by their variety against a few words such as ERR or <LOD."""
        varied = len(set(numbers[:200].tolist())) > _FEW_WORDS
        return len(numbers) >= n_words or (varied and len(self._words) <= _FEW_WORDS)

    def _is_plainly_text(self, batch: Batch) -> bool:
        """Spare reading every cell of a column whose cells, sampled evenly, are many different words."""
        kind = value_type(batch.cells.schema.field(self.name).type)
        if not is_text(kind):
            return False
        text = batch.text(self.name)
        cells = {text[row].as_py() or "" for row in range(0, len(text), max(1, len(text) // 40))}
        words = {
            cell
            for cell in cells
            if not batch.reader.is_missing(cell) and cell.strip().lower() not in BOOLEANS
        }
        if len(words) <= _FEW_WORDS or any(map(is_number_text, words)):
            return False
        self._words = words
        return True


def category_cells(batch: Batch, name: str) -> tuple[list[str | None], Ints]:
    """Return a column's distinct cells, None where missing, and which of them each row holds.

    Only the empty cell and --na tokens are missing here: `NA` may well be a region.
    """
    encoded = pc.dictionary_encode(batch.text(name), null_encoding="encode")

    def category(cell: str | None) -> str | None:
        cell = unicodedata.normalize("NFC", (cell or "").strip())
        if not cell or cell.lower() in batch.reader.extra_tokens:
            return None
        return cell.lower() if cell.lower() in BOOLEANS else cell

    cells = [category(cell) for cell in encoded.dictionary.to_pylist()]
    return cells, to_floats(encoded.indices.cast(pa.float64())).astype(np.intp)


class CategoryColumn:
    """Numbers the categories of a column as they appear."""

    is_counter = False
    dropped = None

    def __init__(self, name: str, source: str) -> None:
        self.name, self._source = name, source
        self.codes: dict[str, int] = {}

    @property
    def left_out(self) -> LeftOut | None:
        return None if self.codes else LeftOut.EMPTY

    def read(self, batch: Batch) -> Floats:
        cells, which = category_cells(batch, self.name)
        codes = [np.nan if cell is None else self.codes.setdefault(cell, len(self.codes)) for cell in cells]
        if len(self.codes) > MAX_CATEGORIES:
            raise InputError(
                f"{self._source}: column {quoted(self.name)} has more than the limit of 1,000 categories. "
                "Group them, or take it out of --categorical."
            )
        return np.array(codes, dtype=np.float64)[which]
