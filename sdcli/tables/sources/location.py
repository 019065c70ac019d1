"""Where data is. All that is asked of a file system for input goes through here."""

import os
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

from sdcli.errors import InputError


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
        return not self.is_standard_input and Path(self.path).is_dir()

    @property
    def is_file(self) -> bool:
        return not self.is_standard_input and Path(self.path).is_file()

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

    def files(self) -> list[Path]:
        """Return the files at any depth below a folder, relative to it."""
        root = Path(self.path)
        return [file.relative_to(root) for file in root.rglob("*") if file.is_file()]

    def stamp(self) -> list[int]:
        """Return numbers that change whenever the file does."""
        status = Path(self.path).stat()
        return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
