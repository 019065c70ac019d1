"""Bending each column of numbers until its middle looks normal, so that a long tail is no longer odd."""

from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats
from sdcli.fields import bounded, shaped
from sdcli.stats.normal import normal_quantiles
from sdcli.stats.quantiles import FEW_VALUES, distinct_counts, quantiles

_LEVELS = np.linspace(0.05, 0.95, 19)
_NORMAL = normal_quantiles(_LEVELS)
_NORMAL_SPAN = float(_NORMAL[-1] - _NORMAL[0])
# Widths to try, in spans of the middle. The first is as good as a straight line.
_STRAIGHT = 1e6
_WIDTHS = np.array([_STRAIGHT, 2, 1, 0.5, 0.25, 0.1, 0.03, 0.01, 0.003, 0.001])
_TWO_SIDED_WIDTHS = np.array([0.25, 0.1, 0.03])
# A plain logarithm starts this far below the least usual value, so that 0 lies far out and is still finite.
_LOG_DEPTH = 1000
# Up to this share of a column may be faults that must not decide its shape.
_FAULTS = 0.045
_MOST_UNITS_PER_STEP = 3
_TINY, _HUGE = 1e-290, 1e290


@dataclass(frozen=True, eq=False)
class AsinhTransform:
    """tamed = (asinh((value − origin) / width) − centre) / unit, with each array of shape (d,)"""

    origin: Floats
    width: Floats
    centre: Floats
    unit: Floats

    def __call__(self, values: Floats) -> Floats:
        """values : (n, d). A gap stays NaN."""
        with np.errstate(over="ignore"):
            ratios = np.clip((np.ascontiguousarray(values) - self.origin) / self.width, -_HUGE, _HUGE)
        return np.asarray((np.arcsinh(ratios) - self.centre) / self.unit)

    def undo(self, tamed: Floats) -> Floats:
        with np.errstate(over="ignore"):
            values = np.sinh(tamed * self.unit + self.centre) * self.width + self.origin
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
        if self.origin[j] == 0 and self.centre[j] > np.log(2 * _LOG_DEPTH):
            return "logarithm"
        shifted = (
            f"(x {'-' if self.origin[j] > 0 else '+'} {abs(self.origin[j]):.4g})" if self.origin[j] else "x"
        )
        return f"asinh({shifted} / {self.width[j]:.3g})"


def learn_asinh(columns: list[Floats]) -> AsinhTransform:
    """columns : each column's finite values, sorted"""
    return AsinhTransform(*np.array([_tame(values) for values in columns]).reshape(-1, 4).T.copy())


def _tame(values: Floats) -> tuple[float, float, float, float]:
    values = np.clip(values if values.size else np.zeros(1), -_HUGE, _HUGE)
    distinct, counts = distinct_counts(values)
    median = float(quantiles(values, [0.5])[0])
    if len(distinct) == 1:
        return _straight(median, 0.01 * abs(median) or 1.0)
    is_crowded = counts.max() > len(values) / 4 and len(distinct) > FEW_VALUES
    others = values[values != distinct[counts.argmax()]] if is_crowded else values
    middle = quantiles(others, _LEVELS.tolist())
    if len(distinct) <= FEW_VALUES or middle[-1] - middle[0] < _TINY:
        step = np.sort(np.diff(distinct))[(len(distinct) - 2) // 2]
        return _straight(median, max((middle[-1] - middle[0]) / _NORMAL_SPAN, step / _MOST_UNITS_PER_STEP))

    origins, widths, penalties = _candidates(middle, float(quantiles(values, [_FAULTS])[0]))
    # Among few rows, chance makes a column look heavy on both sides.
    penalties = penalties * np.where(origins == 0, 1, max(1, 300 / len(others)))
    bent = np.arcsinh((middle - origins[:, None]) / widths[:, None])
    bent -= bent.mean(axis=1, keepdims=True)
    likeness = (bent @ _NORMAL) ** 2 / np.maximum((bent**2).sum(axis=1), _TINY) / (_NORMAL @ _NORMAL)
    best = int(np.argmax(likeness - penalties))
    origin, width = float(origins[best]), float(widths[best])
    low, centre, high = np.arcsinh((quantiles(values, [0.05, 0.5, 0.95]) - origin) / width)
    return (
        origin,
        width,
        float(centre),
        float(max(bent[best, -1] - bent[best, 0], high - low, 1e-12) / _NORMAL_SPAN),
    )


def _straight(origin: float, unit: float) -> tuple[float, float, float, float]:
    return origin, max(unit, _TINY) * _STRAIGHT, 0.0, 1 / _STRAIGHT


def _candidates(middle: Floats, least: float) -> tuple[Floats, Floats, Floats]:
    """Return origins, widths, and how much better each must fit than a straight line does."""
    span, median = middle[-1] - middle[0], middle[len(middle) // 2]
    penalties = np.linspace(0, 0.004, len(_WIDTHS))
    options = [(median, span * _STRAIGHT, 0.0)]
    options += [
        (0.0 if least >= 0 else median, span * width, penalty)
        for width, penalty in zip(_WIDTHS[1:], penalties[1:], strict=True)
    ]
    if least >= 0:
        options += [(median, span * width, 0.02) for width in _TWO_SIDED_WIDTHS]
    if least > span * 1e-100:
        options.append((0.0, least / _LOG_DEPTH, 0.001))
    origins, widths, penalties = np.array(options).T
    return origins, widths, penalties
