"""Parquet files."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sdcli.settings import ReadSettings
from sdcli.tables.arrow import to_floats
from sdcli.tables.formats.typed import TypedTable, readable, refuse_joined
from sdcli.tables.sources.source import Source
from sdcli.tables.table import Chunk, check_column_count, rows_per_chunk


class ParquetTable(TypedTable):
    """row_groups : read only these"""

    def __init__(
        self, source: Source, settings: ReadSettings, row_groups: Sequence[int] | None = None
    ) -> None:
        super().__init__(source.name, settings)
        self._source = source
        with readable(self.name, "Parquet"):
            self._file = self._open()
            check_column_count(len(self._file.schema_arrow), self.name)
            if self._has_far_int96_dates():
                self._file = self._open("us")
            stored = self._file.schema_arrow
            metadata = self._file.metadata
            self.row_group_sizes = [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
            if row_groups is None:
                refuse_joined(source.random_access(), _data_end(metadata), b"PAR1", self.name)
        self._groups = list(range(len(self.row_group_sizes)) if row_groups is None else row_groups)
        self._set_schema(stored)

    def _open(self, int96_unit: str | None = None) -> pq.ParquetFile:
        return pq.ParquetFile(
            self._source.random_access(),
            # This keeps a huge row group from being loaded whole. Over a network, each read has its price.
            buffer_size=2**20 if self._source.is_remote else 2**18,
            pre_buffer=False,
            page_checksum_verification=True,
            coerce_int96_timestamp_unit=int96_unit,
        )

    def _has_far_int96_dates(self) -> bool:
        """Spark's and Hive's timestamps are read as nanoseconds, which wrap round outside 1677 to 2262."""
        leaves = [self._file.schema.column(i) for i in range(self._file.metadata.num_columns)]
        paths = [leaf.path for leaf in leaves if leaf.physical_type == "INT96"]
        if not paths:
            return False
        for cells in self._open("ms").iter_batches(columns=paths, use_threads=False):
            for column in cells.columns:
                if not pa.types.is_timestamp(column.type):
                    return True  # nested ones are not searched, and microseconds are the safe unit
                if (
                    np.abs(to_floats(column.view(pa.int64()).cast(pa.float64(), safe=False))) > 2**63 / 1e6
                ).any():
                    return True
        return False

    def _read(self) -> Iterator[Chunk]:
        if not self._groups:
            return
        first = start = sum(self.row_group_sizes[: self._groups[0]])
        total = sum(self.row_group_sizes[group] for group in self._groups)
        with readable(self.name, "Parquet"):
            for cells in self._file.iter_batches(
                rows_per_chunk(len(self.names)), self._groups, use_threads=False
            ):
                cells.validate(full=True)
                chunk = self._chunk(cells, start)
                start += len(chunk)
                self.fraction = (start - first) / max(total, 1)
                yield chunk


def _data_end(metadata: pq.FileMetaData) -> int:
    """Return where the last column of the last row group ends."""
    if not (metadata.num_row_groups and metadata.num_columns):
        return 0
    group = metadata.row_group(metadata.num_row_groups - 1)
    column = group.column(group.num_columns - 1)
    return int((column.dictionary_page_offset or column.data_page_offset) + column.total_compressed_size)
