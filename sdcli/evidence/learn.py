"""Learning evidence from a table, and measuring rows that can calibrate it. No rule sees labels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sdcli.arrays import Floats
from sdcli.evidence.base import CellEvidence, Evidence, RowEvidence, Training
from sdcli.evidence.combine import Combined, Figures
from sdcli.evidence.depths import Crowd, DepthEvidence, Relations
from sdcli.evidence.frame import learn_frame
from sdcli.features.feature import FeatureSet
from sdcli.features.profile import Profile
from sdcli.mode import Mode
from sdcli.parallel import one_blas_thread
from sdcli.settings import DEFAULT_MAX_REFERENCE, FitSettings
from sdcli.stats.quantiles import quantiles
from sdcli.stats.whitening import learn_whitening

Kinds = Sequence[type[Evidence]]

#: The most rows that the columns' shapes and tails are learned from. More change little.
LEARNING_ROWS = 16_384
#: The relations are learned from so many rows, or from so many for each column if that is more.
_FITTING_ROWS, _FITTING_ROWS_PER_COLUMN = 4096, 20
#: Enough for p-values near 0.0001. A reference with half as many again has rows to spare for that.
_CALIBRATION_ROWS = 8192
_FOLDS = 5
#: A row with a cell of this surprise shapes no relation, unless under this share of the rows would be left.
_EXTREME_CELL, _LEAST_INLIERS = 7.0, 0.8
#: Whitening costs the cube of the columns. Within one table it leaves out this share, as possible faults.
_MOST_WHITENED, _TRIMMED = 500, {Mode.OWN: 0.05, Mode.NEW: 0.0}
#: A rare flag has little variance. Stretching it to 1 would put every row that sets it far out.
_LEAST_VARIANCE, _LEAST_DISCRETE_VARIANCE = 0.1, 1.0
#: A row in a hole is beyond the first quantile among its neighbours, and within the second in the crowd.
_SHALLOW, _AMID_THE_CROWD = 0.96, 0.75


def learn_from_own_rows(
    kinds: Kinds, features: FeatureSet, profile: Profile, settings: FitSettings
) -> tuple[Combined, Floats, Floats]:
    """Return the evidence, the raw rows that calibrated it, and their outlyingness."""
    with one_blas_thread():
        training = _training(kinds, features, profile, LEARNING_ROWS, settings, Mode.OWN)
        evidence = _without_rows_in_holes(_learn(kinds, training), settings.threads)
    rows = profile.sample[: max(_CALIBRATION_ROWS, len(training.frame.reference))]
    figures = evidence.measure(rows, Mode.OWN, settings.threads)
    evidence = evidence.calibrated(figures, Mode.OWN)
    return evidence, rows, evidence.outlyingness(figures)


def learn_from_reference(
    kinds: Kinds, features: FeatureSet, profile: Profile, settings: FitSettings
) -> tuple[Combined, Floats, Floats]:
    """The same, calibrated on rows that it has not seen: spare ones, or else each fold in turn."""
    sample = profile.sample
    has_spare_rows = len(sample) >= 1.5 * _CALIBRATION_ROWS and _ball_rows(settings, 1) <= _FITTING_ROWS
    n_learning = min(LEARNING_ROWS, len(sample) // 2 if has_spare_rows else len(sample))
    with one_blas_thread():
        training = _training(kinds, features, profile, n_learning, settings, Mode.NEW)
        evidence = _learn(kinds, training)
        if has_spare_rows:
            rows = sample[n_learning : n_learning + LEARNING_ROWS]
            figures = evidence.measure(features.as_if_new(rows), Mode.NEW, settings.threads)
        else:
            rows = training.rows.raw
            evidence, figures = _cross_fitted(evidence, training, settings.threads)
    evidence = evidence.calibrated(figures, Mode.NEW)
    return evidence, rows, evidence.outlyingness(figures)


def _training(
    kinds: Kinds, features: FeatureSet, profile: Profile, n_learning: int, settings: FitSettings, mode: Mode
) -> Training:
    sample, factor = profile.sample, 1 if mode is Mode.OWN else 2  # a reference's ball is narrower
    sizes = {kind.name: factor * kind.size for kind in kinds if issubclass(kind, DepthEvidence)}
    sizes = {name: min(len(sample), _ball_rows(settings, size)) for name, size in sizes.items()}
    frame = learn_frame(features, sample[:n_learning], sample[: max(sizes.values())], profile.n_rows)
    return Training(
        frame, frame.rows(sample[:n_learning]), mode, sample, sizes, slice(None), settings.threads
    )


def _ball_rows(settings: FitSettings, usual: int) -> int:
    """Up to its default, --max-reference caps each depth's own size. Above it, it sets them all."""
    limit = settings.method.reference_limit or 2**62
    return min(limit, usual) if limit <= DEFAULT_MAX_REFERENCE else limit


def _learn(kinds: Kinds, training: Training) -> Combined:
    """The cells come first, and show which rows may shape the whitening and the evidence of whole rows."""
    frame, mode, d = training.frame, training.mode, len(training.frame.features.numeric)
    cells = Combined.of(frame, (kind.learn(training) for kind in kinds if issubclass(kind, CellEvidence)))
    rows = training.rows.take(slice(max(_FITTING_ROWS, _FITTING_ROWS_PER_COLUMN * d)))
    inliers = (
        cells.cell_surprise(rows, mode)[:, frame.features.numeric].max(axis=1, initial=0) < _EXTREME_CELL
    )
    inliers |= inliers.mean() < _LEAST_INLIERS
    if 1 <= d <= min(_MOST_WHITENED, inliers.sum() // 2):
        least = np.where(frame.is_continuous, _LEAST_VARIANCE, _LEAST_DISCRETE_VARIANCE)
        frame = replace(frame, whitening=learn_whitening(rows.normalised[inliers], least, _TRIMMED[mode]))
    training = replace(training, frame=frame, rows=rows, inliers=inliers)
    of_rows = (kind.learn(training) for kind in kinds if issubclass(kind, RowEvidence))
    return Combined.of(frame, (*cells.pieces, *of_rows))


def _cross_fitted(evidence: Combined, training: Training, threads: int | None) -> tuple[Combined, Figures]:
    """Return the evidence to keep, and each row's figures from evidence that was learned without it."""
    raw, places = training.rows.raw, np.arange(len(training.rows.raw))
    kinds = [type(piece) for piece in evidence.pieces if not isinstance(piece, DepthEvidence)]
    in_reference, figures = places < len(evidence.frame.reference), Figures()
    for fold in range(min(_FOLDS, len(raw))):
        held_out = places % _FOLDS == fold
        trial = _learn(kinds, replace(training, frame=evidence.frame, rows=training.rows.take(~held_out)))
        trial = Combined.of(trial.frame, (*trial.pieces, *evidence.depths.values()))
        for mode, these in ((Mode.OWN, held_out & in_reference), (Mode.NEW, held_out & ~in_reference)):
            rows = raw[these] if mode is Mode.OWN else evidence.frame.features.as_if_new(raw[these])
            for name, values in trial.measure(rows, mode, threads).items():
                figures.setdefault(name, np.zeros(len(raw)))[these] = values
    # Whitening that saw more rows would make new rows look more usual than those that calibrated it.
    kept = Combined.of(trial.frame, evidence.pieces)
    return kept, {name: np.zeros(len(raw)) for name in kept.of_rows} | figures


def _without_rows_in_holes(evidence: Combined, threads: int | None) -> Combined:
    """Take shallow rows amid the crowd out of a table's own reference, or they would fill their hole."""
    if Relations.name not in evidence.depths:
        return evidence
    frame = evidence.frame
    depths = Combined(frame, (evidence.depths[Relations.name], evidence.depths[Crowd.name]))
    figures = depths.measure(frame.reference, Mode.OWN, threads)
    near, crowd = figures[Relations.name], figures[Crowd.name]
    in_hole = (near > quantiles(np.sort(near), [_SHALLOW])) & (
        crowd < quantiles(np.sort(crowd), [_AMID_THE_CROWD])
    )
    return Combined.of(replace(frame, reference=frame.reference[~in_hole]), evidence.pieces)
