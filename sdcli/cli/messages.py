"""What is said on standard error."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

from sdcli.errors import Notice, printable

_COLOURS = {"error": "1;31", "bug": "1;31", "warning": "1;33", "alarm": "1;31", "note": "2"}


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def use_colour(stream: TextIO | None) -> bool:
    return is_terminal(stream) and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def say(kind: str, text: str) -> None:
    label = f"\x1b[{_COLOURS[kind]}m{kind}:\x1b[0m" if use_colour(sys.stderr) else f"{kind}:"
    if sys.stderr:
        with suppress(OSError):
            print(label, printable(text), file=sys.stderr, flush=True)


class Voice:
    """Says each notice once."""

    def __init__(self, *, quiet: bool) -> None:
        self.quiet = quiet
        self._said: set[Notice] = set()

    def tell(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            if notice not in self._said and (notice.warning or not self.quiet):
                say("warning" if notice.warning else "note", notice.text)
            self._said.add(notice)

    def note(self, text: str) -> None:
        self.tell([Notice(text)])
