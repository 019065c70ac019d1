"""What the library tells its caller: errors are raised, notices are returned."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class SdcliError(Exception):
    """A fault that the user can mend. The message gives the cause and the cure."""


class InputError(SdcliError, ValueError):
    """Data or an option that cannot be used."""


class OutputError(SdcliError):
    """A result that cannot be written."""


class MissingExtraError(SdcliError, ImportError):
    """An optional dependency is not installed."""


@dataclass(frozen=True)
class Notice:
    """Something the user should know. A warning is shown even with --quiet."""

    text: str
    warning: bool = False


def shortened(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


def quoted(text: str, limit: int = 60) -> str:
    """Return user text as it is cited in a message: short, in quotes, with control characters escaped."""
    return repr(shortened(text, limit))


def listed(names: Iterable[str], limit: int = 8) -> str:
    """Return the first few names, quoted, and a count of the rest."""
    every = list(names)
    shown = ", ".join(map(quoted, every[:limit]))
    return shown if len(every) <= limit else f"{shown} and {len(every) - limit:,} more"


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal, break a line or reorder text."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)
