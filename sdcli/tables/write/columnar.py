"""Chunks as Parquet, or as an Arrow file or stream."""

import mmap
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa

from sdcli.errors import OutputError
from sdcli.settings import Format
from sdcli.tables.write.sink import Sink
from sdcli.text import quoted, shortened

_ROW_GROUP_BYTES = 16 * 2**20


def write_columnar(sink: Sink, chunks: Iterable[pa.RecordBatch], schema: pa.Schema, to: Format) -> None:
    if to is Format.PARQUET:
        _write_parquet(sink, chunks, schema)
    elif to is Format.ARROW and any(_has_dictionary(field.type) for field in schema):
        _write_with_dictionaries(sink, chunks, schema)
    else:
        new = pa.ipc.new_file if to is Format.ARROW else pa.ipc.new_stream
        with _finishing(new(pa.PythonFile(sink, mode="w"), schema), sink) as writer:
            for chunk in chunks:
                writer.write_batch(chunk)


@contextmanager
def _finishing(writer: Any, sink: Sink) -> Iterator[Any]:
    try:
        yield writer
    except BaseException:
        # A footer would make the rows so far look like the whole result.
        sink.abandoned = True
        with suppress(OSError, pa.ArrowException):
            writer.close()
        raise
    writer.close()


def _write_parquet(sink: Sink, chunks: Iterable[pa.RecordBatch], schema: pa.Schema) -> None:
    with _naming_the_column(pa.Table.from_batches([], schema), Format.PARQUET):
        writer = _parquet_writer(pa.PythonFile(sink, mode="w"), schema)
    with _finishing(writer, sink):
        for group in _row_groups(chunks, schema):
            with _naming_the_column(group, Format.PARQUET):
                writer.write_table(group)


def _parquet_writer(file: pa.NativeFile, schema: pa.Schema) -> Any:
    import pyarrow.parquet as pq

    # Dictionaries cost more than they save on measurements and scores.
    repetitive = [field.name for field in schema if not pa.types.is_floating(field.type)]
    return pq.ParquetWriter(file, schema, use_dictionary=repetitive)


def _row_groups(chunks: Iterable[pa.RecordBatch], schema: pa.Schema) -> Iterator[pa.Table]:
    held: list[pa.RecordBatch] = []
    for chunk in chunks:
        held.append(chunk)
        if sum(part.nbytes for part in held) > _ROW_GROUP_BYTES:
            yield pa.Table.from_batches(held, schema)
            held = []
    if held:
        yield pa.Table.from_batches(held, schema)


def _has_dictionary(kind: pa.DataType) -> bool:
    kind = getattr(kind, "storage_type", kind)
    children = (kind.field(i).type for i in range(kind.num_fields))
    return pa.types.is_dictionary(kind) or any(map(_has_dictionary, children))


def _write_with_dictionaries(sink: Sink, chunks: Iterable[pa.RecordBatch], schema: pa.Schema) -> None:
    """An Arrow file has one dictionary for a column, so the rows wait on disk until all values are known."""
    with tempfile.TemporaryFile() as spool:
        write_columnar(Sink(spool, "A temporary file"), chunks, schema, Format.ARROWS)
        mapped = mmap.mmap(spool.fileno(), 0, access=mmap.ACCESS_READ)
        table = pa.ipc.open_stream(pa.py_buffer(mapped)).read_all()
    writer = _unifying_writer(pa.PythonFile(sink, mode="w"), schema)
    with _finishing(writer, sink), _naming_the_column(table, Format.ARROW):
        writer.write_table(table)


def _unifying_writer(file: pa.NativeFile, schema: pa.Schema) -> Any:
    return pa.ipc.new_file(file, schema, options=pa.ipc.IpcWriteOptions(unify_dictionaries=True))


@contextmanager
def _naming_the_column(table: pa.Table, to: Format) -> Iterator[None]:
    """Arrow does not say which column a format cannot hold. After a failure, try each alone."""
    try:
        yield
    except (pa.ArrowException, OSError):
        new = _parquet_writer if to is Format.PARQUET else _unifying_writer
        for i, field in enumerate(table.schema):
            try:
                with new(pa.MockOutputStream(), pa.schema([field])) as writer:
                    writer.write_table(table.select([i]))
            except (pa.ArrowException, OSError):
                other = ".arrow" if to is Format.PARQUET else ".arrows"
                raise OutputError(
                    f"Column {quoted(field.name)} ({shortened(str(field.type), 60)}) cannot be written "
                    f"as {to}. Write {other} or .csv, or leave it out with --keep."
                ) from None
        raise
