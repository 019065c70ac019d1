"""Files and folders of this machine, and standard input."""

import os
import stat
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO

from sdcli.errors import InputError, OutputError
from sdcli.tables.sources.location import Location, Status


@dataclass(frozen=True)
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

    def __truediv__(self, relative: PurePath | str) -> "LocalPath":
        return LocalPath(str(Path(self.path) / relative))

    def absolute(self) -> "LocalPath":
        return LocalPath(str(Path(self.path).absolute()))

    def open(self, if_absent: str = "Check the path.") -> IO[bytes]:
        try:
            if self.path != "-":
                return Path(self.path).open("rb", buffering=0)
            if os.isatty(0):
                raise InputError("Standard input is a terminal. Pipe a table into sdcli, or name a file.")
            return open(0, "rb", buffering=0, closefd=False)
        except FileNotFoundError:
            if "://" in self.path:
                if_absent = "Of addresses, sdcli reads only s3://. Download it, or pipe it in."
            raise InputError(f"{self.name}: no such file. {if_absent}") from None
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None

    def entries(self) -> list[str]:
        try:
            return [entry.name for entry in Path(self.path).iterdir()]
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None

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

    def size_of(self, file: IO[bytes]) -> int | None:
        status = os.fstat(file.fileno())
        # Standard input may start in the middle of a file.
        return status.st_size if stat.S_ISREG(status.st_mode) and not file.tell() else None

    def make_folder(self) -> None:
        try:
            Path(self.path).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(f"The folder {self.name} cannot be created: {error.strerror}.") from None

    def remove(self) -> None:
        Path(self.path).unlink(missing_ok=True)
