"""The view of one number at a time: how far out in its column each lies, and which habits it breaks."""

from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.model.auto.habits import find_filler, sign_strength
from sdcli.model.auto.tails import Tail, TailRule, Tails, learn_tail
from sdcli.model.gross import sound_range
from sdcli.stats.asinh import AsinhTransform
from sdcli.stats.decimals import ANY_DECIMALS, has_more_decimals, usual_decimals
from sdcli.stats.quantiles import FEW_VALUES, distinct_counts

_RULE = TailRule(near=0.08, far=0.015, prior=0.4, least=0.16)
# What each broken habit adds to a cell's surprise. Only a filler is enough by itself.
_NEGATIVE, _ZERO, _DECIMALS, _FILLER = 9.0, 3.0, 7.0, 14.0
_SMALL_COUNT = 20
_LEAST_ROWS_FOR_DECIMALS = 50


@dataclass(frozen=True, eq=False)
class Cells:
    """Each array has the shape (d,).

    negative, zero : what such a value adds to the surprise
    filler, filler_share : a repeated value such as 9999, and the share of rows with it; 0 if there is none
    least, most : the range of the sound values
    """

    upper: Tails
    lower: Tails
    negative: Floats
    zero: Floats
    decimals: Floats
    filler: Floats
    filler_share: Floats
    least: Floats
    most: Floats

    def __call__(self, values: Floats, tamed: Floats) -> Floats:
        """Return each cell's surprise. Both arrays have the shape (n, d), and NaN for a gap."""
        surprise: Floats = np.maximum(self.upper(tamed), self.lower(-tamed))
        surprise += self.negative * (values < 0) + self.zero * (values == 0)
        if (self.decimals != ANY_DECIMALS).any():
            surprise += _DECIMALS * self.too_precise(values)
        if self.filler_share.any():
            surprise += _FILLER * self.is_filler(values)
        return surprise

    def too_precise(self, values: Floats) -> Bools:
        return np.asarray(has_more_decimals(values, self.decimals) & (self.decimals != ANY_DECIMALS))

    def is_filler(self, values: Floats) -> Bools:
        return np.asarray((values == self.filler) & (self.filler_share > 0))


def learn_cells(columns: list[Floats], taming: AsinhTransform, *, clean: bool) -> Cells:
    """columns : each column's finite values, sorted"""
    uppers, lowers, habits = [], [], []
    for j, values in enumerate(columns):
        strength = sign_strength(values, clean=clean)
        filler = None if clean else find_filler(values)
        sound = _sound(values, strength, filler, clean=clean)
        tamed = taming.of_column(j)(sound[:, None])[:, 0]
        uppers.append(_tail(tamed, clean=clean))
        lowers.append(_tail(-tamed[::-1], clean=clean))
        lacks_zeros = strength > 0 and np.mean(values == 0) <= (0 if clean else 0.005)
        value, count = filler or (0.0, 0)
        ends = sound[[0, -1]] if sound.size else (0.0, 0.0)
        share = count / max(len(values), 1)
        decimals = usual_decimals(values) if len(values) >= _LEAST_ROWS_FOR_DECIMALS else ANY_DECIMALS
        habits.append((_NEGATIVE * strength, _ZERO * lacks_zeros, decimals, value, share, *ends))
    return Cells(Tails.of(uppers), Tails.of(lowers), *np.array(habits).reshape(-1, 7).T.copy())


def _sound(values: Floats, sign: float, filler: tuple[float, int] | None, *, clean: bool) -> Floats:
    """Return the values without those that are plainly faults, which must not stretch a tail."""
    if filler:
        values = values[values != filler[0]]
    if sign > 0.5:
        values = values[values >= 0]
    if not values.size or (values[-1] <= values[0] + _SMALL_COUNT and not (values % 1).any()):
        return values
    low, high = sound_range(values, None if clean else 0.05)
    return values[(values >= low) & (values <= high)]


def _tail(tamed: Floats, *, clean: bool) -> Tail:
    distinct, counts = distinct_counts(tamed)
    if len(distinct) <= FEW_VALUES:
        steps = np.sort(np.diff(distinct))
        return learn_tail(
            tamed, _RULE, clean=clean, step=float(steps[len(steps) // 2]) if steps.size else 0.0
        )
    commonest = float(distinct[counts.argmax()])
    if counts.max() > len(tamed) / 4 and 5 <= (tamed > commonest).sum() < len(tamed) / 2:
        return learn_tail(tamed, _RULE, clean=clean, floor=commonest)
    return learn_tail(tamed, _RULE, clean=clean)
