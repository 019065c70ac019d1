"""A table of numbers that is read and written by row, on disk if it is large."""

import tempfile
import weakref
from collections.abc import Iterator

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.errors import OutputError

_MEMORY_BYTES = 16 * 2**20


class RowStore:
    """in_memory : its rows will be visited in no order, which a disk would make slow"""

    def __init__(self, n_rows: int, width: int, *, in_memory: bool = False) -> None:
        self.n_rows, self._width = n_rows, width
        self._rows = np.empty((n_rows, width)) if in_memory or 8 * n_rows * width <= _MEMORY_BYTES else None
        if self._rows is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)

    def read(self, start: int, stop: int) -> Floats:
        if self._rows is not None:
            return self._rows[start:stop]
        self._file.seek(8 * self._width * start)
        size = 8 * self._width * (min(stop, self.n_rows) - start)
        return np.frombuffer(self._file.read(size)).reshape(-1, self._width)

    def take(self, places: Ints) -> Floats:
        if self._rows is not None:
            return self._rows[places]
        rows = np.empty((len(places), self._width))
        for run in _consecutive(places):
            rows[run] = self.read(int(places[run[0]]), int(places[run[-1]]) + 1)
        return rows

    def put(self, places: Ints, rows: Floats) -> None:
        if self._rows is not None:
            self._rows[places] = rows
            return
        try:
            for run in _consecutive(places):
                self._file.seek(8 * self._width * int(places[run[0]]))
                self._file.write(rows[run].tobytes())
            self._file.flush()
        except OSError as error:
            raise OutputError(
                f"A temporary file cannot be written: {error}. Set TMPDIR to a folder with more room."
            ) from None


def _consecutive(places: Ints) -> Iterator[Ints]:
    """Yield where each run of consecutive places stands among them."""
    order = np.argsort(places, kind="stable")
    return filter(len, np.split(order, np.flatnonzero(np.diff(places[order]) != 1) + 1))
