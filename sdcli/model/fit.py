"""Learning a model from a table: a reference, or the very table that will be scored."""

from dataclasses import replace

import numpy as np

from sdcli.errors import Notice
from sdcli.features.feature import FeatureSet, learn_features
from sdcli.features.profile import Profile, Profiler
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.model.first_pass import FirstPass, first_pass, new_profiler, with_enough_rows
from sdcli.model.model import Model
from sdcli.model.presets import strategy_of
from sdcli.model.presets.base import Learned
from sdcli.observer import Observer
from sdcli.settings import FitSettings
from sdcli.tables.table import Table
from sdcli.text import counted, listed, quoted

_STAGE = "Learning the reference"
_FOR_FEW_ROWS = " To score a few rows against other data, give that as the reference or as a model."


@frozen(eq=False)
class Fitted:
    """A model, with what was seen of the table that it will score.

    learned : its baseline, with the rows that calibrated it
    """

    model: Model
    learned: Learned | None = None
    profile: Profile | None = None


def fit_reference(table: Table, settings: FitSettings, observer: Observer) -> Model:
    """Learn from rows that are taken to be normal, in order to score other rows."""
    strategy = strategy_of(settings.method)
    rng = strategy.generator(settings.method.seed)
    with observer.stage(_STAGE, lambda: table.fraction):
        seen = _first_pass(table, settings, rng, again=settings.reread or strategy.follows_time)
        profile = seen.adjusted
        features = learn_features(profile, table.names, settings.threads)
        learned = strategy.learn_table(table, seen, features, settings, rng, Mode.NEW)
    model = Model(
        settings.method,
        learned.baseline,
        settings.columns.missing,
        settings.na,
        None,
        seen.context,
        seen.unadjusted_rows,
        records=table.records,
        holidays=settings.context.holidays,
    )
    observer.tell([*table.notices, *_notices(features, profile), *_reference_notices(features, profile)])
    observer.tell([*learned.notices, *seen.notices])
    return model


def own_profiler(table: Table, settings: FitSettings) -> Profiler | None:
    """Return the first pass of `fit_own_table`, for a caller that reads the table anyway.

    Groups and times need a pass of their own.
    """
    strategy = strategy_of(settings.method)
    if settings.context.names or strategy.follows_time:
        return None
    settings = replace(settings, columns=strategy.columns(settings.columns))
    return new_profiler(table, settings, strategy.generator(settings.method.seed))


def fit_own_table(
    table: Table, settings: FitSettings, observer: Observer, profiler: Profiler | None = None
) -> Fitted:
    """Learn from a table in order to find the anomalies among its own rows.

    profiler : from `own_profiler`, once it has been given every chunk
    """
    strategy = strategy_of(settings.method)
    rng = profiler.rng if profiler else strategy.generator(settings.method.seed)
    with observer.stage(_STAGE, lambda: table.fraction):
        if profiler:
            profile = with_enough_rows(profiler.profile(), _FOR_FEW_ROWS)
            seen = FirstPass(profile, profile)
        else:
            seen = _first_pass(table, settings, rng, again=True, cure=_FOR_FEW_ROWS)
        features = learn_features(seen.adjusted, table.names, settings.threads)
        learned = strategy.learn_table(table, seen, features, settings, rng, Mode.OWN)
    observer.tell([*table.notices, *_notices(features, seen.adjusted), *learned.notices, *seen.notices])
    model = Model(settings.method, learned.baseline, settings.columns.missing, settings.na)
    return Fitted(
        replace(model, context=seen.context, unadjusted_rows=seen.unadjusted_rows), learned, seen.adjusted
    )


def _first_pass(
    table: Table, settings: FitSettings, rng: np.random.Generator, *, again: bool, cure: str = ""
) -> FirstPass:
    strategy = strategy_of(settings.method)
    settings = replace(settings, columns=strategy.columns(settings.columns))
    return first_pass(table, settings, rng, follows_time=strategy.follows_time, again=again, cure=cure)


def _notices(features: FeatureSet, profile: Profile) -> list[Notice]:
    notices = profile.notices()
    for feature in features:
        if feature.words_are_gaps and (words := profile.words.get(feature.name)):
            text = (
                f"{quoted(feature.name)} holds words in {counted(words.n_words, 'row')} of {profile.source} "
                f"({', '.join(map(quoted, words.distinct[:4]))}). "
                "That is too many to be slips, so they are read as missing."
            )
            notices.append(Notice(text, warning=True))
    if constant := [feature.name for feature in features if feature.constant]:
        notices.append(Notice(f"Constant in {profile.source}: {listed(constant)}."))
    return notices


def _reference_notices(features: FeatureSet, profile: Profile) -> list[Notice]:
    notices = []
    if profile.n_unused:
        notices.append(
            Notice(
                f"{counted(profile.n_unused, 'row')} of {profile.source} with gaps or "
                "infinities did not shape the reference."
            )
        )
    for feature in features:
        if (words := profile.words.get(feature.name)) and not feature.words_are_gaps:
            text = f"{words.first}, not a number. Such words are read as missing in the reference."
            notices.append(Notice(text))
    return notices
