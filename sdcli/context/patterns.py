"""Finding a column's patterns in time. One is kept only if it predicts stretches that it did not see."""

from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.context.levels import group_quantiles, robust_spread
from sdcli.context.terms import PERIODS, Clock, Cycle, Places, Shape, Term, total

_STRETCHES = 16
_LEAST_ROWS = 20
# A term's gain must be this many standard errors, over the stretches.
_LEAST_EVIDENCE = 2.2
_SHARED = {Cycle.DAILY: (24, 48, 96, 288), Cycle.WEEKLY: (7, 168, 336), Cycle.YEARLY: (12, 36)}
_LEAST_CYCLES = {Cycle.DAILY: 1.9, Cycle.WEEKLY: 1.85, Cycle.YEARLY: 1.4}
_MOST_GROUPS_WITH_STEPS, _MOST_GROUPS_WITH_CURVES = 200, 120
_MOST_KNOTS = 240


@dataclass(frozen=True, eq=False)
class Rows:
    """A sample of one column, without gaps.

    least : the smallest spread that its values could show
    least_gain : in log-likelihood for each row, for a term to be kept
    """

    values: Floats
    clock: Clock
    n_groups: int
    least: float
    least_gain: float

    @property
    def stretches(self) -> Ints:
        start, end = self.clock.span
        places = np.nan_to_num((self.clock.times - start) / ((end - start) or 1.0)) * _STRETCHES
        return np.asarray(np.clip(places, 0, _STRETCHES - 1), dtype=np.intp)


def loss(errors: Floats, spread: Floats | float) -> Floats:
    """Return −log of a density with heavy tails, so that the history's incidents decide nothing."""
    return np.asarray(np.log(spread) + 3 * np.log1p((errors / spread) ** 2 / 5))


def best_spread(errors: Floats, least: float) -> float:
    """Return the spread with the least loss. Two fits can be compared only when each has its own."""
    squares, variance = np.minimum(errors**2, 1e100), max(robust_spread(errors), least) ** 2
    for _ in range(4):
        variance = max(float(np.mean(6 * squares / (5 + squares / variance))), least**2)
    return float(np.sqrt(variance))


class Backfit:
    """The groups' medians and some terms, each fitted in turn to what the others leave."""

    def __init__(self, rows: Rows, shapes: tuple[Shape, ...] = ()) -> None:
        self.rows, self._stretches = rows, rows.stretches
        self.tables: dict[Shape, Floats] = {shape: np.zeros(shape.size * shape.n_groups) for shape in shapes}
        self.errors = (
            rows.values - group_quantiles(rows.values, rows.clock.codes, rows.n_groups, 0.5)[rows.clock.codes]
        )
        self.sweep(4)

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(Term(shape, table) for shape, table in self.tables.items())

    @property
    def spread(self) -> float:
        return max(robust_spread(self.errors), self.rows.least)

    def sweep(self, times: int) -> None:
        codes = self.rows.clock.codes
        for _ in range(times):
            for shape, table in self.tables.items():
                places = self.rows.clock[shape]
                partial = self.errors + places(table)
                self.tables[shape] = _solve(
                    shape, *_sums(shape, places, partial, self._weights(self.errors))
                )[0]
                self.errors = partial - places(self.tables[shape])
            weights = self._weights(self.errors)
            shifts = np.bincount(codes, weights * self.errors) / np.maximum(np.bincount(codes, weights), 1e-9)
            self.errors = self.errors - shifts[codes]

    def losses(self, errors: Floats) -> Floats:
        return loss(errors, best_spread(errors, self.rows.least))

    def consider(self, shape: Shape) -> bool:
        """Add a term if it predicts well enough, and say whether it did."""
        held_out = self.errors - self._held_out(shape, self.errors)
        gains = self.losses(self.errors) - self.losses(held_out)
        if not _is_real(gains, self._stretches, self.rows.least_gain):
            return False
        self.tables[shape] = np.zeros(shape.size * shape.n_groups)
        self.sweep(3)
        return True

    def optimism(self) -> float:
        """Return how much larger errors are on a stretch that the cycles did not see."""
        errors = self.errors
        for shape, table in self.tables.items():
            if shape.cycle is not Cycle.TREND:
                effect = self.rows.clock[shape](table)
                errors = errors + effect - self._held_out(shape, self.errors + effect)
        return min(2.0, max(1.0, robust_spread(errors) / self.spread))

    def spreads(self) -> tuple[Term, ...]:
        """Return how the errors' size follows the cycles, as terms of its logarithm."""
        found: tuple[Term, ...] = ()
        for shape in (Shape(Cycle.DAILY, 24), Shape(Cycle.WEEKLY, 7), Shape(Cycle.YEARLY, 12)):
            if not _is_supported(shape, self.rows.clock):
                continue
            errors = self.errors / np.exp(total(found, self.rows.clock))
            spread, places = best_spread(errors, self.rows.least), self.rows.clock[shape]
            sizes = np.minimum(np.abs(errors) / spread, 4)
            sizes = sizes / max(sizes.mean(), 1e-9) - 1
            held_out = np.clip(1 + self._held_out(shape, sizes, np.ones(len(sizes))), 0.3, 4)
            gains = loss(errors, spread) - loss(errors, spread * held_out)
            if _is_real(gains, self._stretches, 2 * self.rows.least_gain):
                table = _solve(shape, *_sums(shape, places, sizes, np.ones(len(sizes))))[0]
                found += (Term(shape, np.log(np.clip(1 + table, 0.3, 4))),)
        return found

    def _weights(self, errors: Floats) -> Floats:
        return np.asarray(1 / (1 + (errors / (3 * self.spread)) ** 2))

    def _held_out(self, shape: Shape, values: Floats, weights: Floats | None = None) -> Floats:
        """Predict each row from a table that was fitted to the other stretches."""
        places, size = self.rows.clock[shape], shape.size * shape.n_groups
        if weights is None:
            weights = self._weights(self.errors)
        each = _sums(shape, places, values, weights, self._stretches)
        tables = np.pad(_solve(shape, *(sums.sum(axis=0) - sums for sums in each)), [(0, 0), (0, 1)])
        offset = self._stretches * (size + 1)
        return Places(offset + places.first, offset + places.second, places.weight)(tables.ravel())


def find_patterns(rows: Rows) -> Backfit:
    fit = Backfit(rows)
    if (
        np.count_nonzero(~np.isnan(rows.clock.times)) < _LEAST_ROWS
        or rows.clock.span[0] == rows.clock.span[1]
    ):
        return fit
    coarse = [Shape(Cycle.TREND, 2), *(Shape(cycle, sizes[0]) for cycle, sizes in _SHARED.items())]
    finer = [Shape(cycle, size) for cycle, sizes in _SHARED.items() for size in sizes[1:]]
    own = [Shape(shape.cycle, shape.size, rows.n_groups) for shape in coarse] if rows.n_groups > 1 else []
    wandering = [Shape(Cycle.TREND, size) for size in (5, 13)]
    # A strong pattern can hide a weaker one, so the coarse ones get a second turn.
    for shapes in (coarse, coarse, finer, own, wandering, coarse):
        for shape in shapes:
            if (
                shape not in fit.tables
                and _is_supported(shape, rows.clock)
                and 3 * shape.size <= len(rows.values)
            ):
                fit.consider(shape)
    return fit


def _is_supported(shape: Shape, clock: Clock) -> bool:
    if shape.n_groups > (
        min(_MOST_GROUPS_WITH_CURVES, _MOST_KNOTS // shape.size)
        if shape.is_curve
        else _MOST_GROUPS_WITH_STEPS
    ):
        return False
    if shape.cycle is Cycle.TREND:
        return True
    return clock.span[1] - clock.span[0] >= _LEAST_CYCLES[shape.cycle] * PERIODS[shape.cycle]


def _is_real(gains: Floats, stretches: Ints, least_gain: float) -> bool:
    counts = np.bincount(stretches)
    each = (np.bincount(stretches, gains) - counts * gains.mean())[counts > 0]
    error = np.sqrt((each**2).sum() / max(len(each) - 1, 1) * len(each)) / len(gains)
    return bool(len(each) >= 4 and gains.mean() > max(least_gain, _LEAST_EVIDENCE * error))


def _sums(
    shape: Shape, places: Places, values: Floats, weights: Floats, stretches: Ints | None = None
) -> tuple[Floats, Floats, Floats]:
    """Return least squares' diagonal, the entries beside it, and its targets, with a row for each stretch."""
    width, n_parts = shape.size * shape.n_groups + 1, 1 if stretches is None else _STRETCHES
    offset = 0 if stretches is None else stretches * width

    def summed(where: Ints, what: Floats) -> Floats:
        return (
            np.bincount(offset + where, what, n_parts * width).reshape(n_parts, width)[:, :-1].astype(float)
        )

    if places.weight is None:
        diagonal = summed(places.first, weights)
        return diagonal, np.zeros_like(diagonal), summed(places.first, weights * values)
    near, far = 1 - places.weight, places.weight
    diagonal = summed(places.first, weights * near**2) + summed(places.second, weights * far**2)
    targets = summed(places.first, weights * near * values) + summed(places.second, weights * far * values)
    return diagonal, summed(places.first, weights * near * far), targets


def _solve(shape: Shape, diagonal: Floats, beside: Floats, targets: Floats) -> Floats:
    """An entry that few rows reach is drawn towards 0, and on a curve towards its neighbours."""
    if not shape.is_curve:
        return np.asarray(targets / (diagonal + (0.02 if shape.size <= 24 and shape.n_groups == 1 else 0.3)))
    size = shape.size
    knots, following = np.arange(size), (np.arange(size) + 1) % size
    steps = (np.eye(size) - np.eye(size)[following])[: size - (shape.cycle is Cycle.TREND)]
    gram = np.tile(
        (0.2 if size > 2 else 1e-6) * steps.T @ steps + 1e-3 * np.eye(size), (diagonal.size // size, 1, 1)
    )
    gram[:, knots, knots] += diagonal.reshape(-1, size)
    gram[:, knots, following] += beside.reshape(-1, size)
    gram[:, following, knots] += beside.reshape(-1, size)
    return np.asarray(np.linalg.solve(gram, targets.reshape(-1, size, 1)).reshape(targets.shape))
