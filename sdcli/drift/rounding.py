"""Numbers that differ only in how they were computed or stored, or by next to nothing."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.feature import ROUNDING

# A move is next to nothing up to this share of the step to the next value. Among two values that are equally
# common, it is a tenth of a standard deviation.
_LEAST_MOVE = 0.05
# Fewer rows can neither make a value a common one, nor change a share beyond chance.
_LEAST_ROWS = 5


def without_rounding(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return both tables' rows with such numbers made equal. Ranks would otherwise tell them apart."""
    both = np.vstack([a, b])
    for column in both.T:
        if _is_single_precision(column[: len(a)]) or _is_single_precision(column[len(a) :]):
            with np.errstate(over="ignore"):
                column[:] = column.astype(np.float32)
        finite = np.isfinite(column)
        values, which = np.unique(column[finite], return_inverse=True)
        if len(values) > 1:
            is_new = np.append(True, np.diff(values / 2) > ROUNDING * np.abs(values[1:] / 2))
            column[finite] = values[is_new][np.cumsum(is_new) - 1][which]
    return both[: len(a)], both[len(a) :]


def snapped(values: Floats, others: Floats) -> Floats:
    """Return the values with each that lies right beside a common one of the others moved onto it."""
    levels, counts = np.unique(others[np.isfinite(others)], return_counts=True)
    if len(levels) < 2:
        return values
    # Differences of halves do not overflow.
    steps = np.diff(levels / 2)
    reach = _LEAST_MOVE * np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
    nearest = np.searchsorted(levels[:-1] / 2 + levels[1:] / 2, values)
    distances = np.abs(values / 2 - levels[nearest] / 2)
    is_moved = (distances > 0) & (distances <= reach[nearest]) & (counts[nearest] >= _LEAST_ROWS)
    return np.where(is_moved, levels[nearest], values) if is_moved.sum() >= _LEAST_ROWS else values


def _is_single_precision(values: Floats) -> bool:
    """Whether the values are float32's versions of decimals, as 0.10000000149 is. 2 and 0.5 prove nothing."""
    values = values[np.isfinite(values)]
    with np.errstate(over="ignore"):
        return bool((values.astype(np.float32) == values).all() and (values % 2.0**-10).any())
