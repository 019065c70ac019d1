"""All the views of `auto`, each with a figure of its own for a row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.small_ball import SmallBall
from sdcli.model.auto.cells import Cells
from sdcli.model.auto.fits import Fits
from sdcli.model.auto.labels import Labels
from sdcli.model.auto.relations import Relations
from sdcli.model.auto.spaces import Forms, Space, Spaces
from sdcli.parallel import map_rows

#: The most rows that the columns' shapes and tails are learned from.
LEARNING_ROWS = 16_384
FIRST_BALL = 3


@dataclass(frozen=True)
class Ball:
    """One depth view: its smoothing, and how many of the reference's rows it looks at."""

    space: Space
    s: float
    n_rows: int


@dataclass(frozen=True, eq=False)
class Views:
    """rows : raw rows of the reference, in random order
    n_rows : how many rows they were drawn from
    """

    spaces: Spaces
    relations: Relations | None
    cells: Cells
    labels: Labels
    fits: tuple[Fits, ...]
    balls: tuple[Ball, ...]
    rows: Floats
    n_rows: int

    def figures(self, raw: Floats, *, leave_out: bool, threads: int | None) -> Floats:
        """Return an array of shape (n, FIRST_BALL + n_balls).

        Its columns are the surprise of the row's cells and of its fits, whether it has a gap among its
        numbers, and each ball's √outlyingness.
        """
        depths = self.depths  # made once, before the threads want them

        def measure(rows: slice) -> Floats:
            forms = self.spaces.forms(raw[rows])
            points = self.spaces.points(forms, self.relations)
            found = [
                depth.solve(points[space], leave_out=leave_out, threads=1) for space, depth in depths.items()
            ]
            cells, fits = self.cell_surprise(forms, leave_out=leave_out), self.fit_surprise(forms)
            largest = [each.max(axis=1, initial=0.0) for each in (cells, fits)]
            has_gap = np.isnan(forms.values).any(axis=1)
            return np.column_stack([*largest, has_gap, *(np.sqrt(each.outlyingness) for each in found)])

        most = max(64, min(4096, 2**18 // raw.shape[1]))
        return np.concatenate(map_rows(measure, len(raw), most=most, threads=threads))

    def cell_surprise(self, forms: Forms, *, leave_out: bool) -> Floats:
        """Return an array shaped like the raw rows. Among more columns, a cell must lie further out."""
        surprise = np.empty(forms.raw.shape)
        numeric = self.spaces.features.numeric
        surprise[:, numeric] = self.cells(forms.values, forms.tamed) - np.log(2 * len(numeric) + 8)
        labels = self.labels(forms.raw, self.n_rows, leave_out=leave_out)
        surprise[:, self.labels.columns] = labels - np.log(1 + len(self.labels.columns)) / 2 - 1.5
        return surprise

    def fit_surprise(self, forms: Forms) -> Floats:
        """Return the surprise of each relation of each of `fits`, side by side."""
        each = np.hstack(
            [np.empty((len(forms.raw), 0)), *(fits(forms, self.spaces.features) for fits in self.fits)]
        )
        return np.asarray(each - np.log(max(each.shape[1], 1)))

    @cached_property
    def points(self) -> dict[Space, Floats]:
        """The points of `rows`."""
        return self.spaces.points(self.spaces.forms(self.rows), self.relations)

    @cached_property
    def depths(self) -> dict[Space, SmallBall]:
        return {
            ball.space: SmallBall(Reference.of(self.points[ball.space][: ball.n_rows]), ball.s)
            for ball in self.balls
        }
