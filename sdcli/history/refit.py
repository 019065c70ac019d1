"""Learning what `score` needs anew, from the rows that are kept of recent batches."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from sdcli.errors import InputError
from sdcli.history.batch import Batch
from sdcli.history.columns import Kind
from sdcli.history.hashes import hashes_of
from sdcli.history.metrics.blanks import ABSENT
from sdcli.history.metrics.categories import UNSEEN, Categories, Vocabulary
from sdcli.history.metrics.distances import DISTANCE
from sdcli.history.opening import feature_kinds
from sdcli.history.store import History
from sdcli.model.fit import fit_reference
from sdcli.model.model import Model
from sdcli.observer import Observer
from sdcli.settings import ContextSettings, FitSettings
from sdcli.tables.arrow import from_numpy, from_strings
from sdcli.tables.formats.memory import MemoryTable

# With fewer kept rows for each group, the groups' levels are better left as they were fitted.
_ROWS_PER_GROUP = 10
# A model is fitted again after so many batches, or once a column's distribution has moved this far.
_MOST_UNFITTED, _LEAST_DISTANCE = 7, 0.1
# A smaller reference gains from every row, and is quick to fit.
_SMALL_REFERENCE = 2000


def is_refit_due(batch: Batch, n_unfitted: int) -> bool:
    """A fit takes longer than all the rest of an update, so a batch that brings nothing new may wait."""
    model, figures = batch.scan.model, batch.figures
    places = [j for j in map(batch.layout.place, model.features.names) if j is not None]
    unseen, distances = (np.asarray(figures[each])[places] for each in (UNSEEN, DISTANCE))
    is_new = (unseen > 0).any() or (distances > _LEAST_DISTANCE).any() or model.context is not None
    return bool(is_new or n_unfitted >= _MOST_UNFITTED or model.n_rows < _SMALL_REFERENCE)


def refit(model: Model, history: History, texts: dict[float, str], threads: int | None) -> Model:
    """Return the model as it is where the kept rows are too few.

    texts : those of the batches that were learned since the last fit
    """
    places = _places(model, history)
    # The kept rows are a sample, and windows need consecutive ones.
    if model.strategy.follows_time or not _has_enough_for_context(model, history, places):
        return model
    cells = [_cells(history, j) for j in places.values()]
    table = MemoryTable(
        pa.Table.from_arrays(cells, [history.names[j] for j in places.values()]), "the history"
    )
    try:
        fitted = fit_reference(table, _settings(model, history, places, texts, threads), Observer())
    except InputError:
        return model
    if fitted.context and fitted.context.time and model.context and model.context.time:
        # The kept times are plain seconds, and say nothing of how the feed writes them.
        time = replace(model.context.time, name=fitted.context.time.name)
        fitted = replace(fitted, context=replace(fitted.context, time=time))
    return fitted


def _places(model: Model, history: History) -> dict[str, int]:
    """Return where the model's columns are, but for those that the last batch lacked or that hold nothing."""
    kinds, places = feature_kinds(model), {}
    for j, column in enumerate(history.columns):
        name = next((each for each in (column.name, *column.former_names) if each in kinds), None)
        absent = history.past(ABSENT.name, j).values
        is_absent = absent[~np.isnan(absent)][-1:].any()
        if name and column.kind is kinds[name] and history.seen(j).size and not is_absent:
            places[name] = j
    return places


def _has_enough_for_context(model: Model, history: History, places: dict[str, int]) -> bool:
    """A model of format 2 kept its rows without their times, so those come only with later batches."""
    if (context := model.context) is None:
        return bool(places)
    n_filled = min(
        len(history.seen(places[name])) if name in places else 0 for name in context.settings.names
    )
    return n_filled >= max(len(history.sample) / 2, _ROWS_PER_GROUP * len(context.groups or ()))


def _cells(history: History, j: int) -> pa.Array:
    values, kind = history.sample.values[:, j], history.columns[j].kind
    if kind is Kind.TEXT:
        return from_strings(list(map(history.sample.texts.get, values.tolist())))
    if kind is Kind.DATE:
        milliseconds = from_numpy((1000 * np.nan_to_num(values)).astype(np.int64), ~np.isnan(values))
        return milliseconds.view(pa.timestamp("ms"))
    return from_numpy(values, ~np.isnan(values))


def _settings(
    model: Model, history: History, places: dict[str, int], texts: dict[float, str], threads: int | None
) -> FitSettings:
    settings = model.fit_settings(threads)

    def today(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(history.names[places[name]] for name in names if name in places)

    known = {}
    for feature in model.features:
        if feature.categories and feature.name in places:
            name = history.names[places[feature.name]]
            spelled = texts | dict(
                zip(hashes_of(feature.categories).tolist(), feature.categories, strict=True)
            )
            saved = history.memory.get(Categories.name, {}).get(name)
            hashes = Vocabulary.read(saved).hashes.tolist() if saved else []
            known[name] = tuple(spelled[each] for each in hashes if each in spelled)
    columns = replace(
        settings.columns,
        columns=today(settings.columns.columns),
        categorical=today(settings.columns.categorical),
        sampled_from=known,
    )
    time = settings.context.time
    context = ContextSettings(today(settings.context.by), time and today((time,))[0])
    return replace(settings, columns=columns, context=context)
