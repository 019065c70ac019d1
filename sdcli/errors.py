"""What the library tells its caller: errors are raised, notices are returned."""

from dataclasses import dataclass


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
