"""Writing an object to S3, whole or not at all."""

import ctypes
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from pyarrow import fs

from sdcli.errors import OutputError
from sdcli.tables.sources.s3 import S3Object
from sdcli.tables.sources.s3_client import explained, filesystem

_PART_BYTES = 16 * 2**20


@contextmanager
def uploading(address: str) -> Iterator[IO[bytes]]:
    """Yield a nameless temporary file, and upload it if the block succeeds."""
    target = S3Object.at(address)
    if address.endswith("/") or target.key == target.bucket:
        raise OutputError(f"{address} is a prefix. Name an object in it.")
    _check_bucket(target)
    with tempfile.TemporaryFile() as file:
        yield file
        file.seek(0)
        with explained(target.name, "written", OutputError):
            stream = filesystem(target.bucket).open_output_stream(target.key, compression=None)
            try:
                while part := file.read(_PART_BYTES):
                    stream.write(part)
            except BaseException:
                # Arrow publishes what it has once the stream is closed or collected, and has no way to abort.
                ctypes.pythonapi.Py_IncRef(ctypes.py_object(stream))
                raise
            stream.close()


def _check_bucket(target: S3Object) -> None:
    """Fail before the work, and not after it."""
    with explained(target.name, "written", OutputError):
        try:
            is_absent = filesystem(target.bucket).get_file_info(target.bucket).type == fs.FileType.NotFound
        except OSError as error:
            if "ACCESS_DENIED" not in str(error):  # one may be allowed to write, and not to look
                raise
            return
    if is_absent:
        raise OutputError(f"{target.name} cannot be written: its bucket does not exist.")
