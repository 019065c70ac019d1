"""The ways in which a window can be odd. Each gives a ratio that is about 1 at the edge of what is usual.

Within one table, a row is judged without its own fold of time and the two beside it. Otherwise a long
incident would vouch for itself.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.depth.geometry import squared_distances
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.small_ball import SmallBall
from sdcli.fields import bounded, number
from sdcli.frozen import frozen
from sdcli.section import Section
from sdcli.series.readings import LOOKBACK
from sdcli.series.signals import Signal, Signals
from sdcli.stats.whitening import Whitening, whitening

#: The fold of a row that is not the reference's own.
NEW = -10
# The smoothing of a depth is the distance to this neighbour.
_NEIGHBOUR, _LEAST_SMOOTHING = 10, 1e-3
# Added to the eigenvalues: this, and this share of the axes over the windows that do not overlap.
_RIDGE, _RIDGE_PER_AXIS = 0.01, 0.1
# A distance is set against this quantile of the reference's, plus a floor for columns of few values.
_USUAL_SHARE, _LEAST_DISTANCE = 0.9, 0.1
# The extremes of a column lie at least this many of its deviations from its middle.
_LEAST_DEVIATIONS, _NEVER = 3.0, 1e12
# A value is frozen after at least so many rows, and this many times as long as it usually stays.
_LEAST_FROZEN, _LONGER = 6, 3
# A value that begins to repeat in more than this share of the rows may also rest for long.
_MOST_PAUSES = 0.15


@frozen
class Window:
    """A signal's mean over trailing windows, or the mean size of its steps."""

    signal: Signal
    lengths: tuple[int, ...]
    of_steps: bool = False

    def __call__(self, signals: Signals) -> Floats:
        if self.of_steps:
            return signals.mean(self.signal, self.lengths, of_steps=True)
        means = (
            signals.values(self.signal) if self.lengths == (1,) else signals.mean(self.signal, self.lengths)
        )
        return signals.beyond_drift(means, self.signal)


@frozen(eq=False)
class Sampled:
    """What a piece of evidence learns from.

    figures, folds : of evenly spaced rows
    lows, highs : (n_folds, n_figures), over all rows
    """

    figures: Floats
    folds: Ints
    lows: Floats
    highs: Floats
    n_rows: int
    is_own: bool


class SeriesEvidence(ABC):
    """weight : its part in the mean of all evidence
    sure : the ratio from which it flags a row alone
    lift : what the outlyingness of such a row gains with the logarithm of the ratio beyond that
    """

    name: str
    weight: float = 0.0
    sure: float = np.inf
    lift: float = 0.0

    @abstractmethod
    def figures(self, signals: Signals) -> Floats:
        """Return what it looks at, shape (n_rows, n_figures)."""

    @abstractmethod
    def ratios(self, figures: Floats, folds: Ints, threads: int | None) -> Floats: ...

    @abstractmethod
    def save(self) -> Section: ...


class FromSample(SeriesEvidence):
    """It is learned from evenly spaced windows of the whole reference."""

    @abstractmethod
    def learned(self, sampled: Sampled) -> Self | None: ...

    @abstractmethod
    def loaded(self, section: Section, d: int) -> Self: ...


def _apart(folds: Ints, fold: int) -> Bools:
    return np.asarray(np.abs(folds - fold) > 1)


@frozen(eq=False)
class WindowDepth(FromSample):
    """Few windows of the reference are like this one: sphere depth with a small ball, read as a distance."""

    name: str
    windows: tuple[Window, ...]
    weight: float = 1.0
    whiten: Whitening | None = None
    points: Floats | None = None
    folds: Ints | None = None
    s: float = 1.0
    usual: float = 1.0

    #: It keeps so many windows.
    reference_rows = 512

    @property
    def n_rows(self) -> int:
        """Of its longest window."""
        return max(self.windows[0].lengths)

    def width(self, d: int) -> int:
        return d * len(self.windows)

    def whitening_of(self, centred: Floats, mean: Floats, n_apart: float) -> Whitening:
        """n_apart : how many of the windows do not overlap"""
        ridge = _RIDGE + _RIDGE_PER_AXIS * len(mean) / n_apart
        covariance = centred.T @ centred / len(centred) + 1e-12 * np.eye(len(mean))
        return Whitening(mean, whitening(covariance, 0.0, ridge))

    def figures(self, signals: Signals) -> Floats:
        return np.hstack([window(signals) for window in self.windows])

    def learned(self, sampled: Sampled) -> Self | None:
        known = ~np.isnan(sampled.figures)
        chosen = np.flatnonzero(2 * known.sum(axis=1) > known.any(axis=0).sum())
        length = float(np.mean(self.windows[0].lengths)) if self.windows else self.n_rows
        if len(np.unique(sampled.folds[chosen])) < 4 or sampled.n_rows < 4 * length:
            return None
        rows, known = sampled.figures[chosen], known[chosen]
        mean = np.nansum(rows, axis=0) / np.maximum(known.sum(axis=0), 1)
        centred = np.where(known, rows - mean, 0.0)
        depth = replace(
            self, whiten=self.whitening_of(centred, mean, min(len(rows), sampled.n_rows / length))
        )
        kept = np.unique(np.linspace(0, len(rows) - 1, self.reference_rows).astype(int))
        points, folds = depth._points(rows[kept]), sampled.folds[chosen[kept]]
        squared = np.where(np.abs(folds - folds[:, None]) > 1, squared_distances(points, points), np.inf)
        nearest = np.sort(squared, axis=1)[:, min(_NEIGHBOUR, np.isfinite(squared).sum(axis=1).min() - 1)]
        depth = replace(depth, points=points, folds=folds, s=max(float(np.median(nearest)), _LEAST_SMOOTHING))
        usual = np.quantile(depth.ratios(rows[kept], folds, 1), _USUAL_SHARE)
        return replace(depth, usual=float(usual) + _LEAST_DISTANCE)

    def ratios(self, figures: Floats, folds: Ints, threads: int | None) -> Floats:
        points, outlyingness = self._points(figures), np.empty(len(figures))
        for fold in np.unique(folds).tolist():
            outlyingness[folds == fold] = (
                self._ball(fold).solve(points[folds == fold], threads=threads).outlyingness
            )
        distances = np.sqrt(self.s * np.maximum(outlyingness - np.log(2), 0))
        return np.where(np.isnan(figures).all(axis=1), np.nan, distances / self.usual)

    def save(self) -> Section:
        assert self.whiten is not None and self.points is not None
        arrays = {"mean": self.whiten.mean, "matrix": self.whiten.matrix, "points": self.points}
        return Section({"s": self.s, "usual": self.usual}, arrays)

    def loaded(self, section: Section, d: int) -> Self:
        arrays, width = section.arrays, self.width(d)
        points = bounded(arrays["points"], max(len(arrays["points"]), 1), width)
        whiten = Whitening(bounded(arrays["mean"], width), bounded(arrays["matrix"], width, width))
        s, usual = (number(section.header[key], 1e-10, 1e100) for key in ("s", "usual"))
        return replace(self, whiten=whiten, points=points, folds=np.zeros(len(points), int), s=s, usual=usual)

    def _points(self, figures: Floats) -> Floats:
        """What is not known is what the rest of the window suggests."""
        assert self.whiten is not None
        if (gaps := np.isnan(figures)).any():
            figures = self.whiten.filled(np.where(gaps, self.whiten.mean, figures), gaps)
        return np.asarray((figures - self.whiten.mean) @ self.whiten.matrix)

    def _ball(self, fold: int) -> SmallBall:
        assert self.points is not None and self.folds is not None
        if fold not in self._balls:
            self._balls[fold] = SmallBall(Reference.of(self.points[_apart(self.folds, fold)]), self.s)
        return self._balls[fold]

    @cached_property
    def _balls(self) -> dict[int, SmallBall]:
        return {}


@frozen(eq=False)
class Extreme(FromSample):
    """One column goes beyond all that it does at other times. Among many columns, a depth would miss it.

    reach : (n_folds + 1, 2, d), how far below and above its middle it goes; the last for rows that are new
    """

    name: str
    window: Window
    weight: float
    sure: float
    middle: Floats | None = None
    reach: Floats | None = None

    def figures(self, signals: Signals) -> Floats:
        return self.window(signals)

    def learned(self, sampled: Sampled) -> Self | None:
        if sampled.n_rows < 8 * max(self.window.lengths):
            return None
        figures = np.where(np.isnan(sampled.figures).all(axis=0), 0.0, sampled.figures)
        middle = np.nanmedian(figures, axis=0)
        least = _LEAST_DEVIATIONS * np.nanquantile(np.abs(figures - middle), 0.68, axis=0) + _LEAST_DISTANCE
        reaches, folds = (
            np.stack([middle - sampled.lows, sampled.highs - middle], axis=1),
            np.arange(len(sampled.lows)),
        )
        # A table's own rows may hold other incidents. So the farthest third of its folds do not count.
        n_spared = len(folds) // 3 if sampled.is_own else 0
        apart = [reaches[_apart(folds, k)] for k in (*folds.tolist(), NEW)]
        if min(map(len, apart)) <= n_spared:
            return None
        reach = [np.sort(each, axis=0)[-1 - n_spared] for each in apart]
        return replace(
            self, middle=middle, reach=np.where(_drifts(reaches), _NEVER, np.maximum(reach, least))
        )

    def ratios(self, figures: Floats, folds: Ints, threads: int | None) -> Floats:
        assert self.middle is not None and self.reach is not None
        beyond, reach = figures - self.middle, self.reach[np.maximum(folds, -1)]
        return np.asarray(
            np.fmax.reduce(np.abs(beyond) / np.where(beyond < 0, reach[:, 0], reach[:, 1]), axis=1)
        )

    def save(self) -> Section:
        assert self.middle is not None and self.reach is not None
        return Section({}, {"middle": self.middle, "reach": self.reach[-1:]})

    def loaded(self, section: Section, d: int) -> Self:
        reach = bounded(section.arrays["reach"], 1, 2, d, least=1e-10)
        return replace(self, middle=bounded(section.arrays["middle"], d), reach=reach)


def _drifts(reaches: Floats) -> Bools:
    """Whether a column's folds lie further apart than each is wide. Its range so far then says nothing."""
    reaches = np.where(np.isfinite(reaches), reaches, np.nan)
    reaches = np.where(np.isnan(reaches).all(axis=0), 0.0, reaches)
    low, high = np.nanquantile((reaches[:, 1] - reaches[:, 0]) / 2, [0.25, 0.75], axis=0)
    return np.asarray(high - low > np.nanmedian(reaches.sum(axis=1), axis=0))


@frozen(eq=False)
class Frozen(FromSample):
    """A value that is always moving has stayed exactly the same.

    limits : for each column, after how many rows that is so
    """

    name: str = "frozen"
    sure: float = 1.0
    limits: Floats | None = None

    def figures(self, signals: Signals) -> Floats:
        return np.minimum(signals.unchanged, LOOKBACK) * 1.0

    def learned(self, sampled: Sampled) -> Self:
        # An outage of the past must not hide the next.
        n_spared = len(sampled.highs) // 3
        longest = np.sort(sampled.highs, axis=0)[-1 - n_spared].clip(0)
        limits = np.maximum(_LONGER * (longest + 1), _LEAST_FROZEN) + 0.5
        pauses_often = (sampled.figures == 1).mean(axis=0) > _MOST_PAUSES
        return replace(self, limits=np.where(pauses_often, 2 * LOOKBACK, limits))

    def ratios(self, figures: Floats, folds: Ints, threads: int | None) -> Floats:
        assert self.limits is not None
        ratios = (figures / self.limits).max(axis=1)
        return np.where(ratios > 1, np.minimum(ratios, _LONGER), 0.0)

    def save(self) -> Section:
        assert self.limits is not None
        return Section({}, {"limits": self.limits})

    def loaded(self, section: Section, d: int) -> Self:
        return replace(self, limits=bounded(section.arrays["limits"], d, least=1))


@frozen(eq=False)
class BrokenHabit(FromSample):
    """A meter has run backwards, or a daily job has not run."""

    name: str = "habit"
    sure: float = 0.5

    def figures(self, signals: Signals) -> Floats:
        habits = signals.habits
        return (habits.run_backwards(signals.block) | habits.missed_jobs(signals.block)) * 1.0

    def learned(self, sampled: Sampled) -> Self:
        return self

    def ratios(self, figures: Floats, folds: Ints, threads: int | None) -> Floats:
        return np.asarray(figures.max(axis=1))

    def save(self) -> Section:
        return Section()

    def loaded(self, section: Section, d: int) -> Self:
        return self
