"""A progress bar on standard error, shown only once work has become long."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE_SECONDS = 0.7


@contextmanager
def progress(label: str, fraction: Callable[[], float | None]) -> Iterator[None]:
    """`fraction` is polled. While it says nothing useful, the bar pulses."""
    done = threading.Event()
    thread = threading.Thread(target=_draw, args=(label, fraction, done), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _draw(label: str, fraction: Callable[[], float | None], done: threading.Event) -> None:
    if done.wait(_PATIENCE_SECONDS):
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn(label, markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=None)
        while True:
            share = fraction() or 0.0
            bar.tasks[0].total = 1.0 if 0 < share < 1 else None
            bar.update(task, completed=min(share, 0.999), refresh=True)
            if done.wait(0.1):
                return
