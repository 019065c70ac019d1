"""Cutting a table into its periods, in one pass and constant memory. Its rows may come in any order."""

import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sdcli.arrays import Bools, Floats, Ints
from sdcli.history.growing import DATED, Growing, Range
from sdcli.parallel import ahead, row_chunks
from sdcli.tables.arrow import from_numpy, to_mask, whole_hashes
from sdcli.tables.cell_spool import CellSpool
from sdcli.tables.cells import is_text
from sdcli.tables.databases.table import DatabaseTable
from sdcli.tables.databases.time_ranges import bounds_of
from sdcli.tables.formats.jsonl import numbers_in
from sdcli.tables.names import match_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.table import Chunk, Span, Table, rows_per_chunk
from sdcli.tables.times.calendar import DAY

# Rows are sorted by period so many bytes at a time. Rows in no order would otherwise leave tiny pieces.
_BUFFER_BYTES = 24 * 2**20
# After a table's own columns, a piece has each row's number and line, and for each column of text the cells
# that are numbers by their type.
_NUMBER, _LINE, _TYPED = "number", "line", "typed {}"
# A model's header holds whole numbers of up to this size.
_MODULUS = 2**62


class _Piece(NamedTuple):
    """Some rows of one period, in the spool. reader : that of their file"""

    number: int
    n_rows: int
    reader: NumberReader


class Periods:
    """The rows of a table that lie in some ranges of time, by the start of their period.

    column : the table's name for its times
    n_undated : its rows whose time is blank or outside `DATED`
    """

    def __init__(self, table: Table, growing: Growing, ranges: Sequence[Range]) -> None:
        """ranges : in order"""
        (self.column,) = match_names([growing.time.name], table.names, table.name, "named by --time")
        self.source, self._growing = table, growing
        self.n_undated = 0
        self._latest_by_offset: dict[float, float] = {}
        self._spool = CellSpool(table.name)
        self._pieces: dict[float, list[_Piece]] = {}
        self._waiting: list[tuple[pa.RecordBatch, Floats]] = []
        self._checksums: dict[float, int] = {}
        field = table.schema.field(self.column)
        bounds = partial(bounds_of, field, zone=growing.time.zone, notation=growing.notation)
        #: Whether a database can leave out the rows of other times.
        self.is_selective = isinstance(table, DatabaseTable) and bool(bounds([DATED]))
        if isinstance(table, DatabaseTable) and self.is_selective:
            self._cut(table.within(self.column, bounds(ranges)), ranges)
            self.n_undated = table.count_outside(self.column, *bounds([DATED]))
        else:
            self._cut(table, ranges)

    @property
    def starts(self) -> list[float]:
        """Those of the periods that have rows, in order."""
        return sorted(self._pieces)

    @property
    def offset(self) -> float | None:
        """How far the clock is ahead of UTC, if the times say: the least offset of the last day."""
        newest = max(self._latest_by_offset.values(), default=0)
        recent = (offset for offset, latest in self._latest_by_offset.items() if latest > newest - DAY)
        return min(recent, default=None)

    @property
    def schema_checksum(self) -> int:
        return zlib.crc32(ascii([(field.name, str(field.type)) for field in self.source.schema]).encode())

    def n_rows(self, start: float) -> int:
        return sum(piece.n_rows for piece in self._pieces.get(start, ()))

    def checksum(self, start: float) -> int:
        if start not in self._checksums:
            total = 0
            for chunk in self.joined([start]).chunks():
                total += int(whole_hashes(list(map(chunk.text, self.source.names))).sum())
            self._checksums[start] = total % _MODULUS
        return self._checksums[start]

    def table(self, span: Span) -> Table:
        name = f"{self.source.name} {self._growing.label(span.start).replace('T', ' ')}"
        table = _CutTable(name, self.source, self._spool, [self._pieces.get(span.start, [])])
        table.span = span
        return table

    def joined(self, starts: Sequence[float]) -> Table:
        """Return the rows of these periods as one table."""
        pieces = [self._pieces[start] for start in starts if start in self._pieces]
        table = _CutTable(self.source.name, self.source, self._spool, pieces)
        table.n_deliveries = len(pieces)
        return table

    def _cut(self, table: Table, ranges: Sequence[Range]) -> None:
        n_before = 0
        for reader, chunks in groupby(ahead(table.chunks()), lambda chunk: chunk.reader):
            for chunk in chunks:
                self._add(chunk, n_before, ranges)
                n_before += len(chunk)
                if sum(cells.nbytes for cells, _ in self._waiting) > _BUFFER_BYTES:
                    self._write(reader)
            self._write(reader)

    def _add(self, chunk: Chunk, n_before: int, ranges: Sequence[Range]) -> None:
        times, offsets = self._growing.time.read_zoned(chunk, self.column)
        self.n_undated += int(np.count_nonzero(~_are_within(times, [DATED])))
        is_wanted = _are_within(times, ranges)
        if not is_wanted.any():
            return
        for offset in np.unique(offsets[is_wanted & ~np.isnan(offsets)]).tolist():
            latest = float(times[is_wanted & (offsets == offset)].max())
            self._latest_by_offset[offset] = max(latest, self._latest_by_offset.get(offset, latest))
        cells = _with_places(chunk, n_before).filter(from_numpy(is_wanted))
        self._waiting.append((cells, self._growing.rhythm.floor(times[is_wanted])))

    def _write(self, reader: NumberReader) -> None:
        if not self._waiting:
            return
        starts = np.concatenate([starts for _, starts in self._waiting])
        cells = _as_one([cells for cells, _ in self._waiting])
        self._waiting = []
        order = np.argsort(starts, kind="stable")
        distinct, firsts = np.unique(starts[order], return_index=True)
        for start, (first, end) in zip(distinct.tolist(), pairwise([*firsts, len(order)]), strict=True):
            for rows in row_chunks(end - first, rows_per_chunk(len(self.source.names))):
                piece = cells.take(from_numpy(order[first:end][rows]))
                self._pieces.setdefault(start, []).append(_Piece(self._spool.add(piece), len(piece), reader))


class _CutTable(Table):
    """periods : the pieces of each"""

    def __init__(self, name: str, source: Table, spool: CellSpool, periods: list[list[_Piece]]) -> None:
        super().__init__(name)
        self._source, self._spool, self._periods = source, spool, periods
        self.schema, self.roles, self.conventions = source.schema, source.roles, source.conventions
        self.typed, self.nameless = source.typed, source.nameless
        self.records, self.placement = source.records, source.placement
        self.has_row_numbers = source.has_row_numbers

    @property
    def labels(self) -> list[str]:
        return self._source.labels

    def numbers_in_file(self, numbers: Ints) -> Ints:
        """A database's rows have no numbers, so they are counted within their period."""
        if not self.has_row_numbers:
            return numbers
        pieces = [piece for period in self._periods for piece in period]
        n_before = np.cumsum([0, *(piece.n_rows for piece in pieces)])
        which = np.searchsorted(n_before, numbers) - 1
        found = np.zeros(len(numbers), dtype=int)
        for k in np.unique(which).tolist():
            own = _integers(self._spool[pieces[k].number], _NUMBER)
            found[which == k] = own[numbers[which == k] - 1 - n_before[k]]
        return found

    def _read(self) -> Iterator[Chunk]:
        for k, period in enumerate(self._periods):
            self.fraction = k / len(self._periods)
            held: list[_Piece] = []
            n_held = 0
            for piece in period:
                is_full = n_held + piece.n_rows > rows_per_chunk(len(self.names))
                if held and (is_full or piece.reader is not held[0].reader):
                    yield self._chunk(held)
                    held, n_held = [], 0
                held.append(piece)
                n_held += piece.n_rows
            if held:
                yield self._chunk(held)

    def _chunk(self, pieces: list[_Piece]) -> Chunk:
        stored = _as_one([self._spool[piece.number] for piece in pieces])
        cells = pa.RecordBatch.from_arrays(stored.columns[: len(self.names)], schema=self.schema)
        lines = _integers(stored, _LINE)
        return Chunk(
            cells,
            partial(_where, self._source, stored),
            pieces[0].reader,
            partial(_typed_numbers, self.names, stored),
            line_numbers=lines.copy if lines.all() else None,
        )


def _are_within(times: Floats, ranges: Sequence[Range]) -> Bools:
    return np.asarray(np.searchsorted(np.ravel(ranges), times, "right") % 2 == 1)


def _where(source: Table, stored: pa.RecordBatch, row: int) -> str:
    if not source.has_row_numbers:
        return source.name
    line, number = (_integers(stored, name)[row] for name in (_LINE, _NUMBER))
    return f"{source.name}, line {line}" if line else f"{source.name}, row {number}"


def _typed_numbers(names: list[str], stored: pa.RecordBatch, name: str) -> Bools:
    column = _TYPED.format(names.index(name))
    return to_mask(stored[column]) if column in stored.schema.names else np.zeros(len(stored), dtype=bool)


def _with_places(chunk: Chunk, n_before: int) -> pa.RecordBatch:
    """Return the cells with what a chunk knows of them. The table's own columns go by their places."""
    lines = chunk.line_numbers() if chunk.line_numbers else np.zeros(len(chunk))
    columns = {str(j): column for j, column in enumerate(chunk.cells.columns)}
    columns[_NUMBER] = from_numpy(n_before + 1 + np.arange(len(chunk), dtype=np.int64))
    columns[_LINE] = from_numpy(lines.astype(np.int64))
    typed_numbers = chunk.typed_numbers or partial(numbers_in, chunk.cells)
    for j, field in enumerate(chunk.cells.schema):
        if is_text(field.type):
            columns[_TYPED.format(j)] = from_numpy(typed_numbers(field.name))
    return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


def _as_one(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    (joined,) = pa.Table.from_batches(batches).combine_chunks().to_batches()
    return joined


def _integers(stored: pa.RecordBatch, name: str) -> Ints:
    return np.frombuffer(stored[name].buffers()[1], np.int64, len(stored), 8 * stored[name].offset)
