"""What has changed in some readings, and from which row to which.

Each kind of change gives every row a log-likelihood ratio against the usual. The rows with the largest sum
are where it happened.
"""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.frozen import frozen
from sdcli.series.evidence import Frozen
from sdcli.series.forecast import LEAST_SPREADS, MEDIAN_ROWS
from sdcli.series.judge import Judge
from sdcli.series.signals import PREDICTING_ROWS, Signals
from sdcli.series.usual import Usual
from sdcli.stats.runs import marked_runs

# The shifts that are tried, in deviations, and the factors on the size of the steps.
_SHIFTS = np.array([sign * size for size in (1.0, 2.0, 4.0, 8.0, 16.0) for sign in (1, -1)])
_FACTORS = np.array([0.25, 2.0, 4.0, 10.0])
# One spike makes two large steps and several innovations. So those must explain this much more than a level.
_PREFERENCE = 1.5
# Noise has at least so many steps of this many deviations.
_LEAST_NOISY_STEPS, _LARGE_STEP = 4, 2.5
# A value within so many deviations of its middle is back to the usual.
_USUAL_DEVIATIONS = 3.0
# About this share of a window must have another shape for the window to be odd.
_ODD_PART = 0.25


class Change(Enum):
    LEVEL = auto()
    JUMP = auto()
    NOISE = auto()
    FROZEN = auto()
    UNREADABLE = auto()
    BACKWARDS = auto()
    MISSED = auto()
    SHAPE = auto()


@frozen
class Cause:
    """start, stop : among the rows of its block
    size : a shift in deviations, for noise the mean step, or for a shape the rows of its period
    gain : its log-likelihood ratio
    """

    change: Change
    feature: int
    start: int
    stop: int
    size: float = 0.0
    gain: float = np.inf

    def is_echo_of(self, earlier: "Cause") -> bool:
        """The way back to normal is a jump too, for as long as the rows before predict otherwise."""
        is_soon = self.start < earlier.stop + PREDICTING_ROWS
        return self.change is Change.JUMP and self.feature == earlier.feature and is_soon


class CauseSearch:
    """Over the rows of one block."""

    def __init__(self, signals: Signals, judge: Judge) -> None:
        self.signals, self._judge, usual = signals, judge, judge.usual
        self._limits = next((piece.limits for piece in judge.pieces if isinstance(piece, Frozen)), None)
        figures = Usual.figures(signals).reshape(-1, *usual.middles.shape)
        self._levels, self._innovations, self._steps = ((figures - usual.middles) / usual.spreads).transpose(
            1, 0, 2
        )
        #: Each cell's error over the limit of its forecast, with its sign.
        self.surprises = np.zeros(self._levels.shape)
        if judge.forecast:
            self.surprises = np.nan_to_num(judge.forecast.figures(signals))
        self._faults = {
            Change.UNREADABLE: np.isinf(signals.block.raw),
            Change.BACKWARDS: signals.habits.run_backwards(signals.block),
            Change.MISSED: signals.habits.missed_jobs(signals.block),
        }
        # So many rows of a wandering column say no more than one: (1 + ρ) / (1 − ρ).
        self._memory = np.maximum(4 * (usual.spreads[0] / usual.spreads[2]) ** 2 - 1, 1)

    def strongest(self, start: int, stop: int) -> Cause:
        rows = slice(start, stop)
        cause = self._fault(rows) or self._frozen(rows) or self._likeliest(rows)
        return replace(cause, start=start + cause.start, stop=start + cause.stop)

    def is_surprise(self, start: int, stop: int) -> bool:
        """Whether one of these rows is flagged by its forecast."""
        return bool((np.abs(self.surprises[start:stop]) > 1).any())

    def surprises_beside(self, causes: list[Cause], start: int, stop: int) -> list[Cause]:
        """Return a cause for each stretch of rows that its forecast flags, and none of these causes holds."""
        cells = self.surprises.copy()
        for cause in causes:
            cells[cause.start : cause.stop] = 0
            if 2 * (cause.stop - cause.start) > MEDIAN_ROWS:
                # It has moved the forecast, so the usual values that follow it are not foretold.
                after = slice(cause.stop, cause.stop + MEDIAN_ROWS), cause.feature
                cells[after] *= np.abs(self._levels[after]) > _USUAL_DEVIATIONS
        sizes = np.abs(cells).max(axis=1)
        found = []
        for run in marked_runs(sizes[start:stop] > 1, start):
            peak = cells[run.start + sizes[run].argmax()]
            j = int(np.abs(peak).argmax())
            size = LEAST_SPREADS * float(peak[j])
            first, last = run[0], run[-1]
            found.append(
                Cause(Change.JUMP, j, first, self._way_back(first, last, stop, j), size, size**2 / 2)
            )
        return found

    def _way_back(self, first: int, last: int, stop: int, j: int) -> int:
        """Return the row after a leap that is nearer again to the level before it, or `stop`."""
        levels = self._levels[:, j]
        leap = levels[last] - levels[max(first - 1, 0)]
        is_away = np.sign(leap) * (levels[last + 1 : stop] - levels[last]) > -np.abs(leap) / 2
        return last + 1 + int(np.append(is_away, False).argmin())

    def odd_shape(self, start: int, stop: int) -> Cause | None:
        """The shortest window that is odd places it best."""
        folds = self._judge.folds(self.signals.block.times[start:stop])
        for shape in sorted(self._judge.shapes, key=lambda each: each.length):
            ratios = shape.ratios(shape.figures(self.signals)[start:stop], folds, 1)
            if (rows := start + np.flatnonzero(ratios > shape.sure)).size:
                # A window is odd once a part of it is, and for as long as it holds such a part.
                part = int(_ODD_PART * shape.length)
                first = int(rows[0])
                last = max(int(rows[-1]) - shape.length + part, first)
                return Cause(
                    Change.SHAPE, shape.period.feature, first - part, last + 1, shape.period.n_rows, 0.0
                )
        return None

    def _fault(self, rows: slice) -> Cause | None:
        for change, cells in self._faults.items():
            if (found := np.argwhere(cells[rows])).size:
                row, j = found[0].tolist()
                return Cause(change, j, row, row + 1)
        return None

    def _frozen(self, rows: slice) -> Cause | None:
        unchanged = self.signals.unchanged[rows]
        if self._limits is None or not (found := np.argwhere(unchanged > self._limits)).size:
            return None
        first, j = found[0].tolist()
        length = int(np.append(unchanged[first:, j], 0).argmin())
        return Cause(Change.FROZEN, j, max(first - int(unchanged[first, j]), 0), first + length)

    def _likeliest(self, rows: slice) -> Cause:
        level = _shift(Change.LEVEL, self._levels[rows], self._memory)
        jump = _shift(Change.JUMP, self._innovations[rows], np.ones_like(self._memory))
        rival = max(filter(None, [jump, _noise(self._steps[rows])]), key=lambda cause: cause.gain)
        return rival if rival.gain > _PREFERENCE * level.gain else level


def _shift(change: Change, values: Floats, memory: Floats) -> Cause:
    """values : (n, d), in deviations"""
    values, shifts, d = np.nan_to_num(values), _SHIFTS[:, None, None], values.shape[1]
    totals = np.cumsum(np.pad(values, [(1, 0), (0, 0)]), axis=0)
    for _ in range(2):  # the shift that the best rows show draws their ends more sharply
        starts, stops, _ = _best_rows(shifts * values - shifts**2 / 2)
        sums, lengths = totals[stops, np.arange(d)] - totals[starts, np.arange(d)], stops - starts
        shifts = (sums / lengths)[None, None]
    gains = sums**2 / (2 * lengths * np.minimum(lengths, memory))
    j = int(gains.argmax())
    return Cause(change, j, int(starts[j]), int(stops[j]), float(shifts[0, 0, j]), float(gains[j]))


def _noise(steps: Floats) -> Cause | None:
    factors = _FACTORS[:, None, None]
    starts, stops, gains = _best_rows(np.nan_to_num(steps**2 / 2 * (1 - factors**-2.0) - np.log(factors)))
    j = int(gains.argmax())
    sizes = np.abs(np.nan_to_num(steps[starts[j] : stops[j], j]))
    if sizes.mean() > 1 and np.count_nonzero(sizes > _LARGE_STEP) < _LEAST_NOISY_STEPS:
        return None
    # The last large step is the one back to normal.
    stop = max(int(stops[j]) - 1, int(starts[j]) + 1)
    return Cause(Change.NOISE, j, int(starts[j]), stop, float(sizes.mean()), float(gains[j]))


def _best_rows(gains: Floats) -> tuple[Ints, Ints, Floats]:
    """Return for each column the consecutive rows with the largest sum, and that sum.

    gains : (n_sizes, n, d)
    """
    sums = np.cumsum(np.pad(gains, [(0, 0), (1, 0), (0, 0)]), axis=1)
    best = (sums[:, 1:] - np.minimum.accumulate(sums[:, :-1], axis=1)).reshape(-1, gains.shape[2])
    sizes, lasts = np.divmod(best.argmax(axis=0), gains.shape[1])
    before = np.where(
        np.arange(sums.shape[1]) <= lasts[:, None], sums[sizes, :, np.arange(len(sizes))], np.inf
    )
    return sums.shape[1] - 1 - before[:, ::-1].argmin(axis=1), lasts + 1, best.max(axis=0)
