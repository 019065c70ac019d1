"""Where data is. All that is asked of a file system for input goes through here."""

import os
import stat
from collections.abc import Hashable
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

from sdcli.errors import InputError


@dataclass(frozen=True)
class Status:
    """What a name in a folder stands for.

    identity : the same for every link to it
    """

    is_folder: bool
    is_file: bool
    size: int
    identity: Hashable


@dataclass(frozen=True)
class Location:
    """A file, a folder, or `-` for standard input."""

    path: str

    @property
    def name(self) -> str:
        """What messages call it."""
        return "standard input" if self.is_standard_input else self.path

    @property
    def is_standard_input(self) -> bool:
        return self.path == "-"

    @property
    def is_folder(self) -> bool:
        return not self.is_standard_input and os.path.isdir(self.path)  # noqa: PTH112 (it never raises)

    @property
    def is_file(self) -> bool:
        return not self.is_standard_input and Path(self.path).is_file()

    @property
    def is_link(self) -> bool:
        return Path(self.path).is_symlink()

    @property
    def is_pipe(self) -> bool:
        return self.is_standard_input or Path(self.path).is_fifo()

    def __truediv__(self, relative: Path) -> "Location":
        return Location(str(Path(self.path) / relative))

    def absolute(self) -> "Location":
        return Location(str(Path(self.path).absolute()))

    def open(self, if_absent: str = "Check the path.") -> FileIO:
        try:
            if not self.is_standard_input:
                return Path(self.path).open("rb", buffering=0)
            if os.isatty(0):
                raise InputError("Standard input is a terminal. Pipe a table into sdcli, or name a file.")
            return open(0, "rb", buffering=0, closefd=False)
        except FileNotFoundError:
            raise InputError(f"{self.name}: no such file. {if_absent}") from None
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None

    def entries(self) -> list[str]:
        """Return the names in a folder."""
        try:
            return [entry.name for entry in Path(self.path).iterdir()]
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None

    def status(self) -> Status:
        """Follow any link, and raise if it leads nowhere."""
        try:
            status = Path(self.path).stat()
        except OSError as error:
            cause = (
                "it is a link that leads nowhere" if isinstance(error, FileNotFoundError) else error.strerror
            )
            raise InputError(f"{self.name} cannot be read: {cause}.") from None
        identity = (status.st_dev, status.st_ino) if status.st_ino else self.path
        return Status(stat.S_ISDIR(status.st_mode), stat.S_ISREG(status.st_mode), status.st_size, identity)

    def stamp(self) -> list[int]:
        """Return numbers that change whenever the file does."""
        status = Path(self.path).stat()
        return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
