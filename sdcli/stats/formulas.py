"""Exact arithmetic between columns, such as total = goods + tip or percent = 100 · passed / tested."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.frozen import frozen
from sdcli.stats.decimals import ANY_DECIMALS, usual_decimals

SUM, PRODUCT = "sum", "{0} × {1}"
#: What a column may be a multiple of, with `{0}` and `{1}` for the two inputs.
PAIR_FORMS: dict[str, Callable[[Floats, Floats], Floats]] = {
    PRODUCT: lambda a, b: a * b,
    "{0} / {1}": lambda a, b: a / b,
    "{0} / {1}²": lambda a, b: a / b**2,
    "{0} / ({0} + {1})": lambda a, b: a / (a + b),
    "({0} − {1}) / {1}": lambda a, b: (a - b) / b,
    "({0} − {1}) / {0}": lambda a, b: (a - b) / a,
    "{0} × (1 − {1})": lambda a, b: a * (1 - b),
    "{0} × (1 + {1})": lambda a, b: a * (1 + b),
    "{0} × (100 − {1})": lambda a, b: a * (100 - b),
    "{0} × (100 + {1})": lambda a, b: a * (100 + b),
    "the greater of {0} and {1}": np.maximum,
    "the lesser of {0} and {1}": np.minimum,
}

# A formula holds if this share of the rows keep it. The others may be the faults that we look for.
_LEAST_KEPT = 0.9
# A plain one still shows in this share, if they keep it to the cent.
_LEAST_IF_DAMAGED, _HALF_A_CENT = 0.52, 0.00501
# Fewer rows keep some formula by chance.
_LEAST_ROWS = 20
# Rounding must be small beside a column's spread, or any smooth relation would pass for exact.
_MOST_ROUNDING = 0.1
# What single precision, and arithmetic in it, leaves of a number.
_RELATIVE_ERROR = 1e-6
# The search costs the cube of the columns for pairs, and their square for sums.
MOST_PAIR_COLUMNS, MOST_SUM_COLUMNS = 24, 120
_VERIFYING_ROWS, _SCREENING_ROWS = 1024, 96
# So many rows of a larger table are searched. Its other rows can then test what is found.
_DRAWN_ROWS = 400
# A candidate must order pairs of rows as its target does. Ties and faults keep this below 1.
_LEAST_CONCORDANCE = 0.8
_CANDIDATES_PER_TARGET = 4
# Least squares needs a draw of rows without a fault. With 2% faulty, one of this many draws nearly always is.
_DRAWS, _SPARE_ROWS = 5, 16
# A column whose residual is under this share of its spread may be a sum of the others.
_DEPENDENT = 0.02
# Constants are written with few digits: 100, 1.8, 0.3048.
_DIGITS = (1, 2, 3, 4, 6)


@frozen
class Formula:
    """target = constant + the weighted inputs, or for a pair form, the one weight times that form.

    target, inputs : columns
    rounding : how far the target, and then each input, may have been rounded
    relative_error : what the arithmetic itself may have lost
    """

    target: int
    inputs: tuple[int, ...]
    form: str
    weights: tuple[float, ...]
    constant: float = 0.0
    rounding: tuple[float, ...] = ()
    relative_error: float = _RELATIVE_ERROR

    @property
    def columns(self) -> list[int]:
        return [self.target, *self.inputs]

    def predict(self, values: Floats) -> Floats:
        """values : (n, d)"""
        return self._of(values[:, self.inputs])

    def errors(self, values: Floats) -> Floats:
        """Return each row's error in units of what rounding allows, or NaN where it cannot be computed."""
        with np.errstate(all="ignore"):
            errors = np.abs(values[:, self.target] - self.predict(values)) / self.tolerance(values)
        return np.where(np.isfinite(errors), errors, np.nan)

    def tolerance(self, values: Floats) -> Floats:
        inputs, size = values[:, self.inputs], np.abs(values[:, self.target])
        predicted = self._of(inputs)
        with np.errstate(all="ignore"):
            if self.form == SUM:
                size = size + np.abs(inputs * self.weights).sum(axis=1)
            tolerance = self.rounding[0] + self.relative_error * size + np.finfo(float).tiny
            for step in np.diag(self.rounding[1:]):
                tolerance += np.abs(self._of(inputs + step) - predicted)
        return np.asarray(tolerance)

    def _of(self, inputs: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if self.form == SUM:
                return np.asarray(self.constant + (inputs * self.weights).sum(axis=1))
            return self.weights[0] * PAIR_FORMS[self.form](inputs[:, 0], inputs[:, 1])


def find_formulas(values: Floats) -> tuple[Formula, ...]:
    """Return the formulas that nearly all rows keep, each set of columns once.

    values : (n, d), in random order, with NaN for a gap
    """
    values = np.where(np.isfinite(values), values, np.nan)[:_VERIFYING_ROWS]
    if len(values) < _LEAST_ROWS or values.shape[1] < 2:
        return ()
    search = _Search(values)
    with np.errstate(all="ignore"):
        sums = {frozenset(each.columns): each for each in filter(None, map(search.verified, search.sums()))}
        pairs = list(filter(None, map(search.verified, search.pairs())))

    def merit(formula: Formula) -> tuple[int, ...]:
        """Of a = b × c and c = a / b, the first can be computed in more rows, and is how people put it."""
        errors = formula.errors(values)
        broken, kept = int((errors > 1).sum()), int((errors <= 1).sum())
        return broken, len(formula.inputs), -kept, [SUM, *PAIR_FORMS].index(formula.form)

    found: dict[frozenset[int], Formula] = {}
    for formula in sorted([*sums.values(), *pairs], key=merit):
        columns = frozenset(formula.columns)
        if not any(columns <= other or other <= columns for other in found):
            found[columns] = formula
    return tuple(found.values())


def find_formulas_in_draw(values: Floats) -> tuple[Formula, ...]:
    """Like `find_formulas`, for rows in any order."""
    return find_formulas(_draw(values))


def _draw(values: Floats) -> Floats:
    """The same rows always give the same draw."""
    return values[np.random.default_rng(0).permutation(len(values))[:_DRAWN_ROWS]]


def find_damaged_formulas(values: Floats) -> Iterator[Formula]:
    """Yield the plain sums and products of two columns that most rows keep, though many do not.

    values : (n, d), in any order
    """
    drawn = _draw(values)[:, :MOST_PAIR_COLUMNS]
    rows = np.where(np.isfinite(drawn), drawn, np.nan)
    for a, b in combinations(range(rows.shape[1]), 2):
        with np.errstate(all="ignore"):
            forms = {SUM: rows[:, a] + rows[:, b], PRODUCT: rows[:, a] * rows[:, b]}
        for form, results in forms.items():
            # Adding 0 and multiplying by 1 show nothing.
            is_telling = ~np.isnan(results) & (results != rows[:, a]) & (results != rows[:, b])
            is_kept = np.abs(rows - results[:, None]) <= _HALF_A_CENT
            shares = is_kept[is_telling].sum(axis=0) / max(is_telling.sum(), _LEAST_ROWS)
            shares[[a, b]] = 0
            for target in np.flatnonzero(shares >= _LEAST_IF_DAMAGED).tolist():
                candidate = Formula(target, (a, b), form, (1.0, 1.0) if form == SUM else (1.0,))
                kept = rows[is_kept[:, target]]
                # A few rows that are there again and again keep some sum by chance.
                is_varied = len(np.unique(kept[:, target])) >= _LEAST_ROWS
                if not is_varied or not _is_damaged(rows[:, target], results):
                    continue
                with np.errstate(all="ignore"):
                    formula = _Search(kept).verified(candidate)
                if formula:
                    yield formula


def _is_damaged(totals: Floats, results: Floats) -> bool:
    """Whether most rows agree, and the others are mostly off by more than one in the last digit."""
    is_known = np.isfinite(totals - results)
    errors = np.abs(totals - results)[is_known]
    broken = errors[errors > _HALF_A_CENT]
    if not 0 < 2 * len(broken) < len(errors):
        return False
    decimals = usual_decimals(totals[is_known])
    return decimals != ANY_DECIMALS and bool(np.median(broken) > 1.5 * 10.0**-decimals)


def accounted_for(formulas: tuple[Formula, ...], values: Floats) -> Bools:
    """Return, shaped like `values`, the cells that take part in a formula and break none."""
    kept, broken = np.zeros((2, *values.shape), dtype=bool)
    for formula in formulas:
        errors = formula.errors(values)[:, None]
        kept[:, formula.columns] |= errors <= 1
        broken[:, formula.columns] |= errors > 1
    return np.asarray(kept & ~broken)


class _Search:
    def __init__(self, values: Floats) -> None:
        self._values = values
        filled = [np.sort(column[~np.isnan(column)]) for column in values.T[:MOST_SUM_COLUMNS]]
        self._decimals = [usual_decimals(column) for column in filled]
        self._varying = [
            j for j, column in enumerate(filled) if len(column) >= _LEAST_ROWS and column[0] < column[-1]
        ]
        # Parts come before their totals.
        self._varying.sort(key=lambda j: float(np.abs(filled[j] / len(filled[j])).sum()))

    def sums(self) -> Iterator[Formula]:
        """Yield the columns that smaller ones add up to in some draw of the rows."""
        columns = [j for j in self._varying if np.isnan(self._values[:, j]).mean() < 1 / 2]
        rows = self._values[~np.isnan(self._values[:, columns]).any(axis=1)]
        size = 2 * len(columns) + _SPARE_ROWS
        for draw in range(min(_DRAWS, -(-len(rows) // size))):
            drawn = rows[draw * size : (draw + 1) * size]
            if len(drawn) > len(columns) + _SPARE_ROWS / 2:
                yield from _dependent_columns(drawn, columns)

    def pairs(self) -> Iterator[Formula]:
        """Yield the forms of two columns that order the rows most nearly as a third column does."""
        columns = np.array(sorted(self._varying)[:MOST_PAIR_COLUMNS], dtype=np.intp)
        if (d := len(columns)) < 3:
            return
        rows = self._values[:_SCREENING_ROWS, columns].T
        forms = np.array([form(rows[:, None], rows[None, :]) for form in PAIR_FORMS.values()])
        orders, own = _orders(forms.reshape(-1, rows.shape[1])), _orders(rows)
        concordance = np.abs(orders @ own.T) / np.maximum(np.abs(orders) @ np.abs(own.T), _LEAST_ROWS / 2)
        for target in range(d):
            distinct = np.ones((len(PAIR_FORMS), d, d), dtype=bool) & ~np.eye(d, dtype=bool)
            distinct[:, target] = distinct[:, :, target] = False
            places = np.flatnonzero(distinct.ravel() & (concordance[:, target] >= _LEAST_CONCORDANCE))
            # Among those, the right one has the same ratio to the target in most rows.
            ratios = rows[target] / forms.reshape(-1, rows.shape[1])[places]
            ratios[ratios == 0] = np.nan
            factors = _medians(ratios)
            scatter = _medians(np.abs(ratios / factors[:, None] - 1))
            for k in np.argsort(scatter)[:_CANDIDATES_PER_TARGET].tolist():
                if scatter[k] < _MOST_ROUNDING:
                    form, a, b = np.unravel_index(places[k], distinct.shape)
                    inputs = int(columns[a]), int(columns[b])
                    yield Formula(int(columns[target]), inputs, list(PAIR_FORMS)[form], (float(factors[k]),))

    def verified(self, candidate: Formula) -> Formula | None:
        """Return the candidate with the shortest constants under which it holds, if there are any."""
        rounded = (tuple(float(f"{weight:.{digits}g}") for weight in candidate.weights) for digits in _DIGITS)
        for weights in dict.fromkeys(rounded):
            formula = self._with_rounding(replace(candidate, weights=weights))
            if formula.form == SUM:
                formula = self._with_constant(formula)
            if self._holds(formula):
                return self._with_rare_terms(formula) if formula.form == SUM else formula
        return None

    def _with_rounding(self, formula: Formula) -> Formula:
        """A whole input is a count, and exact. So is a whole target, if it is a plain sum of counts."""
        decimals = [self._decimals[j] for j in formula.columns]
        halves = [0.0 if each in (0, ANY_DECIMALS) else 10.0**-each / 2 for each in decimals]
        is_plain_sum = formula.form == SUM and all(weight % 1 == 0 for weight in formula.weights)
        if decimals[0] == 0 and (any(decimals) or not is_plain_sum):
            halves[0] = 1 / 2
        return replace(formula, rounding=tuple(halves))

    def _with_constant(self, formula: Formula) -> Formula:
        if self._holds(formula):
            return formula
        left = _medians((self._values[:, formula.target] - formula.predict(self._values))[None])[0]
        return replace(formula, constant=float(f"{left:.{_DIGITS[-1]}g}"))

    def _with_rare_terms(self, formula: Formula) -> Formula:
        """Add the terms that the draw missed, as they are nearly always 0."""
        n_broken = np.count_nonzero(formula.errors(self._values) > 1)
        for j in self._varying if n_broken else ():
            if j in formula.columns or np.mean(self._values[:, j] == 0) < _LEAST_KEPT:
                continue
            for sign in (1.0, -1.0):
                longer = replace(formula, inputs=(*formula.inputs, j), weights=(*formula.weights, sign))
                longer = self._with_rounding(longer)
                if (fewer := np.count_nonzero(longer.errors(self._values) > 1)) < n_broken:
                    formula, n_broken = longer, fewer
                    break
        return formula

    def _holds(self, formula: Formula) -> bool:
        errors, target = formula.errors(self._values), self._values[:, formula.target]
        known = ~np.isnan(errors)
        if not known.any() or np.mean(errors[known] <= 1) < _LEAST_KEPT:
            return False
        # Rows that all hold one value, such as 0 = 0 · x, keep any formula.
        middle = _medians(target[known][None])[0]
        telling = known & (target != middle)
        if telling.sum() < _LEAST_ROWS or np.mean(errors[telling] <= 1) < _LEAST_KEPT:
            return False
        departures = np.abs(target[telling] - middle)
        return bool(
            _medians((formula.tolerance(self._values)[telling] / departures)[None])[0] < _MOST_ROUNDING
        )


def _dependent_columns(rows: Floats, columns: list[int]) -> Iterator[Formula]:
    """Gram–Schmidt: a column that adds nothing to those before it is their weighted sum."""
    centred = rows[:, columns] - rows[:, columns].mean(axis=0)
    lengths = np.sqrt((centred**2).sum(axis=0))
    units, basis, kept = centred / lengths, np.empty((len(rows), 0)), list[int]()
    for k in np.flatnonzero((lengths > 0) & np.isfinite(lengths)).tolist():
        residual = units[:, k] - basis @ (basis.T @ units[:, k])
        if (left := float(np.linalg.norm(residual))) > _DEPENDENT:
            basis, kept = np.column_stack([basis, residual / left]), [*kept, k]
            continue
        shares = np.linalg.lstsq(units[:, kept], units[:, k], rcond=None)[0]
        # A weight no larger than the noise belongs to no term.
        if terms := [
            i for i, share in zip(kept, shares, strict=True) if abs(share) > 2 * left + _RELATIVE_ERROR
        ]:
            weights = (
                np.linalg.lstsq(units[:, terms], units[:, k], rcond=None)[0] * lengths[k] / lengths[terms]
            )
            inputs, weights = zip(
                *sorted(zip([columns[i] for i in terms], weights.tolist(), strict=True)), strict=True
            )
            yield Formula(columns[k], inputs, SUM, weights)


def _orders(rows: Floats) -> Floats:
    """Return 1 or −1 where a value is above or below the one before it, and 0 for a tie or a gap."""
    return np.asarray(np.nan_to_num(np.sign(np.diff(rows, axis=1))), dtype=np.float32)


def _medians(rows: Floats) -> Floats:
    """Return the median of each row's finite values, or NaN."""
    ordered = np.sort(np.where(np.isfinite(rows), rows, np.nan), axis=1)
    ordered = np.pad(ordered, [(0, 0), (0, 1)], constant_values=np.nan)
    return np.asarray(ordered[np.arange(len(rows)), (~np.isnan(ordered)).sum(axis=1) // 2])
