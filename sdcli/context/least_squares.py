"""One term's table by penalised least squares, from all the rows or without each fold in turn."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.context.terms import Cycle, Places, Shape

# Penalties, in rows' worth. They draw a step towards 0, and more so in a table with few rows for each entry.
_COARSE_SIZE, _COARSE_RIDGE, _FINE_RIDGE = 24, 0.02, 0.3
# They draw a knot towards its neighbours, and a little towards 0. A straight line keeps its slope.
_CURVE_SMOOTHING, _LINE_SMOOTHING, _CURVE_RIDGE = 0.2, 1e-6, 1e-3


def fit_table(shape: Shape, places: Places, values: Floats, weights: Floats) -> Floats:
    return np.asarray(_solve(shape, *_sums(shape, places, values, weights, 0, 1))[0])


def held_out(
    shape: Shape, places: Places, values: Floats, weights: Floats, folds: Ints, n_folds: int
) -> Floats:
    """Predict each row from a table that was fitted to the other folds."""
    offset = folds * (shape.n_entries + 1)
    each = _sums(shape, places, values, weights, offset, n_folds)
    tables = np.pad(_solve(shape, *(sums.sum(axis=0) - sums for sums in each)), [(0, 0), (0, 1)])
    return Places(offset + places.first, offset + places.second, places.weight)(tables.ravel())


def _sums(
    shape: Shape, places: Places, values: Floats, weights: Floats, offset: Ints | int, n_folds: int
) -> tuple[Floats, Floats, Floats]:
    """Return the normal equations' diagonal, the entries beside it, and their targets, for each fold."""
    width = shape.n_entries + 1  # the last entry takes the rows that have no place

    def summed(where: Ints, what: Floats) -> Floats:
        sums = np.bincount(offset + where, what, n_folds * width)
        return sums.reshape(n_folds, width)[:, :-1].astype(float)

    if places.weight is None:
        diagonal = summed(places.first, weights)
        return diagonal, np.zeros_like(diagonal), summed(places.first, weights * values)
    near, far = 1 - places.weight, places.weight
    diagonal = summed(places.first, weights * near**2) + summed(places.second, weights * far**2)
    targets = summed(places.first, weights * near * values) + summed(places.second, weights * far * values)
    return diagonal, summed(places.first, weights * near * far), targets


def _solve(shape: Shape, diagonal: Floats, beside: Floats, targets: Floats) -> Floats:
    size = shape.size
    if not shape.is_curve:
        is_coarse = size <= _COARSE_SIZE and shape.n_groups == 1
        return np.asarray(targets / (diagonal + (_COARSE_RIDGE if is_coarse else _FINE_RIDGE)))
    knots, following = np.arange(size), (np.arange(size) + 1) % size
    # A year's last knot is its first one's neighbour, and a trend's is not.
    steps = (np.eye(size) - np.eye(size)[following])[: size - (shape.cycle is Cycle.TREND)]
    smoothing = _CURVE_SMOOTHING if size > 2 else _LINE_SMOOTHING
    gram = np.tile(smoothing * steps.T @ steps + _CURVE_RIDGE * np.eye(size), (diagonal.size // size, 1, 1))
    gram[:, knots, knots] += diagonal.reshape(-1, size)
    gram[:, knots, following] += beside.reshape(-1, size)
    gram[:, following, knots] += beside.reshape(-1, size)
    return np.asarray(np.linalg.solve(gram, targets.reshape(-1, size, 1)).reshape(targets.shape))
