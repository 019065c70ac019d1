"""Holding scored rows back until all of them are known."""

import tempfile
from collections.abc import Iterator
from dataclasses import fields

import numpy as np
import pyarrow as pa

from sdcli.errors import OutputError
from sdcli.scoring.scores import ScoredChunk, Scores

_MEMORY_BYTES = 16 * 2**20


class Spool:
    """Batches kept in memory, and once they are many in a nameless temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115
        self._count = 0

    def add(self, chunk: ScoredChunk) -> None:
        stream = pa.BufferOutputStream()
        with pa.ipc.new_stream(stream, chunk.cells.schema) as writer:
            writer.write_batch(chunk.cells)
        try:
            for array in (np.frombuffer(stream.getvalue(), np.uint8), chunk.rows, *chunk.scores.arrays()):
                np.save(self._file, array, allow_pickle=False)
        except OSError as error:
            raise OutputError(
                f"A temporary file cannot be written: {error}. Set TMPDIR to a folder with more room."
            ) from None
        self._count += 1

    def __iter__(self) -> Iterator[ScoredChunk]:
        with self._file:
            self._file.seek(0)
            for _ in range(self._count):
                cells, rows, *arrays = (np.load(self._file) for _ in range(2 + len(fields(Scores))))
                yield ScoredChunk(
                    pa.ipc.open_stream(pa.py_buffer(cells)).read_next_batch(), Scores(*arrays), rows
                )
