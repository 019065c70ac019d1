"""One command at a time changes a project's state. The lock of one that was killed ends by itself."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from sdcli.errors import Notice, SdcliError
from sdcli.observer import Observer
from sdcli.tables.sources.location import Location

if TYPE_CHECKING:
    from sdcli.tables.sources.s3 import S3Object

#: Runs would pile up behind one that hangs, so none waits for longer than this.
PATIENCE_SECONDS = 3600.0
#: In S3 the holder renews its lease this often. One that has stayed the same for the second time has ended.
RENEWAL_SECONDS, LEASE_SECONDS = 5.0, 40.0
_POLL_SECONDS = 0.25


def locked(folder: Location, observer: Observer) -> AbstractContextManager[None]:
    folder.make_folder()
    place = folder / "lock"

    def wait_for(is_taken: Callable[[], bool]) -> None:
        start = time.monotonic()
        while not is_taken():
            if time.monotonic() - start > PATIENCE_SECONDS:
                raise SdcliError(f"Another run has held {place.name} for over an hour. See whether it hangs.")
            observer.tell([Notice(f"Waiting for another run, which holds {place.name}.")])
            time.sleep(_POLL_SECONDS)

    if not place.is_remote:
        return _file_lock(place.path, wait_for)
    from sdcli.tables.sources.s3 import S3Object

    return _Lease(S3Object.at(place.path)).held(wait_for)


@contextmanager
def _file_lock(path: str, wait_for: Callable[[Callable[[], bool]], None]) -> Iterator[None]:
    if sys.platform == "win32":  # it has no flock
        yield
        return
    import fcntl

    def is_taken() -> bool:
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        return False

    with Path(path).open("ab") as file:
        wait_for(is_taken)
        yield


class _Lease:
    """An object that its holder keeps changing, and empties when it is done. No two clocks are compared."""

    def __init__(self, place: "S3Object") -> None:
        self._place = place
        self._version = ""
        self._seen = ("", 0.0)

    @contextmanager
    def held(self, wait_for: Callable[[Callable[[], bool]], None]) -> Iterator[None]:
        wait_for(self._is_taken)
        done = threading.Event()
        renewal = threading.Thread(target=self._renew, args=(done,), daemon=True)
        renewal.start()
        try:
            yield
        finally:
            done.set()
            renewal.join()
            with suppress(SdcliError):  # it then runs out
                self._place.replace_if_unchanged(b"", self._version)

    def _is_taken(self) -> bool:
        place = self._place.absolute()
        if not place.is_file:
            place.create_if_absent(b"")
        content, version = place.read_versioned()
        if version != self._seen[0]:
            self._seen = version, time.monotonic()
        is_free = not content or time.monotonic() - self._seen[1] > LEASE_SECONDS
        return is_free and self._replace(version)

    def _renew(self, done: threading.Event) -> None:
        while not done.wait(RENEWAL_SECONDS):
            with suppress(SdcliError):  # the next try may get through
                self._replace(self._version)

    def _replace(self, version: str) -> bool:
        token = os.urandom(16).hex().encode()
        if not self._place.replace_if_unchanged(token, version):
            return False
        content, self._version = self._place.read_versioned()
        return content == token
