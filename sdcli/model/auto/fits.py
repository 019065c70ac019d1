"""The view of one relation at a time: how far each number is from what the rest of its row predicts."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.features.feature import FeatureSet
from sdcli.model.auto.spaces import Forms
from sdcli.model.auto.tails import Tails

_BEND = 3.0


class Form(StrEnum):
    """The numbers that a relation is linear in. Taming bends a sum and a product, so each has its own."""

    TAMED = "tamed"
    SUM = "sum"
    PRODUCT = "product"

    def of(self, forms: Forms) -> Floats:
        if self is Form.PRODUCT:
            return np.log(np.where(forms.values > 0, forms.values, np.nan))
        return forms.even if self is Form.TAMED else forms.plain


@dataclass(frozen=True, eq=False)
class Fits:
    """Predictions of m numeric features, each from all the other features.

    targets : (m,), among the numeric features
    mean : (d,), which also stands in for a gap
    weights : (d, m). The error is (numbers − mean) @ weights, plus the effects of the row's categories.
    known : (n_known, 2), the feature and the code of each category that has an effect
    effects : (n_known, m)
    doubt : (n_features, m), the variance that is added where a feature is blank or a category has no effect
    knots, bias, spread : (m, n_knots), the error's median and size along the prediction
    """

    form: Form
    targets: Ints
    mean: Floats
    weights: Floats
    known: Ints
    effects: Floats
    doubt: Floats
    knots: Floats
    bias: Floats
    spread: Floats
    tails: Tails

    def __call__(self, forms: Forms, features: FeatureSet) -> Floats:
        """Return each relation's surprise, shape (n, m)."""
        return self.tails(self.sizes(*self.errors(forms, features)))

    def errors(self, forms: Forms, features: FeatureSet) -> tuple[Floats, Floats, Floats]:
        """Return the errors, the predictions and the added variances, each (n, m). NaN for a blank target."""
        centred = self.form.of(forms) - self.mean
        unknown = np.zeros(forms.raw.shape, dtype=bool)
        unknown[:, features.numeric] = gaps = np.isnan(centred)
        errors = np.einsum("ij,jk->ik", np.where(gaps, 0.0, centred), self.weights)
        for i in dict.fromkeys(self.known[:, 0].tolist()):
            places, has_effect = self.places(i, forms.raw[:, i], len(features[i].categories))
            errors += self.effects[places] * has_effect[:, None]
            unknown[:, i] = ~has_effect
        doubt = np.zeros(errors.shape)
        if (rows := np.flatnonzero(unknown.any(axis=1))).size:
            doubt[rows] = np.einsum("ij,jk->ik", unknown[rows].astype(float), self.doubt)
        predictions = centred[:, self.targets] - errors
        return np.where(gaps[:, self.targets], np.nan, errors), predictions, doubt

    def sizes(self, errors: Floats, predictions: Floats, doubt: Floats) -> Floats:
        """Return the errors' sizes, in units that nine in ten stay under, with large ones drawn in."""
        bias, spread = np.empty((2, *errors.shape))
        for k, knots in enumerate(self.knots):
            # One interpolation of complex numbers serves both curves.
            both = np.interp(predictions[:, k], knots, self.bias[k] + 1j * self.spread[k])
            bias[:, k], spread[:, k] = both.real, both.imag
        sizes = _BEND * np.arcsinh(np.abs(errors - bias) / np.sqrt(spread**2 + 4 * doubt) / _BEND)
        # A relation says nothing of a row that lacks one of its main columns.
        return np.where(doubt > 2 * spread**2, np.nan, sizes)

    def places(self, feature: int, cells: Floats, n_categories: int) -> tuple[Ints, Bools]:
        """Return each cell's row in `effects`, and whether it has one."""
        mine = np.flatnonzero(self.known[:, 0] == feature)
        table = np.full(n_categories + 1, -1)  # the last stands for a gap and for an unseen category
        table[self.known[mine, 1]] = mine
        places = table[np.where(np.isnan(cells), -1, cells).astype(np.intp)]
        return places, places >= 0
