"""Readings on a common scale, and their means over trailing windows. NaN is a value that is not known."""

from collections.abc import Sequence
from enum import Enum
from functools import cached_property

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.fields import bounded
from sdcli.frozen import frozen
from sdcli.section import Section
from sdcli.series.habits import Habits, Prepared
from sdcli.series.readings import LEAST_DAY, Block, Readings
from sdcli.stats.trailing import RunningSums, lagged, trailing_medians
from sdcli.tables.times.calendar import DAY

# In a window, a day counts as at most so many deviations, or one outage would ring on for nine weeks.
_MOST_OF_A_DAY = 5.0
# A gap is long at this many times a group's usual step.
_LONG_GAP = 40.0
# An innovation is what the mean of so many rows before does not predict.
PREDICTING_ROWS = 8
# A level that drifts is followed by the median of so many rows: four whole weeks of days. Where they
# span less than a day, an incident would pass for drift.
_LEVEL_ROWS = 28
# A trend may have gone astray by so many of the deviations that are expected of it.
_DRIFT_DEVIATIONS = 1.0
# When a scale is learned, a value counts as no further out than this many usual ranges.
_MOST_RANGES = 20.0
# Sums of standardised values keep their digits up to here.
_FARTHEST = 1e6


class Signal(Enum):
    #: The value itself.
    LEVEL = "level"
    #: Without its pattern in time.
    ADJUSTED = "adjusted"
    #: And without the part that the rows just before it predict, so that a wandering level is no alarm.
    INNOVATION = "innovation"


@frozen(eq=False)
class SignalScaling:
    """centres, spreads : (2, n_groups, d), of the raw values and of the adjusted ones
    gaps : for each group, the time that no window reaches across
    persistence : (d,), from 0 to 1: how much of the last rows' mean a value keeps
    """

    centres: Floats
    spreads: Floats
    gaps: Floats
    persistence: Floats

    @classmethod
    def learn(cls, readings: Readings, habits: Habits, sample: Prepared) -> "SignalScaling":
        """sample : some of the readings"""
        n_groups, d = len(readings.firsts), readings.d
        usual = np.array([_usual_range(sample.values), _usual_range(sample.residuals)])
        middles, ranges = usual.mean(axis=1)[:, None], np.diff(usual, axis=1)
        reach = np.where(ranges > 0, _MOST_RANGES * ranges, 1e150)
        sums, steps = np.zeros((3, 2, n_groups, d)), np.zeros((2, n_groups))
        for block in readings.blocks():
            new, groups = slice(block.n_before, None), block.groups[block.n_before :]
            adjusted = habits.adjusted(block)
            values = np.array([adjusted.values[new], adjusted.residuals[new]])
            known, starts = np.isfinite(values), np.flatnonzero(np.diff(groups, prepend=-1))
            values = np.where(known, np.clip(values - middles, -reach, reach), 0.0)
            for total, terms in zip(sums, (known * 1.0, values, values**2), strict=True):
                total[:, groups[starts]] += np.add.reduceat(terms, starts, axis=1)
            apart = np.append(0, np.diff(block.times) * (np.diff(block.groups) == 0))[new]
            steps += [np.bincount(groups[apart > 0], w, n_groups) for w in (None, np.log(apart[apart > 0]))]
        means, squares = sums[1:] / np.maximum(sums[0], 1)
        spreads = np.sqrt(np.maximum(squares - means**2, 0))
        # A constant has no spread. Any change in it is then as large as can be.
        least = 1e-7 * np.maximum(np.abs(means), np.abs(middles + means)) + 1e-150
        gaps = _LONG_GAP * np.exp(steps[1] / np.maximum(steps[0], 1))
        scaling = cls(middles + means, np.maximum(spreads, least), gaps, np.zeros(d))
        return cls(scaling.centres, scaling.spreads, gaps, _persistence(readings, habits, scaling))

    def save(self) -> Section:
        return Section({}, dict(vars(self)))

    @classmethod
    def load(cls, section: Section, n_groups: int, d: int) -> "SignalScaling":
        arrays = section.arrays
        return cls(
            bounded(arrays["centres"], 2, n_groups, d, least=-np.inf, most=np.inf),
            bounded(arrays["spreads"], 2, n_groups, d, least=1e-300, most=np.inf),
            bounded(arrays["gaps"], n_groups),
            bounded(arrays["persistence"], d),
        )


class Signals:
    """The signals of one block, each of shape (n, d).

    ages : for each row, how many rows its series has had since its start or its last long gap
    """

    def __init__(self, block: Block, habits: Habits, scaling: SignalScaling) -> None:
        self.block, self.habits, self._scaling = block, habits, scaling
        self.adjusted = habits.adjusted(block)
        self._steps = scaling.gaps[block.groups] / _LONG_GAP
        is_start = block.elapsed > scaling.gaps[block.groups]
        places = np.arange(len(is_start))
        self.ages: Ints = places - np.maximum.accumulate(places * is_start)
        self._values: dict[Signal, Floats] = {}
        self._sums: dict[tuple[Signal, bool], RunningSums] = {}

    def values(self, signal: Signal) -> Floats:
        if signal not in self._values:
            self._values[signal] = self._computed(signal)
        return self._values[signal]

    def steps(self, signal: Signal) -> Floats:
        """The size of each change from the row before."""
        steps = np.abs(np.diff(self.values(signal), axis=0, prepend=np.nan))
        steps[self.ages == 0] = np.nan
        return steps

    def mean(self, signal: Signal, lengths: Sequence[int], *, of_steps: bool = False) -> Floats:
        """Return the mean of the means over these windows, which weighs the latest rows most."""
        if (key := (signal, of_steps)) not in self._sums:
            values = self.steps(signal) if of_steps else self.values(signal)
            most = np.where(self._steps >= LEAST_DAY, _MOST_OF_A_DAY, np.inf)[:, None]
            self._sums[key] = RunningSums(np.clip(values, -most, most))
        means = self._sums[key].mean(lengths)
        means[self.ages < max(lengths) - 1 + of_steps + PREDICTING_ROWS * (signal is Signal.INNOVATION)] = (
            np.nan
        )
        return means

    def beyond_drift(self, values: Floats, signal: Signal) -> Floats:
        """Return what is left of a signal or its means, once a trend may have gone astray since the history.

        Innovations follow the level. Only from one day to the next does it move enough to show in them.
        """
        if signal is Signal.LEVEL or self.adjusted.widening is None:
            return values
        widening = np.ones(values.shape)
        widening[:, self.habits.patterned] = self.adjusted.widening[:, self.habits.patterned]
        if signal is Signal.INNOVATION:
            widening[self._steps < LEAST_DAY] = 1
        allowed = _DRIFT_DEVIATIONS * np.sqrt(widening**2 - 1)
        return np.asarray((values - np.clip(values, -allowed, allowed)) / widening)

    @cached_property
    def before(self) -> Floats:
        """The mean of the adjusted rows just before each."""
        means = lagged(self.mean(Signal.ADJUSTED, [PREDICTING_ROWS]), 1)
        means[self.ages < PREDICTING_ROWS] = np.nan
        return means

    @cached_property
    def unchanged(self) -> Ints:
        """For how many rows each value has stayed exactly as it is."""
        places = np.arange(len(self.ages))[:, None]
        moves = (self.block.raw != lagged(self.block.raw, 1)) | (self.ages == 0)[:, None]
        return np.asarray(places - np.maximum.accumulate(places * moves, axis=0))

    def _computed(self, signal: Signal) -> Floats:
        if signal is Signal.ADJUSTED:
            return self._standardised(self.adjusted.residuals, 1)
        widening = self.adjusted.widening
        if signal is Signal.LEVEL:
            return self._standardised(
                self.adjusted.values if widening is None else self._followed(widening), 0
            )
        persistence = self._scaling.persistence
        if widening is not None:
            persistence = persistence + _drift(widening) * (1 - persistence)
        return np.asarray(self.values(Signal.ADJUSTED) - persistence * self.before)

    def _followed(self, widening: Floats) -> Floats:
        """Return the values, moved back by as much as their level has drifted out of the history's range."""
        values = self.adjusted.values
        centres, spreads = (
            each[0, self.block.groups] for each in (self._scaling.centres, self._scaling.spreads)
        )
        is_brief = _LEVEL_ROWS * self._steps < DAY
        if is_brief.all():
            return values
        recent = trailing_medians(values, _LEVEL_ROWS)
        recent[is_brief | (self.ages < _LEVEL_ROWS - 1)] = np.nan
        outside = recent - np.clip(recent, centres - spreads, centres + spreads)
        back = recent - _drift(widening) * outside
        # What grows, grows by a factor, and so do its steps.
        has_grown = (recent > back) & (back > 0)
        factors = np.divide(back, recent, out=np.ones(back.shape), where=has_grown)
        return np.where(has_grown, values * factors, values + np.nan_to_num(back - recent))

    def _standardised(self, values: Floats, k: int) -> Floats:
        groups = self.block.groups
        groups = groups[:1] if groups[0] == groups[-1] else groups
        with np.errstate(over="ignore"):
            scaled = (values - self._scaling.centres[k, groups]) / self._scaling.spreads[k, groups]
        return np.asarray(np.clip(scaled, -_FARTHEST, _FARTHEST))


def _drift(widening: Floats) -> Floats:
    """Return the share of a departure from the history that is a level which has moved on since."""
    return 1 - widening**-2


def _usual_range(values: Floats) -> Floats:
    """Return the ends of each column's middle 95%."""
    values = np.where(np.isnan(values).all(axis=0), 0.0, values)
    return np.nanquantile(values, [0.025, 0.975], axis=0)


def _persistence(readings: Readings, habits: Habits, scaling: SignalScaling) -> Floats:
    """Regress each value on the mean of the rows before it."""
    products = np.zeros((2, len(scaling.persistence)))
    for block in readings.blocks():
        signals, new = Signals(block, habits, scaling), slice(block.n_before, None)
        now, before = (
            np.clip(each[new], -_MOST_RANGES, _MOST_RANGES)
            for each in (signals.values(Signal.ADJUSTED), signals.before)
        )
        products += [np.nansum(now * before, axis=0), np.nansum(before**2 + 0 * now, axis=0)]
    return np.asarray(np.clip(products[0] / (products[1] + 1e-9), 0, 1))
