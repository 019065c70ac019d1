"""What the formats share whose cells already come as Arrow's types: their chunks and their errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import pyarrow as pa

from sdcli.errors import InputError
from sdcli.settings import ReadSettings
from sdcli.tables.formats.pandas_metadata import pandas_roles
from sdcli.tables.names import distinct_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.table import Chunk, Table
from sdcli.tables.types import conformed, plain_schema

# Arrow's words for a part of a sound file that it does not support.
_UNSUPPORTED = ("not implemented", "not supported", "unsupported", "not built", "nyi", "encrypt", "decrypt")
_SEARCH_BYTES = 2**22


class TypedTable(Table):
    def __init__(self, name: str, settings: ReadSettings) -> None:
        super().__init__(name)
        self._reader = NumberReader(na=settings.na, decimal=settings.decimal)

    def _set_schema(self, stored: pa.Schema) -> None:
        self.schema = plain_schema(stored, distinct_names(stored.names))
        self.roles = pandas_roles(self.schema)

    def _chunk(self, cells: pa.RecordBatch, start: int) -> Chunk:
        """start : how many rows come before these"""
        cells = conformed(cells, self.schema)
        name = self.name  # a kept chunk that held its table would keep both from being freed
        return Chunk(cells, lambda row: f"{name}, row {start + row + 1}", self._reader)


@contextmanager
def readable(name: str, kind: str) -> Iterator[None]:
    """kind : the format's name"""
    try:
        yield
    except (OSError, pa.ArrowException, UnicodeError, OverflowError) as error:
        detail = str(error).strip().partition("\n")[0][:120].rstrip(".")
        if isinstance(error, UnicodeError) or "invalid utf8" in detail.lower():
            raise InputError(
                f"{name} holds text that is not UTF-8, which {kind} requires ({detail}). "
                "Write it again with that text as UTF-8 or as binary."
            ) from None
        if isinstance(error, NotImplementedError) or any(word in detail.lower() for word in _UNSUPPORTED):
            raise InputError(
                f"{name} uses a part of {kind} that sdcli cannot read ({detail}). "
                "Write it again without that, or as CSV."
            ) from None
        raise InputError(
            f"{name} is a cut-off or damaged {kind} file ({detail}). Copy or create it again."
        ) from None


def refuse_joined(file: IO[bytes], data_end: int, magic: bytes, name: str) -> None:
    """The footer of two files end to end describes the second, but points into the first.

    data_end : where the footer says that the data ends
    magic : what such a file starts and ends with
    """
    seam = magic * 2
    file.seek(max(data_end - len(seam), 0))
    before = b""
    while chunk := file.read(_SEARCH_BYTES):
        if seam in before + chunk:
            raise InputError(
                f"{name} is several files joined end to end, which this format does not allow. "
                "Name them as separate inputs."
            )
        before = chunk[-len(seam) :]
