"""Arrow IPC files (Feather) and streams."""

import os
import struct
from collections.abc import Iterator
from typing import IO

import pyarrow as pa

from sdcli.errors import InputError, Notice
from sdcli.parallel import row_chunks
from sdcli.settings import ReadSettings
from sdcli.tables.formats.typed import TypedTable, readable, refuse_joined
from sdcli.tables.sources.source import Source
from sdcli.tables.table import Chunk, check_column_count, rows_per_chunk
from sdcli.text import listed

_MAGIC, _MESSAGE_START = b"ARROW1", b"\xff\xff\xff\xff"
_END_MARK_BYTES = 8


class IpcTable(TypedTable):
    def __init__(self, source: Source, settings: ReadSettings) -> None:
        super().__init__(source.name, settings)
        self._source, self._is_file = source, source.head.startswith(_MAGIC)
        with readable(self.name, "Arrow"):
            file = source.random_access()
            stored = self._open(file).schema
            check_column_count(len(stored), self.name)
            self._set_schema(stored)
            if self._is_file:
                refuse_joined(file, _data_end(file), _MAGIC, self.name)
        if runs := listed(field.name for field in stored if pa.types.is_run_end_encoded(field.type)):
            text = f"{self.name}: the runs in {runs} are read, and written, as one value for each row."
            self.notices.append(Notice(text))

    def _open(self, file: IO[bytes]) -> pa.ipc.RecordBatchFileReader | pa.ipc.RecordBatchStreamReader:
        options = pa.ipc.IpcReadOptions(use_threads=False)
        opener = pa.ipc.open_file if self._is_file else pa.ipc.open_stream
        return opener(pa.PythonFile(file, mode="r"), options=options)

    def _read(self) -> Iterator[Chunk]:
        start = 0
        with readable(self.name, "Arrow"):
            file = self._source.random_access()
            for cells in self._file_batches(file) if self._is_file else self._stream_batches(file):
                cells.validate(full=True)
                for rows in row_chunks(len(cells), rows_per_chunk(len(self.names))):
                    yield self._chunk(cells[rows], start + rows.start)
                start += len(cells)

    def _file_batches(self, file: IO[bytes]) -> Iterator[pa.RecordBatch]:
        reader = self._open(file)
        for i in range(reader.num_record_batches):
            self.fraction = (i + 1) / reader.num_record_batches
            yield reader.get_batch(i)

    def _stream_batches(self, file: IO[bytes]) -> Iterator[pa.RecordBatch]:
        """Streams that follow each other, as `cat` joins them, are one table."""
        first = self._open(file)
        yield from first
        while following := file.read(len(_MESSAGE_START)):
            if following != _MESSAGE_START:
                raise InputError(f"{self.name} has other bytes after its Arrow stream. Keep only the stream.")
            file.seek(-len(following), os.SEEK_CUR)
            reader = self._open(file)
            if reader.schema != first.schema:
                raise InputError(
                    f"{self.name} holds several Arrow streams whose columns or types differ. "
                    "Name them as separate inputs."
                )
            yield from reader


def _data_end(file: IO[bytes]) -> int:
    """Return where the last record batch ends, which pyarrow does not tell. It has verified the footer."""
    file.seek(-4 - len(_MAGIC), os.SEEK_END)
    size = int.from_bytes(file.read(4), "little")
    file.seek(-4 - len(_MAGIC) - size, os.SEEK_END)
    footer_start = file.tell()
    footer = file.read(size)

    def number(at: int, length: int = 4) -> int:
        return int.from_bytes(footer[at : at + length], "little", signed=length == 4)

    # In the flatbuffer `Footer`, the fourth field lists each record batch's offset, header and body size.
    table = number(0)
    fields = table - number(table)
    if number(fields, 2) < 12 or not (place := number(fields + 10, 2)):
        return 0
    vector = table + place + number(table + place)
    blocks = footer[vector + 4 : vector + 4 + 24 * number(vector)]
    end: int = max(map(sum, struct.iter_unpack("<qi4xq", blocks)), default=0)
    # Bytes that the footer does not account for may be a shorter file in front, which ends sooner.
    unexplained = footer_start - end - _END_MARK_BYTES
    return min(end, unexplained) if unexplained > 0 else end
