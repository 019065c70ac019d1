"""What the reference's rows show. A reason claims nothing that these rows do not bear out.

A linear fit is surprised by every curve, so its word is not enough to say that a value does not fit its row.
The row must break the table's own arithmetic, or differ from the rows that are most like it.
"""

from functools import cached_property

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.feature import FeatureSet
from sdcli.frozen import frozen
from sdcli.stats.asinh import AsinhTransform, learn_asinh
from sdcli.stats.formulas import Formula, accounted_for, find_formulas
from sdcli.stats.local_fit import Residual, local_residual

# A value does not fit if it is this many standard errors from what rows like its own hold.
_LEAST_RESIDUAL = 3.5
# A column is computed from others if, at most of so many rows, they give it to within this many of its
# standard deviations. What is left is then the error of the fit and not noise, and has a longer tail.
_PROBES, _COMPUTED, _LEAST_COMPUTED_RESIDUAL = 9, 0.015, 12.0
# Enough rows to measure a share of 1%, and few enough to search once for each reason.
_COMPARED_ROWS = 4096
# Numbers are alike if they differ by less than this share of their column's usual range.
_ALIKE = 0.05


class MisfitJudge:
    """rows, unadjusted : raw rows of the reference as the baseline sees them, and in the table's own units"""

    def __init__(self, features: FeatureSet, rows: Floats, unadjusted: Floats) -> None:
        self._features = features
        self._adjusted, self._unadjusted = _Neighbours(rows), _Neighbours(unadjusted)
        self._formulas: dict[tuple[int, ...], tuple[Formula, ...]] = {}
        self._computed: dict[tuple[int, ...], int | None] = {}

    def misfit(self, row: Floats, unadjusted: Floats, suspects: list[int], related: list[int]) -> list[int]:
        """Return a feature whose value does not fit and then those that it does not fit, or nothing.

        suspects : the features that a fit objects to, the likeliest first
        related : these and others that take a smaller part in the fit
        """
        numbers = tuple(sorted(self._numbers(related)))
        formulas, values = self._formulas_among(numbers), unadjusted[None, numbers]
        if broken := [formula for formula in formulas if formula.errors(values)[0] > 1]:
            return [numbers[place] for place in broken[0].columns]
        is_exact = dict(zip(numbers, accounted_for(formulas, values)[0], strict=True))
        categories = [i for i in suspects if self._features[i].categories]
        for target in self._numbers(suspects):
            inputs = [i for i in self._numbers(suspects) if i != target]
            if (
                not is_exact[target]
                and self._adjusted.residual(row, target, inputs, categories).standardised >= _LEAST_RESIDUAL
            ):
                # This takes dozens of fits, so it is asked last.
                is_excused = not formulas and self._is_as_computed(unadjusted, numbers)
                return [] if is_excused else [target, *(i for i in suspects if i != target)]
        return []

    def _is_as_computed(self, row: Floats, numbers: tuple[int, ...]) -> bool:
        """Whether the others give one of these features exactly, and in this row too."""
        computed = self._computed_among(numbers)
        if computed is None:
            return False
        inputs = [i for i in numbers if i != computed]
        return not self._unadjusted.residual(row, computed, inputs).standardised >= _LEAST_COMPUTED_RESIDUAL

    def _numbers(self, features: list[int]) -> list[int]:
        return [i for i in features if not self._features[i].categories]

    def _formulas_among(self, numbers: tuple[int, ...]) -> tuple[Formula, ...]:
        if numbers not in self._formulas:
            self._formulas[numbers] = find_formulas(self._unadjusted.rows[:, numbers])
        return self._formulas[numbers]

    def _computed_among(self, numbers: tuple[int, ...]) -> int | None:
        """Return the feature that the others give exactly, by whatever formula."""
        if numbers not in self._computed:
            noise = {i: self._unadjusted.noise(i, [j for j in numbers if j != i]) for i in numbers}
            self._computed[numbers] = min(
                (i for i in numbers if noise[i] < _COMPUTED), key=lambda i: noise[i], default=None
            )
        return self._computed[numbers]


class _Neighbours:
    """Predicts a row's value from the rows most like it, with each column made roughly normal."""

    def __init__(self, rows: Floats) -> None:
        self.rows = rows
        self._transforms: dict[int, tuple[AsinhTransform, Floats]] = {}

    def residual(
        self, row: Floats, target: int, inputs: list[int], categories: list[int] | None = None
    ) -> Residual:
        """categories : only rows that share these are compared"""
        own = np.array([self._transform(i)[0](row[None, [i]])[0, 0] for i in (target, *inputs)])
        known = np.array([self._transform(i)[1] for i in (target, *inputs)])
        usable = np.isfinite(known + own[:, None]).all(axis=0) & (known != own[:, None]).any(axis=0)
        for i in categories or ():
            usable &= self.rows[:, i] == row[i]
        known = known.compress(usable, axis=1)
        return local_residual(own[1:], float(own[0]), known[1:].T, known[0])

    def noise(self, target: int, inputs: list[int]) -> float:
        """Return how closely the inputs give the target at a typical row, or infinity if not closely."""
        whole = np.flatnonzero(np.isfinite(self.rows[:, [target, *inputs]]).all(axis=1))[:_PROBES]
        deviations = []
        for row in self.rows[whole]:
            deviations.append(self.residual(row, target, inputs).deviation)
            if 2 * sum(each >= _COMPUTED for each in deviations) >= len(whole):
                return np.inf
        return sorted(deviations)[len(deviations) // 2] if deviations else np.nan

    def _transform(self, feature: int) -> tuple[AsinhTransform, Floats]:
        if feature not in self._transforms:
            values = self.rows[:, feature]
            transform = learn_asinh([np.sort(values[np.isfinite(values)])])
            self._transforms[feature] = transform, transform(values[:, None])[:, 0]
        return self._transforms[feature]


@frozen(eq=False)
class Facts:
    """rows : raw rows of the reference in random order, as the baseline sees them
    unadjusted : such rows in the table's own units, which differ under a context
    n_own_rows : where the reference is the table that is scored, how many rows that has
    """

    features: FeatureSet
    rows: Floats
    unadjusted: Floats
    n_own_rows: int | None = None

    def share_alike(self, row: Floats, columns: list[int]) -> float:
        """Return the share of rows that have about the same values in all these columns."""
        spans = np.array([self.features[i].high - self.features[i].low for i in columns])
        with np.errstate(over="ignore", invalid="ignore"):
            apart = np.abs(self.rows[:_COMPARED_ROWS, columns] - row[columns])
        return float((apart <= _ALIKE * spans).all(axis=1).mean())

    @cached_property
    def misfits(self) -> MisfitJudge:
        return MisfitJudge(self.features, self.rows[:_COMPARED_ROWS], self.unadjusted[:_COMPARED_ROWS])
