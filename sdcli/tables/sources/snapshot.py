"""One version of a file, so that rows of two versions are never joined."""

import io
import os
import zlib
from typing import IO, Any

from sdcli.errors import InputError
from sdcli.frozen import frozen

#: A longer file was only appended to if this much is as it was, at its start and at its old end.
#: Comparing all of it would read a live log once more for each chunk.
_COMPARED_BYTES = 2**16


def changed(name: str) -> InputError:
    return InputError(f"{name} changed while it was read. Run the command again when it is complete.")


class Snapshot(io.RawIOBase):
    """A file that can seek. A read gives bytes of the version that was opened, or raises `changed`."""

    #: Whether bytes were appended since, which are not read.
    has_grown = False

    def __init__(self, size: int) -> None:
        self.size, self._position = size, 0

    def _read_at(self, start: int, length: int) -> bytes:
        raise NotImplementedError

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self.size)[whence]
        if position < 0:
            raise OSError("a position before the start of the file")
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        left = self.size - self._position
        length = left if size is None or size < 0 else min(size, left)
        data = self._read_at(self._position, length) if length > 0 else b""
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@frozen
class FileVersion:
    """It has no inode, since another machine may have to recognise it.

    ends : a checksum of the first and the last bytes
    """

    size: int
    modified_ns: int
    ends: int

    @classmethod
    def of(cls, file: IO[bytes]) -> "FileVersion":
        status = os.fstat(file.fileno())
        return cls(status.st_size, status.st_mtime_ns, zlib.crc32(_ends(file, status.st_size)))


def _ends(file: IO[bytes], size: int) -> bytes:
    length = min(size, _COMPARED_BYTES)
    file.seek(0)
    start = file.read(length)
    file.seek(size - length)
    return start + file.read(length)


class FileSnapshot(Snapshot):
    """A file on disk. Whole lines may be appended to it meanwhile, as to a log."""

    def __init__(self, file: IO[bytes], name: str, version: FileVersion) -> None:
        super().__init__(version.size)
        self._file, self._name, self._version = file, name, version
        if zlib.crc32(_ends(file, version.size)) != version.ends:
            raise changed(name)

    def close(self) -> None:
        self._file.close()
        super().close()

    def _read_at(self, start: int, length: int) -> bytes:
        self._file.seek(start)
        data = self._file.read(length)
        status = os.fstat(self._file.fileno())  # after the read, so that it vouches for these bytes
        if (status.st_size, status.st_mtime_ns) != (self.size, self._version.modified_ns):
            ends = _ends(self._file, self.size)
            if status.st_size <= self.size or zlib.crc32(ends) != self._version.ends or ends[-1:] != b"\n":
                raise changed(self._name)
            self.has_grown = True
        return data
