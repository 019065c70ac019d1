"""A cycle of another shape than usual, by sphere depth on windows of the series' own period."""

from dataclasses import field, replace
from typing import Self

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.fields import number
from sdcli.frozen import frozen
from sdcli.section import Section
from sdcli.series.evidence import Sampled, WindowDepth
from sdcli.series.readings import LEAST_DAY
from sdcli.series.signals import Signal, Signals
from sdcli.stats.trailing import RunningSums
from sdcli.stats.whitening import Whitening

#: A period has so many rows. A shorter one is within the other windows.
LEAST_PERIOD, MOST_PERIOD = 12, 400
# It has come round so often, and one period later the correlation is this much above its trough.
_LEAST_CYCLES, _LEAST_CORRELATION = 8, 0.2
# Multiples of the period correlate about as well. The first peak that has this share of the highest is taken.
_NEAR_THE_HIGHEST = 0.7
# Each column with a period costs three more depths, and among many columns they drown the others.
_MOST_COLUMNS = 3
# The windows, in periods, and the most means of consecutive rows that stand for one.
_SHARES, _SEGMENTS = (0.25, 0.5, 1), 16
# Where a cycle is clear, its windows say a little more than all the others together.
_WEIGHT = 2.5
# A window is flagged alone at this many times the largest distance in the reference.
_FARTHER = 1.6


@frozen
class Repetition:
    """clarity : the correlation one period apart, above the trough before it"""

    feature: int
    n_rows: int
    clarity: float


@frozen(eq=False)
class ShapeDepth(WindowDepth):
    """length : of its windows, in rows"""

    period: Repetition = field(kw_only=True)
    length: int = field(kw_only=True)
    sure: float = np.inf

    # Each row of a cycle starts another window, and each of those needs neighbours.
    reference_rows = 2048

    @property
    def n_rows(self) -> int:
        return self.length

    def width(self, d: int) -> int:
        return min(_SEGMENTS, self.length)

    def figures(self, signals: Signals) -> Floats:
        """Return the means of a window's segments, less their own mean."""
        values = signals.values(Signal.ADJUSTED)[:, [self.period.feature]]
        sums = RunningSums(values)
        edges = np.linspace(0, self.length, self.width(1) + 1).round().astype(int)
        sizes = np.diff(edges).tolist()
        means = {size: sums.mean([size])[:, 0] for size in set(sizes)}
        segments = np.column_stack(
            [np.roll(means[size], lag) for size, lag in zip(sizes, edges, strict=False)]
        )
        segments[signals.ages < self.length - 1] = np.nan
        return np.asarray(segments - segments.mean(axis=1, keepdims=True))

    def whitening_of(self, centred: Floats, mean: Floats, n_apart: float) -> Whitening:
        """The segments share one unit. Whitening would make their noise count as much as the shape."""
        return Whitening(mean, np.eye(len(mean)) / np.sqrt(np.mean(centred**2) + 1e-12))

    def learned(self, sampled: Sampled) -> Self | None:
        if (depth := super().learned(sampled)) is None:
            return None
        ratios = depth.ratios(sampled.figures, sampled.folds, 1)
        largest = np.full(len(sampled.lows), np.nan)
        np.fmax.at(largest, sampled.folds, ratios)
        # A table's own rows may hold other incidents. So the farthest third of its folds do not count.
        q = 2 / 3 if sampled.is_own else 1
        return replace(depth, sure=_FARTHER * max(float(np.nanquantile(largest, q)), 1.0))

    def save(self) -> Section:
        section = super().save()
        return Section(section.header | {"sure": self.sure}, section.arrays)

    def loaded(self, section: Section, d: int) -> Self:
        return replace(super().loaded(section, d), sure=number(section.header["sure"], 1))


def shape_depths(periods: tuple[Repetition, ...]) -> list[ShapeDepth]:
    return [
        ShapeDepth(
            f"shape {period.feature + 1}.{k + 1}",
            (),
            _WEIGHT * period.clarity / len(periods),
            period=period,
            length=round(share * period.n_rows),
        )
        for period in periods
        for k, share in enumerate(_SHARES)
    ]


def find_periods(signals: Signals, steps: Floats) -> tuple[Repetition, ...]:
    """The cycles of days are the calendar's, which the patterns and the forecast follow.

    steps : each group's usual step in time
    """
    values, groups = signals.values(Signal.ADJUSTED), signals.block.groups
    longest = min(MOST_PERIOD, int(np.bincount(groups).max()) // _LEAST_CYCLES)
    if longest < LEAST_PERIOD or values.shape[1] > _MOST_COLUMNS or steps.max() >= LEAST_DAY:
        return ()
    correlations = (_autocorrelation(column, groups, longest + 2) for column in values.T)
    found = (Repetition(j, *_peak(each)) for j, each in enumerate(correlations))
    return tuple(each for each in found if each.n_rows and each.clarity >= _LEAST_CORRELATION)


def _autocorrelation(values: Floats, groups: Ints, n_lags: int) -> Floats:
    """Groups are kept apart by zeros, and a few extreme values do not decide it."""
    known = np.flatnonzero(~np.isnan(values))
    if not known.size:
        return np.zeros(n_lags)
    clipped = np.clip(values[known], *np.quantile(values[known], [0.01, 0.99]))
    spaced = np.zeros(len(values) + n_lags * (int(groups[-1]) + 1))
    spaced[known + n_lags * groups[known]] = clipped - clipped.mean()
    size = 2 ** len(spaced).bit_length()
    products = np.fft.irfft(np.abs(np.fft.rfft(spaced, size)) ** 2, size)[:n_lags]
    return np.asarray(products / (products[0] + 1e-12))


def _peak(correlations: Floats) -> tuple[int, float]:
    """Return the lag of a peak, and its height above 0 and above the trough before it."""
    heights = correlations - np.maximum(np.minimum.accumulate(correlations), 0)
    is_peak = (correlations[1:-1] > correlations[:-2]) & (correlations[1:-1] >= correlations[2:])
    peaks = 1 + np.flatnonzero(is_peak)
    if not peaks.size:
        return 0, 0.0
    lag = int(peaks[(heights[peaks] >= _NEAR_THE_HIGHEST * heights[peaks].max()).argmax()])
    # Noise puts small peaks on the way up to the true one.
    lag += int(correlations[lag : lag + lag // 4 + 1].argmax())
    return (lag, float(heights[lag])) if LEAST_PERIOD <= lag <= MOST_PERIOD else (0, 0.0)
