"""The cells that a table's suspicions mark, kept on disk until they are asked for."""

import weakref
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from sdcli.checks.alone.rows import TableRows
from sdcli.checks.alone.suspicion import Marks
from sdcli.checks.cells import in_order, repeated
from sdcli.checks.result import CELL_SCHEMA, Level
from sdcli.checks.rule import Rule
from sdcli.errors import OutputError
from sdcli.spool import Spool
from sdcli.tables.arrow import from_numpy, from_strings

_MEMORY_BYTES = 2**22


class Listing:
    def __init__(self, batch: str) -> None:
        self._batch, self._spool = batch, Spool(_MEMORY_BYTES, OutputError)
        weakref.finalize(self, self._spool.close)
        self._parts: list[pa.RecordBatch] = []

    def add(self, rule: Rule, level: Level, rows: TableRows, marks: Marks) -> None:
        n, column = len(marks.places), marks.column
        arrays = [
            repeated(self._batch, n),
            from_numpy(rows.numbers[marks.places].astype(np.int64)),
            repeated(column.name if column else None, n),
            rows.written(column.place, marks.places) if column else repeated(None, n),
            *(repeated(str(each), n) for each in (rule.check, rule.name, level)),
            from_strings(marks.suggestions) if marks.suggestions else repeated(None, n),
        ]
        self._parts.append(pa.RecordBatch.from_arrays(arrays, schema=CELL_SCHEMA))

    def end_chunk(self) -> None:
        self._spool.add(*(np.frombuffer(part.serialize(), np.uint8) for part in self._parts))
        self._parts = []

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        """Yield the cells in the order of their rows."""
        for saved in self._spool:
            parts = [pa.ipc.read_record_batch(pa.py_buffer(part), CELL_SCHEMA) for part in saved]
            yield from in_order([part.columns[1:] for part in parts], self._batch)
