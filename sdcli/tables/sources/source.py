"""Bytes from a file or a pipe, decompressed."""

import io
import os
import re
import select
import time
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any

import pyarrow as pa

from sdcli.errors import InputError, Notice
from sdcli.tables.sources.location import Location
from sdcli.tables.sources.snapshot import Snapshot

CHUNK_BYTES = 2**21
# A slow pipe's rows are passed on after this long, without waiting for a full chunk.
_PATIENCE_SECONDS = 0.2
_CODECS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),  # a frame, or one to be skipped
    "bz2": re.compile(rb"BZh[1-9]1AY"),
}


class Source:
    """The content of a file or a pipe."""

    def __init__(self, location: Location) -> None:
        self.name = location.name
        self._file: IO[bytes] = location.open()
        self.is_remote = location.is_remote
        #: The length of a regular file.
        self.size = self._file.size if isinstance(self._file, Snapshot) else None
        #: What was not read. More may be added while it is read.
        self.notices: list[Notice] = []
        self._start()

    def replace_content(self, chunks: Iterable[bytes]) -> None:
        """Become the source of what was inside it, such as an archive's member."""
        self._spool(chunks)
        self._file.seek(0)
        self._start()

    def _start(self) -> None:
        self._position = 0
        self._pipe: Iterator[bytes] | None = self._pipe_chunks() if self.size is None else None
        self._codec: str | None = None
        #: The first bytes, after decompression.
        self.head = self._peek()
        self._codec = next((codec for codec, magic in _CODECS.items() if magic.match(self.head)), None)
        if self._codec and self._pipe is not None:
            self._pipe, self._codec = self._decompressed(self._pipe, self._codec), None
            self.head = self._peek()
        elif self._codec:
            self.head = next(self.chunks(), b"")

    @property
    def rereadable(self) -> bool:
        return self._pipe is None

    @property
    def fraction(self) -> float | None:
        return self._position / self.size if self.size else None

    def chunks(self) -> Iterator[bytes]:
        """Yield the content from its start. A pipe can do so once."""
        raw = self._raw_chunks()
        return self._decompressed(raw, self._codec) if self._codec else raw

    def preview(self) -> Iterator[bytes]:
        """Yield the content from its start. What is taken from a pipe stays in memory, to be read again."""
        if self._pipe is None:
            yield from self.chunks()
            return
        unseen = self._pipe
        seen: deque[bytes] = deque()
        self._pipe = chain(_drained(seen), unseen)
        for chunk in unseen:
            seen.append(chunk)
            yield chunk

    def keep(self) -> None:
        """Make a pipe rereadable."""
        if self._pipe is not None:
            self._spool(self._pipe)

    def random_access(self) -> IO[bytes]:
        """Return the content as a file that can seek, for formats that are read from the end."""
        if self._pipe is not None or self._codec:
            self._spool(self.chunks())
            self._codec = None
        self._file.seek(0)
        return self._file

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()

    def _peek(self) -> bytes:
        if self._pipe is None:
            return self._file.read(65_536)
        rest, head = self._pipe, b""
        while len(head) < 8 and (chunk := next(rest, b"")):
            head += chunk
        self._pipe = (chunk for chunks in ([head], rest) for chunk in chunks)
        return head

    def _raw_chunks(self) -> Iterator[bytes]:
        return self._file_chunks() if self._pipe is None else self._pipe

    def _file_chunks(self) -> Iterator[bytes]:
        position = 0
        while True:
            self._file.seek(position)
            if not (chunk := self._file.read(CHUNK_BYTES)):
                break
            self._position = position = position + len(chunk)
            yield chunk
        if isinstance(self._file, Snapshot) and self._file.has_grown:
            notice = Notice(f"{self.name} grew while it was read. What was added is left out.", warning=True)
            if notice not in self.notices:
                self.notices.append(notice)

    def _pipe_chunks(self) -> Iterator[bytes]:
        descriptor = self._file.fileno()
        while piece := os.read(descriptor, CHUNK_BYTES):
            chunk, deadline = bytearray(piece), time.monotonic() + _PATIENCE_SECONDS
            while len(chunk) < CHUNK_BYTES and _has_more(descriptor, deadline):
                if not (piece := os.read(descriptor, CHUNK_BYTES - len(chunk))):
                    break
                chunk += piece
            yield bytes(chunk)

    def _spool(self, chunks: Iterable[bytes]) -> None:
        import tempfile

        try:
            # The file has no name, so it goes with the process however that ends.
            spool = tempfile.TemporaryFile()  # noqa: SIM115
            spool.writelines(chunks)
            spool.flush()
        except OSError as error:
            raise InputError(
                f"{self.name} could not be kept in a temporary file: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from None
        self._file.close()
        self._file, self._pipe, self.size = spool, None, spool.tell()

    def _decompressed(self, raw: Iterator[bytes], codec: str) -> Iterator[bytes]:
        try:
            stream = _decompressor(raw, codec)
            while chunk := stream.read(CHUNK_BYTES):
                yield chunk
        except (OSError, EOFError, zlib.error, pa.ArrowException) as error:
            if "requires too much memory" in str(error):
                raise InputError(
                    f"{self.name} was compressed with a window of more than 128 MiB, which sdcli cannot "
                    "read. Unpack it first, with `zstd -d --long=31`."
                ) from None
            name = "bzip2" if codec == "bz2" else codec
            raise InputError(
                f"{self.name} is a cut-off or damaged {name} file. Copy or create it again."
            ) from None


def _decompressor(raw: Iterator[bytes], codec: str) -> Any:
    if codec == "gzip":
        import gzip

        return gzip.GzipFile(fileobj=io.BufferedReader(_ChunkReader(raw)))  # Arrow's refuses zeros at the end
    return pa.CompressedInputStream(pa.PythonFile(_ChunkReader(raw), mode="r"), codec)


def _drained(chunks: deque[bytes]) -> Iterator[bytes]:
    while chunks:
        yield chunks.popleft()


def _has_more(descriptor: int, deadline: float) -> bool:
    if os.name == "nt":  # select takes only sockets there
        return True
    wait = deadline - time.monotonic()
    return wait > 0 and bool(select.select([descriptor], [], [], wait)[0])


class _ChunkReader(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size
