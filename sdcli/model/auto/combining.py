"""From the views' figures to one outlyingness."""

import math
from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats
from sdcli.model.auto.spaces import Space
from sdcli.model.auto.views import FIRST_BALL, Views
from sdcli.stats.quantiles import quantiles

_LEVELS = np.linspace(0, 0.95, 39)
N_LEVELS = len(_LEVELS)
_SURPRISES = -np.log(1 - _LEVELS)
_LEAST_SCALE = 0.02


@dataclass(frozen=True)
class Weighting:
    """A view adds weight · bend · log(1 + (surprise − start) / bend) to the outlyingness."""

    weight: float
    bend: float
    start: float = 0.0

    def __call__(self, surprise: Floats) -> Floats:
        return np.asarray(
            self.weight * self.bend * np.log1p(np.maximum(surprise - self.start, 0) / self.bend)
        )


# Cells and fits are silent on ordinary rows, and either can flag one alone. The depths order the ordinary
# rows. They bend early, since a sound row in a thin part of the data can be very shallow.
_CELLS, _FITS = Weighting(0.5, 40, 1.7), Weighting(0.35, 40, 1.7)
_CROWD, _RELATIONS = Weighting(0.3, 4), Weighting(0.15, 8)
# The plain view finds every long tail. It adds at most weight · bend, and so never flags a row alone.
_PLAIN_WEIGHT, _PLAIN_BEND = 0.3, 7.0
# A row that is shallow among its neighbours, and yet in the middle of the crowd, lies in a hole.
_HOLE, _CROWD_EXCUSE = Weighting(0.6, 10, 3.0), 3.0
_CELL_IN_A_TAIL = 4.0


@dataclass(frozen=True, eq=False)
class Combiner:
    """spaces : of the depth views, in their order
    marks : (n_spaces, N_LEVELS), quantiles of each one's figure in the reference
    scales : (n_spaces,), how much further than the last mark a figure is e times as rare
    weight : from 0 to 1, how much the depths count for a row that has a cell in a tail
    """

    spaces: tuple[Space, ...]
    marks: Floats
    scales: Floats
    weight: float

    def __call__(self, figures: Floats) -> Floats:
        """figures : from `Views.figures`"""
        crowd, relations, plain = (self._surprise(space, figures) for space in Space)
        depths = (
            _CROWD(crowd)
            + _RELATIONS(relations)
            + _PLAIN_WEIGHT * _PLAIN_BEND * plain / (_PLAIN_BEND + plain)
        )
        hole = _HOLE(relations - _CROWD_EXCUSE * crowd)
        weight = 1 - (1 - self.weight) * np.minimum(figures[:, 0] / _CELL_IN_A_TAIL, 1)
        return np.asarray(_CELLS(figures[:, 0]) + _FITS(figures[:, 1]) + weight * depths + hole)

    def _surprise(self, space: Space, figures: Floats) -> Floats:
        """Return −log of the share of reference rows with such a figure, continued past the last mark."""
        if space not in self.spaces:
            return np.zeros(len(figures))
        k = self.spaces.index(space)
        figure, marks = figures[:, FIRST_BALL + k], self.marks[k]
        first_of_ties = np.append(True, np.diff(marks) > 1e-9)
        inside = np.interp(figure, marks[first_of_ties], _SURPRISES[first_of_ties])
        beyond = np.maximum(figure - marks[-1], 0) / self.scales[k]
        # The number that fills a gap is a guess, which may itself be what makes the row shallow.
        return np.asarray(inside + np.where(figures[:, 2] > 0, np.log1p(beyond), beyond))


def learn_combiner(views: Views, figures: Floats, *, clean: bool) -> Combiner:
    columns = np.sort(figures[:, FIRST_BALL:].T, axis=1)
    marks = np.array([quantiles(column, _LEVELS.tolist()) for column in columns]).reshape(-1, N_LEVELS)
    scales = np.array([_scale(column, clean=clean) for column in columns])
    # In one or two columns every view sees the same tail, which must not count four times.
    weight = {1: 0.6, 2: 0.8}.get(int(views.spaces.lively.sum()), 1.0)
    return Combiner(tuple(views.depths), np.maximum.accumulate(marks, axis=1), scales, weight)


def _scale(figures: Floats, *, clean: bool) -> float:
    near, far, farthest = quantiles(figures, [0.75, 0.95, 0.99]).tolist()
    if far - near < 1e-6:
        return 1.0  # most rows are alike, and the others are rare but not impossible
    # Within one file, the last few in a hundred may be the faults.
    span = max(far - near, farthest - far) if clean and len(figures) >= 200 else far - near
    return max(span / math.log(5), _LEAST_SCALE)
