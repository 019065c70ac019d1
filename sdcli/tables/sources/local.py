"""Files and folders of this machine, and standard input."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO, cast

from sdcli.errors import InputError, OutputError
from sdcli.frozen import frozen
from sdcli.tables.sources.location import Location, Status
from sdcli.tables.sources.snapshot import FileSnapshot, FileVersion


@frozen
class LocalPath(Location):
    """`-` is standard input."""

    @property
    def name(self) -> str:
        return "standard input" if self.path == "-" else super().name

    @property
    def is_folder(self) -> bool:
        return self.path != "-" and os.path.isdir(self.path)  # noqa: PTH112 (it never raises)

    @property
    def is_file(self) -> bool:
        return self.path != "-" and Path(self.path).is_file()

    @property
    def is_link(self) -> bool:
        return Path(self.path).is_symlink()

    @property
    def is_pipe(self) -> bool:
        return self.path == "-" or Path(self.path).is_fifo()

    @property
    def parent(self) -> "LocalPath | None":
        path = Path(self.path).absolute()
        return None if path.parent == path else LocalPath(path.parent.as_posix())

    def __truediv__(self, relative: PurePath | str) -> "LocalPath":
        return LocalPath(str(Path(self.path) / relative))

    def absolute(self) -> "LocalPath":
        return LocalPath(str(Path(self.path).absolute()))

    def open(self, if_absent: str = "Check the path.") -> IO[bytes]:
        file = self._open_plain(if_absent)
        status = os.fstat(file.fileno())
        # Files in /proc claim to be empty, and standard input may start in the middle of a file.
        is_stream = not stat.S_ISREG(status.st_mode) or not status.st_size or file.tell()
        if is_stream and self.path not in self.opened:
            return file
        if self.path not in self.opened:
            self.opened[self.path] = FileVersion.of(file)
        return cast(IO[bytes], FileSnapshot(file, self.name, self.opened[self.path]))

    def read_versioned(self, if_absent: str = "Check the path.") -> tuple[bytes, str]:
        with LocalPath(self.path).open(if_absent) as file:
            content = file.read()
        return content, _digest(content)

    def replace_if_unchanged(self, content: bytes, version: str) -> bool:
        from sdcli.tables.write.sink import write_whole  # which imports this module

        path = Path(self.path)
        try:
            with _locked(path) as is_current:
                if not is_current or _digest(path.read_bytes()) != version:
                    return False
                write_whole(self.path, content)
        except FileNotFoundError:
            return False
        except OSError as error:
            raise OutputError(f"{self.name} cannot be written: {error.strerror}.") from None
        return True

    def _open_plain(self, if_absent: str) -> IO[bytes]:
        try:
            if self.path != "-":
                return Path(self.path).open("rb", buffering=0)
            if os.isatty(0):
                raise InputError("Standard input is a terminal. Pipe a table into sdcli, or name a file.")
            return open(0, "rb", buffering=0, closefd=False)
        except FileNotFoundError:
            if "://" in self.path:
                if_absent = (
                    "Of addresses, sdcli reads only s3://, and a table at postgresql://. "
                    "Download it, or pipe it in."
                )
            raise InputError(f"{self.name}: no such file. {if_absent}") from None
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None

    def entries(self) -> list[tuple[str, Location]]:
        try:
            return [(entry.name, self / entry.name) for entry in Path(self.path).iterdir()]
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None

    def has_folder(self, name: str) -> bool:
        return (self / name).is_folder

    def status(self) -> Status:
        try:
            status = Path(self.path).stat()
        except OSError as error:
            cause = (
                "it is a link that leads nowhere" if isinstance(error, FileNotFoundError) else error.strerror
            )
            raise InputError(f"{self.name} cannot be read: {cause}.") from None
        identity = (status.st_dev, status.st_ino) if status.st_ino else self.path
        return Status(stat.S_ISDIR(status.st_mode), stat.S_ISREG(status.st_mode), status.st_size, identity)

    def stamp(self) -> list[int | str]:
        status = Path(self.path).stat()
        return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]

    def resolved(self) -> "LocalPath":
        return LocalPath(Path(os.path.realpath(self.path)).as_posix())

    def make_folder(self) -> None:
        try:
            Path(self.path).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(f"The folder {self.name} cannot be created: {error.strerror}.") from None

    def remove(self) -> None:
        Path(self.path).unlink(missing_ok=True)


def _digest(content: bytes) -> str:
    import hashlib

    return hashlib.sha256(content).hexdigest()


@contextmanager
def _locked(path: Path) -> Iterator[bool]:
    """Keep other writers that lock waiting. Yield whether the path still names the file that was locked."""
    if sys.platform == "win32":  # it has no flock, and cannot replace an open file
        yield True
        return
    import fcntl

    with path.open("r+b") as file:  # NFS locks only what is open for writing
        fcntl.flock(file, fcntl.LOCK_EX)
        yield os.path.samestat(os.fstat(file.fileno()), path.stat())
