"""Transforming each column of numbers until its middle looks normal, so that a long tail is no longer odd."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.fields import bounded, shaped
from sdcli.frozen import frozen
from sdcli.stats.normal import normal_quantiles
from sdcli.stats.quantiles import FEW_VALUES, MANY_TIES, distinct_counts, quantiles

#: A width of this many spans of the values is as good as a straight line.
LINEAR_WIDTH = 1e6
#: A plain logarithm starts this far below the least usual value, so that 0 lies far out and is still finite.
LOG_DEPTH = 1000
#: One step between a column's values is at most this many spreads, so that the next value is never extreme.
MOST_UNITS_PER_STEP = 3
# The middle of a column, which decides its shape.
_LEVELS = np.linspace(0.05, 0.95, 19)
_NORMAL = normal_quantiles(_LEVELS)
_NORMAL_SPAN = float(_NORMAL[-1] - _NORMAL[0])
# Widths to try, in spans of the middle. The sharper a bend, the more it must gain in squared correlation.
_WIDTHS = np.array([2, 1, 0.5, 0.25, 0.1, 0.03, 0.01, 0.003, 0.001])
_PENALTIES, _LOG_PENALTY = np.linspace(0, 0.004, len(_WIDTHS) + 1)[1:], 0.001
# A positive column is seldom heavy on both sides. Among fewer rows than this, chance often makes it look so.
_TWO_SIDED_WIDTHS, _TWO_SIDED_PENALTY, _TWO_SIDED_ROWS = (0.25, 0.1, 0.03), 0.02, 300
# Up to this share of a column may be faults that must not decide its shape.
_FAULTS = 0.045
# A constant has no spread, so this share of its size stands in.
_CONSTANT_UNIT = 0.01
_TINY, _HUGE = 1e-290, 1e290


@frozen(eq=False)
class AsinhTransform:
    """transformed = (asinh((value − origin) / width) − centre) / unit, with each array of shape (d,)"""

    origin: Floats
    width: Floats
    centre: Floats
    unit: Floats

    def __call__(self, values: Floats) -> Floats:
        """values : (n, d), or (n,) where d is 1. A gap stays NaN."""
        with np.errstate(over="ignore"):
            ratios = np.clip((values - self.origin) / self.width, -_HUGE, _HUGE)
        return np.asarray((np.arcsinh(ratios) - self.centre) / self.unit)

    def undo(self, transformed: Floats) -> Floats:
        with np.errstate(over="ignore"):
            values = np.sinh(transformed * self.unit + self.centre) * self.width + self.origin
        return np.asarray(np.clip(values, -1e308, 1e308))

    def of_column(self, j: int) -> "AsinhTransform":
        return AsinhTransform(self.origin[[j]], self.width[[j]], self.centre[[j]], self.unit[[j]])

    def to_array(self) -> Floats:
        return np.array([self.origin, self.width, self.centre, self.unit])

    @classmethod
    def from_array(cls, saved: Floats, d: int) -> "AsinhTransform":
        """Undo `to_array`, and raise ValueError for what no fit of d columns gives."""
        origin, width, centre, unit = shaped(saved, 4, d)
        bounded(width, d, least=5e-324, most=np.inf)
        bounded(centre, d, least=-800, most=800)
        bounded(unit, d, least=1e-15, most=1e3)
        return cls(origin, width, centre, unit)

    def in_words(self, j: int) -> str:
        if self.unit[j] < 1e-4:
            return "linear"
        if self.origin[j] == 0 and self.centre[j] > np.log(2 * LOG_DEPTH):
            return "logarithm"
        shifted = (
            f"(x {'-' if self.origin[j] > 0 else '+'} {abs(self.origin[j]):.4g})" if self.origin[j] else "x"
        )
        return f"asinh({shifted} / {self.width[j]:.3g})"


def learn_asinh(columns: list[Floats]) -> AsinhTransform:
    """columns : each column's finite values, sorted"""
    return AsinhTransform(*np.array([_parameters(values) for values in columns]).reshape(-1, 4).T.copy())


def _parameters(values: Floats) -> tuple[float, float, float, float]:
    """Return the origin, width, centre and unit that make the straightest normal quantile plot."""
    values = np.clip(values if values.size else np.zeros(1), -_HUGE, _HUGE)
    distinct, counts = distinct_counts(values)
    median = float(quantiles(values, [0.5])[0])
    if len(distinct) == 1:
        return _linear(median, _CONSTANT_UNIT * abs(median) or 1.0)
    has_many_ties = counts.max() > MANY_TIES * len(values) and len(distinct) > FEW_VALUES
    others = values[values != distinct[counts.argmax()]] if has_many_ties else values
    middle = quantiles(others, _LEVELS.tolist())
    if len(distinct) <= FEW_VALUES or middle[-1] - middle[0] < _TINY:
        step = np.sort(np.diff(distinct))[(len(distinct) - 2) // 2]
        return _linear(median, max((middle[-1] - middle[0]) / _NORMAL_SPAN, step / MOST_UNITS_PER_STEP))

    origins, widths, penalties = _candidates(middle, float(quantiles(values, [_FAULTS])[0]))
    penalties = penalties * np.where(origins == 0, 1, max(1, _TWO_SIDED_ROWS / len(others)))
    bent = np.arcsinh((middle - origins[:, None]) / widths[:, None])
    bent -= bent.mean(axis=1, keepdims=True)
    r_squared = (bent @ _NORMAL) ** 2 / np.maximum((bent**2).sum(axis=1), _TINY) / (_NORMAL @ _NORMAL)
    best = int(np.argmax(r_squared - penalties))
    origin, width = float(origins[best]), float(widths[best])
    low, centre, high = np.arcsinh((quantiles(values, [0.05, 0.5, 0.95]) - origin) / width)
    span = max(bent[best, -1] - bent[best, 0], high - low, 1e-12)
    return origin, width, float(centre), float(span / _NORMAL_SPAN)


def _linear(origin: float, unit: float) -> tuple[float, float, float, float]:
    return origin, max(unit, _TINY) * LINEAR_WIDTH, 0.0, 1 / LINEAR_WIDTH


def _candidates(middle: Floats, least: float) -> tuple[Floats, Floats, Floats]:
    """Return origins, widths, and how much better each must fit than a straight line does."""
    span, median = middle[-1] - middle[0], middle[len(middle) // 2]
    options = [(median, span * LINEAR_WIDTH, 0.0)]
    options += [
        (0.0 if least >= 0 else median, span * width, penalty)
        for width, penalty in zip(_WIDTHS, _PENALTIES, strict=True)
    ]
    if least >= 0:
        options += [(median, span * width, _TWO_SIDED_PENALTY) for width in _TWO_SIDED_WIDTHS]
    if least > span * 1e-100:
        options.append((0.0, least / LOG_DEPTH, _LOG_PENALTY))
    origins, widths, penalties = np.array(options).T
    return origins, widths, penalties
