"""Overlapping the stages of a pipeline."""

import threading
from collections.abc import Iterable, Iterator
from queue import Queue
from typing import TypeVar

T = TypeVar("T")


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
