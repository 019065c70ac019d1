"""Scored rows on their way to the output, and two ways to hold them back."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa

from sdcli.arrays import Ints
from sdcli.detect.scoring import Scores
from sdcli.errors import OutputError
from sdcli.tables.arrow import from_numpy


@dataclass(frozen=True, eq=False)
class Part:
    """rows : each row's place in the table, counted from 1"""

    cells: pa.RecordBatch
    scores: Scores
    rows: Ints

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Ints) -> "Part":
        return Part(self.cells.take(from_numpy(rows)), self.scores.take(rows), self.rows[rows])

    @classmethod
    def concatenate(cls, parts: list["Part"]) -> "Part":
        columns = [
            pa.concat_arrays(arrays) for arrays in zip(*(part.cells.columns for part in parts), strict=True)
        ]
        cells = pa.RecordBatch.from_arrays(columns, schema=parts[0].cells.schema)
        return cls(
            cells,
            Scores.concatenate([part.scores for part in parts]),
            np.concatenate([part.rows for part in parts]),
        )


class TopRows:
    """The most outlying rows so far. Ties go to the earlier row."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._held: list[Part] = []
        self._bar = -np.inf

    def add(self, part: Part) -> None:
        above = np.flatnonzero(part.scores.outlyingness > self._bar)
        if above.size:
            self._held.append(
                part.take(above[np.argsort(-part.scores.outlyingness[above], kind="stable")[: self._count]])
            )
        if sum(map(len, self._held)) >= 2 * self._count:
            self._held = self.result()
            self._bar = self._held[0].scores.outlyingness[-1]

    def result(self) -> list[Part]:
        """Return one part with the worst row first, or none."""
        if not self._held:
            return []
        whole = Part.concatenate(self._held)
        return [whole.take(np.lexsort((whole.rows, -whole.scores.outlyingness))[: self._count])]


class Spool:
    """Parts kept in a nameless temporary file, which goes with the process however that ends."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._count = 0

    def add(self, part: Part) -> None:
        stream = pa.BufferOutputStream()
        with pa.ipc.new_stream(stream, part.cells.schema) as writer:
            writer.write_batch(part.cells)
        try:
            for array in (np.frombuffer(stream.getvalue(), np.uint8), part.rows, *part.scores.arrays()):
                np.save(self._file, array, allow_pickle=False)
        except OSError as error:
            raise OutputError(
                f"A temporary file cannot be written: {error}. Set TMPDIR to a folder with more room."
            ) from None
        self._count += 1

    def __iter__(self) -> Iterator[Part]:
        with self._file:
            self._file.seek(0)
            for _ in range(self._count):
                cells, rows, *arrays = (np.load(self._file) for _ in range(2 + len(fields(Scores))))
                yield Part(pa.ipc.open_stream(pa.py_buffer(cells)).read_next_batch(), Scores(*arrays), rows)
