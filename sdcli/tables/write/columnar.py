"""Arrow batches as Parquet, or as an Arrow file or stream."""

import mmap
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa

from sdcli.settings import Format
from sdcli.tables.write.sink import Sink

_ROW_GROUP_BYTES = 16 * 2**20


def write_columnar(sink: Sink, batches: Iterable[pa.RecordBatch], schema: pa.Schema, to: Format) -> None:
    if to is Format.PARQUET:
        _write_parquet(sink, batches, schema)
    elif to is Format.ARROW and any(_has_dictionary(field.type) for field in schema):
        _write_with_dictionaries(sink, batches, schema)
    else:
        new = pa.ipc.new_file if to is Format.ARROW else pa.ipc.new_stream
        with _finishing(new(pa.PythonFile(sink, mode="w"), schema), sink) as writer:
            for batch in batches:
                writer.write_batch(batch)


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


def _write_parquet(sink: Sink, batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> None:
    import pyarrow.parquet as pq

    # Dictionaries cost more than they save on measurements and scores.
    repetitive = [field.name for field in schema if not pa.types.is_floating(field.type)]
    file = pa.PythonFile(sink, mode="w")
    with _finishing(pq.ParquetWriter(file, schema, use_dictionary=repetitive), sink) as writer:
        held: list[pa.RecordBatch] = []
        for batch in batches:
            held.append(batch)
            if sum(part.nbytes for part in held) > _ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(held, schema))
                held = []
        if held:
            writer.write_table(pa.Table.from_batches(held, schema))


def _has_dictionary(kind: pa.DataType) -> bool:
    kind = getattr(kind, "storage_type", kind)
    children = (kind.field(i).type for i in range(kind.num_fields))
    return pa.types.is_dictionary(kind) or any(map(_has_dictionary, children))


def _write_with_dictionaries(sink: Sink, batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> None:
    """An Arrow file has one dictionary for a column, so the rows wait on disk until all values are known."""
    with tempfile.TemporaryFile() as spool:
        write_columnar(Sink(spool, "A temporary file"), batches, schema, Format.ARROWS)
        mapped = mmap.mmap(spool.fileno(), 0, access=mmap.ACCESS_READ)
        table = pa.ipc.open_stream(pa.py_buffer(mapped)).read_all()
    options = pa.ipc.IpcWriteOptions(unify_dictionaries=True)
    with _finishing(pa.ipc.new_file(pa.PythonFile(sink, mode="w"), schema, options=options), sink) as writer:
        writer.write_table(table)
