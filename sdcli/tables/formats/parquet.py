"""Parquet files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from sdcli.errors import InputError
from sdcli.settings import ReadSettings
from sdcli.tables.names import distinct_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.sources.source import Source
from sdcli.tables.table import Batch, Table, rows_per_batch


class ParquetTable(Table):
    """row_groups : read only these"""

    def __init__(
        self, source: Source, settings: ReadSettings, row_groups: Sequence[int] | None = None
    ) -> None:
        super().__init__(source.name)
        self._source = source
        self._reader = NumberReader(na=settings.na, decimal=settings.decimal)
        with self._readable():
            # A buffer keeps a huge row group from being loaded whole.
            self._file = pq.ParquetFile(source.random_access(), buffer_size=2**18, pre_buffer=False)
            stored = self._file.schema_arrow
            metadata = self._file.metadata
            self.row_group_sizes = [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
            names = distinct_names(stored.names)
        self._groups = list(range(len(self.row_group_sizes)) if row_groups is None else row_groups)
        self.schema = pa.schema([field.with_name(name) for field, name in zip(stored, names, strict=True)])

    def _read(self) -> Iterator[Batch]:
        if not self._groups:
            return
        first = start = sum(self.row_group_sizes[: self._groups[0]])
        total = sum(self.row_group_sizes[group] for group in self._groups)
        with self._readable():
            for cells in self._file.iter_batches(
                rows_per_batch(len(self.names)), self._groups, use_threads=False
            ):
                cells.validate(full=True)
                renamed = pa.RecordBatch.from_arrays(cells.columns, schema=self.schema)
                batch = Batch(renamed, partial(self._where, start), self._reader)
                start += len(batch)
                self.fraction = (start - first) / max(total, 1)
                yield batch

    def _where(self, start: int, row: int) -> str:
        return f"{self.name}, row {start + row + 1}"

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException, UnicodeError) as error:
            detail = str(error).strip().partition("\n")[0][:120].rstrip(".")
            raise InputError(
                f"{self.name} is a cut-off or damaged Parquet file ({detail}). Copy or create it again."
            ) from None
