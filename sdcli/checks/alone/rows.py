"""Some rows of a table that is checked alone, as its rules work through them."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from sdcli.arrays import Bools, Floats, Ints
from sdcli.history.rows import Rows
from sdcli.tables.arrow import distinct_cells, from_numpy, scalar


class TableRows:
    """A chunk, or the sample. A cell belongs to the first rule that suspects it.

    values : as in `Rows`, and NaN where a cell is suspect
    """

    def __init__(self, rows: Rows, names: list[str]) -> None:
        assert rows.chunk is not None
        self.chunk, self.numbers, self.read = rows.chunk, rows.numbers, rows
        self.values: Floats = np.array(rows.values, order="F")
        self.suspect: Bools = np.zeros(rows.values.shape, dtype=bool, order="F")
        self._names = names
        self._distinct: dict[int, tuple[pa.Array, Ints]] = {}

    def __len__(self) -> int:
        return len(self.values)

    def distinct_as_written(self, j: int) -> tuple[pa.Array, Ints]:
        return self.chunk.distinct(self._names[j])

    def distinct(self, j: int) -> tuple[pa.Array, Ints]:
        """Return a column's distinct cells without outer spaces, and each row's place among them."""
        if j not in self._distinct:
            cells, which = self.distinct_as_written(j)
            trimmed, places = distinct_cells(self.chunk.without_missing(cells).fill_null(scalar("")))
            self._distinct[j] = trimmed, places[which]
        return self._distinct[j]

    def by_text(self, j: int, marks: Callable[[pa.Array], Bools]) -> Bools:
        """marks : sees each distinct cell once"""
        cells, which = self.distinct(j)
        return np.asarray(marks(cells)[which])

    def written(self, j: int, places: Ints) -> pa.Array:
        return self.chunk.text(self._names[j]).take(from_numpy(places)).cast(pa.string())

    def take_away(self, places: Ints, j: int | None) -> None:
        """Make these cells suspect, or without a column the whole rows."""
        columns = slice(None) if j is None else j
        self.suspect[places, columns], self.values[places, columns] = True, np.nan
