"""A table as the rest of the program sees it: named columns, in chunks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats, Ints
from sdcli.errors import InputError, Notice
from sdcli.frozen import frozen
from sdcli.tables.arrow import distinct_cells, from_numpy, from_strings, is_valid, text_bytes, to_floats
from sdcli.tables.cells import as_text, decoded, is_number, value_type
from sdcli.tables.numbers.reader import NumberReader, Numbers
from sdcli.tables.numbers.words import MOST_WORDS, Words, WordsError
from sdcli.text import quoted

#: A chunk holds about this many cells, and at most this many rows.
CHUNK_CELLS = 400_000
CHUNK_ROWS = 32_768
MAX_COLUMNS = 20_000
# A table that is read twice is kept in memory between the passes, if it is no larger than this.
# Text gets more room, since reading it again costs more.
_REPLAY_BYTES, _TYPED_REPLAY_BYTES = 112 * 2**20, 48 * 2**20
# What was parsed of a chunk is kept with it, so a short cell and a short row count as at least this much.
_LEAST_CELL_BYTES, _LEAST_ROW_BYTES = 8, 48


def rows_per_chunk(n_columns: int) -> int:
    # Each column of a chunk has a fixed cost. With ever fewer rows, time would grow as the columns' square.
    return max(256, min(CHUNK_ROWS, CHUNK_CELLS // max(n_columns, 1)))


def check_column_count(count: int, source: str) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"{source} has more than the limit of {MAX_COLUMNS:,} columns. Select some first, "
            "or transpose it if its rows and columns are swapped."
        )


@dataclass(eq=False)
class Chunk:
    """Consecutive rows, with their cells as they were typed or stored.

    where : names a row of the chunk for a message, such as "day.csv, line 12"
    typed_numbers : says which cells of a text column are numbers by their type, as in JSON and workbooks
    parse_as_stored : parses a column as it was before its cells were converted, or gives None
    lines : gives each row's cells joined by the table's delimiter, where the file has them so, or None
    line_numbers : gives each row's line in its text file, from 1
    with_records : where records were spread into their fields, the chunk as it was before
    """

    cells: pa.RecordBatch
    where: Callable[[int], str]
    reader: NumberReader
    typed_numbers: Callable[[str], Bools] | None = None
    parse_as_stored: Callable[[str], Numbers | None] | None = None
    lines: Callable[[], pa.Array | None] | None = None
    line_numbers: Callable[[], Ints] | None = None
    with_records: "Chunk | None" = None
    _parsed: dict[str, Numbers] = field(default_factory=dict)
    _distinct: dict[str, tuple[pa.Array, Ints]] = field(default_factory=dict)

    def __len__(self) -> int:
        return int(self.cells.num_rows)

    def text(self, name: str) -> pa.Array:
        return as_text(self.cells.column(name), self.cells.schema.field(name))

    def holding(self, name: str) -> "Chunk":
        """Return the chunk that has this column, which may be one of records."""
        return self if name in self.cells.schema.names or self.with_records is None else self.with_records

    def with_blank(self, names: Sequence[str]) -> "Chunk":
        """Return it with these columns added, and nothing in them."""
        cells = self.cells
        for name in names:
            cells = cells.append_column(name, pa.nulls(len(cells)))
        return replace(self, cells=cells) if names else self

    def is_blank(self, name: str) -> bool:
        return not text_bytes(self.text(name)).strip()

    def filled_text(self, name: str) -> pa.Array:
        """Return the cells without outer spaces, and null for those that `--na` names."""
        return self.without_missing(self.text(name))

    def distinct(self, name: str) -> tuple[pa.Array, Ints]:
        """Return the column's distinct cells as text, and each row's place among them."""
        if name not in self._distinct:
            self._distinct[name] = distinct_cells(self.text(name))
        return self._distinct[name]

    def without_missing(self, cells: pa.Array) -> pa.Array:
        text = pc.utf8_trim_whitespace(cells)
        if not self.reader.extra_tokens:
            return text
        missing = [
            cell for cell in pc.unique(text).to_pylist() if cell and self.reader.is_declared_missing(cell)
        ]
        return pc.if_else(pc.is_in(text, from_strings(missing)), pa.nulls(len(text), pa.string()), text)

    def parse(self, name: str) -> Numbers:
        """Return the column's numbers, and which cells are not numbers."""
        if name not in self._parsed:
            self._parsed[name] = self._parse(name)
        return self._parsed[name]

    def numbers(self, name: str) -> Floats:
        """Return the column as float64 with NaN for missing cells, or raise at its first unreadable cell."""
        if self.parse(name).words is not None:
            raise WordsError(self.words_in(name))
        return self.numbers_among_words(name)

    def numbers_among_words(self, name: str) -> Floats:
        """Like `numbers`, but a word is NaN too."""
        parsed = self.parse(name)
        if parsed.ambiguous is not None:
            raise InputError(
                f"{self._cite(name, parsed.ambiguous)}, which is ambiguous: "
                "nothing in the file shows whether "
                "that is a decimal mark or a thousands separator. Pass --decimal . or --decimal ,"
            )
        return parsed.values

    def words_in(self, name: str, *, cited: bool = True) -> Words:
        """Return the cells of a column that are not numbers. There must be one.

        cited : say where the first is, which is slow
        """
        parsed = self.parse(name)
        assert parsed.words is not None
        cells = pc.unique(self.text(name).filter(from_numpy(parsed.words)))[: MOST_WORDS + 1].to_pylist()
        n_numbers = int(np.count_nonzero(~np.isnan(parsed.values)))
        first = self._cite(name, int(parsed.words.argmax())) if cited else ""
        return Words(
            name, first, tuple(dict.fromkeys(map(str.strip, cells))), int(parsed.words.sum()), n_numbers
        )

    def _cite(self, name: str, row: int) -> str:
        return f"{self.where(row)}: column {quoted(name)} holds {quoted(self.text(name)[row].as_py())}"

    def _parse(self, name: str) -> Numbers:
        if self.parse_as_stored and (stored := self.parse_as_stored(name)):
            return stored
        array = self.cells.column(name)
        kind = value_type(array.type)
        if pa.types.is_duration(kind):
            per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]
            return Numbers(_floats(decoded(array).view(pa.int64())) / per_second)
        if pa.types.is_boolean(kind) or pa.types.is_null(kind):
            return Numbers(_floats(decoded(array)))
        if pa.types.is_decimal(kind):
            # Through text, which gives the same float as the same number in a CSV file.
            return Numbers(self.reader.without_sentinels(_floats(self.text(name))))
        if is_number(kind):
            return Numbers(self.reader.without_sentinels(_floats(decoded(array))))
        if pa.types.is_temporal(kind) or pa.types.is_nested(kind):
            filled = is_valid(self.text(name))
            return Numbers(np.full(len(array), np.nan), filled if filled.any() else None)
        return self.reader.read(
            self.text(name), name, self.typed_numbers(name) if self.typed_numbers else None
        )


def _kept_bytes(chunk: Chunk) -> int:
    least = len(chunk) * max(_LEAST_CELL_BYTES * chunk.cells.num_columns, _LEAST_ROW_BYTES)
    return max(int(chunk.cells.nbytes), least)


def _floats(array: pa.Array) -> Floats:
    return to_floats(array.cast(pa.float64(), safe=False))


class Role(Enum):
    INDEX = auto()
    PERIOD = auto()
    FOLDER_KEY = auto()


@frozen
class Placement:
    """Where a table lies in its workbook.

    letters : those of each column, by its name
    lines : the number that the sheet shows beside each of its rows of data
    n_sheets_left_out : the other sheets, which were not read
    remarks : what was passed over or joined to make a table of the sheet: sentences without full stops
    """

    sheet: str
    letters: dict[str, str]
    lines: Sequence[int]
    n_sheets_left_out: int = 0
    remarks: tuple[str, ...] = ()

    def address(self, row: int, name: str | None) -> str:
        """Return a cell's address, such as C26, or without a column its row's, such as A26:F26.

        row : among the rows of data, from 1
        """
        line = self.lines[row - 1]
        if name is not None:
            return f"{self.letters[name]}{line}"
        letters = list(self.letters.values())
        return f"{letters[0]}{line}:{letters[-1]}{line}"


@frozen
class Span:
    """The period of a growing table that some rows were cut from. Times are in seconds, on its own clock.

    last : for a period without rows, the start of the last such period that follows it without a break
    checksum : the same for the same rows in any order
    n_undated : how many rows without a time the whole table has gained
    """

    start: float
    last: float
    checksum: int = 0
    n_undated: int = 0


class Table(ABC):
    """An open table. The names in `schema` are distinct.

    typed : whether cells have types of their own, or are all text as it was typed
    delimiter, decimal : the conventions of delimited text, for output to keep
    fraction : how much of the table the current pass has read, where that is known
    """

    name: str
    schema: pa.Schema
    typed = True
    delimiter = ","
    decimal = "."
    #: Whether the columns are known only by position, as in an array or a file without a header.
    nameless = False
    #: Whether every column is a measurement, as in an array.
    all_features = False
    #: Whether it can be read to its end without waiting for a pipe.
    is_finite = True
    #: How many deliveries it was put together from. Each file is one, and so are a folder's `part-*` files.
    n_deliveries = 1
    #: The path of its array, if it is the records in a JSON object.
    records: str | None = None
    #: How many rows of its file come before its first, as in the end of a file, or a sheet's later table.
    n_before = 0
    #: The columns of records that its chunks have only under `with_records`.
    record_names: Sequence[str] = ()
    #: Whether a row can be found again by its number, as one of a database cannot.
    has_row_numbers = True
    placement: Placement | None = None
    span: Span | None = None
    fraction: float | None = None

    def __init__(self, name: str) -> None:
        self.name = name
        self.notices: list[Notice] = []
        #: The columns that the file itself marks as something other than data.
        self.roles: dict[str, Role] = {}
        #: How a text file is written, as far as reading it has shown: its separator, say.
        self.conventions: dict[str, str] = {}
        #: The tables of each sheet, if this is the first of a workbook whose layout was sought.
        self.sheets: list[list[Table]] = []
        self._kept: list[Chunk] | None = None

    @cached_property
    def names(self) -> list[str]:
        return list(self.schema.names)

    @property
    def labels(self) -> list[str]:
        """The header as it was typed, which may have repeats, blanks and padding."""
        return self.names

    @property
    def stored_types(self) -> dict[str, pa.DataType]:
        """The types that columns had in a workbook, before they were read as text."""
        return {}

    def numbers_in_file(self, numbers: Ints) -> Ints:
        """Return the numbers that some of its rows have in their file. Both count from 1."""
        return numbers + self.n_before

    def chunks(self, *, again: bool = False) -> Iterator[Chunk]:
        """Yield every row once, in order, in chunks that are not empty.

        again : another pass will follow
        """
        if self._kept is not None:
            for i, chunk in enumerate(self._kept, 1):
                self.fraction = i / len(self._kept)
                yield chunk
            return
        kept: list[Chunk] | None = [] if again else None
        size, room = 0, _TYPED_REPLAY_BYTES if self.typed else _REPLAY_BYTES
        for chunk in filter(len, self._read()):
            if kept is not None:
                kept.append(chunk)
                size += _kept_bytes(chunk)
                # A table that will not fit is given up at once. One of unknown length gets less room.
                kept = kept if size <= room * max(self.fraction or 0.4, 0.05) else None
            yield chunk
        self._kept = kept

    @abstractmethod
    def _read(self) -> Iterator[Chunk]: ...
