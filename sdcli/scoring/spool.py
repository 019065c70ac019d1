"""Holding scored rows back until all of them are known."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np
import pyarrow as pa

from sdcli.errors import OutputError
from sdcli.scoring.scores import ScoredChunk, Scores
from sdcli.spool import Spool

_MEMORY_BYTES = 16 * 2**20


class HeldChunks:
    """They can be read once."""

    def __init__(self) -> None:
        self._spool = Spool(_MEMORY_BYTES, OutputError)

    def add(self, chunk: ScoredChunk) -> None:
        stream = pa.BufferOutputStream()
        with pa.ipc.new_stream(stream, chunk.cells.schema) as writer:
            writer.write_batch(chunk.cells)
        self._spool.add(np.frombuffer(stream.getvalue(), np.uint8), chunk.rows, *chunk.scores.arrays())

    def __iter__(self) -> Iterator[ScoredChunk]:
        with closing(self._spool):
            for stream, rows, *arrays in self._spool:
                cells = pa.ipc.open_stream(pa.py_buffer(stream)).read_next_batch()
                yield ScoredChunk(cells, Scores(*arrays), rows)
