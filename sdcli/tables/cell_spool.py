"""Batches of cells that wait in a nameless temporary file, to be read again in any order."""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from sdcli.errors import InputError


class CellSpool:
    """name : that of the table whose cells they are"""

    def __init__(self, name: str) -> None:
        self._name = name
        with self._room():
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._ends = [0]
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._ends) - 1

    def add(self, cells: pa.RecordBatch) -> int:
        """Return its number."""
        stream = pa.BufferOutputStream()
        with pa.ipc.new_stream(stream, cells.schema) as writer:
            writer.write_batch(cells)
        unwritten = memoryview(stream.getvalue())
        with self._lock, self._room():
            self._file.seek(self._ends[-1])
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
            self._ends.append(self._file.tell())
        return len(self) - 1

    def __getitem__(self, number: int) -> pa.RecordBatch:
        content = pa.allocate_buffer(self._ends[number + 1] - self._ends[number])
        with self._lock:
            self._file.seek(self._ends[number])
            self._file.readinto(content)
        return pa.ipc.open_stream(content).read_next_batch()

    @contextmanager
    def _room(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self._name} could not be kept in a temporary file: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from None
