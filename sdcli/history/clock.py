"""One clock for all the times of a table, so that they compare as instants."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.tables.times.calendar import time_in_words
from sdcli.tables.times.zones import zone_in_words


class TableClock:
    """It runs at the first offset from UTC that the table shows, so most tables' times stay as written.

    offset : in seconds, or None while no cell has had one
    first_offsets : by column, that of its first cell with one
    moved : the columns in which some time is no longer as it was written
    """

    def __init__(self) -> None:
        self.offset: float | None = None
        self.first_offsets: dict[int, float] = {}
        self.moved: set[int] = set()

    def read(self, column: int, times: Floats, offsets: Floats | None) -> Floats:
        """Return times on this clock. One without an offset stays as it is."""
        if offsets is None or not (is_zoned := ~np.isnan(offsets)).any():
            return times
        first = self.first_offsets.setdefault(column, float(offsets[is_zoned.argmax()]))
        if self.offset is None:
            self.offset = first
        shifts = np.where(is_zoned, self.offset - offsets, 0)
        if shifts.any():
            self.moved.add(column)
        return times + shifts

    def can_compare(self, one: int, other: int) -> bool:
        """A time without an offset is local, and a time that was moved no longer is."""
        pair = {one, other}
        return pair <= set(self.first_offsets) or pair.isdisjoint(self.moved)

    def in_words(self, column: int, time: float) -> str:
        words = time_in_words(time) if time else "1970-01-01"
        if self.offset is None or column not in self.first_offsets:
            return words
        return f"{words} {zone_in_words(self.offset)}"
