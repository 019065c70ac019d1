"""Learning the views of `auto` from a profile, and calibrating them. No rule sees labels."""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.sizes import local_smoothing, neighbour_distances
from sdcli.features.feature import FeatureSet
from sdcli.features.profile import Profile
from sdcli.model.auto.cells import learn_cells
from sdcli.model.auto.combining import learn_combiner
from sdcli.model.auto.ensemble import Ensemble
from sdcli.model.auto.labels import Labels, find_misspellings
from sdcli.model.auto.regression import learn_fits
from sdcli.model.auto.relations import learn_relations
from sdcli.model.auto.spaces import Forms, Space, Spaces, learn_spaces, sorted_columns
from sdcli.model.auto.views import FIRST_BALL, LEARNING_ROWS, Ball, Views
from sdcli.model.calibration import Calibration
from sdcli.model.limits import Limit, steady_limits, within
from sdcli.parallel import one_blas_thread
from sdcli.settings import DEFAULT_MAX_REFERENCE, FitSettings
from sdcli.stats.quantiles import quantiles

_OWN_FENCE, _REFERENCE_FENCE = 4.2, 4.1
# The fence of a reference also lets this share of its sound rows through.
_CLEAN_SHARE = 0.99
_FITTING_ROWS, _CALIBRATION_ROWS = 4096, 8192
_FOLDS = 5
# A wide ball needs few rows.
_OWN_SIZES = {Space.CROWD: 512, Space.RELATIONS: 1024, Space.PLAIN: 512}
_REFERENCE_SIZES = {Space.CROWD: 1024, Space.RELATIONS: 2048, Space.PLAIN: 1024}
_GROSS_CELL = 7.0
# A narrower ball would measure rounding.
_LEAST_SMOOTHING = 1e-4


def learn_from_own_rows(
    features: FeatureSet, profile: Profile, settings: FitSettings
) -> tuple[Ensemble, Floats, Floats]:
    """Return the ensemble, the raw rows that calibrated it, and their outlyingness."""
    with one_blas_thread():
        views = _learn_views(features, profile.sample[:LEARNING_ROWS], profile, settings, clean=False)
    rows = profile.sample[: max(_CALIBRATION_ROWS, _n_reference_rows(settings))]
    figures = views.figures(rows, leave_out=True, threads=settings.threads)
    combiner = learn_combiner(views, figures, clean=False)
    values = combiner(figures)
    calibration = Calibration(np.sort(values), _OWN_FENCE)
    return Ensemble(features, profile.n_rows, calibration, (), views, combiner), rows, values


def learn_from_reference(
    features: FeatureSet, profile: Profile, settings: FitSettings, incidents: tuple[Limit, ...]
) -> Ensemble:
    """Calibrate on rows that the views have not seen: spare ones, or else each fifth in turn."""
    sample = profile.sample
    has_spare_rows = len(sample) >= 1.5 * _CALIBRATION_ROWS and _n_reference_rows(settings) <= _FITTING_ROWS
    n_learning = min(LEARNING_ROWS, len(sample) // 2) if has_spare_rows else min(LEARNING_ROWS, len(sample))
    with one_blas_thread():
        views = _learn_views(features, sample[:n_learning], profile, settings, clean=True)
        if has_spare_rows:
            rows = sample[n_learning : n_learning + LEARNING_ROWS]
            figures = views.figures(features.as_if_new(rows), leave_out=False, threads=settings.threads)
        else:
            rows = sample[:n_learning]
            views, figures = _cross_fitted(views, rows, settings.threads)
    combiner = learn_combiner(views, figures, clean=True)
    values = combiner(figures)
    sound = np.sort(values[within(incidents, rows)])
    fence = max(_REFERENCE_FENCE, float(quantiles(sound, [_CLEAN_SHARE])[0]) if len(sound) >= 100 else 0.0)
    calibration = Calibration(np.sort(values), fence)
    return Ensemble(features, profile.n_rows, calibration, steady_limits(features), views, combiner)


def _cross_fitted(views: Views, rows: Floats, threads: int | None) -> tuple[Views, Floats]:
    """Return the views to keep, and each row's figures from views that were learned without it."""
    forms = views.spaces.forms(rows)
    folds = np.arange(len(rows)) % _FOLDS
    figures = np.empty((len(rows), FIRST_BALL + len(views.balls)))
    for fold in range(min(_FOLDS, len(rows))):
        held_out = folds == fold
        trial = _relearned(views, forms.take(~held_out), clean=True)
        if (trial.relations is None) != (views.relations is None):
            trial = replace(trial, relations=views.relations)
        in_reference = np.arange(len(rows)) < len(views.rows)
        for leave_out in (True, False):
            these = held_out & (in_reference == leave_out)
            new_rows = rows[these] if leave_out else views.spaces.features.as_if_new(rows[these])
            figures[these] = trial.figures(new_rows, leave_out=leave_out, threads=threads)
    # Whitening that saw more rows would make new rows look more usual than those that calibrated it.
    return replace(views, relations=trial.relations), figures


def _learn_views(
    features: FeatureSet, rows: Floats, profile: Profile, settings: FitSettings, *, clean: bool
) -> Views:
    spaces = learn_spaces(features, rows)
    sizes = {
        space: min(len(profile.sample), _n_reference_rows(settings, size))
        for space, size in (_REFERENCE_SIZES if clean else _OWN_SIZES).items()
    }
    empty = learn_cells([], spaces.taming, clean=clean)
    reference = profile.sample[: max(sizes.values())]
    labels = Labels(features, clean, {} if clean else find_misspellings(features, profile.sample))
    views = Views(spaces, None, empty, labels, (), (), reference, profile.n_rows)
    views = _relearned(views, spaces.forms(rows), clean=clean)
    balls = tuple(
        Ball(space, _smoothing(space, points[: sizes[space]], clean=clean), sizes[space])
        for space, points in views.points.items()
        if points.shape[1]
    )
    return (
        replace(views, balls=balls)
        if clean
        else _without_rows_in_holes(replace(views, balls=balls), settings.threads)
    )


def _without_rows_in_holes(views: Views, threads: int | None) -> Views:
    """Take shallow rows amid the crowd out of a table's own reference, or they would fill their hole."""
    if Space.RELATIONS not in views.depths:
        return views
    crowd, near = (
        views.depths[space].solve(views.points[space], leave_out=True, threads=threads).outlyingness
        for space in (Space.CROWD, Space.RELATIONS)
    )
    in_hole = (near > quantiles(np.sort(near), [0.96])) & (crowd < quantiles(np.sort(crowd), [0.75]))
    return replace(views, rows=views.rows[~in_hole])


def _n_reference_rows(settings: FitSettings, usual: int = max(_REFERENCE_SIZES.values())) -> int:
    """Up to its default, --max-reference caps each view's own size. Above it, it sets them all."""
    limit = settings.method.reference_limit or 2**62
    return min(limit, usual) if limit <= DEFAULT_MAX_REFERENCE else limit


def _relearned(views: Views, forms: Forms, *, clean: bool) -> Views:
    """Return the views with their tails and relations learned from these rows."""
    spaces = views.spaces
    cells = learn_cells(sorted_columns(forms.values), spaces.taming, clean=clean)
    forms = forms.take(slice(max(_FITTING_ROWS, 20 * len(spaces.lively))))
    sound = _without_gross_cells(cells(forms.values, forms.tamed), spaces)
    relations = learn_relations(forms.even[sound], spaces.lively, clean=clean)
    return replace(
        views, cells=cells, relations=relations, fits=learn_fits(spaces, forms, sound, clean=clean)
    )


def _without_gross_cells(surprise: Floats, spaces: Spaces) -> Bools:
    sound: Bools = surprise.max(axis=1, initial=0.0) < _GROSS_CELL + np.log(2 * max(len(spaces.lively), 1))
    return sound if sound.mean() >= 0.8 else np.ones(len(sound), dtype=bool)


def _smoothing(space: Space, points: Floats, *, clean: bool) -> float:
    distinct = Reference.of(points).rows
    if len(distinct) == 1:
        return 1.0
    distances = neighbour_distances(distinct, 128)
    if space is Space.CROWD and not clean:
        s = 0.55 * float(distances[len(distances) // 2])
    else:
        s = local_smoothing(distances, points.shape[1], clean=clean)
    if space is Space.RELATIONS and not clean:
        s *= 0.5  # the other views see past clusters of faults, so this one can look closer, for holes
    return max(s, _LEAST_SMOOTHING)
