"""What is said on standard error, with a progress bar once work has become long."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import TextIO

from sdcli.errors import Notice
from sdcli.observer import Observer
from sdcli.text import printable, without_secrets

_COLOURS = {"error": "1;31", "bug": "1;31", "warning": "1;33", "alarm": "1;31", "note": "2"}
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


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def use_colour(stream: TextIO | None) -> bool:
    return is_terminal(stream) and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def say(kind: str, text: str) -> None:
    label = f"\x1b[{_COLOURS[kind]}m{kind}:\x1b[0m" if use_colour(sys.stderr) else f"{kind}:"
    if sys.stderr:
        with suppress(OSError):
            print(label, printable(without_secrets(text)), file=sys.stderr, flush=True)


class Messenger(Observer):
    """Shows notices and progress. A quiet one shows only warnings."""

    def __init__(self, *, quiet: bool) -> None:
        super().__init__()
        self.quiet = quiet

    def show(self, notice: Notice) -> None:
        if notice.warning or not self.quiet:
            say("warning" if notice.warning else "note", notice.text)

    def stage(self, label: str, fraction: Callable[[], float | None]) -> AbstractContextManager[None]:
        return nullcontext() if self.quiet or not is_terminal(sys.stderr) else progress(label, fraction)

    def note(self, text: str) -> None:
        self.tell([Notice(text)])
