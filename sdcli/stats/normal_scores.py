"""Normal scores: the middle ranks of a tamed column become a normal's, and its tails go on straight."""

from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats
from sdcli.stats.normal import normal_quantiles
from sdcli.stats.quantiles import quantiles

_LEVELS = np.linspace(0.04, 0.96, 24).tolist()
N_KNOTS = len(_LEVELS)


@dataclass(frozen=True, eq=False)
class NormalScores:
    """knots, scores : (d, N_KNOTS), tamed values in order, and the score of each"""

    knots: Floats
    scores: Floats

    def __call__(self, tamed: Floats) -> Floats:
        return _piecewise(tamed, self.knots, self.scores)


def learn_normal_scores(columns: list[Floats]) -> NormalScores:
    """columns : each column's tamed values, sorted"""
    knots, scores = np.zeros((2, len(columns), N_KNOTS))
    for j, values in enumerate(columns):
        if values.size:
            knots[j] = np.maximum.accumulate(quantiles(values, _LEVELS))
            midranks = (np.searchsorted(values, knots[j]) + np.searchsorted(values, knots[j], "right")) / 2
            scores[j] = np.clip(normal_quantiles(midranks / len(values)), -3, 3)
    return NormalScores(knots, scores)


def _piecewise(values: Floats, knots: Floats, heights: Floats) -> Floats:
    result: Floats = values - np.clip(values, knots[:, 0], knots[:, -1])
    for j in range(len(knots)):
        result[:, j] += np.interp(values[:, j], knots[j], heights[j])
    return result
