"""Numbers that differ only in how they were computed or stored."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.feature import ROUNDING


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


def _is_single_precision(values: Floats) -> bool:
    """Whether the values are float32's versions of decimals, as 0.10000000149 is. 2 and 0.5 prove nothing."""
    values = values[np.isfinite(values)]
    with np.errstate(over="ignore"):
        return bool((values.astype(np.float32) == values).all() and (values % 2.0**-10).any())
