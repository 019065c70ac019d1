"""All that is learned of a series, and the outlyingness that it gives each reading."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.context.context import Context
from sdcli.fields import checked, expect
from sdcli.frozen import frozen
from sdcli.parallel import ahead, one_blas_thread
from sdcli.section import Section, UnknownSectionError
from sdcli.series.evidence import (
    NEW,
    BrokenHabit,
    Extreme,
    FromSample,
    Frozen,
    Sampled,
    SeriesEvidence,
    Window,
    WindowDepth,
)
from sdcli.series.forecast import Forecast
from sdcli.series.habits import Habits
from sdcli.series.past import KeptReadings
from sdcli.series.readings import LOOKBACK, Block, Readings
from sdcli.series.shapes import LEAST_PERIOD, MOST_PERIOD, Repetition, ShapeDepth, find_periods, shape_depths
from sdcli.series.signals import Signal, Signals, SignalScaling
from sdcli.series.usual import Usual
from sdcli.text import listed

#: Rows above this are flagged. It is log(1 + u) for windows about twice as far out as the usual edge.
FENCE = 1.1
# So many evenly spaced rows are learned from.
_SAMPLE_ROWS = 4096
# Time is cut into folds of at least so many rows of a group, but into no fewer and no more than these.
_FOLD_ROWS, _LEAST_FOLDS, _MOST_FOLDS = 64, 8, 24
# Where a window is not yet full, the ratio of a typical one stands in, with this share of its weight.
_TYPICAL, _MISSING_WEIGHT = 0.5, 0.25
# Rows that one piece lifts past the fence keep their order among themselves.
_KEPT_ORDER = 0.05
# A ratio may overflow. Beyond this it lifts a row no further.
_MOST_RATIO = 1e6


def _depth(name: str, signal: Signal, *lengths: int) -> WindowDepth:
    return WindowDepth(name, (Window(signal, lengths), Window(signal, lengths, of_steps=True)))


#: A window of several lengths weighs its latest rows most, so that it follows a change at once.
_EVIDENCE: tuple[FromSample, ...] = (
    WindowDepth("row", (Window(Signal.LEVEL, (1,)),)),
    _depth("short", Signal.LEVEL, 1, 2, 4),
    _depth("four", Signal.LEVEL, 4),
    _depth("medium", Signal.INNOVATION, 16, 63),
    _depth("long", Signal.INNOVATION, 63),
    Extreme("spike", Window(Signal.INNOVATION, (1,)), weight=0.0, sure=2.2),
    Extreme("shift", Window(Signal.INNOVATION, (4, 16)), weight=0.5, sure=2.0),
    Extreme("level", Window(Signal.ADJUSTED, (8, 32)), weight=0.0, sure=1.9),
    Extreme("noise", Window(Signal.LEVEL, (4, 16), of_steps=True), weight=0.0, sure=2.0),
    Frozen(),
    BrokenHabit(),
)


@frozen(eq=False)
class Judge:
    """periods : of the features whose shapes are judged
    cuts : the times between the folds of the reference, where that is the table to be scored
    """

    habits: Habits
    scaling: SignalScaling
    pieces: tuple[SeriesEvidence, ...]
    usual: Usual
    periods: tuple[Repetition, ...]
    cuts: Floats | None = None

    @property
    def lookback(self) -> int:
        """A row's outlyingness depends on no more than so many rows before it."""
        return _lookback(self.periods)

    @property
    def forecast(self) -> Forecast | None:
        return next((piece for piece in self.pieces if isinstance(piece, Forecast)), None)

    @property
    def shapes(self) -> list[ShapeDepth]:
        return [piece for piece in self.pieces if isinstance(piece, ShapeDepth)]

    @property
    def has_windows(self) -> bool:
        return any(isinstance(piece, WindowDepth | Extreme) for piece in self.pieces)

    def signals(self, block: Block) -> Signals:
        return Signals(block, self.habits, self.scaling)

    def figures(self, readings: Readings) -> Iterator[tuple[Signals, list[Floats]]]:
        """Yield each block's signals, and what each piece of evidence sees of its rows."""
        for block in readings.blocks(self.lookback):
            signals = self.signals(block)
            yield signals, [piece.figures(signals) for piece in self.pieces]

    def folds(self, times: Floats) -> Ints:
        return np.full(len(times), NEW) if self.cuts is None else np.searchsorted(self.cuts, times)

    def combined(self, figures: Sequence[Floats], folds: Ints, threads: int | None) -> Floats:
        """Take the weighted mean of all evidence, or one piece alone where that is sure."""
        total, weights, sureness, lift = np.zeros((4, len(folds)))
        for piece, each in zip(self.pieces, figures, strict=True):
            with one_blas_thread():
                ratios = piece.ratios(each, folds, threads)
            weight = piece.weight * np.where(np.isnan(ratios), _MISSING_WEIGHT, 1)
            total += weight * np.log1p(np.nan_to_num(ratios, nan=_TYPICAL))
            weights += weight
            sureness = np.fmax(sureness, ratios / piece.sure)
            lift += piece.lift * np.log(np.fmin(np.fmax(ratios / piece.sure, 1), _MOST_RATIO))
        mean = total / np.where(weights > 0, weights, 1)
        return np.where(sureness > 1, np.maximum(mean, FENCE + _KEPT_ORDER * (mean + 1e-3) + lift), mean)

    def save(self) -> dict[str, Section]:
        return {
            "scaling": self.scaling.save(),
            "usual": self.usual.save(),
            "periods": Section({"periods": list(map(asdict, self.periods))}),
            **self.habits.save(),
            **{piece.name: piece.save() for piece in self.pieces},
        }

    @classmethod
    def load(cls, sections: dict[str, Section], context: Context) -> "Judge":
        """context : the model's"""
        n_groups, d, rest = context.n_groups, len(context.features), dict(sections)
        saved = rest.pop("periods").header["periods"] if "periods" in rest else []
        periods = checked(tuple[Repetition, ...], saved)
        for each in periods:
            expect(each.feature < d and LEAST_PERIOD <= each.n_rows <= MOST_PERIOD, "a period")
            expect(0 < each.clarity < 2, "a correlation")
        kinds = (*_EVIDENCE, *shape_depths(periods))
        pieces: list[SeriesEvidence] = [
            kind.loaded(rest.pop(kind.name), d) for kind in kinds if kind.name in rest
        ]
        if Forecast.name in rest:
            pieces.append(Forecast.load(rest.pop(Forecast.name), n_groups, d))
        habits = Habits.load(rest, context)
        scaling = SignalScaling.load(rest.pop("scaling"), n_groups, d)
        usual = Usual.load(rest.pop("usual"), d)
        if rest:
            raise UnknownSectionError(listed(rest))
        return cls(habits, scaling, tuple(pieces), usual, periods)


def learn_judge(
    readings: Readings, past: KeptReadings, habits: Habits, threads: int | None, *, own: bool
) -> tuple[Judge, Floats]:
    """Also return the outlyingness of evenly spaced rows, each judged without its own stretch of time.

    past : the last of the readings
    own : it will judge these very readings
    """
    scaling = SignalScaling.learn(readings, habits, habits.adjusted(past.block))
    recent = Signals(past.block, habits, scaling)
    steps = past.steps()
    forecast, periods = Forecast.learn(recent, steps), find_periods(recent, steps)
    kinds = (*_EVIDENCE, *shape_depths(periods))
    places = np.unique(np.linspace(0, len(readings) - 1, _SAMPLE_ROWS).astype(int))
    n_folds = int(np.clip(len(readings) // len(readings.firsts) // _FOLD_ROWS, _LEAST_FOLDS, _MOST_FOLDS))
    times = np.concatenate([block.times[_among(places, block)] for block in readings.blocks()])
    cuts = np.unique(np.sort(times)[np.arange(1, n_folds) * len(times) // n_folds])
    folds = np.searchsorted(cuts, times)
    every = [*(kind.figures for kind in kinds), Usual.figures]
    samples: list[list[Floats]] = [[] for _ in every]
    ranges: dict[int, Floats] = {}
    for block, figures in ahead(_figures(readings.blocks(_lookback(periods)), habits, scaling, every)):
        block_folds = np.searchsorted(cuts, block.times[block.n_before :])
        for k, each in enumerate(figures):
            samples[k].append(each[_among(places, block)])
            ranges[k] = _widened(ranges.get(k), each[block.n_before :], block_folds, len(cuts) + 1)
    pieces: list[SeriesEvidence] = []
    seen: list[Floats] = []
    for k, kind in enumerate(kinds):
        sampled = Sampled(np.vstack(samples[k]), folds, ranges[k][0], ranges[k][1], len(readings), own)
        with one_blas_thread():
            if piece := kind.learned(sampled):
                pieces.append(piece)
                seen.append(sampled.figures)
    usual = Usual.learn(np.vstack(samples[-1]))
    judge = Judge(habits, scaling, (*pieces, forecast), usual, periods, cuts if own else None)
    # A forecast is slow, and lifts few rows. So of a long reference, only the kept readings show which.
    surprises = _at_places(forecast.figures(recent), past, readings, places)
    return judge, judge.combined([*seen, surprises], folds, threads)


def _at_places(figures: Floats, past: KeptReadings, readings: Readings, places: Ints) -> Floats:
    """Return the figures of the kept readings at these places among all, and NaN where none was kept."""
    groups = np.searchsorted(readings.bounds, places, "right") - 1
    rows = places - (readings.bounds - past.bounds)[groups + 1]
    is_kept = rows >= past.bounds[groups]
    return np.where(is_kept[:, None], figures[np.maximum(rows, 0)], np.nan)


def _lookback(periods: tuple[Repetition, ...]) -> int:
    return max([LOOKBACK, *(each.n_rows for each in periods)])


def _figures(
    blocks: Iterator[Block],
    habits: Habits,
    scaling: SignalScaling,
    every: Sequence[Callable[[Signals], Floats]],
) -> Iterator[tuple[Block, list[Floats]]]:
    for block in blocks:
        signals = Signals(block, habits, scaling)
        yield block, [figures(signals) for figures in every]


def _among(places: Ints, block: Block) -> Ints:
    """Return where those of the places stand that are among the block's new rows."""
    return np.asarray(
        places[(places >= block.start + block.n_before) & (places < block.start + len(block.times))]
        - block.start
    )


def _widened(ranges: Floats | None, figures: Floats, folds: Ints, n_folds: int) -> Floats:
    """Return the least and the greatest of each figure in each fold, shape (2, n_folds, n_figures)."""
    if ranges is None:
        ranges = np.array([np.inf, -np.inf])[:, None, None] * np.ones((n_folds, figures.shape[1]))
    starts = np.flatnonzero(np.diff(folds, prepend=-1))
    np.fmin.at(ranges[0], folds[starts], np.fmin.reduceat(figures, starts))
    np.fmax.at(ranges[1], folds[starts], np.fmax.reduceat(figures, starts))
    return ranges
