"""Learning a model from a table: a reference, or the very table that will be scored."""

from dataclasses import dataclass, replace

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.depth.base import DepthResult
from sdcli.errors import Notice
from sdcli.features.feature import FeatureSet, learn_features
from sdcli.features.profile import Profile
from sdcli.model.baseline import Baseline
from sdcli.model.calibration import Calibration, find_fence, find_reference_fence
from sdcli.model.first_pass import first_pass
from sdcli.model.gross import gross_values, long_tailed_columns
from sdcli.model.limits import Limit, incident_limits, steady_limits, within
from sdcli.model.model import Model
from sdcli.model.presets import learn_view
from sdcli.model.single_view import SingleView
from sdcli.observer import Observer
from sdcli.settings import FitSettings, Preset
from sdcli.tables.table import Table
from sdcli.text import counted, listed, quoted

_STAGE = "Learning the reference"


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model, with what was seen of the table that it will score.

    rows, results : the raw rows that calibrated it, and what they measured
    gross_values : each feature's one gross value, or NaN
    """

    model: Model
    rows: Floats | None = None
    results: DepthResult | None = None
    gross_values: Floats | None = None
    profile: Profile | None = None


def fit_reference(table: Table, settings: FitSettings, observer: Observer) -> Model:
    """Learn from rows that are taken to be normal, in order to score other rows."""
    rng = _generator(settings)
    with observer.stage(_STAGE, lambda: table.fraction):
        seen = first_pass(table, settings, rng, again=settings.reread)
        profile = seen.adjusted
        features = learn_features(profile, table.names, settings.threads)
        incidents = incident_limits(features, profile)
        baseline: Baseline
        if settings.method.preset is Preset.AUTO:
            from sdcli.model.auto.learn import learn_from_reference

            baseline = learn_from_reference(features, profile, settings, incidents)
        else:
            baseline = _single_view(features, profile, settings, rng, clean=True)
            limits = steady_limits(features) + incidents
            if settings.calibrate or limits:
                baseline = _calibrated_reference(baseline, profile.sample, limits, settings)
    model = Model(
        settings.method,
        baseline,
        settings.columns.missing,
        settings.na,
        None,
        seen.context,
        seen.unadjusted_rows,
    )
    observer.tell(
        table.notices + _notices(model, profile) + _reference_notices(features, profile, settings, incidents)
    )
    observer.tell(seen.notices)
    return model


def fit_own_table(table: Table, settings: FitSettings, observer: Observer) -> Fitted:
    """Learn from a table in order to find the anomalies among its own rows."""
    rng = _generator(settings)
    cure = " To score a few rows against other data, give that as the reference or as a model."
    with observer.stage(_STAGE, lambda: table.fraction):
        seen = first_pass(table, settings, rng, again=True, cure=cure)
        fitted = _fit_own_rows(
            learn_features(seen.adjusted, table.names, settings.threads), seen.adjusted, settings, rng
        )
    observer.tell([*table.notices, *_notices(fitted.model, seen.adjusted), *seen.notices])
    model = replace(fitted.model, context=seen.context, unadjusted_rows=seen.unadjusted_rows)
    return replace(fitted, model=model, profile=seen.adjusted)


def _fit_own_rows(
    features: FeatureSet, profile: Profile, settings: FitSettings, rng: np.random.Generator
) -> Fitted:
    def model_of(baseline: Baseline) -> Model:
        return Model(settings.method, baseline, settings.columns.missing, settings.na)

    if settings.method.preset is Preset.AUTO:
        from sdcli.model.auto.learn import learn_from_own_rows

        ensemble, rows, values = learn_from_own_rows(features, profile, settings)
        return Fitted(model_of(ensemble), rows, DepthResult.exact(np.exp(-values), values))
    baseline = _single_view(features, profile, settings, rng, clean=False)
    if not settings.calibrate:
        return Fitted(model_of(baseline), gross_values=gross_values(profile))
    rows = profile.sample[: baseline.n_reference_rows]
    results = baseline.measure(rows, leave_out=True, threads=settings.threads)
    values = np.sort(results.outlyingness)
    calibration = Calibration(values, find_fence(values, settings.method.preset))
    return Fitted(model_of(replace(baseline, calibration=calibration)), rows, results, gross_values(profile))


def _generator(settings: FitSettings) -> np.random.Generator:
    # A table that was simulated from the same seed would be sampled in the order of its first column,
    # which the small samples of `auto` could not survive.
    seed = settings.method.seed
    return np.random.default_rng([seed, 0x5D] if settings.method.preset is Preset.AUTO else seed)


def _single_view(
    features: FeatureSet, profile: Profile, settings: FitSettings, rng: np.random.Generator, *, clean: bool
) -> Baseline:
    view = learn_view(features, profile, settings, rng, clean=clean)
    return SingleView(features, profile.n_rows, Calibration(), (), view)


def _calibrated_reference(
    baseline: Baseline, rows: Floats, limits: tuple[Limit, ...], settings: FitSettings
) -> Baseline:
    # Rows that were not sampled are as good as new rows, and lower the least p-value.
    sampled = np.arange(len(rows)) < baseline.n_reference_rows
    rows = baseline.features.as_if_new(rows)
    values = np.empty(len(rows))

    def measure(baseline: Baseline, chosen: Bools) -> None:
        for leave_out in (True, False):
            these = chosen & (sampled == leave_out)
            values[these] = baseline.measure(
                rows[these], leave_out=leave_out, threads=settings.threads
            ).outlyingness

    measure(baseline, np.ones(len(rows), dtype=bool))
    sound = within(limits, rows)
    fence = find_reference_fence(np.sort(values), settings.method.preset, np.sort(values[sound]))
    baseline = replace(baseline, calibration=Calibration(fence=fence), limits=limits)
    measure(baseline, ~sound)  # the limits need the fence, and change only these rows
    return replace(baseline, calibration=Calibration(np.sort(values), fence))


def _notices(model: Model, profile: Profile) -> list[Notice]:
    notices = profile.notices()
    for feature in model.features:
        if feature.words_are_gaps:
            words = profile.words[feature.name]
            text = (
                f"{quoted(feature.name)} holds words in {counted(words.n_words, 'row')} of {profile.source} "
                f"({', '.join(map(quoted, words.distinct[:4]))}). "
                "That is too many to be slips, so they are read as missing."
            )
            notices.append(Notice(text, warning=True))
    if constant := [feature.name for feature in model.features if feature.constant]:
        notices.append(Notice(f"Constant in {profile.source}: {listed(constant)}."))
    if model.n_reference_rows < model.n_rows and model.settings.preset is not Preset.AUTO:
        notices.append(
            Notice(
                f"The reference is a sample of {model.n_reference_rows:,} of {model.n_rows:,} rows. "
                "--max-reference changes that."
            )
        )
    if model.s == 0 and model.baseline.reference.d > 2:
        notices.append(Notice("With --s 0 and more than two features, each depth is an upper bound."))
    return notices


def _reference_notices(
    features: FeatureSet, profile: Profile, settings: FitSettings, incidents: tuple[Limit, ...]
) -> list[Notice]:
    notices = []
    if profile.n_unused:
        notices.append(
            Notice(
                f"{counted(profile.n_unused, 'row')} of {profile.source} with gaps or "
                "infinities did not shape the reference."
            )
        )
    if (gaps := int(profile.missing.sum())) and settings.method.preset is not Preset.AUTO:
        notices.append(
            Notice(f"Imputed {counted(gaps, 'missing cell')} of {profile.source} with the median.")
        )
    for feature in features:
        if (words := profile.words.get(feature.name)) and not feature.words_are_gaps:
            text = f"{words.first}, not a number. Such words are read as missing in the reference."
            notices.append(Notice(text))
    suspects = [profile.names[limit.feature] for limit in incidents] + long_tailed_columns(profile)
    if settings.method.preset is Preset.AUTO:
        suspects = []  # it sets gross values aside, and long tails do not blunt it
    if settings.calibrate and suspects:
        notices.append(
            Notice(
                f"The reference {profile.source} holds gross outliers in {listed(dict.fromkeys(suspects))}, "
                "which blunt the scores of lesser faults there. "
                "Find them with `sdcli score --top 10 --explain`, and remove those that are wrong.",
                warning=True,
            )
        )
    return notices
