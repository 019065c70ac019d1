"""A uniform sample of a table's rows, with their cells as they were written."""

import numpy as np
import pyarrow as pa

from sdcli.arrays import Floats, Ints
from sdcli.history.rows import Rows
from sdcli.tables.arrow import from_numpy
from sdcli.tables.cells import as_text
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.table import Chunk


class Sampler:
    """Keeps the rows with the smallest random keys."""

    def __init__(self, names: list[str], size: int, rng: np.random.Generator) -> None:
        self._names, self._size, self._rng = names, size, rng
        self._limit = 1.0
        self._keys: list[Floats] = []
        self._parts: list[Rows] = []

    def add(self, rows: Rows) -> None:
        keys = self._rng.random(len(rows))
        wanted = np.flatnonzero(keys < self._limit)
        self._keys.append(keys[wanted])
        self._parts.append(_joined([rows], wanted))
        if sum(map(len, self._keys)) > 2 * self._size:
            self.rows()
            self._limit = float(self._keys[0].max())

    def rows(self) -> Rows:
        """In the table's order."""
        if not self._parts:
            cells = pa.RecordBatch.from_arrays([pa.nulls(0, pa.string())] * len(self._names), self._names)
            nothing = np.empty((0, len(self._names)))
            return Rows(nothing, np.empty(0, dtype=int), nothing, {}, Chunk(cells, str, NumberReader()))
        keys = np.concatenate(self._keys)
        kept = np.sort(np.argsort(keys)[: self._size])
        self._keys, self._parts = [keys[kept]], [_joined(self._parts, kept)]
        return self._parts[0]


def _joined(parts: list[Rows], kept: Ints) -> Rows:
    chunks = [part.chunk for part in parts if part.chunk]
    schema, places = chunks[0].cells.schema, from_numpy(kept)
    columns = zip(schema, *(chunk.cells.columns for chunk in chunks), strict=True)
    texts = [
        as_text((pa.concat_arrays(arrays) if arrays[1:] else arrays[0]).take(places), field).cast(pa.string())
        for field, *arrays in columns
    ]
    unreadable = {
        j: np.concatenate([part.unreadable_in(j) for part in parts])[kept]
        for j in {j for part in parts for j in part.unreadable}
    }
    values = parts[0].values[kept] if len(parts) == 1 else np.vstack([part.values for part in parts])[kept]
    numbers = np.concatenate([part.numbers for part in parts])[kept]
    chunk = Chunk(pa.RecordBatch.from_arrays(texts, schema.names), str, chunks[0].reader)
    return Rows(values, numbers, np.empty((len(kept), 0)), unreadable, chunk)
