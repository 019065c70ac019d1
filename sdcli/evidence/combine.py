"""From all the evidence to one outlyingness."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from sdcli.arrays import Floats
from sdcli.evidence.base import CellEvidence, Evidence, RowEvidence, Weighting
from sdcli.evidence.depths import Crowd, DepthEvidence, Relations
from sdcli.evidence.frame import Frame, FramedRows
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.parallel import map_rows

#: Figures by name, each with one entry per row.
Figures = dict[str, Floats]
CELLS, HAS_GAP = "cells", "has_gap"

#: The row's worst cell is silent on ordinary rows, and can flag one alone.
CELL_WEIGHTING = Weighting(0.5, 40, 1.7)
#: Allowances for chance, beside those for the number of columns: a few more tails, and a rare label or two.
_EXTRA_TAILS, _LABEL_ALLOWANCE = 8, 1.5
#: A row lies in a hole if it is this many times as surprising among its neighbours as in the crowd.
_HOLE, _CROWD_FACTOR = Weighting(0.6, 10, 3.0), 3.0
#: In one or two continuous columns every depth sees the same tail as the cell does, which must not count four
#: times. So the depths' weight falls to this as the cell's surprise rises to the last number.
_DEPTH_WEIGHTS, _CELL_IN_A_TAIL = {1: 0.6, 2: 0.8}, 4.0
#: Rows are measured in chunks of about this many cells, which stay in the cache, and within these sizes.
_CHUNK_CELLS, _LEAST_CHUNK, _MOST_CHUNK = 2**18, 64, 4096
#: Bounds are cheap, and take more rows at a time. This many keep their distances to the reference in 12 MB.
_MOST_BOUNDED = 32_768


@frozen(eq=False)
class Combined:
    """The evidence that was learned of one table."""

    frame: Frame
    pieces: tuple[Evidence, ...]

    @classmethod
    def of(cls, frame: Frame, pieces: Iterable[Evidence | None]) -> "Combined":
        """Put the pieces that there are into this frame."""
        return cls(frame, tuple(replace(piece, frame=frame) for piece in pieces if piece is not None))

    @cached_property
    def of_cells(self) -> list[CellEvidence]:
        return [piece for piece in self.pieces if isinstance(piece, CellEvidence)]

    @cached_property
    def of_rows(self) -> dict[str, RowEvidence]:
        return {piece.name: piece for piece in self.pieces if isinstance(piece, RowEvidence)}

    @cached_property
    def depths(self) -> dict[str, DepthEvidence]:
        return {piece.name: piece for piece in self.pieces if isinstance(piece, DepthEvidence)}

    def cell_surprise(self, rows: FramedRows, mode: Mode) -> Floats:
        """Return an array shaped like the raw rows. Among more columns, a cell must lie further out."""
        features = self.frame.features
        total, numeric = np.zeros(rows.raw.shape, order="F"), features.numeric
        for piece in self.of_cells:
            total[:, piece.columns] += piece.surprise(rows, mode)
        allowance = np.full(len(features), np.log(1 + len(features) - len(numeric)) / 2 + _LABEL_ALLOWANCE)
        allowance[numeric] = np.log(2 * len(numeric) + _EXTRA_TAILS)
        return np.asarray(total - allowance)

    def measure(self, raw: Floats, mode: Mode, threads: int | None) -> Figures:
        """Return the worst cell's surprise, whether a number is missing, and each row evidence's figure."""
        for depth in self.depths.values():
            _ = depth.ball  # made once, before the threads want it

        def measure(chunk: slice) -> Figures:
            return self._figures(raw[chunk], mode, lambda piece, rows: piece.measure(rows, mode))

        most = max(_LEAST_CHUNK, min(_MOST_CHUNK, _CHUNK_CELLS // raw.shape[1]))
        chunks = map_rows(measure, len(raw), most=most, threads=threads)
        return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}

    def most_outlyingness(self, raw: Floats, mode: Mode) -> Floats:
        """Return a bound on each row's outlyingness, at a fraction of the cost of its depths."""

        def bound(chunk: slice) -> Floats:
            figures = self._figures(raw[chunk], mode, lambda piece, rows: piece.bound(rows, mode))
            # A hole is deepest amid the crowd, so there the crowd counts for nothing.
            return np.asarray(sum(self._terms(figures, crowd_factor=0.0).values()))

        return np.concatenate(map_rows(bound, len(raw), most=_MOST_BOUNDED, threads=1))

    def _figures(
        self, raw: Floats, mode: Mode, figure: Callable[[RowEvidence, FramedRows], Floats]
    ) -> Figures:
        rows = self.frame.rows(raw)
        imputed = self.frame.imputed(rows)
        figures = {
            CELLS: self.cell_surprise(rows, mode).max(axis=1, initial=0.0),
            HAS_GAP: np.isnan(rows.numbers).any(axis=1).astype(float),
        }
        for name, piece in self.of_rows.items():
            figures[name] = figure(piece, imputed if name in self.depths else rows)
        return figures

    def calibrated(self, figures: Figures, mode: Mode) -> "Combined":
        of_rows = (piece.calibrated(figures[name], mode) for name, piece in self.of_rows.items())
        return Combined(self.frame, (*self.of_cells, *of_rows))

    def terms(self, figures: Figures) -> Figures:
        """Return what the cells and each row evidence add to the outlyingness."""
        return self._terms(figures, _CROWD_FACTOR)

    def _terms(self, figures: Figures, crowd_factor: float) -> Figures:
        has_gap = figures[HAS_GAP] > 0
        surprise = {name: piece.surprise(figures[name], has_gap) for name, piece in self.of_rows.items()}
        terms = {CELLS: CELL_WEIGHTING(figures[CELLS])}
        terms |= {name: piece.weighting(surprise[name]) for name, piece in self.of_rows.items()}
        least = _DEPTH_WEIGHTS.get(int(self.frame.is_continuous.sum()), 1.0)
        for name in self.depths:
            terms[name] *= 1 - (1 - least) * np.minimum(figures[CELLS] / _CELL_IN_A_TAIL, 1)
        if Crowd.name in terms and Relations.name in terms:
            terms[Relations.name] += _HOLE(surprise[Relations.name] - crowd_factor * surprise[Crowd.name])
        return terms

    def outlyingness(self, figures: Figures) -> Floats:
        return np.asarray(sum(self.terms(figures).values()))
