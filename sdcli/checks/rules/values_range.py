import numpy as np

from sdcli.checks.kit import CellRule, Claim, Column, Kind, Meaning
from sdcli.columns.names import range_of

_MEANINGS = {
    Meaning.AGE: "an age in years",
    Meaning.PERCENTAGE: "a percentage",
    Meaning.LONGITUDE: "a longitude",
}
# The values within this share of the range from one of its ends show whether they stop there.
_NEAR = 0.15
# They do not if those just outside are at least this share of those just inside.
_RUNS_ON = 0.25


class OutsideItsRange(CellRule):
    """A number lies outside the range that its column's name implies.

    Example: age is not from 0 to 125, as an age in years is, in 1 row ('126').

    In a feed or a file: An age runs from 0 to 125, a percentage from 0 to 100, and a longitude beside a
    latitude from −180 to 360. It stays silent if the values run smoothly past the end.
    """

    name = "values.range"
    kinds = frozenset({Kind.NUMBER})

    def marks(self, column: Column) -> Claim | None:
        if column.meaning not in _MEANINGS:
            return None
        least, most = range_of(column.meaning)
        reach = _NEAR * (most - least)
        for beyond in (least - column.usual, column.usual - most):
            n_outside = np.count_nonzero((beyond > 0) & (beyond <= reach))
            n_inside = np.count_nonzero((beyond <= 0) & (beyond > -reach))
            if n_outside > max(_RUNS_ON * n_inside, 1) and n_inside:
                return None
        return column.where(
            lambda values: (values < least) | (values > most),
            f"is not from {least} to {most}, as {_MEANINGS[column.meaning]} is,",
        )
