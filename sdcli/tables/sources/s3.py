"""Objects and prefixes in S3."""

import io
import posixpath
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import IO, Any, cast

from pyarrow import fs

from sdcli.errors import InputError, OutputError
from sdcli.tables.sources.location import Location, Status
from sdcli.tables.sources.s3_client import explained, filesystem
from sdcli.text import without_secrets


@dataclass(frozen=True)
class S3Object(Location):
    """listed : what listing a prefix has already shown of the objects below it, by their keys"""

    listed: dict[str, Status] = field(default_factory=dict, compare=False, repr=False)

    is_remote = True

    @classmethod
    def at(cls, address: str) -> "S3Object":
        if without_secrets(address) != address:
            raise InputError(
                f"{without_secrets(address)} was given with credentials or options in its address. "
                "sdcli takes those only from the AWS_* variables and files."
            )
        if not address[5:].partition("/")[0]:
            raise InputError(f"{address} names no bucket. An address is like s3://bucket/key.")
        return cls(address)

    @property
    def key(self) -> str:
        """With its bucket, as Arrow wants it."""
        return self.path[5:].rstrip("/")

    @property
    def bucket(self) -> str:
        return self.key.partition("/")[0]

    @property
    def is_folder(self) -> bool:
        return (status := self._find()) is not None and status.is_folder

    @property
    def is_file(self) -> bool:
        return (status := self._find()) is not None and status.is_file

    def __truediv__(self, relative: PurePath | str) -> "S3Object":
        return S3Object(
            f"s3://{posixpath.normpath(f'{self.key}/{PurePath(relative).as_posix()}')}", self.listed
        )

    def absolute(self) -> "S3Object":
        return S3Object(self.path)

    def resolved(self) -> "S3Object":
        return S3Object(f"s3://{self.key}")

    def open(self, if_absent: str = "Check the address.") -> IO[bytes]:
        if not self.is_file:
            raise InputError(f"{self.name}: no such object or prefix. {if_absent}")
        with explained(self.name):
            return cast(IO[bytes], _Ranges(filesystem(self.bucket).open_input_file(self.key), self.name))

    def size_of(self, file: IO[bytes]) -> int:
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        return size

    def entries(self) -> list[str]:
        with explained(self.name):
            infos = filesystem(self.bucket).get_file_info(fs.FileSelector(self.key, allow_not_found=True))
        self.listed.update({info.path: _status(info) for info in infos})
        return [info.base_name for info in infos]

    def status(self) -> Status:
        if (status := self._find()) is None:
            raise InputError(f"{self.name}: no such object or prefix.")
        return status

    def stamp(self) -> list[int | str]:
        with explained(self.name), filesystem(self.bucket).open_input_file(self.key) as file:
            return [
                file.size(),
                file.metadata().get("ETag", b"").decode() or file.metadata()["Last-Modified"].decode(),
            ]

    def make_folder(self) -> None:
        """A prefix needs no making."""

    def remove(self) -> None:
        with explained(self.name, "removed", OutputError):
            filesystem(self.bucket).delete_file(self.key)

    def _find(self) -> Status | None:
        if self.key not in self.listed:
            with explained(self.name):
                info = filesystem(self.bucket).get_file_info(self.key)
            if info.type == fs.FileType.NotFound:
                return None
            self.listed[self.key] = _status(info)
        return self.listed[self.key]


def _status(info: Any) -> Status:
    return Status(info.type == fs.FileType.Directory, info.is_file, info.size or 0, info.path)


class _Ranges(io.RawIOBase):
    """An object as a file. Each read fetches only its range."""

    def __init__(self, file: Any, name: str) -> None:
        self._file, self._name, self._position = file, name, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, int(self._file.size()))[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if (size := min(len(buffer), self._file.size() - self._position)) <= 0:
            return 0
        with explained(self._name):
            data = self._file.read_at(size, self._position)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def readall(self) -> bytes:
        return self.read(max(self._file.size() - self._position, 0)) or b""
