"""Learning the relations of the fits view, from rows of which a few may be faulty."""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.features.feature import FeatureSet
from sdcli.model.auto.fits import Fits, Form
from sdcli.model.auto.spaces import Forms, Spaces, sorted_columns
from sdcli.model.auto.tails import TailRule, Tails, learn_tail

_RULE = TailRule(near=0.2, far=0.03, prior=0.25, least=0.2)
_ROWS_PER_COLUMN = 5
_MOST_COLUMNS, _MOST_CATEGORIES = 400, 150
_LEAST_CATEGORY_ROWS = 12
N_KNOTS = 6
_ROWS_PER_KNOT = 40
# A sum or a product is kept only where its error is under this share of the column's own spread.
_EXACT = 0.05
_LEAST_ERROR = 0.002
# A tamed column that the others explain no better than this has nothing to add to the cells view.
_EXPLAINED = 0.95


def learn_fits(spaces: Spaces, forms: Forms, sound: Bools, *, clean: bool) -> tuple[Fits, ...]:
    """sound : the rows without a gross cell"""
    n, d = forms.values.shape
    if not spaces.lively.any() or d > min(_MOST_COLUMNS, n // _ROWS_PER_COLUMN):
        return ()
    known = _common_categories(spaces.features, forms.raw, min(_MOST_CATEGORIES, n // _ROWS_PER_COLUMN - d))
    if d + len(known) < 2:
        return ()
    found = []
    for form in Form:
        fits = _regressions(form, spaces, forms.take(sound), known)
        if fits is not None:
            found.append(_with_tails(fits, spaces.features, forms, sound, clean=clean))
    return tuple(found)


def _common_categories(features: FeatureSet, raw: Floats, most: int) -> Ints:
    counted = []
    for i in features.categorical.tolist():
        counts = np.bincount(raw[raw[:, i] >= 0, i].astype(np.intp))
        counted += [(-counts[code], i, code) for code in np.flatnonzero(counts >= _LEAST_CATEGORY_ROWS)]
    return np.array(sorted(pair[1:] for pair in sorted(counted)[:most]), dtype=np.intp).reshape(-1, 2)


def _regressions(form: Form, spaces: Spaces, forms: Forms, known: Ints) -> Fits | None:
    """Return the relations in one form, as yet without their spreads and tails."""
    numbers = form.of(forms)
    d, blank = numbers.shape[1], np.isnan(numbers)
    # Columns with many gaps take no part, if the rows without any would be too few.
    enough = _ROWS_PER_COLUMN * (d + len(known)) * 0.7
    for most_blank in (0.5, 0.1, 0.01, 0.0):
        used = blank.mean(axis=0) <= (min(most_blank, 0.02) if form is Form.PRODUCT else most_blank)
        if (whole := ~blank[:, used].any(axis=1)).sum() >= max(enough, 0.3 * len(numbers)):
            break
    if not (targets := np.flatnonzero(used & spaces.lively)).size:
        return None
    labels = forms.raw[whole][:, known[:, 0]] == known[:, 1]
    design = np.hstack([np.where(used, numbers[whole], 0.0), labels])
    mean, weights, errors = _trimmed_fit(design, targets, 1e-3 if form is Form.TAMED else 1e-7)

    own = _size(design[:, targets] - _middle(design[:, targets]))
    kept = (errors <= (_EXPLAINED if form is Form.TAMED else _EXACT) * own) & (own > 0)
    if not kept.any():
        return None
    targets, weights = targets[kept], np.ascontiguousarray(weights[:, kept])
    doubt = np.zeros((len(spaces.features), len(targets)))
    doubt[spaces.features.numeric] = weights[:d] ** 2 * design[:, :d].var(axis=0)[:, None]
    effects = weights[d:].copy()
    for i in dict.fromkeys(known[:, 0].tolist()):
        mine = known[:, 0] == i
        shares = mean[d:][mine] / max(mean[d:][mine].sum(), 1e-12)
        effects[mine] -= shares @ effects[mine]  # so that a category without an effect stands in the middle
        doubt[i] = shares @ effects[mine] ** 2
    flat = np.zeros((len(targets), N_KNOTS))
    least = flat + _LEAST_ERROR * own[kept, None]
    return Fits(form, targets, mean[:d], weights[:d], known, effects, doubt, flat, flat, least, Tails.of([]))


def _trimmed_fit(design: Floats, targets: Ints, ridge: float) -> tuple[Floats, Floats, Floats]:
    """Return the columns' means, the weights that give each target's error, and that error's size."""
    rows = design
    for least_trimmed in (0.0, 4.0, None):
        mean = rows.mean(axis=0)
        covariance = (rows - mean).T @ (rows - mean) / len(rows)
        spread = np.sqrt(np.diag(covariance))
        spread = np.where(spread > 1e-9, spread, np.inf)  # a constant gets no weight
        correlation = covariance / np.outer(spread, spread)
        np.fill_diagonal(correlation, 1 + ridge)
        weights = (np.linalg.inv(correlation) / spread[:, None])[:, targets]
        own = weights[targets, np.arange(len(targets))]
        weights = weights / np.where(own > 0, own, 1.0)
        weights[targets, np.arange(len(targets))] = 1.0
        errors = (design - mean) @ weights
        errors = np.abs(errors - _middle(errors))
        size = _size(errors)
        if least_trimmed is not None:
            worst = (errors / (size + 1e-9)).max(axis=1)
            rows = design[worst <= max(least_trimmed, _size(worst[:, None])[0])]
    return mean, weights, size


def _with_tails(fits: Fits, features: FeatureSet, forms: Forms, sound: Bools, *, clean: bool) -> Fits:
    errors, predictions, doubt = fits.errors(forms, features)
    curves = [
        _curves(errors[sound, k], predictions[sound, k], doubt[sound, k], float(fits.spread[k, 0]))
        for k in range(len(fits.targets))
    ]
    knots, bias, spread = np.array(curves).transpose(1, 0, 2).copy()
    fits = replace(fits, knots=knots, bias=bias, spread=spread)
    # A fit flatters the rows that it saw, the more the more columns it has.
    flattery = 1 - (len(fits.mean) + len(fits.known)) / len(errors) if clean else 1.0
    sizes = sorted_columns(fits.sizes(errors, predictions, doubt) / flattery)
    return replace(fits, tails=Tails.of([learn_tail(column, _RULE, clean=clean) for column in sizes]))


def _curves(errors: Floats, predictions: Floats, doubt: Floats, least: float) -> Floats:
    """Return knots along the prediction, and the error's median and size at each."""
    usable = ~np.isnan(errors)
    if (certain := usable & (doubt == 0)).sum() >= usable.sum() / 4:
        usable = certain
    order = np.flatnonzero(usable)[np.argsort(predictions[usable])]
    n_bins = min(N_KNOTS, max(1, len(order) // _ROWS_PER_KNOT))
    bins = np.array_split(order, n_bins)
    knots = [predictions[rows[len(rows) // 2]] for rows in bins]
    bias = [_middle(errors[rows]) for rows in bins]
    left = errors - np.interp(predictions, knots, bias)
    spread = [max(0.25 * _size(left[order]) + 0.75 * _size(left[rows]), least) for rows in bins]
    return np.pad(np.array([knots, bias, spread]), [(0, 0), (0, N_KNOTS - n_bins)], mode="edge")


def _middle(values: Floats) -> Floats:
    return np.asarray(np.partition(values.T, len(values) // 2)[..., len(values) // 2])


def _size(errors: Floats) -> Floats:
    """Return the size that nine in ten of each column's errors stay under."""
    place = int(0.9 * (len(errors) - 1) + 0.5)
    return np.asarray(np.partition(np.abs(errors.T, order="C"), place)[..., place])
