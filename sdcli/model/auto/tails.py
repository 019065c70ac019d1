"""How surprising a value is on one side of its column: −log of the share of rows that lie as far out."""

import math
from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats
from sdcli.stats.quantiles import quantiles

# Values this close to the anchor are the anchor, stored with other rounding.
_TIE = 1e-4
_GAP = 4.0
_MOST_BEYOND_A_GAP = 0.05
_PRIOR_ROWS = 3
# In a reference, what this many rows have done is not an incident but a habit.
_HABIT = 3


@dataclass(frozen=True, eq=False)
class Tails:
    """Exponential upper tails of several columns. Each array has the shape (d,).

    level : the surprise just beyond the anchor. It grows by 1 for each `scale` further.
    inner : the most surprise up to the anchor, which is small where many rows are tied there
    """

    anchor: Floats
    level: Floats
    inner: Floats
    scale: Floats

    def __call__(self, values: Floats) -> Floats:
        """values : (n, d). A gap is no surprise."""
        beyond = (values - self.anchor) / self.scale
        line = self.level + beyond
        return np.asarray(np.fmax(np.where(beyond > _TIE, line, np.minimum(line, self.inner)), 0.0))

    @classmethod
    def of(cls, tails: list["Tail"]) -> "Tails":
        return cls(*np.array(tails).reshape(-1, 4).T.copy())


Tail = tuple[float, float, float, float]


@dataclass(frozen=True)
class TailRule:
    """How a tail is measured.

    near, far : the scale comes from the values that these shares of the rows exceed
    prior, least : the scale to lean towards where rows are few, and the least one
    """

    near: float
    far: float
    prior: float
    least: float


def learn_tail(
    values: Floats, rule: TailRule, *, clean: bool, floor: float = -math.inf, step: float = 0.0
) -> Tail:
    """Return the upper tail of sorted values.

    floor : a value that most rows hold, above which the tail is measured on the others alone
    step : the distance between neighbouring values, if there are only few
    """
    if not values.size:
        return 0.0, 0.0, 0.0, 1.0
    above = values[values > floor]
    share = len(above) / len(values)
    body = _up_to_a_gap(above, max(_GAP, 1.01 * step))
    far = min(max(rule.far / share, 1.5 / len(body)), max(0.15, min(0.4, 1.5 / len(body))))
    near = min(0.75, max(rule.near / share, 3 * far))
    start, anchor = quantiles(body, [1 - near, 1 - far]).tolist()
    scale = (anchor - start) / math.log(near / far)
    if (excess := body[body > anchor] - anchor).size:
        scale = max(scale, float(quantiles(excess, [0.5])[0]) / math.log(2))
    trust = len(body) * near / (len(body) * near + _PRIOR_ROWS)
    scale = max(trust * scale + (1 - trust) * rule.prior, rule.least, step / 2)
    level = -math.log(far * share)

    if clean and len(values) > _HABIT and (habit := float(values[-_HABIT])) > anchor:
        level, anchor = min(level + (habit - anchor) / scale, math.log(len(values) / _HABIT)), habit
    as_far = len(values) - np.searchsorted(values, anchor - _TIE * scale)
    return anchor, level, math.log((len(values) + 1) / (as_far + 1)), scale


def _up_to_a_gap(values: Floats, gap: float) -> Floats:
    if len(values) < 8:
        return values
    most = max(1, int(_MOST_BEYOND_A_GAP * len(values)))
    gaps = np.flatnonzero(np.diff(values[-most - 1 :]) > gap)
    return values[: len(values) - most + gaps[0]] if gaps.size else values
