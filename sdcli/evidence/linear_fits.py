"""For the regression evidence: predictions of each number from the rest of its row, linear in one form."""

from dataclasses import fields, replace
from enum import StrEnum

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.evidence.base import Training
from sdcli.evidence.frame import FramedRows, sorted_columns
from sdcli.features.feature import FeatureSet
from sdcli.fields import bounded, expect, indices
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.section import Arrays
from sdcli.stats.tails import TailRule, checked_tails, learn_tail, tail_surprise

#: Fewer rows for each column would be fitted exactly.
ROWS_PER_COLUMN = 5
#: Residuals are in units that nine in ten stay under. In a reference, what three rows have done is a habit.
_RULE = TailRule(near=0.2, far=0.03, prior=0.25, least=0.2)
_RULES = {Mode.OWN: _RULE, Mode.NEW: _RULE._replace(usual_rows=3)}
#: Beyond this many units a residual grows as its logarithm, since real ones have heavy tails.
_BEND = 3.0
#: No relation is trusted more closely than this share of its column's spread, which rounding may reach.
_LEAST_RESIDUAL = 0.002
#: Columns with more gaps take no part. Each limit is tried in turn, until the rows without a gap are this
#: share of those needed, and this share of all. In a product, 0 or less is a gap, and the limit is lower.
_MOST_BLANK, _OF_NEEDED, _OF_ALL, _MOST_BLANK_IN_A_PRODUCT = (0.5, 0.1, 0.01, 0.0), 0.7, 0.3, 0.02
#: The size of residuals is what this share of them stay under, so that faults do not set it.
_SIZE_LEVEL = 0.9
#: Each refit leaves out the tenth of the rows that fit worst, but spares those within this many sizes.
_SPARED = (0.0, 4.0)
#: A curve has up to this many knots, each with enough rows to measure a size.
N_KNOTS, _ROWS_PER_KNOT = 6, 40
#: The size at a knot is noisy, so it leans this far towards that of all rows.
_POOLING = 0.25


class Form(StrEnum):
    """The numbers that a relation is linear in. The transform would bend a sum or a product."""

    TRANSFORMED = "transformed"
    SUM = "sum"
    PRODUCT = "product"

    def of(self, rows: FramedRows) -> Floats:
        if self is Form.PRODUCT:
            return np.log(np.where(rows.numbers > 0, rows.numbers, np.nan))
        return rows.normalised if self is Form.TRANSFORMED else rows.scaled


#: The ridge, and the most of a column's spread that may be left. A sum or a product must be nearly exact.
_RIDGE = {Form.TRANSFORMED: 1e-3, Form.SUM: 1e-7, Form.PRODUCT: 1e-7}
_MOST_LEFT = {Form.TRANSFORMED: 0.95, Form.SUM: 0.05, Form.PRODUCT: 0.05}


@frozen(eq=False)
class LinearFits:
    """Predictions of m numeric features, each from all the other features.

    targets : (m,), among the numeric features
    mean : (d,), which also stands in for a gap
    weights : (d, m). The residual is (numbers − mean) @ weights, plus the effects of the row's categories.
    known, effects : (n_known, 2) and (n_known, m), the feature and code of some categories, and their effects
    extra_variance : (n_features, m), what is added where a feature is blank or a category has no effect
    knots, bias, spread : (m, n_knots), the residual's median and size along the prediction
    """

    form: Form
    targets: Ints
    mean: Floats
    weights: Floats
    known: Ints
    effects: Floats
    extra_variance: Floats
    knots: Floats
    bias: Floats
    spread: Floats
    tails: Floats

    def surprise(self, rows: FramedRows, features: FeatureSet) -> Floats:
        """Return an array of shape (n, m)."""
        return tail_surprise(self.tails, self.standardised(*self.residuals(rows, features)))

    def residuals(self, rows: FramedRows, features: FeatureSet) -> tuple[Floats, Floats, Floats]:
        """Return the residuals (NaN for a blank target), predictions and extra variances, each (n, m)."""
        centred = self.form.of(rows) - self.mean
        unknown = np.zeros(rows.raw.shape, dtype=bool, order="F")
        unknown[:, features.numeric] = gaps = np.isnan(centred)
        residuals = np.einsum("ij,jk->ik", np.ascontiguousarray(np.where(gaps, 0.0, centred)), self.weights)
        for i in dict.fromkeys(self.known[:, 0].tolist()):
            mine = np.flatnonzero(self.known[:, 0] == i)
            n_codes = len(features[i].categories) + 1  # the last is for a gap, and for UNSEEN
            effects, is_unknown = np.zeros((n_codes, len(self.targets))), np.ones(n_codes, dtype=bool)
            effects[self.known[mine, 1]] = self.effects[mine]
            is_unknown[self.known[mine, 1]] = False
            codes = np.fmax(rows.raw[:, i], -1).astype(np.intp)
            residuals += effects.take(codes, axis=0)
            unknown[:, i] = is_unknown[codes]
        residuals = np.asfortranarray(residuals)
        extra, lacking = np.zeros_like(residuals), unknown.any(axis=1)
        extra[lacking] = np.einsum(
            "ij,jk->ik", unknown[lacking].astype(float, order="C"), self.extra_variance
        )
        return np.where(gaps[:, self.targets], np.nan, residuals), centred[:, self.targets] - residuals, extra

    def standardised(self, residuals: Floats, predictions: Floats, extra: Floats) -> Floats:
        bias, spread = np.empty_like(residuals), np.empty_like(residuals)
        for k, knots in enumerate(self.knots):
            # One interpolation of complex numbers serves both curves.
            both = np.interp(predictions[:, k], knots, self.bias[k] + 1j * self.spread[k])
            bias[:, k], spread[:, k] = both.real, both.imag
        # A spread is about two standard deviations.
        sizes = _BEND * np.arcsinh(np.abs(residuals - bias) / np.sqrt(spread**2 + 4 * extra) / _BEND)
        # A relation says nothing of a row that lacks one of its main columns.
        return np.where(extra > 2 * spread**2, np.nan, sizes)

    def save(self) -> Arrays:
        return {each.name: getattr(self, each.name).astype(float) for each in fields(self)[1:]}

    @classmethod
    def load(cls, form: Form, saved: Arrays, features: FeatureSet) -> "LinearFits":
        d, m, n_knots = len(features.numeric), saved["targets"].size, max(saved["knots"].shape[1], 1)
        known = indices(saved["known"], len(saved["known"]), 2, below=2**31)
        expect(all(code < len(features[i].categories) for i, code in known.tolist()), "known categories")
        return cls(
            form,
            indices(saved["targets"], m, below=d),
            bounded(saved["mean"], d),
            bounded(saved["weights"], d, m),
            known,
            bounded(saved["effects"], len(known), m),
            bounded(saved["extra_variance"], len(features), m, least=0),
            bounded(saved["knots"], m, n_knots),
            bounded(saved["bias"], m, n_knots),
            bounded(saved["spread"], m, n_knots, least=1e-100),
            checked_tails(saved["tails"], m),
        )


def learn_fits(form: Form, training: Training, known: Ints) -> LinearFits | None:
    features, rows = training.frame.features, training.rows.take(training.inliers)
    numbers = form.of(rows)
    d, blank = numbers.shape[1], np.isnan(numbers)
    enough = max(_OF_NEEDED * ROWS_PER_COLUMN * (d + len(known)), _OF_ALL * len(numbers))
    for most in _MOST_BLANK:
        used = blank.mean(axis=0) <= (min(most, _MOST_BLANK_IN_A_PRODUCT) if form is Form.PRODUCT else most)
        if (whole := ~blank[:, used].any(axis=1)).sum() >= enough:
            break
    if not (targets := np.flatnonzero(used & training.frame.is_continuous)).size:
        return None
    design = np.empty((np.count_nonzero(whole), d + len(known)))
    design[:, :d] = np.where(used, numbers[whole], 0.0)
    rows.raw[whole].take(known[:, 0], axis=1, out=design[:, d:], mode="clip")
    np.equal(design[:, d:], known[:, 1], out=design[:, d:])
    mean, weights, left = trimmed_regressions(design, targets, _RIDGE[form])
    own = size(design[:, targets] - median(design[:, targets]))
    if not (kept := (left <= _MOST_LEFT[form] * own) & (own > 0)).any():
        return None
    targets, weights = targets[kept], np.ascontiguousarray(weights[:, kept])
    extra, effects = np.zeros((len(features), len(targets))), weights[d:].copy()
    extra[features.numeric] = weights[:d] ** 2 * design[:, :d].var(axis=0)[:, None]
    for i in dict.fromkeys(known[:, 0].tolist()):
        mine = known[:, 0] == i
        shares = mean[d:][mine] / max(mean[d:][mine].sum(), 1e-12)
        effects[mine] -= shares @ effects[mine]  # so that a category without an effect stands in the middle
        extra[i] = shares @ effects[mine] ** 2
    flat = np.zeros((len(targets), N_KNOTS))
    least = flat + _LEAST_RESIDUAL * own[kept, None]
    fits = LinearFits(form, targets, mean[:d], weights[:d], known, effects, extra, flat, flat, least, flat)
    return _with_curves_and_tails(fits, training)


def _with_curves_and_tails(fits: LinearFits, training: Training) -> LinearFits:
    found = fits.residuals(training.rows, training.frame.features)
    residuals, predictions, _ = (each[training.inliers].T for each in found)
    curves = [
        residual_curves(r[~np.isnan(r)], p[~np.isnan(r)]) for r, p in zip(residuals, predictions, strict=True)
    ]
    knots, bias, spread = np.array(curves).transpose(1, 0, 2).copy()
    fits = replace(fits, knots=knots, bias=bias, spread=np.maximum(spread, fits.spread))
    sizes = sorted_columns(fits.standardised(*found))
    return replace(fits, tails=np.column_stack([learn_tail(each, _RULES[training.mode]) for each in sizes]))


def trimmed_regressions(design: Floats, targets: Ints, ridge: float) -> tuple[Floats, Floats, Floats]:
    """Return the means (d,), weights (d, m) with residuals = (design − means) @ weights, and their sizes."""
    diagonal = targets, np.arange(len(targets))
    kept = np.arange(len(design))
    room = np.empty(design.shape)  # fresh memory of this size takes as long as the product
    for spared in (*_SPARED, None):
        rows = np.take(design, kept, axis=0, out=room[: len(kept)], mode="clip")
        mean = rows.mean(axis=0)
        rows -= mean
        covariance = rows.T @ rows / len(rows)
        spread = np.sqrt(np.diag(covariance))
        spread = np.where(spread > 1e-9, spread, np.inf)  # a constant gets no weight
        correlation = covariance / np.outer(spread, spread)
        np.fill_diagonal(correlation, 1 + ridge)
        weights = (np.linalg.inv(correlation) / spread[:, None])[:, targets]
        weights = weights / np.where(weights[diagonal] > 0, weights[diagonal], 1.0)
        weights[diagonal] = 1.0
        residuals = design @ weights
        residuals = np.abs(residuals - median(residuals))
        sizes = size(residuals)
        if spared is not None:
            worst = (residuals / (sizes + 1e-9)).max(axis=1)
            kept = np.flatnonzero(worst <= max(spared, float(size(worst))))
    return mean, weights, sizes


def residual_curves(residuals: Floats, predictions: Floats) -> Floats:
    """Return knots along the prediction, and the residuals' median and size at each, shape (3, N_KNOTS)."""
    order = np.argsort(predictions)
    bins = np.array_split(order, min(N_KNOTS, max(1, len(order) // _ROWS_PER_KNOT)))
    knots = [predictions[rows[len(rows) // 2]] for rows in bins]
    bias = [median(residuals[rows]) for rows in bins]
    left = residuals - np.interp(predictions, knots, bias)
    spread = [_POOLING * size(left) + (1 - _POOLING) * size(left[rows]) for rows in bins]
    return np.pad(np.array([knots, bias, spread]), [(0, 0), (0, N_KNOTS - len(bins))], mode="edge")


def median(values: Floats) -> Floats:
    """Of each column; the upper one, where there are two."""
    return np.asarray(np.partition(values.T, len(values) // 2)[..., len(values) // 2])


def size(residuals: Floats) -> Floats:
    place = int(_SIZE_LEVEL * (len(residuals) - 1) + 0.5)
    return np.asarray(np.partition(np.abs(residuals.T, order="C"), place)[..., place])
