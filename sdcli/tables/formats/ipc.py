"""Arrow IPC files (Feather) and streams."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import pyarrow as pa

from sdcli.errors import InputError, Notice
from sdcli.parallel import row_chunks
from sdcli.settings import ReadSettings
from sdcli.tables.formats.pandas_metadata import pandas_roles
from sdcli.tables.names import distinct_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.sources.source import Source
from sdcli.tables.table import Batch, Table, check_column_count, rows_per_batch
from sdcli.tables.types import conformed, plain_schema
from sdcli.text import listed


class IpcTable(Table):
    def __init__(self, source: Source, settings: ReadSettings) -> None:
        super().__init__(source.name)
        self._source, self._is_file = source, source.head.startswith(b"ARROW1")
        self._reader = NumberReader(na=settings.na, decimal=settings.decimal)
        with self._readable():
            stored = self._open().schema
            check_column_count(len(stored), self.name)
            self.schema = plain_schema(stored, distinct_names(stored.names))
        self.roles = pandas_roles(self.schema)
        if runs := listed(field.name for field in stored if pa.types.is_run_end_encoded(field.type)):
            text = f"{self.name}: the runs in {runs} are read, and written, as one value for each row."
            self.notices.append(Notice(text))

    def _open(self) -> pa.ipc.RecordBatchFileReader | pa.ipc.RecordBatchStreamReader:
        file = pa.PythonFile(self._source.random_access(), mode="r")
        options = pa.ipc.IpcReadOptions(use_threads=False)
        return (pa.ipc.open_file if self._is_file else pa.ipc.open_stream)(file, options=options)

    def _read(self) -> Iterator[Batch]:
        start = 0
        with self._readable():
            reader = self._open()
            count = reader.num_record_batches if self._is_file else 0
            for i, cells in enumerate(map(reader.get_batch, range(count)) if self._is_file else reader, 1):
                cells.validate(full=True)
                self.fraction = i / count if count else None
                for rows in row_chunks(len(cells), rows_per_batch(len(self.names))):
                    yield Batch(
                        conformed(cells[rows], self.schema),
                        partial(self._where, start + rows.start),
                        self._reader,
                    )
                start += len(cells)

    def _where(self, start: int, row: int) -> str:
        return f"{self.name}, row {start + row + 1}"

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException, UnicodeError, OverflowError) as error:
            detail = str(error).strip().partition("\n")[0][:120].rstrip(".")
            raise InputError(
                f"{self.name} is a cut-off or damaged Arrow file ({detail}). Copy or create it again."
            ) from None
