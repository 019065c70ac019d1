"""Where output goes. A file appears whole or not at all."""

import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from sdcli.errors import OutputError
from sdcli.tables.sources.location import is_remote
from sdcli.text import public_path

_TEMPORARY_SUFFIX = ".sdcli-tmp"


class Sink:
    """A stream whose write errors name the output. A closed pipe stays a BrokenPipeError."""

    closed = False
    #: Once set, nothing more is written.
    abandoned = False

    def __init__(self, file: IO[bytes], name: str) -> None:
        self._file, self._name = file, name

    def write(self, data: bytes) -> int:
        rest = memoryview(data)
        with _writing(self._name):
            while rest and not self.abandoned:
                rest = rest[self._file.write(rest) or 0 :]
            self._file.flush()
        return len(data)

    def flush(self) -> None:
        """Nothing is held back."""


@contextmanager
def _writing(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except FileNotFoundError:
        raise OutputError(f"{name} cannot be written: its folder does not exist. Create it first.") from None
    except OSError as error:
        raise OutputError(f"{name} cannot be written: {error.strerror or error}.") from None


def is_stream(path: str) -> bool:
    """Whether the path is something to write into and never to replace: a device, a pipe or a descriptor."""
    if path.startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")):
        return True
    try:
        mode = Path(path).stat().st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def is_job_summary(path: str) -> bool:
    """Whether it is the file that all the commands of a step in GitHub Actions append to."""
    summary = os.environ.get("GITHUB_STEP_SUMMARY", "")
    return bool(summary) and os.path.realpath(path) == os.path.realpath(summary)


@contextmanager
def open_sink(path: str | None) -> Iterator[Sink]:
    """Open a path, or standard output for None or `-`. A file is replaced only if the block succeeds."""
    if path is None or path == "-":
        if sys.stdout is None:
            raise OutputError("Standard output is closed. Name a file with -o.")
        yield Sink(sys.stdout.buffer, "Standard output")
    elif is_remote(path):
        from sdcli.tables.write.s3 import uploading

        with uploading(path) as spool:
            yield Sink(spool, path)
    elif is_stream(path):
        with _writing(path):
            file = Path(path).open("ab", buffering=0)  # noqa: SIM115
        with file:
            yield Sink(file, path)
    else:
        with (_appending if is_job_summary(path) else _replacing)(path) as sink:
            yield sink


@contextmanager
def _appending(path: str) -> Iterator[Sink]:
    with _writing(path):
        file = Path(path).open("ab", buffering=0)  # noqa: SIM115
    with file, io.BytesIO() as held:
        yield Sink(held, path)
        # In Markdown, a line that follows a table or a paragraph at once would join it.
        gap = b"\n" if file.seek(0, os.SEEK_END) else b""
        Sink(file, path).write(gap + held.getvalue())


@contextmanager
def _replacing(path: str) -> Iterator[Sink]:
    target = Path(os.path.realpath(path))  # a link stays a link
    if not path:
        raise OutputError("The name of an output file is empty. Check for an unset variable.")
    if "://" in path and not target.parent.is_dir():
        raise OutputError(f"{public_path(path)} cannot be written: of addresses, sdcli takes only s3://.")
    if target.is_dir() or path.endswith(os.sep):
        raise OutputError(f"{path} is a folder. Name a file in it.")
    if target.exists() and not os.access(target, os.W_OK):
        raise OutputError(f"{path} cannot be written: it is read-only.")
    temporary = target.with_name(f"{_hidden(target)}.{os.urandom(4).hex()}{_TEMPORARY_SUFFIX}")
    try:
        with _writing(path):
            file = temporary.open("xb", buffering=0)
        with _held(temporary):
            with file:
                _copy_permissions(target, temporary)
                yield Sink(file, path)
                with _writing(path):
                    os.fsync(file.fileno())
            with _writing(path):
                temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _hidden(target: Path) -> str:
    """Return how the names of its temporary files start."""
    return f".{target.name[:50]}"


@contextmanager
def _held(path: Path) -> Iterator[bool]:
    """Lock a file unless another has, and yield whether that worked. A lock ends with its process."""
    if sys.platform == "win32":  # where an open file cannot be removed anyway
        yield True
        return
    import fcntl

    with ExitStack() as stack:
        is_held = False
        with suppress(OSError):
            file = stack.enter_context(path.open("r+b"))
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_held = True
        yield is_held


def remove_leftovers(paths: Iterable[str]) -> None:
    """Remove the temporary files that killed runs have left beside these outputs."""
    targets = [Path(os.path.realpath(path)) for path in paths if not is_remote(path)]
    starts = {target.parent / _hidden(target) for target in targets}
    for folder in {start.parent for start in starts}:
        with suppress(OSError):
            for leftover in folder.glob(f".*{_TEMPORARY_SUFFIX}"):
                if leftover.with_suffix("").with_suffix("") in starts:
                    _remove_unless_in_use(leftover)


def _remove_unless_in_use(path: Path) -> None:
    with _held(path) as is_held, suppress(OSError):
        if is_held:
            path.unlink()


def _copy_permissions(source: Path, target: Path) -> None:
    """Copy the group, the owner and the mode, as far as we may."""
    with suppress(OSError):
        status = source.stat()
        if hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(target, -1, status.st_gid)
                os.chown(target, status.st_uid, -1)
        target.chmod(stat.S_IMODE(status.st_mode))


def write_whole(path: str | None, data: bytes) -> None:
    with open_sink(path) as sink:
        sink.write(data)


def write_new(path: str, data: bytes) -> None:
    """Write a file of this machine, unless there is one of that name by now."""
    with _writing(path):
        Path(path).touch(exist_ok=False)
    try:
        write_whole(path, data)
    except BaseException:
        Path(path).unlink(missing_ok=True)
        raise
