"""What each column of a table is. Its first rows decide, and `check`, `fit` and `auto` all go by that."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.columns.labels import (
    DATE_PARTS,
    FIRST_SERIAL,
    LAST_SERIAL,
    Label,
    are_month_names,
    calendar_columns,
    follows_dates,
    label_of,
)
from sdcli.columns.names import (
    Meaning,
    has_longitude,
    may_name_a_latency,
    meaning_of,
    names_an_id,
    share_in_range,
)
from sdcli.columns.quantities import Notation, find_notation, read_quantities
from sdcli.frozen import frozen
from sdcli.stats.quantiles import FEW_VALUES
from sdcli.tables.arrow import from_numpy, from_strings, matching, scalar, text_hashes, text_size, to_mask
from sdcli.tables.cells import is_number, value_type
from sdcli.tables.missing import NULL_WORD, says_no_value
from sdcli.tables.numbers.spelling import BOOLEANS, is_number_text
from sdcli.tables.table import Chunk
from sdcli.tables.times.calendar import DAY
from sdcli.tables.times.lenient import ReadDates, read_dates
from sdcli.tables.times.spellings import is_date

# A column is of a kind if this share of its filled cells are. The rest may be the faults that we look for.
_MOST_CELLS = 0.6
# So many different cells show whether a column may hold numbers or dates. So many rows settle the latter.
_CELLS_TRIED, _ROWS_FOR_DATES = 40, 200
#: A word or a notation in more than this share of a column's cells is how the column is kept, and no slip.
USUAL_SHARE = 0.1
#: A word in so many rows is meant. A slip is another each time.
RECURRING = 3
# Beside usual words, numbers are codes themselves among no more different cells than this, as grades from 1
# to 10 and "absent" are. So they are beside usual ones like 3A.
_FEW_CODES = 12
_LETTERED = re.compile(r"\d+[A-Z]|[A-Z]\d+")
# They also are where more than this share of the rows are like A/5 21171: more than a slip from a number.
_MOST_CODES = 0.05
_CODE = re.compile(r"{0}.*{0}.*\d|\d.*{0}.*{0}|{0}.*\d.*{0}|{0}\W+\d".format(r"[^\W\d_]"))
# A few terms that fill this share of a column, such as 36 months and 60 months, are categories.
_MOST_IN_TERMS = 0.8
# A column tells rows apart if this share of its cells differ. It takes so many rows, and cells no longer than
# this.
_UNIQUE, _LEAST_ROWS_FOR_ID, _LONGEST_ID = 0.9, 10, 48
# A month is still one if this share of its values lie beyond each end of its range.
_MOST_SLIPS = 0.05
# A spreadsheet's number for 1 January 1970.
_SERIAL_OF_1970 = 25_569


class Kind(StrEnum):
    NUMBER = "number"
    DATE = "date"
    #: Categories, ids, codes and free text: values that are equal or not.
    TEXT = "text"
    #: No row has filled it yet.
    EMPTY = "empty"


ANY_KIND = frozenset(Kind)


@frozen
class ColumnSpec:
    """One column. A history keeps it, so that every batch is read as the first one was.

    kind, notation, unit : what it holds, and how that is written
    missing_words : its own ways to say "no value" among numbers or dates, such as – or "unknown"
    label : set where its values stand for something, and measure nothing
    meaning : what its name says that it is
    is_id : no two rows should share a value
    is_unique : nearly all its values differ, and are short enough to name a row in a message
    counts_rows : each row holds its own number, which may stand for another thing in each export
    former_names : what it was called before a rename was accepted
    former_kind : what it held before it turned into something else
    """

    name: str
    kind: Kind
    former_names: tuple[str, ...] = ()
    former_kind: Kind = Kind.EMPTY
    notation: Notation = Notation.PLAIN
    unit: str = ""
    missing_words: tuple[str, ...] = ()
    label: Label | None = None
    meaning: Meaning | None = None
    is_id: bool = False
    is_unique: bool = False
    counts_rows: bool = False

    def read_as(self, known: "ColumnSpec") -> "ColumnSpec":
        """Return this column of a new batch under the names that its history knows, and read as it was."""
        named = replace(self, name=known.name, former_names=known.former_names, former_kind=known.former_kind)
        if known.kind is Kind.EMPTY:
            return named
        # Wrong values in this batch must not talk it out of being a latitude or a month.
        label = known.label if known.label is Label.DATE_PART else self.label
        named = replace(named, label=label, meaning=known.meaning or self.meaning)
        return replace(
            named,
            kind=known.kind,
            notation=known.notation,
            unit=known.unit,
            missing_words=known.missing_words,
        )

    def numbers(self, chunk: Chunk, name: str) -> tuple[Floats, Bools | None]:
        """Return its numbers, and which cells are neither a number nor blank.

        name : what the chunk calls it
        """
        values = chunk.numbers_among_words(name)
        is_word = chunk.parse(name).words
        if is_word is None:
            return values, None
        if self.notation in (Notation.UNIT, Notation.SUFFIX, Notation.RANGE):
            cells, which = chunk.distinct(name)
            texts = [(cell or "").strip() for cell in cells.to_pylist()]
            quantities = read_quantities(texts, self.notation, self.unit, chunk.reader.decimal)
            values = np.where(is_word, quantities[which], values)
        return values, is_word & np.isnan(values) & ~self._says_missing(chunk, name)

    def dates(self, chunk: Chunk, name: str, near: float = np.nan) -> ReadDates:
        """near : as for `read_dates`"""
        times, others, offsets = read_dates(chunk, name, near=near)
        if self.notation is Notation.SERIAL:
            days = chunk.parse(name).values
            is_serial = (days > 0) & (days < LAST_SERIAL)
            times = np.where(is_serial, np.round((days - _SERIAL_OF_1970) * DAY), times)
        return ReadDates(times, others & np.isnan(times) & ~self._says_missing(chunk, name), offsets)

    def _says_missing(self, chunk: Chunk, name: str) -> Bools:
        if not self.missing_words:
            return np.zeros(len(chunk), dtype=bool)
        return to_mask(pc.is_in(chunk.filled_text(name), from_strings(self.missing_words)))


def describe_columns(head: Chunk, names: Sequence[str]) -> dict[str, ColumnSpec]:
    """head : a table's first rows"""
    specs = {name: describe_column(head, name) for name in names}
    for name, spec in specs.items():
        if spec.meaning is Meaning.LATITUDE and may_name_a_latency(name, names):
            specs[name] = replace(spec, meaning=None)
        elif spec.kind is Kind.NUMBER and _is_latitude_of_a_pair(head, name, names):
            specs[name] = replace(spec, meaning=Meaning.LATITUDE)
        elif spec.meaning is Meaning.LONGITUDE and Meaning.LATITUDE not in map(meaning_of, names):
            specs[name] = replace(spec, meaning=None)  # `long` may be a type or a length
    for name in _date_parts(head, specs):
        # A run of years is no counter, and stays a number.
        kind = Kind.NUMBER if specs[name].label is Label.COUNTER else specs[name].kind
        specs[name] = replace(specs[name], kind=kind, label=Label.DATE_PART)
    return specs


def describe_column(head: Chunk, name: str) -> ColumnSpec:
    """Say what a column is by its own name and cells."""
    stored = value_type(head.cells.schema.field(name).type)
    if head.cells.column(name).null_count == len(head):
        return ColumnSpec(name, Kind.EMPTY)
    if pa.types.is_timestamp(stored) or pa.types.is_date(stored):
        return ColumnSpec(name, Kind.DATE)
    if is_number(stored) and (spec := _of_numbers(head, name)):
        return spec

    cells = _some_cells(head, name)
    if not cells:
        return ColumnSpec(name, Kind.EMPTY)
    if any(map(is_date, cells)) and (spec := _of_dates(head, name)):
        return spec
    if any(cell.lower() in BOOLEANS for cell in cells) and _are_mostly_booleans(head, name):
        return _of_text(head, name, cells)
    # Parsing all the cells of free text is slow.
    if any(is_number_text(cell) or re.match(r"\W?\W?\d", cell) for cell in cells):
        return _of_numbers(head, name) or _of_text(head, name, cells)
    return _of_text(head, name, cells)


def is_unique(values: Floats) -> bool:
    """Whether nearly all of these rows differ in their value, and are enough to show it."""
    n_distinct = len(np.unique(values[~np.isnan(values)]))
    return n_distinct >= max(_UNIQUE * len(values), _LEAST_ROWS_FOR_ID)


def _is_latitude_of_a_pair(head: Chunk, name: str, names: Sequence[str]) -> bool:
    """Beside a longitude it is one even if most rows have the two swapped. Metres on a grid are none."""
    if meaning_of(name) is not Meaning.LATITUDE or not has_longitude(names):
        return False
    return share_in_range(Meaning.LONGITUDE, head.parse(name).values) > 1 / 2


def _some_cells(head: Chunk, name: str) -> list[str]:
    """Return a few of its different filled cells, from all over the chunk."""
    cells, _ = head.distinct(name)
    step = max(1, len(cells) // _CELLS_TRIED)
    texts = [(cell or "").strip() for cell in cells[::step].to_pylist()]
    return [text for text in texts if not head.reader.is_missing(text)]


def _are_mostly_booleans(head: Chunk, name: str) -> bool:
    """True and false parse as numbers, but are words."""
    n_with_digits = matching(head.text(name), r"\d").sum()
    return bool(2 * n_with_digits <= np.count_nonzero(~np.isnan(head.parse(name).values)))


def _of_numbers(head: Chunk, name: str) -> ColumnSpec | None:
    parsed = head.parse(name)
    words = _counted(head, name, parsed.words)
    n_filled = int(np.count_nonzero(~np.isnan(parsed.values))) + words.total()
    if parsed.ambiguous is not None:
        is_mostly_numbers = words.total() < (1 - _MOST_CELLS) * n_filled
        return ColumnSpec(name, Kind.TEXT, notation=Notation.AMBIGUOUS) if is_mostly_numbers else None
    spec = ColumnSpec(name, Kind.NUMBER, missing_words=_missing_words(words, n_filled))

    with_digits = Counter({word: count for word, count in words.items() if re.search(r"\d", word)})
    n_commonest = sum(count for _, count in with_digits.most_common(FEW_VALUES))
    if with_digits.total() > USUAL_SHARE * n_filled and n_commonest < _MOST_IN_TERMS * with_digits.total():
        notation = find_notation(with_digits, head.reader.decimal)
        if notation is not None:
            spec = replace(spec, notation=notation[0], unit=notation[1])
    values, is_word = spec.numbers(head, name)
    numbers = values[~np.isnan(values)]
    if not _numbers_prevail(numbers, _counted(head, name, is_word), n_filled, len(head)):
        return None

    finite = numbers[np.isfinite(numbers)]
    spec = replace(spec, meaning=meaning_of(name, finite))
    if spec.notation is not Notation.PLAIN or not finite.size:
        return spec
    label = label_of(name, finite)
    if label is Label.TIME and (dates := _of_dates(head, name, may_be_serial=True)):
        return dates
    if label is None:
        return spec
    row_numbers = np.arange(len(head))
    counts_rows = np.array_equal(values, row_numbers) or np.array_equal(values, row_numbers + 1)
    text = _of_text(head, name, _some_cells(head, name))
    return replace(text, notation=Notation.DIGITS, label=label, meaning=spec.meaning, counts_rows=counts_rows)


def _numbers_prevail(numbers: Floats, words: Counter[str], n_filled: int, n_rows: int) -> bool:
    """words : the cells that are neither numbers nor missing, and how many rows hold each"""
    if not numbers.size or not words:
        return bool(numbers.size)
    recurring = Counter({word: count for word, count in words.items() if count >= RECURRING})
    n_different = len(np.unique(numbers)) + len(words)
    if recurring.total() >= USUAL_SHARE * n_filled and n_different <= _FEW_CODES:
        return False
    lettered = [count for word, count in recurring.items() if _LETTERED.fullmatch(word)]
    if sum(lettered) >= USUAL_SHARE * n_filled:
        return False

    # A usual word among varied numbers, such as <LOD, says nothing against them.
    is_varied = len(np.unique(numbers)) > FEW_VALUES
    usual = _usual_words(words, n_filled) if is_varied else []
    others = Counter({word: count for word, count in words.items() if word not in usual})
    n_codes = sum(count for word, count in others.items() if _CODE.search(word[:_LONGEST_ID]))
    is_mostly_numbers = len(numbers) >= _MOST_CELLS * (len(numbers) + others.total())
    return is_mostly_numbers and n_codes <= _MOST_CODES * n_rows


def _of_dates(head: Chunk, name: str, *, may_be_serial: bool = False) -> ColumnSpec | None:
    """may_be_serial : its name says that its numbers are dates"""
    times, is_other, _ = read_dates(head, name, _ROWS_FOR_DATES)
    # A time of day is no date.
    n_dates = np.count_nonzero(np.abs(times) > DAY)
    n_filled = int(np.count_nonzero(is_other | ~np.isnan(times)))
    spec = ColumnSpec(name, Kind.DATE)
    if not is_other.any():
        return spec if n_dates and n_dates >= _MOST_CELLS * n_filled else None

    text = head.filled_text(name)
    filled = text.filter(pc.not_equal(text, scalar("")))
    others = Counter[str](filled[:_ROWS_FOR_DATES].filter(from_numpy(is_other)).to_pylist())
    spec = replace(spec, missing_words=_missing_words(others, n_filled))
    n_filled -= sum(others[word] for word in spec.missing_words)

    n_serial = sum(count for cell, count in others.items() if _is_serial_text(cell))
    if n_serial > USUAL_SHARE * n_filled and (may_be_serial or n_dates > USUAL_SHARE * n_filled):
        spec = replace(spec, notation=Notation.SERIAL)
        n_dates += n_serial
    return spec if n_dates and n_dates >= _MOST_CELLS * n_filled else None


def _of_text(head: Chunk, name: str, cells: list[str]) -> ColumnSpec:
    """cells : some of its different filled ones"""
    is_first = name == head.cells.schema.names[0]
    spec = ColumnSpec(name, Kind.TEXT, meaning=meaning_of(name))
    if cells and are_month_names(cells):
        return replace(spec, label=Label.DATE_PART)
    if cells and all(map(is_date, cells)):
        return replace(spec, label=Label.TIME)
    if not (is_first or names_an_id(name)):
        return spec

    text = head.filled_text(name)
    if text_size(text) > _LONGEST_ID * len(head):
        return spec
    # A first column of names is no id, since names are shared by chance.
    n_codes = sum(bool(re.fullmatch(r"\S*\d\S*", cell[:_LONGEST_ID])) for cell in cells)
    is_id = names_an_id(name) or 2 * n_codes > len(cells)
    return replace(spec, is_id=is_id, is_unique=is_unique(text_hashes(text)))


def _counted(head: Chunk, name: str, rows: Bools | None) -> Counter[str]:
    """Return the cells of these rows, and how many hold each."""
    if rows is None:
        return Counter()
    return Counter(head.filled_text(name).filter(from_numpy(rows)).to_pylist())


def _usual_words(words: Counter[str], n_filled: int) -> list[str]:
    least = max(USUAL_SHARE * n_filled, RECURRING - 1)
    return [word for word, count in words.items() if count > least]


def _missing_words(words: Counter[str], n_filled: int) -> tuple[str, ...]:
    """Return the usual words that say "no value", and any dash. One that a program writes is a fault."""
    usual = [word for word in _usual_words(words, n_filled) if not re.match(NULL_WORD, word)]
    dashes = [word for word in words if word in ("–", "—", "--")]
    return tuple(dict.fromkeys([*dashes, *(word for word in usual if says_no_value(word))]))


def _is_serial_text(cell: str) -> bool:
    return bool(re.fullmatch(r"\d{5}(\.\d+)?", cell)) and FIRST_SERIAL < float(cell) < LAST_SERIAL


def _date_parts(head: Chunk, specs: dict[str, ColumnSpec]) -> list[str]:
    """Return the columns that repeat a part of the row's date, or that make up a date between them."""
    named = {name: spec.meaning for name, spec in specs.items() if spec.meaning in DATE_PARTS}
    if not named:
        return []
    ranges = {}
    values = {}
    for name in named:
        is_plain = specs[name].kind is Kind.NUMBER and specs[name].notation is Notation.PLAIN
        if is_plain or specs[name].notation is Notation.DIGITS:
            values[name] = head.parse(name).values
            ranges[name] = _bulk_of(values[name])
        else:
            values[name] = text_hashes(head.filled_text(name))

    calendar = calendar_columns(ranges)
    # A year alone may be that of a car's make.
    parts = list(calendar) if len(calendar) > 1 else []
    for spec in specs.values():
        if spec.kind is Kind.DATE:
            times = spec.dates(head, spec.name).times
            parts += [
                name for name, part in named.items() if part and follows_dates(values[name], part, times)
            ]
    return parts


def _bulk_of(values: Floats) -> tuple[float, float]:
    """Return the range of the values, without the few at each end that may be slips."""
    ordered = np.sort(values[~np.isnan(values)])
    n_slips = int(_MOST_SLIPS * len(ordered))
    return float(ordered[n_slips]), float(ordered[-1 - n_slips])
