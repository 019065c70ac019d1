"""What is said on standard error."""

import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import TextIO

from sdcli.cli.progress import progress
from sdcli.errors import Notice
from sdcli.observer import Observer
from sdcli.text import printable, without_secrets

_COLOURS = {"error": "1;31", "bug": "1;31", "warning": "1;33", "alarm": "1;31", "note": "2"}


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
