"""The one rule for "beyond history": the limits that a figure's own past gives it."""

import math
from enum import Enum
from typing import Literal

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.frozen import frozen
from sdcli.text import percent

#: Four weeks of daily batches: every weekday four times, and recent enough to follow the seasons.
RECENT = 28
# A limit lies beyond the past values by the most of the rule's margin and these two.
_DEVIATIONS, _RANGE_SHARE = 3.0, 0.6
# It also lies this many sampling errors from the usual value, which chance passes once in 30,000 times.
_SAMPLING_ERRORS = 4.0
# Among fewer batches, an incident cannot be told from what is usual.
_LEAST_FOR_INCIDENTS = 5
# One batch of a kind of period may be an incident. So many show what is usual for the kind.
_LEAST_ALIKE = 2
# A limit goes at most this share of the way to the end of its scale, so that "all rows" is always beyond it.
_MOST_OF_THE_ROOM = 0.7
# The median of |a − b| for two normal values, in their standard deviations.
_MEDIAN_STEP = 0.954


class FigureScale(Enum):
    """Where a figure's noise is even, whatever its level. Margins are given on this scale."""

    SHARE = "arcsin √p"
    SIZE = "log x"
    COUNT = "log(1 + n)"
    FRACTION = "x, from 0 to 1"
    PLAIN = "x"

    def of(self, values: Floats | float) -> Floats:
        values = np.asarray(values, dtype=float)
        if self is FigureScale.SHARE:
            return np.asarray(np.arcsin(np.sqrt(np.clip(values, 0, 1))))
        if self is FigureScale.SIZE:
            return np.asarray(np.log(np.where(values > 0, values, np.nan)))
        return np.asarray(np.log1p(values)) if self is FigureScale.COUNT else values

    def undo(self, value: float) -> float:
        if self is FigureScale.SHARE:
            return math.sin(min(max(value, 0), math.pi / 2)) ** 2
        if self in (FigureScale.SIZE, FigureScale.COUNT):
            size = math.exp(min(value, 700))
            return size if self is FigureScale.SIZE else max(size - 1, 0.0)
        return value

    @property
    def ends(self) -> tuple[float, float]:
        bounded = {FigureScale.SHARE: (0, math.pi / 2), FigureScale.FRACTION: (0, 1)}
        return bounded.get(self, (-math.inf, math.inf))


@frozen(eq=False)
class Past:
    """One figure in each past batch, the oldest first.

    values : NaN where a batch did not have the figure, or is set aside
    trusted : the batches that someone has said to be right, and that are never taken for incidents
    kinds : for each kind of period that the next batch is of, such as Sundays, the batches that are too
    recorded : the values with those that are set aside, where any are
    """

    values: Floats
    trusted: Bools
    kinds: tuple[Bools, ...] = ()
    recorded: Floats | None = None

    @property
    def known(self) -> Floats:
        return self.values[~np.isnan(self.values)]


@frozen(eq=False)
class Limits:
    """In the figure's own unit.

    usual, least, most : the median and the range of the recent batches, incidents apart. So a message may
        say "usually" of them, but not "always" or "never".
        Where like periods differ from the others, these are of those alone.
    n_batches : how many recent batches there are, incidents apart
    """

    low: float
    high: float
    usual: float
    least: float
    most: float
    n_batches: int
    past: Past


@frozen
class Figure:
    """A number that is kept of every batch, or of each of its columns.

    name : what it is saved under
    about : what a chart calls it
    """

    name: str
    about: str
    scale: FigureScale


@frozen
class Watch:
    """A figure that is kept of each batch, and the least change in it that matters, on the figure's scale.

    widest : a change that matters however much the figure has varied
    assumed : stands in for the past, where the figure has none
    sides : the learned limits that its rule goes by, and that a chart shows
    """

    figure: Figure
    margin: float
    widest: float = math.inf
    assumed: float | None = None
    sides: Literal["high", "both", "none"] = "high"

    def limits(self, past: Past, sampling_error: float = 0.0) -> Limits | None:
        if self.assumed is not None and np.isnan(past.values).all():
            past = Past(np.array([self.assumed]), np.ones(1, dtype=bool))
        return find_limits(
            past, self.figure.scale, self.margin, sampling_error=sampling_error, widest=self.widest
        )


@frozen
class Reading:
    """A figure of this batch, beside the limits that its past gives it.

    n_counted : for a figure without a name, in how many past batches it was counted on every row
    """

    figure: Figure
    value: float
    limits: Limits
    n_counted: int = 0

    @property
    def is_high(self) -> bool:
        return self.value > self.limits.high

    @property
    def is_low(self) -> bool:
        return self.value < self.limits.low


def usually(reading: Reading) -> str:
    """Return the usual share of rows, such as "usually in 0.4%"."""
    if reading.limits.usual:
        return f"usually in {percent(reading.limits.usual)}"
    # Otherwise it is known only from a sample of the past rows, which may have missed a few.
    is_counted = reading.figure.name or reading.n_counted
    return "usually in none" if is_counted else "usually in few or none"


def find_limits(
    past: Past, scale: FigureScale, margin: float, *, sampling_error: float = 0.0, widest: float = math.inf
) -> Limits | None:
    """Return the limits for the next batch, or None where the figure has no past.

    margin : the least change that matters
    sampling_error : the standard deviation that the next batch's figure has by chance alone
    widest : a change that matters however much the figure has varied
    """
    even = scale.of(past.values)
    if not (recent := np.flatnonzero(np.isfinite(even))[-RECENT:]).size:
        return None
    # Steps from batch to batch measure the noise, and a change of level is only one of them.
    steps = np.sort(np.abs(np.diff(even[recent])))
    least_slack = max(
        margin, _DEVIATIONS * float(steps[(len(steps) - 1) // 2]) / _MEDIAN_STEP if steps.size else 0
    )
    least_slack = min(least_slack, widest)
    kept = recent[~_incidents(even[recent], past.trusted[recent], least_slack, widest)]
    n_batches = len(kept)
    if (alike := _like_periods(past, even, least_slack)) is not None:
        kept = np.union1d(alike, recent[past.trusted[recent]])
    kept = kept[np.argsort(even[kept])]
    ordered, (bottom, top) = even[kept], scale.ends
    middle, chance = float(ordered[len(kept) // 2]), _SAMPLING_ERRORS * sampling_error
    low = min(-_upper_limit(-ordered[::-1], least_slack, widest, -bottom, margin), middle - chance)
    high = max(_upper_limit(ordered, least_slack, widest, top, margin), middle + chance)
    usual, least, most = past.values[kept[[len(kept) // 2, 0, -1]]].tolist()
    return Limits(scale.undo(low), scale.undo(high), usual, least, most, n_batches, past)


def share_error(n_rows: float) -> float:
    """Return the sampling error of a share of so many rows."""
    return 1 / (2 * math.sqrt(n_rows)) if n_rows > 0 else math.inf


def _like_periods(past: Past, even: Floats, least_slack: float) -> Ints | None:
    """Return the batches of the next one's kind of period, if the figure is plainly another in those."""
    is_known = np.isfinite(even)
    for is_alike in past.kinds:
        alike = np.flatnonzero(is_known & is_alike)[-RECENT:]
        others = even[is_known & ~is_alike][-RECENT:]
        if min(len(alike), len(others)) < _LEAST_ALIKE:
            continue
        gap = max(even[alike].min() - others.max(), others.min() - even[alike].max())
        if gap > least_slack / 2:
            return alike
    return None


def _incidents(values: Floats, trusted: Bools, least_slack: float, widest: float) -> Bools:
    """A lone batch beyond the limits of the others is an incident, which must not silence the next one."""
    lone = np.zeros(len(values), dtype=bool)
    for outwards in (values, -values) if len(values) >= _LEAST_FOR_INCIDENTS else ():
        order = np.argsort(outwards)
        lone[order[-1]] |= outwards[order[-1]] > _upper_limit(outwards[order[:-1]], least_slack, widest)
    return np.asarray(lone & ~trusted)


def _upper_limit(
    ordered: Floats, least_slack: float, widest: float, end: float = math.inf, margin: float = 0.0
) -> float:
    """Only the values near the top count towards the range. Those past a wide gap are another normal."""
    gaps = np.flatnonzero(np.diff(ordered) > 2 * least_slack)
    span = ordered[-1] - ordered[gaps[-1] + 1 if gaps.size else 0]
    slack = min(
        max(least_slack, _RANGE_SHARE * span), widest, max(margin, _MOST_OF_THE_ROOM * (end - ordered[-1]))
    )
    return float(ordered[-1] + slack)
