"""The standard normal distribution, without the second that SciPy takes to import: quantiles and scores."""

import math

import numpy as np

from sdcli.arrays import Floats
from sdcli.frozen import frozen
from sdcli.stats.quantiles import quantiles
from sdcli.stats.ranks import ranks_among

_SCORES = np.linspace(-4, 4, 321)
_SHARES = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in _SCORES])
# The outer 4% on each side may be faults, which ranks would pull in among the rest.
_LEVELS = np.linspace(0.04, 0.96, 24).tolist()
N_KNOTS = len(_LEVELS)
# A knot is an ordinary value, however few rows lie beyond it.
_MOST_SCORE = 3


def normal_quantiles(shares: Floats) -> Floats:
    """Accurate to 0.001, and held within ±4."""
    return np.asarray(np.interp(shares, _SHARES, _SCORES))


@frozen(eq=False)
class NormalScores:
    """knots, scores : (d, N_KNOTS), transformed values in order, and the score of each"""

    knots: Floats
    scores: Floats

    def __call__(self, transformed: Floats) -> Floats:
        result: Floats = transformed - np.clip(transformed, self.knots[:, 0], self.knots[:, -1])
        for j in range(len(self.knots)):
            result[:, j] += np.interp(transformed[:, j], self.knots[j], self.scores[j])
        return result


def learn_normal_scores(columns: list[Floats]) -> NormalScores:
    """columns : each column's transformed values, sorted"""
    knots, scores = np.zeros((2, len(columns), N_KNOTS))
    for j, values in enumerate(columns):
        if values.size:
            knots[j] = np.maximum.accumulate(quantiles(values, _LEVELS))
            shares = ranks_among(values, knots[j]) / len(values)
            scores[j] = np.clip(normal_quantiles(shares), -_MOST_SCORE, _MOST_SCORE)
    return NormalScores(knots, scores)
