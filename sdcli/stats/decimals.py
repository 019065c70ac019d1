"""How many decimals the numbers of a column have."""

import numpy as np

from sdcli.arrays import Bools, Floats

#: Stands for a column that keeps to no number of decimals.
ANY_DECIMALS = -1
# With more, a rounded number cannot be told from one that was stored in single precision.
_MOST_DECIMALS = 4
_SINGLE_PRECISION = 1e-6
# With more room than this, long numbers would seem to keep to any decimals.
_WIDEST = 0.05
# A column keeps to its decimals if no more than this share of its values, the slips, have more.
_MOST_EXCEPTIONS = 0.01
# Enough values to measure that share.
_LOOKED_AT = 2000


def usual_decimals(values: Floats) -> int:
    """values : finite"""
    spread_out = values[:: max(1, len(values) // _LOOKED_AT)]
    for decimals in range(_MOST_DECIMALS + 1):
        if spread_out.size and has_more_decimals(spread_out, decimals, _WIDEST).mean() <= _MOST_EXCEPTIONS:
            return decimals
    return ANY_DECIMALS


def has_more_decimals(values: Floats, decimals: Floats | int, widest: float = 1.0) -> Bools:
    """widest : the most that single precision may excuse, in units of the last decimal"""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = values * 10.0**decimals
        allowed = np.clip(_SINGLE_PRECISION * np.abs(steps), _SINGLE_PRECISION, widest)
        return np.asarray(np.abs(steps - np.rint(steps)) > allowed)
