"""A negative number in a column that stops at zero, and a zero in one that stops before it."""

import math

import numpy as np

from sdcli.arrays import Floats
from sdcli.evidence.base import CellEvidence, TrainingColumn
from sdcli.evidence.frame import FramedRows
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.stats.quantiles import quantiles

#: Neither flags a row without the help of its tail. Zeros are more often meant.
NEGATIVE, ZERO = 9.0, 3.0
#: The share of negative values, and of zeros, that can be faults. More belong to the column.
MOST_NEGATIVE, _MOST_ZEROS = {Mode.OWN: 0.045, Mode.NEW: 0.003}, {Mode.OWN: 0.005, Mode.NEW: 0.0}
#: This share of the values, those just above zero, is set against the values as near to it from below.
_NEAR_ZERO = 0.05
#: At this ratio of the two a column starts to stop at zero. It plainly does when its log is this much more.
_LEAST_RATIO, _LOG_RATIO_SPAN = 8, 2.5


@frozen(eq=False)
class Sign(CellEvidence):
    """The surprise of each. Such a value also lies in a tail, which gives the reason."""

    name = "sign"

    negative: Floats
    zero: Floats

    @staticmethod
    def learn_column(column: TrainingColumn) -> tuple[float, float] | None:
        if not (strength := stops_at_zero(column.values, MOST_NEGATIVE[column.mode])):
            return None
        return NEGATIVE * strength, ZERO * bool(np.mean(column.values == 0) <= _MOST_ZEROS[column.mode])

    def surprise(self, rows: FramedRows, mode: Mode) -> Floats:
        values = rows.raw[:, self.columns]
        return np.where(values < 0, self.negative, np.where(values == 0, self.zero, 0.0))


def stops_at_zero(values: Floats, most_negative: float) -> float:
    """Return, from 0 to 1, how plainly sorted values stop at zero instead of thinning out through it."""
    n_negative = int(np.searchsorted(values, 0))
    if not values.size or values[-1] <= 0 or n_negative > most_negative * len(values):
        return 0.0
    reach = max(quantiles(values[n_negative:], [_NEAR_ZERO])[0], values[np.searchsorted(values, 0, "right")])
    near = values[np.searchsorted(values, -reach) : n_negative]
    # One value, however often it occurs, is a filler and not the end of a tail.
    n_near = len(near) if near.size and near[0] != near[-1] else 0
    ratio = _NEAR_ZERO * len(values) / (n_near + 0.5)
    return min(1.0, max(0.0, math.log(ratio / _LEAST_RATIO) / _LOG_RATIO_SPAN))
