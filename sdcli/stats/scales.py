"""Whether a column's numbers are in two units, such as euros and cents."""

from typing import NamedTuple

import numpy as np

from sdcli.arrays import Floats

# The smaller group holds this share of the values at least, and so many different ones.
_LEAST_SHARE, _LEAST_VALUES = 0.03, 15
# On a log scale, the groups lie so many of their standard deviations apart. Halves of an even spread lie 3.5.
_LEAST_DISTANCE = 4.2
# A factor of 10 between two kinds of thing is common, so it takes 100, and units differ by up to a million.
_LEAST_POWER, _MOST_POWER = 2, 6
# The factor may be off by this power of ten.
_MOST_OFF = 0.2
# Another unit leaves the spread on a log scale as it is, within this factor.
_ALIKE = 1.6
# This share of the way between the groups, in the middle, holds under this share of the smaller one.
_VALLEY = 0.1


class TwoScales(NamedTuple):
    """border : a size between the groups
    factor : the power of ten between them
    are_large : the smaller group is the one above the border
    """

    border: float
    factor: float
    are_large: bool


def two_scales(sizes: Floats) -> TwoScales | None:
    """Split the logarithms where the two groups differ most, as Otsu's method does.

    sizes : positive and sorted
    """
    logs = np.log10(sizes)
    n = len(logs)
    if n < 2 * _LEAST_VALUES or logs[-1] - logs[0] < _LEAST_POWER:
        return None
    n_below = np.arange(1, n)
    between = np.cumsum(logs - logs.mean())[:-1] ** 2 / (n_below * (n - n_below))
    cut = int(between.argmax()) + 1
    low, high = logs[:cut], logs[cut:]
    if min(cut, n - cut) < _LEAST_SHARE * n or min(len(np.unique(low)), len(np.unique(high))) < _LEAST_VALUES:
        return None

    power = float(high.mean() - low.mean())
    narrow, wide = sorted([float(low.std()), float(high.std())])
    is_power_of_ten = _LEAST_POWER <= round(power) <= _MOST_POWER and abs(power - round(power)) <= _MOST_OFF
    if not is_power_of_ten or wide > _ALIKE * narrow or power < _LEAST_DISTANCE * (narrow + wide) / 2:
        return None
    middle = (low.mean() + high.mean()) / 2
    if np.sum(np.abs(logs - middle) < _VALLEY * power / 2) > _VALLEY * min(cut, n - cut):
        return None
    return TwoScales(float(10 ** ((low[-1] + high[0]) / 2)), 10.0 ** round(power), n - cut < cut)
