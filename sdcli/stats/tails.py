"""Exponential tails. They give a value's *surprise*: −log of the share of rows that lie as far out."""

import math
from typing import NamedTuple

import numpy as np

from sdcli.arrays import Floats
from sdcli.fields import bounded
from sdcli.frozen import frozen
from sdcli.stats.quantiles import quantiles

#: Values within this many scales of the anchor are the anchor, stored with other rounding.
_TIE = 1e-4
#: Up to this share of at least so many values is no part of the tail, if a gap of this width sets it apart.
_MOST_BEYOND_A_GAP, _LEAST_ROWS_FOR_A_GAP, _GAP = 0.05, 8, 4.0
#: The anchor has this many rows beyond it, and at most this share: the first if rows suffice, or the second.
_ROWS_BEYOND, _MOST_FAR, _MOST_FAR_OF_FEW = 1.5, 0.15, 0.4
#: The slope starts at least this many times as far in as the anchor, and at most at this share.
_LEAST_SPAN, _MOST_NEAR = 3, 0.75
#: The prior scale counts as much as this many rows in the tail.
_PRIOR_ROWS = 3


class TailRule(NamedTuple):
    """near, far : the scale comes from the values that these shares of the rows exceed
    prior, least : the scale to lean towards where rows are few, and the least one
    usual_rows : what this many rows have reached is no incident, and so hardly a surprise. 0 trusts none.
    """

    near: float
    far: float
    prior: float
    least: float
    usual_rows: int = 0


def tail_surprise(tails: Floats, values: Floats) -> Floats:
    """tails : (4, d), one from `learn_tail` for each column of the values. A gap is no surprise."""
    anchor, level, inner, scale = tails
    beyond = (values - anchor) / scale
    line = level + beyond
    return np.asarray(np.fmax(np.where(beyond > _TIE, line, np.minimum(line, inner)), 0.0))


def checked_tails(saved: Floats, d: int) -> Floats:
    bounded(saved[3], d, least=1e-6)
    return bounded(saved, 4, d)


def learn_tail(values: Floats, rule: TailRule, floor: float = -math.inf, step: float = 0.0) -> Floats:
    """Return the upper tail of sorted values, as an anchor, a level, an inner level and a scale.

    The surprise is the level just beyond the anchor, and grows by 1 for each scale further. Up to the anchor
    it is at most the inner level, which is small where many rows are tied there.

    floor : a value that most rows hold, above which the tail is measured on the others alone
    step : the distance between neighbouring values, if there are only few
    """
    if not values.size:
        return np.array([0.0, 0.0, 0.0, 1.0])
    above = values[values > floor]
    share = len(above) / len(values)
    body = _up_to_a_gap(above, max(_GAP, 1.01 * step))  # one step, however it is rounded, is no gap
    least_far = _ROWS_BEYOND / len(body)
    far = min(max(rule.far / share, least_far), max(_MOST_FAR, min(_MOST_FAR_OF_FEW, least_far)))
    near = min(_MOST_NEAR, max(rule.near / share, _LEAST_SPAN * far))
    start, anchor = quantiles(body, [1 - near, 1 - far]).tolist()
    scale = (anchor - start) / math.log(near / far)
    if (excess := body[body > anchor] - anchor).size:
        scale = max(scale, float(quantiles(excess, [0.5])[0]) / math.log(2))
    trust = len(body) * near / (len(body) * near + _PRIOR_ROWS)
    scale = max(trust * scale + (1 - trust) * rule.prior, rule.least, step / 2)
    level = -math.log(far * share)

    if 0 < rule.usual_rows < len(values) and (usual := float(values[-rule.usual_rows])) > anchor:
        level, anchor = min(level + (usual - anchor) / scale, math.log(len(values) / rule.usual_rows)), usual
    as_far = len(values) - np.searchsorted(values, anchor - _TIE * scale)
    return np.array([anchor, level, math.log((len(values) + 1) / (as_far + 1)), scale])


def _up_to_a_gap(values: Floats, gap: float) -> Floats:
    if len(values) < _LEAST_ROWS_FOR_A_GAP:
        return values
    most = max(1, int(_MOST_BEYOND_A_GAP * len(values)))
    gaps = np.flatnonzero(np.diff(values[-most - 1 :]) > gap)
    return values[: len(values) - most + gaps[0]] if gaps.size else values


@frozen(eq=False)
class EmpiricalTail:
    """marks : the quantiles at LEVELS
    scale : how much further than the last mark a value is e times as rare
    """

    LEVELS = np.linspace(0, 0.95, 39)

    marks: Floats
    scale: float

    @classmethod
    def of(cls, values: Floats, least_scale: float, *, trust_the_end: bool) -> "EmpiricalTail":
        """trust_the_end : the last few in a hundred are no faults, and may lengthen the tail"""
        values = np.sort(values)
        near, far, farthest = quantiles(values, [0.75, 0.95, 0.99]).tolist()  # each 5 times as rare
        scale = max(far - near, farthest - far if trust_the_end else 0.0) / math.log(5)
        marks = np.maximum.accumulate(quantiles(values, cls.LEVELS.tolist()))
        # Where most rows are alike, the others are rare but not impossible.
        return cls(marks, 1.0 if far - near < 1e-6 else max(scale, least_scale))

    def __call__(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the surprise in two parts: up to the last mark, and beyond it."""
        first_of_ties = np.append(True, np.diff(self.marks) > 1e-9)
        inside = np.interp(values, self.marks[first_of_ties], -np.log(1 - self.LEVELS[first_of_ties]))
        return inside, np.maximum(values - self.marks[-1], 0) / self.scale


def binomial_surprise(n_marked: Floats | float, n_rows: Floats | float, chance: Floats | float) -> Floats:
    """Return −log of Chernoff's bound on so many marked rows or more, each with this chance."""
    rows = np.maximum(n_rows, 1)
    share = np.clip(n_marked / rows, 1e-12, 1 - 1e-12)
    usual = np.clip(chance, 1e-12, 1 - 1e-12)
    divergence = share * np.log(share / usual) + (1 - share) * np.log((1 - share) / (1 - usual))
    return np.asarray(np.where(share > usual, rows * divergence, 0.0))


def shortfall_surprise(counts: Floats, expected: Floats, dispersion: Floats | float = 1.0) -> Floats:
    """Return −log of Chernoff's bound on so few arrivals, whose variance is `dispersion` times their mean.

    For no arrival at all, it is exact under a binomial, Poisson or negative binomial law.
    """
    deviance = expected - counts + counts * np.log(np.maximum(counts, 1e-9) / np.maximum(expected, 1e-9))
    excess = np.where(np.abs(dispersion - 1) < 1e-6, 1e-6, dispersion - 1)
    return np.asarray(np.where(counts < expected, deviance * np.log1p(excess) / excess, 0.0))
