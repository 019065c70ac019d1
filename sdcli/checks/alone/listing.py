"""The cells that a table's suspicions mark, kept on disk until it is known which became findings."""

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
        self._owners: list[int] = []
        self._parts: list[pa.RecordBatch] = []
        #: The owners whose cells are listed.
        self.wanted: set[int] = set()

    def add(self, owner: int, rule: Rule, level: Level, rows: TableRows, marks: Marks) -> None:
        n, column = len(marks.places), marks.column
        arrays = [
            repeated(self._batch, n),
            from_numpy(rows.numbers[marks.places].astype(np.int64)),
            repeated(column.name if column else None, n),
            rows.written(column.place, marks.places) if column else repeated(None, n),
            *(repeated(str(each), n) for each in (rule.check, rule.name, level)),
            from_strings(marks.suggestions) if marks.suggestions else repeated(None, n),
        ]
        self._owners.append(owner)
        self._parts.append(pa.RecordBatch.from_arrays(arrays, schema=CELL_SCHEMA))

    def end_chunk(self) -> None:
        self._spool.add(
            np.array(self._owners), *(np.frombuffer(part.serialize(), np.uint8) for part in self._parts)
        )
        self._owners, self._parts = [], []

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        """Yield the cells in the order of their rows."""
        for owners, *saved in self._spool:
            pairs = zip(owners.tolist(), saved, strict=True)
            parts = [pa.py_buffer(part) for owner, part in pairs if owner in self.wanted]
            yield from in_order(
                [pa.ipc.read_record_batch(part, CELL_SCHEMA).columns[1:] for part in parts], self._batch
            )
