"""Readings on a common scale, and their means over trailing windows. NaN is a value that is not known."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.fields import bounded
from sdcli.section import Section
from sdcli.series.readings import Block, Readings

# A gap is long at this many times a group's usual step.
_LONG_GAP = 40.0
# An innovation is what the mean of so many rows before does not predict.
PREDICTING_ROWS = 8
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


@dataclass(frozen=True, eq=False)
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
    def learn(cls, readings: Readings, usual: Floats) -> "SignalScaling":
        """usual : (2, 2, d), the usual low and high of the raw values and of the adjusted ones"""
        n_groups, d = len(readings.firsts), usual.shape[2]
        middles, ranges = usual.mean(axis=1)[:, None], np.diff(usual, axis=1)
        reach = np.where(ranges > 0, _MOST_RANGES * ranges, 1e150)
        sums, steps = np.zeros((3, 2, n_groups, d)), np.zeros((2, n_groups))
        for block in readings.blocks():
            new, groups = slice(block.n_before, None), block.groups[block.n_before :]
            values = np.array([block.raw[new], block.adjusted[new]])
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
        return cls(scaling.centres, scaling.spreads, gaps, _persistence(readings, scaling))

    def save(self) -> Section:
        return Section({}, dict(vars(self)))

    @classmethod
    def load(cls, section: Section, n_groups: int, d: int) -> "SignalScaling":
        arrays = section.arrays
        return cls(
            bounded(arrays["centres"], 2, n_groups, d),
            bounded(arrays["spreads"], 2, n_groups, d, least=1e-300),
            bounded(arrays["gaps"], n_groups),
            bounded(arrays["persistence"], d),
        )


class Signals:
    """The signals of one block, each of shape (n, d).

    ages : for each row, how many rows its series has had since its start or its last long gap
    """

    def __init__(self, block: Block, scaling: SignalScaling) -> None:
        self.block, self._scaling = block, scaling
        is_start = np.diff(block.groups, prepend=-1) != 0
        is_start[1:] |= np.diff(block.times) > scaling.gaps[block.groups[1:]]
        places = np.arange(len(is_start))
        self.ages: Ints = places - np.maximum.accumulate(places * is_start)
        self._values: dict[Signal, Floats] = {}
        self._sums: dict[tuple[Signal, bool], _Sums] = {}

    def values(self, signal: Signal) -> Floats:
        if signal is Signal.ADJUSTED and self.block.adjusted is self.block.raw:
            signal = Signal.LEVEL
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
            self._sums[key] = _Sums(self.steps(signal) if of_steps else self.values(signal))
        means = self._sums[key].mean(lengths)
        means[self.ages < max(lengths) - 1 + of_steps + PREDICTING_ROWS * (signal is Signal.INNOVATION)] = (
            np.nan
        )
        return means

    @cached_property
    def before(self) -> Floats:
        """The mean of the adjusted rows just before each."""
        means = np.roll(self.mean(Signal.ADJUSTED, [PREDICTING_ROWS]), 1, axis=0)
        means[self.ages < PREDICTING_ROWS] = np.nan
        return means

    @cached_property
    def unchanged(self) -> Ints:
        """For how many rows each value has stayed exactly as it is."""
        places = np.arange(len(self.ages))[:, None]
        moves = (np.diff(self.block.raw, axis=0, prepend=np.nan) != 0) | (self.ages == 0)[:, None]
        return np.asarray(places - np.maximum.accumulate(places * moves, axis=0))

    def _computed(self, signal: Signal) -> Floats:
        if signal is Signal.INNOVATION:
            return np.asarray(self.values(Signal.ADJUSTED) - self._scaling.persistence * self.before)
        k, groups = int(signal is Signal.ADJUSTED), self.block.groups
        values = self.block.adjusted if k else self.block.raw
        groups = groups[:1] if groups[0] == groups[-1] else groups
        with np.errstate(over="ignore"):
            scaled = (values - self._scaling.centres[k, groups]) / self._scaling.spreads[k, groups]
        return np.where(np.isinf(values), np.nan, np.clip(scaled, -_FARTHEST, _FARTHEST))


class _Sums:
    """Running sums, from which any window's mean is one subtraction."""

    def __init__(self, values: Floats) -> None:
        known = ~np.isnan(values)
        self._sums, self._counts = np.cumsum(np.where(known, values, 0), axis=0), np.cumsum(known, axis=0)

    def mean(self, lengths: Sequence[int]) -> Floats:
        """It is not known where over half of a window is blank."""
        total = np.zeros(self._sums.shape)
        for length in lengths:
            sums, counts = self._sums.copy(), self._counts.copy()
            sums[length:] -= self._sums[:-length]
            counts[length:] -= self._counts[:-length]
            total += sums / np.where(2 * counts >= length, counts, np.nan)
        return total / len(lengths)


def _persistence(readings: Readings, scaling: SignalScaling) -> Floats:
    """Regress each value on the mean of the rows before it."""
    products = np.zeros((2, len(scaling.persistence)))
    for block in readings.blocks():
        signals, new = Signals(block, scaling), slice(block.n_before, None)
        now, before = (
            np.clip(each[new], -_MOST_RANGES, _MOST_RANGES)
            for each in (signals.values(Signal.ADJUSTED), signals.before)
        )
        products += [np.nansum(now * before, axis=0), np.nansum(before**2 + 0 * now, axis=0)]
    return np.asarray(np.clip(products[0] / (products[1] + 1e-9), 0, 1))
