"""Where data is. All that is asked of a file system for input goes through here."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import field
from pathlib import PurePath
from typing import IO, Any

from sdcli.frozen import frozen
from sdcli.text import public_path


@frozen
class Status:
    """What a name in a folder stands for.

    identity : the same for every link to it
    """

    is_folder: bool
    is_file: bool
    size: int
    identity: Hashable


@frozen
class Location(ABC):
    """A file or a folder, here or in an object store. `locate` makes one.

    opened : the version that `open` first found, by its path
    """

    path: str
    opened: dict[str, Any] = field(default_factory=dict, compare=False, repr=False, kw_only=True)

    is_remote = False

    @property
    def name(self) -> str:
        """What messages call it."""
        return public_path(self.path)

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

    @property
    @abstractmethod
    def parent(self) -> "Location | None":
        """The folder that holds it, or None at the top."""

    @abstractmethod
    def __truediv__(self, relative: PurePath | str) -> "Location": ...

    @abstractmethod
    def absolute(self) -> "Location":
        """Return it as another process would find it."""

    @abstractmethod
    def resolved(self) -> "Location":
        """Return the one spelling that all names for it share."""

    @abstractmethod
    def open(self, if_absent: str = "Check the path.") -> IO[bytes]:
        """Return a pipe as it is, and a file as a `Snapshot` of the version that the first call found."""

    @abstractmethod
    def read_versioned(self, if_absent: str = "Check the path.") -> tuple[bytes, str]:
        """Return all of a file as it is now, and a token of that version."""

    @abstractmethod
    def replace_if_unchanged(self, content: bytes, version: str) -> bool:
        """Replace the file whole if it still has this version, and return whether it had.

        Of several writers that have read the same version, one succeeds. The others must read it again.
        """

    @abstractmethod
    def entries(self) -> list[tuple[str, "Location"]]:
        """Return what is in a folder, with its names. In S3, a file and a folder may share a name."""

    @abstractmethod
    def has_folder(self, name: str) -> bool:
        """Whether this folder holds one of that name. False if we may not look."""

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
