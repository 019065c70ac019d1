"""Where data is. All that is asked of a file system for input goes through here."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import PurePath
from typing import IO

from sdcli.text import without_secrets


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
class Location(ABC):
    """A file or a folder, here or in an object store. `locate` makes one."""

    path: str

    is_remote = False

    @property
    def name(self) -> str:
        """What messages call it."""
        return without_secrets(self.path)

    @property
    def is_link(self) -> bool:
        return False

    @property
    def is_pipe(self) -> bool:
        return False

    def holds(self, other: "Location") -> bool:
        """Whether the other is this, or lies below it."""
        return f"{other.resolved().path}/".startswith(self.resolved().path.rstrip("/") + "/")

    @property
    @abstractmethod
    def is_folder(self) -> bool: ...

    @property
    @abstractmethod
    def is_file(self) -> bool: ...

    @abstractmethod
    def __truediv__(self, relative: PurePath | str) -> "Location": ...

    @abstractmethod
    def absolute(self) -> "Location":
        """Return it as another process would find it."""

    @abstractmethod
    def resolved(self) -> "Location":
        """Return the one spelling that all names for it share."""

    @abstractmethod
    def open(self, if_absent: str = "Check the path.") -> IO[bytes]: ...

    @abstractmethod
    def size_of(self, file: IO[bytes]) -> int | None:
        """Return the length of what `open` gave, if it can be read again from its start."""

    @abstractmethod
    def entries(self) -> list[str]:
        """Return the names in a folder."""

    @abstractmethod
    def status(self) -> Status:
        """Follow any link, and raise if it leads nowhere."""

    @abstractmethod
    def stamp(self) -> list[int | str]:
        """Return the size, and then marks that change whenever the file does."""

    @abstractmethod
    def make_folder(self) -> None: ...

    @abstractmethod
    def remove(self) -> None: ...


def is_remote(path: str) -> bool:
    return path[:5].lower() == "s3://"
