"""What each column is: a feature, or something to leave out. Decided over the whole table."""

import re
import unicodedata
from enum import Enum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Floats, Ints
from sdcli.errors import InputError, quoted
from sdcli.tables.arrow import to_floats
from sdcli.tables.cells import is_text, value_type
from sdcli.tables.lines import is_date
from sdcli.tables.spelling import BOOLEANS, is_number_text
from sdcli.tables.table import Batch

MAX_CATEGORIES = 1000
_SHORTEST_COUNTER = 5
# A column that starts with only this many different words may yet turn out to hold numbers.
_FEW_WORDS = 3
_EPOCH_UNITS = (1, 1e3, 1e6, 1e9)
_ID_NAME = re.compile(
    r"(.* )?(id|uid|uuid|guid|pk)|id .*|index|idx|key|#|no|nr|row( ?(no|nr|num|number))?|(row|user)id|"
    r"serial( (no|number))?|zip( ?code)?|post(al)? ?code|unnamed \d+|(index )?level \d+"
)
_TIME_NAME = re.compile(
    r"(.* )?(time ?stamp|date|datetime|ts)( .*)?|(.* )?(epoch|time|unixtime)( (s|ms|us|ns|utc))?|.* at"
)
_WITH_UNIT = re.compile(r"\s*[-+−]?[\d.,]+\s?([^\d\s.,][^\d]{0,8})")
_ONLY_TIME_NAME = re.compile(r"time ?stamp|date|date ?time")


class LeftOut(Enum):
    TEXT = "text"
    UNITS = "numbers with a unit in each cell"
    TIME = "date or time"
    ID = "row id"
    EMPTY = "empty"
    NESTED = "nested or binary"


def _words_of(name: str) -> str:
    """Turn `sensorID` and `sensor_id` into `sensor id`."""
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _by_name(name: str, values: Floats) -> LeftOut | None:
    """A name counts only where the values agree: `tube_id` may be a diameter, and `time` a duration."""
    words = _words_of(name)
    if _ID_NAME.fullmatch(words) and (values == np.floor(values)).all():
        return LeftOut.ID
    low, high = values.min(), values.max()
    rising = len(values) >= _SHORTEST_COUNTER and low < high and bool((values[1:] >= values[:-1]).all())
    # Seconds since 1970, or finer units, from 2004 to 2039. In rising order they need no name.
    recent = any(1.1e9 * unit < low and high < 2.2e9 * unit for unit in _EPOCH_UNITS)
    if _ONLY_TIME_NAME.fullmatch(words) or (rising and (recent or words in ("time", "ts", "epoch"))):
        return LeftOut.TIME
    epoch = any(3e8 * unit < low and high < 5e9 * unit for unit in _EPOCH_UNITS)
    calendar = low >= 19000101 and high <= 21001231
    serial = "date" in words.split() and low > 20_000 and high < 70_000
    return LeftOut.TIME if _TIME_NAME.fullmatch(words) and (epoch or calendar or serial) else None


class NumberColumn:
    """Follows a column that may hold numbers through the batches of its table.

    chosen : the user asked for it, so it is a feature or an error
    """

    def __init__(self, name: str, kind: pa.DataType, *, chosen: bool) -> None:
        self.name, self._chosen = name, chosen
        self.has_numbers = False
        #: Set as soon as it is certain.
        self.dropped: LeftOut | None = None
        self._words: set[str] = set()
        self._first_word: InputError | None = None
        self._may_count, self._step, self._length = not chosen, 0.0, 0
        self._last: Floats = np.empty(0)
        kind = value_type(kind)
        if not chosen and pa.types.is_temporal(kind):
            self.dropped = LeftOut.TIME
        elif not chosen and (
            pa.types.is_nested(kind) or "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType)
        ):
            self.dropped = LeftOut.NESTED

    @property
    def is_counter(self) -> bool:
        return self._may_count and self._length >= _SHORTEST_COUNTER

    @property
    def left_out(self) -> LeftOut | None:
        """Why the column is no feature, judging by the rows so far."""
        if self.dropped or self.has_numbers:
            return self.dropped or (LeftOut.ID if self.is_counter else None)
        return self._kind_of_words() if self._words else LeftOut.EMPTY

    def read(self, batch: Batch) -> Floats:
        """Return the batch's values, or NaN while the column is not known to hold numbers."""
        if not (self.dropped or self.has_numbers):
            self._judge(batch)
        if not self.has_numbers:
            self._may_count = False
            return np.full(len(batch), np.nan)
        values = batch.numbers(self.name)
        if self._may_count:
            self._follow_count(values)
        return values

    def _judge(self, batch: Batch) -> None:
        if not self._chosen and self._is_plainly_text(batch):
            return
        parsed = batch.parse(self.name)
        numbers = parsed.values[~np.isnan(parsed.values)]
        if parsed.words is not None:
            rows = np.flatnonzero(parsed.words)
            self._first_word = self._first_word or batch.word_error(self.name, int(rows[0]))
            text = batch.text(self.name)
            self._words.update(text[int(row)].as_py() for row in rows[:200])
            # Numbers prevail by their count, or by their variety against a few words such as ERR or <LOD.
            numbers_prevail = len(numbers) >= len(rows) or len(
                set(numbers[:200].tolist())
            ) > _FEW_WORDS >= len(self._words)
            if not (numbers_prevail or self._chosen):
                self.dropped = self._kind_of_words() if len(self._words) > _FEW_WORDS else None
                return
        if numbers.size and not self._chosen:
            self.dropped = _by_name(self.name, numbers)
        if not self.dropped and (numbers.size or self._chosen):
            if self._first_word:
                raise self._first_word
            self.has_numbers = bool(numbers.size)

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
        self.dropped = self._kind_of_words()
        return True

    def _kind_of_words(self) -> LeftOut:
        if all(map(is_date, self._words)):
            return LeftOut.TIME
        units = {match and match[1] for match in map(_WITH_UNIT.fullmatch, self._words)}
        return (
            LeftOut.UNITS if len(units) == 1 and None not in units and len(self._words) > 1 else LeftOut.TEXT
        )

    def _follow_count(self, values: Floats) -> None:
        """A counter rises or falls by exactly 1. Any other sorted column is a measurement."""
        run = np.concatenate([self._last, values])
        self._may_count = bool(np.isfinite(run).all() and (np.abs(run) < 2**53).all() and run[0] % 1 == 0)
        if self._may_count and len(run) > 1:
            self._step = self._step or run[1] - run[0]
            self._may_count = abs(self._step) == 1 and bool((np.diff(run) == self._step).all())
        self._last, self._length = values[-1:], self._length + len(values)


def category_cells(batch: Batch, name: str) -> tuple[list[str | None], Ints]:
    """Return a column's distinct cells, None where missing, and which of them each row holds.

    Only the empty cell and --na tokens are missing here: `NA` may well be a region.
    """
    encoded = pc.dictionary_encode(batch.text(name), null_encoding="encode")
    cells: list[str | None] = []
    for cell in encoded.dictionary.to_pylist():
        cell = unicodedata.normalize("NFC", (cell or "").strip())
        lower = cell.lower()
        cells.append(
            None if not cell or lower in batch.reader.extra_tokens else lower if lower in BOOLEANS else cell
        )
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
