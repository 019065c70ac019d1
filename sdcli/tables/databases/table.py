"""A database's table, view or query as a table."""

from collections.abc import Iterator, Sequence
from functools import partial

import pyarrow as pa

from sdcli.errors import InputError
from sdcli.parallel import ahead, row_chunks
from sdcli.settings import ReadSettings
from sdcli.tables.cell_spool import CellSpool
from sdcli.tables.databases.base import Bound, Database, Ranges, SelectList
from sdcli.tables.formats.jsonl import numbers_in
from sdcli.tables.formats.typed import TypedTable
from sdcli.tables.table import Chunk, check_column_count, rows_per_chunk
from sdcli.tables.types import conformed


class DatabaseTable(TypedTable):
    """twice : it will be read more than once. Its rows then wait on disk, since a second query might give
    others, or the same in another order.
    """

    has_row_numbers = False

    def __init__(
        self,
        database: Database,
        select_list: SelectList,
        settings: ReadSettings,
        *,
        twice: bool,
        ranges: Ranges | None = None,
    ) -> None:
        super().__init__(database.name_of(select_list.selectable), settings)
        check_column_count(len(select_list.schema), self.name)
        self._set_schema(select_list.schema)
        self._database, self._select_list, self._settings = database, select_list, settings
        self._twice, self._ranges = twice, ranges
        self._spool: CellSpool | None = None

    def within(self, column: str, pairs: Sequence[tuple[Bound, Bound]]) -> "DatabaseTable":
        """Return the rows that `Ranges` would, to be read once. The database reads no others."""
        ranges = Ranges(self.names.index(column), pairs)
        return DatabaseTable(self._database, self._select_list, self._settings, twice=False, ranges=ranges)

    def only(self, columns: Sequence[str]) -> "DatabaseTable":
        """Return these columns, to be read once. The database sends no others."""
        select_list = self._select_list.only(list(map(self.names.index, columns)))
        return DatabaseTable(self._database, select_list, self._settings, twice=False)

    def count_outside(self, column: str, pair: tuple[Bound, Bound]) -> int:
        return self._database.count_outside(self._select_list, Ranges(self.names.index(column), [pair]))

    def _read(self) -> Iterator[Chunk]:
        start = 0
        for cells in self._spooled() if self._twice else self._queried():
            chunk = self._chunk(cells, start)
            chunk.typed_numbers = partial(numbers_in, chunk.cells)
            yield chunk
            start += len(chunk)

    def _queried(self) -> Iterator[pa.RecordBatch]:
        # A thread waits for the database, so that Ctrl-C need not.
        for cells in ahead(self._database.read(self._select_list, self._ranges)):
            try:
                cells = conformed(cells, self.schema)
            except pa.ArrowException:
                raise InputError(
                    f"The columns of {self.name} changed while it was read. Try again."
                ) from None
            # The parts are equal, since a short chunk costs nearly as much as a full one.
            n_parts = 1 + len(cells) // (1 + rows_per_chunk(len(self.names)))
            for rows in row_chunks(len(cells), 1 + len(cells) // n_parts):
                yield cells[rows]

    def _spooled(self) -> Iterator[pa.RecordBatch]:
        if self._spool is None:
            spool = CellSpool(self.name)
            for cells in self._queried():
                spool.add(cells)
            self._spool = spool
        for k in range(len(self._spool)):
            self.fraction = (k + 1) / len(self._spool)
            yield self._spool[k]
