"""The cells behind findings, as the table that `--cells` writes."""

import weakref
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Ints
from sdcli.checks.claim import Claim
from sdcli.checks.result import CELL_SCHEMA
from sdcli.checks.rule import Fired
from sdcli.errors import InputError, OutputError
from sdcli.history.batch import Batch
from sdcli.history.layout import Layout
from sdcli.history.rows import Rows
from sdcli.spool import Spool
from sdcli.tables.arrow import from_numpy, from_strings, scalar

# Marks take one bit for each row and finding. Beyond this they wait on disk.
_MARK_BYTES = 2**20


class MarkedRows:
    """Which rows each claim marked. Their cells are read from the table again when they are asked for."""

    def __init__(self, claims: Sequence[Fired], batch: Batch) -> None:
        self._claims, self._batch, self._name = claims, batch, batch.scan.name
        self._marks = Spool(_MARK_BYTES, OutputError)
        weakref.finalize(self, self._marks.close)

    def add(self, rows: Rows, marks: Sequence[Bools]) -> None:
        """marks : of one chunk, for each claim"""
        self._marks.add(rows.numbers[-1:], *(np.packbits(each, axis=0) for each in marks))

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        """Yield the cells in the order of their rows."""
        chunks = self._batch.read_again()
        for last, *packed in self._marks:
            if (rows := next(chunks, None)) is None or rows.numbers[-1] != last[0]:
                raise InputError(f"{self._name} has changed since it was checked. Check it again.")
            parts: list[list[pa.Array]] = []
            for fired, bits in zip(self._claims, packed, strict=True):
                marks = np.unpackbits(bits, axis=0).view(bool)
                parts += _parts(fired, rows, marks, marked_rows(marks), self._batch.layout)
            yield from in_order(parts, self._name)
        # A table notices at its end that its file has changed.
        next(chunks, None)


def marked_rows(marks: Bools) -> Ints:
    return np.flatnonzero(marks if marks.ndim == 1 else marks.any(axis=1))


def cells_of(fired: Fired, rows: Rows, marks: Bools, places: Ints, batch: Batch) -> list[pa.RecordBatch]:
    """places : some of the rows that the claim marks"""
    return in_order(list(_parts(fired, rows, marks, places, batch.layout)), batch.scan.name)


def _parts(fired: Fired, rows: Rows, marks: Bools, places: Ints, layout: Layout) -> Iterator[list[pa.Array]]:
    """Yield, for each column at fault, the arrays of `CELL_SCHEMA` after its first."""
    if not places.size:
        return
    claim = fired.claim
    for column, chosen in _by_column(claim, rows, marks, places).items():
        n, name = len(chosen), column and (layout.found_as(column) or column)
        suggestions = claim.suggest(rows, chosen, column) if claim.suggest and column else None
        yield [
            from_numpy(rows.numbers[chosen].astype(np.int64)),
            repeated(name, n),
            _written(rows, chosen, name),
            *(repeated(str(each), n) for each in (fired.rule.check, fired.rule.name, fired.level)),
            repeated(None, n) if suggestions is None else from_strings(suggestions),
        ]


def _by_column(claim: Claim, rows: Rows, marks: Bools, places: Ints) -> dict[str | None, Ints]:
    if marks.ndim == 2:
        return {name: places[cells] for name, cells in zip(claim.columns, marks[places].T, strict=True)}
    if claim.at_fault is None:
        return dict.fromkeys(claim.columns or (None,), places)
    names = list(claim.at_fault(rows, places))
    return {name: places[np.array(names, dtype=object) == name] for name in dict.fromkeys(names)}


def _written(rows: Rows, places: Ints, name: str | None) -> pa.Array:
    if name is None or rows.chunk is None or name not in rows.chunk.cells.schema.names:
        return repeated(None, len(places))
    return rows.chunk.text(name).take(from_numpy(places)).cast(pa.string())


def repeated(text: str | None, n: int) -> pa.Array:
    return pa.nulls(n, pa.string()) if text is None else pa.repeat(scalar(text), n)


def in_order(parts: list[list[pa.Array]], batch: str) -> list[pa.RecordBatch]:
    if not parts:
        return []
    arrays = [pa.concat_arrays(each) for each in zip(*parts, strict=True)]
    cells = pa.RecordBatch.from_arrays([repeated(batch, len(arrays[0])), *arrays], schema=CELL_SCHEMA)
    return [cells.take(pc.sort_indices(cells["row"]))]
