"""What the library tells its caller: errors are raised, notices are returned."""

from sdcli.frozen import frozen


class SdcliError(Exception):
    """A fault that the user can mend. The message gives the cause and the cure."""


class InputError(SdcliError, ValueError):
    """Data or an option that cannot be used."""


class NothingToScoreError(InputError):
    """A table that can be read and checked, but that no scoring model can be learned from."""


class TooFewRowsError(NothingToScoreError):
    """One whose only fault is its size."""


class TooEarlyError(InputError):
    """A table that grows, of which no period has ended yet."""


class OutputError(SdcliError):
    """A result that cannot be written."""


class MissingExtraError(SdcliError, ImportError):
    """An optional dependency is not installed."""


@frozen
class Notice:
    """Something the user should know. A warning is shown even with --quiet."""

    text: str
    warning: bool = False
