"""Work shared among threads."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from queue import Queue
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

S = TypeVar("S")
T = TypeVar("T")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, cpu_quota())))


@cache
def cpu_quota(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> float:
    """Return how many cores' worth of time a container allows: the least of its group's and its parents'."""
    folders = {root, root / "cpu"}
    with suppress(OSError, ValueError):
        for _, controllers, path in (line.split(":", 2) for line in membership.read_text().splitlines()):
            own = Path(path.lstrip("/"))
            if not controllers or "cpu" in controllers.split(","):
                folders |= {root / controllers / each for each in (own, *own.parents)}
    quotas = [math.inf]
    for folder in folders:
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError, ZeroDivisionError):  # no such file, or "max"
                time, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                quotas += [time / period] if time > 0 else []
    return min(quotas)


@cache
def _controller() -> Any:
    return ThreadpoolController()


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Threads are kept between batches, with their buffers. A forked process needs its own."""
    return ThreadPoolExecutor(threads, "sdcli")


class _BlasLimit:
    """The limit is the whole process's. The first thread to come sets it, and the last to leave lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limit.restore_original_limits()


_BLAS_LIMIT = _BlasLimit()


def one_blas_thread() -> AbstractContextManager[None]:
    """Hold BLAS to one thread: tiles are too small to share, and results then ignore the core count."""
    return _BLAS_LIMIT


def row_chunks(n: int, size: int) -> Iterator[slice]:
    return (slice(start, min(start + size, n)) for start in range(0, n, size))


def map_each(work: Callable[[S], T], items: Sequence[S], threads: int | None) -> list[T]:
    """Return `work` of each item, in order."""
    threads = threads or usable_cores()
    with one_blas_thread():
        if threads == 1 or len(items) <= 1:
            return [work(item) for item in items]
        # On an error or an interrupt, `map` cancels the work that has not started.
        return list(_pool(threads, os.getpid()).map(work, items))


def map_rows(work: Callable[[slice], T], n: int, *, most: int, threads: int | None) -> list[T]:
    """Return `work` of consecutive slices of range(n), each of at most `most` rows. Never an empty list."""
    threads = threads or usable_cores()
    rounds = -(-max(n, 1) // (most * threads))
    size = max(-(-n // (rounds * threads)), min(most, 256))
    return map_each(work, list(row_chunks(n, size)) or [slice(0, 0)], threads)


def ahead(items: Iterable[T]) -> Iterator[T]:
    """Yield the items, while a thread already makes the next one. Its errors are raised here."""
    queue: Queue[tuple[T] | BaseException | None] = Queue(1)
    abandoned = threading.Event()

    def produce() -> None:
        try:
            for item in items:
                queue.put((item,))
                if abandoned.is_set():
                    return
            queue.put(None)
        except BaseException as error:
            queue.put(error)

    # A daemon, since it may be waiting on a pipe that never ends.
    threading.Thread(target=produce, daemon=True).start()
    try:
        while (entry := queue.get()) is not None:
            if isinstance(entry, BaseException):
                raise entry
            yield entry[0]
    finally:
        abandoned.set()
        if not queue.empty():
            queue.get()  # frees a producer that waits for room
