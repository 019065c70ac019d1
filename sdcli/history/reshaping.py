"""Keeping a history in step with columns that are renamed, change their kind, or are gone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.columns.spec import Kind
from sdcli.history.limits import RECENT
from sdcli.history.metrics.blanks import ABSENT, UNREADABLE
from sdcli.history.scan import Measured
from sdcli.history.store import History
from sdcli.tables.numbers.spelling import is_number_text
from sdcli.tables.times.spellings import is_date

_MOST_FORMER_NAMES = 3
# A column has changed its kind after so many batches of another. Fewer may be an outage that was accepted.
_BATCHES_OF_ANOTHER_KIND = 7


def reshaped(history: History, batch: Measured) -> History:
    """history : has just learned the batch, so it has the batch's columns"""
    absent, unreadable = (history.figures.get(figure.name) for figure in (ABSENT, UNREADABLE))
    if absent is None or unreadable is None or not batch.n_rows:
        return history
    history = _renamed(history, batch)
    # A column that now holds another kind of value starts afresh. A past file may simply be broken.
    changed = []
    if not history.is_being_fitted:
        n_of_another_kind = np.sum(unreadable[-_BATCHES_OF_ANOTHER_KIND:] > 1 / 2, axis=0)
        changed = np.flatnonzero(n_of_another_kind == _BATCHES_OF_ANOTHER_KIND).tolist()
        changed += _as_before(history, batch)
    gone = np.flatnonzero((absent[-RECENT:] == 1).sum(axis=0) == RECENT).tolist()
    return without_columns(history, changed, gone) if changed or gone else history


def _as_before(history: History, batch: Measured) -> Iterator[int]:
    """Yield the columns that had turned into text, and now mostly hold numbers or dates again."""
    for j in batch.layout.of_kind(Kind.TEXT):
        if history.columns[j].former_kind in (Kind.NUMBER, Kind.DATE):
            texts = list(filter(None, map(batch.scan.texts.get, batch.sample.values[:, j].tolist())))
            if 2 * sum(is_number_text(text) or is_date(text) for text in texts) > len(texts):
                yield j


def _renamed(history: History, batch: Measured) -> History:
    names = {}
    for j, (column, name) in enumerate(zip(history.columns, batch.layout.found, strict=True)):
        if name and (j in batch.layout.renames or name in column.former_names):
            names[column.name] = name
    *earlier, record = history.batches
    record = replace(record, renamed=tuple(batch.layout.renames.values()))
    return with_names(replace(history, batches=(*earlier, record)), names)


def with_names(history: History, names: dict[str, str]) -> History:
    """names : by its present name, the new one of each column that is to be renamed"""
    columns = list(history.columns)
    for j, column in enumerate(history.columns):
        if name := names.get(column.name):
            former = (column.name, *(each for each in column.former_names if each != name))
            columns[j] = replace(column, name=name, former_names=former[:_MOST_FORMER_NAMES])
    memory = {
        metric: {names.get(column, column): kept for column, kept in each.items()}
        for metric, each in history.memory.items()
    }
    key = tuple(names.get(name, name) for name in history.key)
    scored = {names.get(name, name): kind for name, kind in history.scored.items()}
    changes = [
        replace(each, columns=tuple(names.get(name, name) for name in each.columns))
        for each in history.changes
    ]
    return replace(
        history, columns=tuple(columns), memory=memory, key=key, scored=scored, changes=tuple(changes)
    )


def without_columns(history: History, changed: list[int], gone: list[int]) -> History:
    """Forget the values of these columns, and all about those that are gone."""
    names, kept = {history.names[j] for j in changed + gone}, np.delete(np.arange(len(history.columns)), gone)
    is_changed = np.isin(kept, changed)
    columns = list(history.columns)
    for j in changed:
        columns[j] = replace(columns[j], kind=Kind.EMPTY, former_kind=columns[j].kind)
    return replace(
        history,
        columns=tuple(columns[j] for j in kept),
        figures={
            name: values if values.ndim == 1 else np.where(is_changed, np.nan, values[:, kept])
            for name, values in history.figures.items()
        },
        memory={
            metric: {column: section for column, section in each.items() if column not in names}
            for metric, each in history.memory.items()
        },
        sample=replace(history.sample, values=np.where(is_changed, np.nan, history.sample.values[:, kept])),
    )
