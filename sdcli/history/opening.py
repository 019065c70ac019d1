"""The history that a model holds, in whatever format it was saved, and the way back."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from sdcli.columns.spec import ColumnSpec, Kind
from sdcli.history import saved
from sdcli.history.learn import learn
from sdcli.history.log import FAILED
from sdcli.history.metrics.blanks import ABSENT
from sdcli.history.metrics.categories import Categories, Vocabulary
from sdcli.history.metrics.summary import Summary
from sdcli.history.rows import hashes_of
from sdcli.history.scan import measure
from sdcli.history.store import History, PastBatch
from sdcli.model.model import AnyModel, HistoryOnly, Model
from sdcli.section import reading
from sdcli.settings import Missing
from sdcli.tables.arrow import from_numpy, from_strings
from sdcli.tables.formats.memory import MemoryTable


def history_of(model: AnyModel) -> History:
    context = model.fit_settings(None).context
    return replace(_as_saved(model), time=context.time, holidays=context.holidays)


def _as_saved(model: AnyModel) -> History:
    if isinstance(model, HistoryOnly):
        assert model.history is not None
        with reading("The model"):
            return _numbered(saved.read(model.history))
    if model.history is None:
        history = _from_reference_rows(model)
    else:
        with reading("The model"):
            if "deliveries" in model.history.header:
                from sdcli.history import format2

                history = format2.read(model.history, model)
            else:
                history = saved.read(model.history)
    return replace(_numbered(history), scored=history.scored or _scored_kinds(model))


def _numbered(history: History) -> History:
    """Give numbers to the batches of a model from before they had any."""
    if history.n_learned:
        return history
    batches = []
    number = 1
    for batch in history.batches:
        batches.append(replace(batch, number=number))
        number += not batch.is_fold
    numbers = {batch.mark: batch.number for batch in batches if not batch.is_fold}
    log = [replace(each, number=numbers.get(each.mark, 0) * (each.verdict != FAILED)) for each in history.log]
    return replace(history, batches=tuple(batches), log=tuple(log), n_learned=number)


def with_history(model: AnyModel, history: History) -> AnyModel:
    """A feature that some past batch lacked may be lacking in a table that is scored, too."""
    if isinstance(model, HistoryOnly):
        by = tuple(map(history.present_name, model.context.by))
        time = model.context.time and history.present_name(model.context.time)
        return replace(model, history=saved.write(history), context=replace(model.context, by=by, time=time))
    optional = []
    if model.missing is Missing.IMPUTE and not model.strategy.follows_time:
        for name in model.features.names:
            j = history.place(name)
            if j is not None and (history.past(ABSENT.name, j).values == 1).any():
                optional.append(name)
    history = replace(history, scored=history.scored or _scored_kinds(model))
    other_names = _other_names(model, history)
    return replace(model, history=saved.write(history), optional=tuple(optional), other_names=other_names)


def _other_names(model: Model, history: History) -> dict[str, tuple[str, ...]]:
    """`score` takes a column under each name that `check` does."""
    other_names = {}
    for name in feature_kinds(model):
        j = history.place(name)
        if j is not None and history.columns[j].former_names:
            names = (history.names[j], *history.columns[j].former_names)
            other_names[name] = tuple(each for each in names if each != name)
    return other_names


def _scored_kinds(model: Model) -> dict[str, Kind]:
    return {each.name: Kind.TEXT if each.categories else Kind.NUMBER for each in model.features}


def feature_kinds(model: AnyModel) -> dict[str, Kind]:
    """Return the kinds of the columns that `score` uses, and of those of --by and --time."""
    kinds = _scored_kinds(model) if isinstance(model, Model) else {}
    context = model.fit_settings(None).context
    return kinds | dict.fromkeys(context.names, Kind.DATE) | dict.fromkeys(context.by, Kind.TEXT)


def feature_specs(model: AnyModel) -> dict[str, ColumnSpec]:
    """A history reads those columns as `score` does."""
    return {name: ColumnSpec(name, kind) for name, kind in feature_kinds(model).items()}


def _from_reference_rows(model: Model) -> History:
    """A model of format 1 has no past batches. Its rows make one, although their gaps were filled in."""
    features, arrays = model.features, []
    for feature, cells in zip(features, model.baseline.reference_rows().T, strict=True):
        codes = np.nan_to_num(cells).astype(np.intp).tolist() if feature.categories else []
        arrays.append(
            from_strings([feature.categories[code] for code in codes]) if codes else from_numpy(cells)
        )
    table = MemoryTable(pa.Table.from_arrays(arrays, features.names), "the reference")
    ignored = tuple(name for name in features.columns if name not in features.names)
    start = History(ignored=ignored, expected=feature_specs(model))
    measured = measure(table, start, model.fit_settings(None), model, [Summary])
    history = learn(start, measured, PastBatch("", model.n_rows, is_fold=True))
    vocabularies = {
        each.name: Vocabulary.of(hashes_of(each.categories), np.array(each.counts, dtype=float)).write()
        for each in features
        if each.categories
    }
    return replace(history, expected={}, memory={Categories.name: vocabularies})
