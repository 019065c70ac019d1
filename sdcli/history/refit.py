"""Learning what `score` needs anew, from the rows that are kept of recent batches."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from sdcli.columns.spec import Kind
from sdcli.errors import InputError
from sdcli.features.feature import STRAY_SHARE
from sdcli.history.metrics.blanks import ABSENT, UNREADABLE
from sdcli.history.metrics.categories import UNSEEN, Categories, Vocabulary
from sdcli.history.metrics.distances import DISTANCE
from sdcli.history.metrics.groups import GroupCounts, GroupSizes, group_hashes, hashes_of_groups
from sdcli.history.opening import feature_kinds
from sdcli.history.rows import hashes_of
from sdcli.history.scan import Measured
from sdcli.history.store import History
from sdcli.model.fit import fit_reference
from sdcli.model.model import Model
from sdcli.observer import Observer
from sdcli.settings import ContextSettings, FitSettings, KnownRows, Missing
from sdcli.tables.arrow import from_numpy, from_strings
from sdcli.tables.formats.memory import MemoryTable

if TYPE_CHECKING:
    from sdcli.context.context import Context

# With fewer kept rows for each group, the groups' levels are better left as they were fitted.
_ROWS_PER_GROUP = 10
# A model is fitted again after so many batches, or once a column's distribution has moved this far.
_MOST_UNFITTED, _LEAST_DISTANCE = 7, 0.1
# A smaller reference gains from every row, and is quick to fit.
_SMALL_REFERENCE = 2000


def is_refit_due(model: Model, batch: Measured, history: History) -> bool:
    """A fit takes longer than all the rest of an update, so a batch that brings nothing new may wait.

    history : has just learned the batch
    """
    if history.n_unfitted >= _MOST_UNFITTED or model.n_rows < _SMALL_REFERENCE or model.context is not None:
        return True
    if set(_usable(model, history)) != set(model.features.names):
        return True
    places = [j for j in map(batch.layout.place, model.features.names) if j is not None]
    unseen, distances = (np.asarray(batch.figures[each])[places] for each in (UNSEEN, DISTANCE))
    return bool((unseen > 0).any() or (distances > _LEAST_DISTANCE).any())


def refit(model: Model, history: History, texts: dict[float, str], threads: int | None) -> Model:
    """Return the model as it is where the kept rows are too few.

    texts : those of the batches that were learned since the last fit
    """
    features = _usable(model, history)
    # The kept rows are a sample, and windows need consecutive ones.
    if model.strategy.follows_time or not features or not _has_enough_for_context(model, history):
        return model
    if any(_is_kept_as_fields(history, name) for name in model.features.names):
        return model
    settings = _settings(model, history, features, texts, threads)
    table = _table(model, history, [*features, *settings.context.names])
    try:
        fitted = fit_reference(table, settings, Observer())
    except InputError:
        return model
    if fitted.context and fitted.context.time and model.context and model.context.time:
        # The kept times are plain seconds, and say nothing of how the feed writes them.
        time = replace(model.context.time, name=fitted.context.time.name)
        fitted = replace(fitted, context=replace(fitted.context, time=time))
    return replace(fitted, records=model.records)


def _usable(model: Model, history: History) -> list[str]:
    """Return the scored columns of which the kept rows hold values."""
    usable = []
    for name, kind in history.scored.items():
        j = history.place(name)
        if j is None or history.columns[j].kind is not kind or not history.seen(j).size:
            continue
        # Where a gap costs a row its score, a column that the feed has just lost would cost every row.
        if model.missing is Missing.IMPUTE or not _is_lost(history, j):
            usable.append(history.names[j])
    return usable


def _is_kept_as_fields(history: History, name: str) -> bool:
    """`score` may take a whole record as a category, which the kept rows cannot give back."""
    return history.place(name) is None and any(each.startswith(f"{name}.") for each in history.names)


def _is_lost(history: History, j: int) -> bool:
    """Whether the last batch with rows lacked the column, or mostly held another kind of value in it."""
    shares = np.fmax(history.past(ABSENT.name, j).values, history.past(UNREADABLE.name, j).values)
    return bool((shares[~np.isnan(shares)][-1:] > 1 / 2).any())


def _has_usual_words(history: History, name: str) -> bool:
    """Whether a word among a column's numbers is a gap: recent batches had many, or an accepted one did."""
    j = history.names.index(name)
    if history.columns[j].missing_words:
        return True
    past = history.past(UNREADABLE.name, j)
    shares = np.nan_to_num(past.values)
    is_common = shares.sum() > STRAY_SHARE * np.count_nonzero(~np.isnan(past.values))
    return bool(is_common or (shares[past.trusted] > STRAY_SHARE).any())


def _has_enough_for_context(model: Model, history: History) -> bool:
    """A model of format 2 kept its rows without their times, so those come only with later batches."""
    if (context := model.context) is None:
        return True
    least = max(len(history.sample) / 2, _ROWS_PER_GROUP * len(context.groups or ()))
    kinds = feature_kinds(model)
    for name in context.settings.names:
        j = history.place(name)
        if j is None or history.columns[j].kind is not kinds[name] or _is_lost(history, j):
            return False
        if len(history.seen(j)) < least:
            return False
    return not _would_forget_a_group(context, history)


def _would_forget_a_group(context: "Context", history: History) -> bool:
    """Whether the kept rows have missed a known group that still sends rows, as a small one beside large."""
    saved = history.memory.get(GroupSizes.name, {}).get("")
    if context.groups is None or saved is None:
        return False

    recent = GroupCounts.read(saved)
    active = recent.hashes[recent.counts.sum(axis=0) >= _ROWS_PER_GROUP]
    places = [history.names.index(history.present_name(name)) for name in context.groups.by]
    kept = group_hashes(history.sample.values[:, places])
    missed = np.setdiff1d(hashes_of_groups(context.groups.keys), kept)
    return bool(np.isin(active, missed).any())


def _table(model: Model, history: History, filled: list[str]) -> MemoryTable:
    """The reference's other columns stay, empty, since an array's columns are known by their places."""
    names = [history.present_name(name) for name in model.features.columns]
    columns = dict.fromkeys(names, pa.nulls(len(history.sample)))
    columns |= {name: _cells(history, history.names.index(name)) for name in filled}
    return MemoryTable(pa.table(columns), "the history")


def _cells(history: History, j: int) -> pa.Array:
    values, kind = history.sample.values[:, j], history.columns[j].kind
    if kind is Kind.TEXT:
        return from_strings(list(map(history.sample.texts.get, values.tolist())))
    if kind is Kind.DATE:
        if history.sample.shifts is not None:  # patterns follow each row's own clock
            values = values - history.sample.shifts
        milliseconds = from_numpy((1000 * np.nan_to_num(values)).astype(np.int64), ~np.isnan(values))
        return milliseconds.view(pa.timestamp("ms"))
    return from_numpy(values, ~np.isnan(values))


def _settings(
    model: Model, history: History, features: list[str], texts: dict[float, str], threads: int | None
) -> FitSettings:
    settings = model.fit_settings(threads)
    categorical = tuple(
        name for name in features if history.columns[history.names.index(name)].kind is Kind.TEXT
    )
    categories = _known_categories(model, history, categorical, texts)
    with_words = tuple(name for name in features if _has_usual_words(history, name))
    known = KnownRows(categories, with_words)
    columns = replace(settings.columns, columns=tuple(features), categorical=categorical, sampled_from=known)
    by = tuple(history.present_name(name) for name in settings.context.by)
    time = None if settings.context.time is None else history.present_name(settings.context.time)
    return replace(settings, columns=columns, context=ContextSettings(by, time, holidays=model.holidays))


def _known_categories(
    model: Model, history: History, columns: tuple[str, ...], texts: dict[float, str]
) -> dict[str, tuple[str, ...]]:
    fitted = [category for feature in model.features for category in feature.categories]
    spelled = texts | dict(zip(hashes_of(fitted).tolist(), fitted, strict=True))
    known = {}
    for name in columns:
        saved = history.memory.get(Categories.name, {}).get(name)
        hashes = Vocabulary.read(saved).hashes.tolist() if saved else []
        known[name] = tuple(spelled[each] for each in hashes if each in spelled)
    return known
