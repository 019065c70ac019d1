"""Rows of a batch as numbers, whatever their columns hold."""

from dataclasses import dataclass, field

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.tables.table import Chunk


@dataclass(frozen=True, eq=False)
class Rows:
    """values : (n, n_columns): a number, a date in seconds on the table's clock, or the hash of a text. NaN
        is blank or unreadable.
    numbers : each row's place in its batch, from 1
    group_and_time : (n, 2), as the model's context reads them: each time is on its own clock
    unreadable : by column, the cells that are not of its kind, such as words among numbers
    chunk : the cells as they were written. A sample of rows has none.
    """

    values: Floats
    numbers: Ints
    group_and_time: Floats
    unreadable: dict[int, Bools] = field(default_factory=dict)
    chunk: Chunk | None = None

    def __len__(self) -> int:
        return len(self.values)

    def take(self, chosen: Bools | Ints | slice) -> "Rows":
        return Rows(self.values[chosen], self.numbers[chosen], self.group_and_time[chosen])

    def blanks(self, column: int) -> Bools:
        return np.asarray(np.isnan(self.values[:, column]) & ~self.unreadable_in(column))

    def unreadable_in(self, column: int) -> Bools:
        return self.unreadable.get(column, np.zeros(len(self), dtype=bool))

    def packed(self) -> Floats:
        return np.column_stack([self.values, self.group_and_time, self.numbers])

    @classmethod
    def unpacked(cls, packed: Floats) -> "Rows":
        return cls(packed[:, :-3], packed[:, -1].astype(np.int64), packed[:, -3:-1])
