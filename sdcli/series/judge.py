"""All that is learned of a series, and the outlyingness that it gives each reading."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.fields import expect, shaped
from sdcli.parallel import ahead, one_blas_thread
from sdcli.section import Section, UnknownSectionError, prefixed, read_gapped, write_rows
from sdcli.series.evidence import NEW, Sampled, SeriesEvidence
from sdcli.series.readings import OFFSET, Block, Readings
from sdcli.series.signals import Signals, SignalScaling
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
_PREFIX = "series."


@dataclass(frozen=True, eq=False)
class Judge:
    """ends : the last readings of each group
    cuts : the times between the folds of the reference. They are not saved.
    """

    scaling: SignalScaling
    pieces: tuple[SeriesEvidence, ...]
    usual: Usual
    ends: Floats
    cuts: Floats | None = None

    def figures(self, readings: Readings) -> Iterator[tuple[Block, Ints, list[Floats]]]:
        """Yield each block with the ages of its new rows, and what each piece of evidence sees of them."""
        for block in readings.blocks():
            signals, new = Signals(block, self.scaling), slice(block.n_before, None)
            yield block, signals.ages[new], [piece.figures(signals)[new] for piece in self.pieces]

    def outlyingness(
        self, figures: Sequence[Floats], times: Floats, threads: int | None, *, own: bool
    ) -> Floats:
        folds = (
            np.searchsorted(self.cuts, times) if own and self.cuts is not None else np.full(len(times), NEW)
        )
        return self.combined(figures, folds, threads)

    def combined(self, figures: Sequence[Floats], folds: Ints, threads: int | None) -> Floats:
        """Take the weighted mean of all evidence, or one piece alone where that is sure."""
        total, weights, sureness = np.zeros((3, len(folds)))
        for piece, each in zip(self.pieces, figures, strict=True):
            with one_blas_thread():
                ratios = piece.ratios(each, folds, threads)
            weight = piece.weight * np.where(np.isnan(ratios), _MISSING_WEIGHT, 1)
            total += weight * np.log1p(np.nan_to_num(ratios, nan=_TYPICAL))
            weights += weight
            sureness = np.fmax(sureness, ratios / piece.sure)
        mean = total / np.where(weights > 0, weights, 1)
        return np.where(sureness > 1, np.maximum(mean, FENCE + _KEPT_ORDER * (mean + 1e-3)), mean)

    def save(self) -> dict[str, Section]:
        parts = {
            "scaling": self.scaling.save(),
            "usual": self.usual.save(),
            "ends": Section(
                {}, write_rows(self.ends[:, :OFFSET]) | prefixed("offsets", write_rows(self.ends[:, OFFSET:]))
            ),
        }
        return {
            _PREFIX + name: part
            for name, part in (parts | {each.name: each.save() for each in self.pieces}).items()
        }

    @classmethod
    def load(cls, sections: dict[str, Section], kinds: Sequence[SeriesEvidence], d: int) -> "Judge":
        own = {
            name.removeprefix(_PREFIX): each for name, each in sections.items() if name.startswith(_PREFIX)
        }
        scaling, usual, ends = own.pop("scaling"), own.pop("usual"), own.pop("ends")
        pieces = tuple(kind.loaded(own.pop(kind.name), d) for kind in kinds if kind.name in own)
        if own:
            raise UnknownSectionError(listed(own))
        n_groups, rows = scaling.arrays["gaps"].size, read_gapped(ends.arrays, ends.arrays["values"].shape[1])
        saved_offsets = ends.under("offsets")  # release 0.3.0 saved none
        offsets = read_gapped(saved_offsets, 1) if saved_offsets else np.full((len(rows), 1), np.nan)
        rows = np.hstack([rows, shaped(offsets, len(rows), 1)])
        expect(((rows[:, 0] >= 0) & (rows[:, 0] < n_groups)).all(), "known groups")
        return cls(SignalScaling.load(scaling, n_groups, d), pieces, Usual.load(usual, d), rows)


def learn_judge(
    readings: Readings, usual: Floats, kinds: Sequence[SeriesEvidence], threads: int | None, *, own: bool
) -> tuple[Judge, Floats]:
    """Also return the outlyingness of evenly spaced rows, each judged without its own stretch of time.

    usual : as for `SignalScaling.learn`
    """
    scaling, places = (
        SignalScaling.learn(readings, usual),
        np.unique(np.linspace(0, len(readings) - 1, _SAMPLE_ROWS).astype(int)),
    )
    n_folds = int(np.clip(len(readings) // len(readings.firsts) // _FOLD_ROWS, _LEAST_FOLDS, _MOST_FOLDS))
    times = np.concatenate([block.times[_among(places, block)] for block in readings.blocks()])
    cuts = np.unique(np.sort(times)[np.arange(1, n_folds) * len(times) // n_folds])
    folds, every = np.searchsorted(cuts, times), [*(kind.figures for kind in kinds), Usual.figures]
    samples: list[list[Floats]] = [[] for _ in every]
    ranges: dict[int, Floats] = {}
    for block, figures in ahead(_figures(readings, scaling, every)):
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
    ends = readings.last_rows()
    judge = Judge(
        scaling,
        tuple(pieces),
        Usual.learn(np.vstack(samples[-1])),
        np.where(np.isinf(ends), np.nan, ends),
        cuts,
    )
    return judge, judge.combined(seen, folds, threads)


def _figures(
    readings: Readings, scaling: SignalScaling, every: Sequence[Callable[[Signals], Floats]]
) -> Iterator[tuple[Block, list[Floats]]]:
    for block in readings.blocks():
        signals = Signals(block, scaling)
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
