"""Finding a column's patterns in time, by penalised least squares.

A pattern is kept only if it predicts folds that it did not see.
"""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.context.terms import PERIODS, Clock, Cycle, Places, Shape, Term, total
from sdcli.frozen import frozen
from sdcli.stats.quantiles import group_quantiles, robust_spread, student_loss, student_spread

# Folds are consecutive spans of time, since neighbouring rows would vouch for each other.
# A term's gain must be this many standard errors, and fewer folds with rows give no standard error.
_FOLDS, _LEAST_EVIDENCE, _LEAST_FOLDS = 16, 2.2, 4
# With fewer rows in all, or for each entry of its table, a pattern would be noise.
_LEAST_ROWS, _LEAST_ROWS_PER_ENTRY = 20, 3
# Hours, days and months; then finer steps down to five minutes; then trends that are not straight.
_CYCLES = (Shape(Cycle.DAILY, 24), Shape(Cycle.WEEKLY, 7), Shape(Cycle.YEARLY, 12))
_FINER_SIZES = {Cycle.DAILY: (48, 96, 288), Cycle.WEEKLY: (168, 336), Cycle.YEARLY: (36,)}
_BENT_TRENDS = (Shape(Cycle.TREND, 5), Shape(Cycle.TREND, 13))
# A cycle must have begun to repeat, or it cannot be told from a trend.
_LEAST_CYCLES = {Cycle.DAILY: 1.9, Cycle.WEEKLY: 1.85, Cycle.YEARLY: 1.4}
# A table for each group costs time and room, and a curve most, since it is solved for in every fold.
_MOST_GROUPS_WITH_STEPS, _MOST_KNOTS = 200, 240
# Backfitting has settled after these sweeps from nothing, or after a term is added.
_FIRST_SWEEPS, _LATER_SWEEPS = 4, 3
# A row that is this many spreads off has half its weight.
_HALF_WEIGHT = 3
# Errors that grow more on unseen folds come from an incident there, not from overfitting.
_MOST_OPTIMISM = 2.0
# A cycle may scale the spread within these factors, so that no hour is too strict or blind.
_LEAST_SCALE, _MOST_SCALE = 0.3, 4
# Penalties, in rows' worth. They draw a step towards 0, and more so in a table with few rows for each entry.
_COARSE_SIZE, _COARSE_RIDGE, _FINE_RIDGE = 24, 0.02, 0.3
# They draw a knot towards its neighbours, and a little towards 0. A straight line keeps its slope.
_CURVE_SMOOTHING, _LINE_SMOOTHING, _CURVE_RIDGE = 0.2, 1e-6, 1e-3


@frozen(eq=False)
class ColumnSample:
    """A sample of one column, without gaps.

    least_spread : the smallest that its values could show
    least_gain : in log-likelihood for each row, for a term to be kept
    """

    values: Floats
    clock: Clock
    n_groups: int
    least_spread: float
    least_gain: float


class Backfit:
    """The groups' medians and some terms, each fitted in turn to what the others leave."""

    def __init__(self, rows: ColumnSample, shapes: tuple[Shape, ...] = ()) -> None:
        self.rows, self._folds, codes = rows, _folds(rows.clock), rows.clock.codes
        self.tables: dict[Shape, Floats] = {shape: np.zeros(shape.n_entries) for shape in shapes}
        self.errors = rows.values - group_quantiles(rows.values, codes, rows.n_groups, 0.5)[codes]
        self._sweep(_FIRST_SWEEPS)

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(Term(shape, table) for shape, table in self.tables.items())

    def losses(self, errors: Floats) -> Floats:
        return student_loss(errors, student_spread(errors, self.rows.least_spread))

    def consider(self, shape: Shape) -> None:
        """Add a term if it predicts well enough."""
        remaining = self.errors - self._held_out(shape, self.errors, self._weights())
        if _is_significant(
            self.losses(self.errors) - self.losses(remaining), self._folds, self.rows.least_gain
        ):
            self.tables[shape] = np.zeros(shape.n_entries)
            self._sweep(_LATER_SWEEPS)

    def optimism(self) -> float:
        """Return how much larger errors are on a fold that the cycles did not see."""
        errors = self.errors
        for shape, table in self.tables.items():
            if shape.cycle is not Cycle.TREND:
                effect = self.rows.clock[shape](table)
                errors = errors + effect - self._held_out(shape, self.errors + effect, self._weights())
        return min(_MOST_OPTIMISM, max(1.0, robust_spread(errors) / self._spread()))

    def spreads(self) -> tuple[Term, ...]:
        """Return how the errors' size follows the cycles, as terms of its logarithm."""
        found: tuple[Term, ...] = ()
        clock, weights = self.rows.clock, np.ones(len(self.errors))
        for shape in _CYCLES:
            if not _is_supported(shape, clock):
                continue
            errors = self.errors / np.exp(total(found, clock))
            spread = student_spread(errors, self.rows.least_spread)
            sizes = np.minimum(np.abs(errors) / spread, _MOST_SCALE)
            sizes = sizes / max(sizes.mean(), 1e-9) - 1
            scales = np.clip(1 + self._held_out(shape, sizes, weights), _LEAST_SCALE, _MOST_SCALE)
            gains = student_loss(errors, spread) - student_loss(errors, spread * scales)
            if _is_significant(gains, self._folds, 2 * self.rows.least_gain):
                table = fit_table(shape, clock[shape], sizes, weights)
                found += (Term(shape, np.log(np.clip(1 + table, _LEAST_SCALE, _MOST_SCALE))),)
        return found

    def _sweep(self, times: int) -> None:
        codes = self.rows.clock.codes
        for _ in range(times):
            for shape, table in self.tables.items():
                places = self.rows.clock[shape]
                partial = self.errors + places(table)
                self.tables[shape] = fit_table(shape, places, partial, self._weights())
                self.errors = partial - places(self.tables[shape])
            weights = self._weights()
            shifts = np.bincount(codes, weights * self.errors) / np.maximum(np.bincount(codes, weights), 1e-9)
            self.errors = self.errors - shifts[codes]

    def _spread(self) -> float:
        return max(robust_spread(self.errors), self.rows.least_spread)

    def _weights(self) -> Floats:
        return np.asarray(1 / (1 + (self.errors / (_HALF_WEIGHT * self._spread())) ** 2))

    def _held_out(self, shape: Shape, values: Floats, weights: Floats) -> Floats:
        return held_out(shape, self.rows.clock[shape], values, weights, self._folds, _FOLDS)


def find_patterns(rows: ColumnSample) -> Backfit:
    fit, (start, end) = Backfit(rows), rows.clock.span
    if np.count_nonzero(~np.isnan(rows.clock.times)) < _LEAST_ROWS or start == end:
        return fit
    coarse = [Shape(Cycle.TREND, 2), *_CYCLES]
    finer = [Shape(cycle, size) for cycle, sizes in _FINER_SIZES.items() for size in sizes]
    by_group = [replace(shape, n_groups=rows.n_groups) for shape in coarse if rows.n_groups > 1]
    # A strong pattern can hide a weaker one, so the coarse ones get more turns.
    for shape in (*coarse, *coarse, *finer, *by_group, *_BENT_TRENDS, *coarse):
        has_rows = _LEAST_ROWS_PER_ENTRY * shape.size <= len(rows.values)
        if shape not in fit.tables and has_rows and _is_supported(shape, rows.clock):
            fit.consider(shape)
    return fit


def _folds(clock: Clock) -> Ints:
    start, end = clock.span
    places = np.nan_to_num((clock.times - start) / ((end - start) or 1.0)) * _FOLDS
    return np.asarray(np.clip(places, 0, _FOLDS - 1), dtype=np.intp)


def _is_supported(shape: Shape, clock: Clock) -> bool:
    start, end = clock.span
    fits = shape.n_entries <= _MOST_KNOTS if shape.is_curve else shape.n_groups <= _MOST_GROUPS_WITH_STEPS
    return fits and (
        shape.cycle is Cycle.TREND or end - start >= _LEAST_CYCLES[shape.cycle] * PERIODS[shape.cycle]
    )


def _is_significant(gains: Floats, folds: Ints, least_gain: float) -> bool:
    """Judge the mean gain by its standard error, with each fold as one cluster."""
    counts = np.bincount(folds)
    each = (np.bincount(folds, gains) - counts * gains.mean())[counts > 0]
    error = np.sqrt((each**2).sum() / max(len(each) - 1, 1) * len(each)) / len(gains)
    return bool(len(each) >= _LEAST_FOLDS and gains.mean() > max(least_gain, _LEAST_EVIDENCE * error))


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
