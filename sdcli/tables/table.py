"""A table as the rest of the program sees it: named columns, in batches."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from sdcli.arrays import Floats
from sdcli.errors import InputError, Notice
from sdcli.tables.arrow import is_valid, to_floats
from sdcli.tables.cells import as_text, decoded, is_number, value_type
from sdcli.tables.numbers.reader import NumberReader, Numbers
from sdcli.text import quoted

#: A batch holds about this many cells, and at most this many rows.
BATCH_CELLS = 400_000
BATCH_ROWS = 32_768
# A table that is read twice is kept in memory between the passes, if it is no larger than this.
_REPLAY_BYTES = 48 * 2**20


def rows_per_batch(n_columns: int) -> int:
    return max(64, min(BATCH_ROWS, BATCH_CELLS // max(n_columns, 1)))


@dataclass(eq=False)
class Batch:
    """Consecutive rows, with their cells as they were typed or stored.

    where : names a row of the batch for a message, such as "day.csv, line 12"
    """

    cells: pa.RecordBatch
    where: Callable[[int], str]
    reader: NumberReader
    _parsed: dict[str, Numbers] = field(default_factory=dict)

    def __len__(self) -> int:
        return int(self.cells.num_rows)

    def text(self, name: str) -> pa.Array:
        return as_text(self.cells.column(name), self.cells.schema.field(name))

    def parse(self, name: str) -> Numbers:
        """Return the column's numbers, and which cells are not numbers."""
        if name not in self._parsed:
            self._parsed[name] = self._parse(name)
        return self._parsed[name]

    def numbers(self, name: str) -> Floats:
        """Return the column as float64 with NaN for missing cells, or raise at its first unreadable cell."""
        parsed = self.parse(name)
        if parsed.words is not None:
            raise self.word_error(name, int(parsed.words.argmax()))
        if parsed.ambiguous is not None:
            raise InputError(
                f"{self._cite(name, parsed.ambiguous)}, which is ambiguous: "
                "nothing in the file shows whether "
                "that is a decimal mark or a thousands separator. Pass --decimal . or --decimal ,"
            )
        return parsed.values

    def word_error(self, name: str, row: int) -> InputError:
        cell = self.text(name)[row].as_py()
        if any(mark in cell for mark in ".,") and cell.strip(" +-.,0123456789") == "":
            cure = "Its marks differ from the rest of the column's: correct it, or pass --decimal."
        else:
            cure = (
                f"Correct it, pass --na {quoted(cell.strip())} to read it "
                "as missing, or name the column in --exclude or --categorical."
            )
        return InputError(f"{self._cite(name, row)}, not a number. {cure}")

    def _cite(self, name: str, row: int) -> str:
        return f"{self.where(row)}: column {quoted(name)} holds {quoted(self.text(name)[row].as_py())}"

    def _parse(self, name: str) -> Numbers:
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
        return self.reader.read(self.text(name), name)


def _floats(array: pa.Array) -> Floats:
    return to_floats(array.cast(pa.float64(), safe=False))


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
    fraction: float | None = None

    def __init__(self, name: str) -> None:
        self.name = name
        self.notices: list[Notice] = []
        self._kept: list[Batch] | None = None

    @cached_property
    def names(self) -> list[str]:
        return list(self.schema.names)

    @property
    def labels(self) -> list[str]:
        """The header as it was typed, which may have repeats, blanks and padding."""
        return self.names

    def batches(self, *, again: bool = False) -> Iterator[Batch]:
        """Yield every row once, in order, in batches that are not empty.

        again : another pass will follow
        """
        if self._kept is not None:
            for i, batch in enumerate(self._kept, 1):
                self.fraction = i / len(self._kept)
                yield batch
            return
        kept: list[Batch] | None = [] if again else None
        size = 0
        for batch in filter(len, self._read()):
            size += batch.cells.nbytes if kept is not None else 0
            kept = None if kept is None or size > _REPLAY_BYTES else [*kept, batch]
            yield batch
        self._kept = kept

    @abstractmethod
    def _read(self) -> Iterator[Batch]: ...
