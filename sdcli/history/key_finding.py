"""Finding the columns that identify a row from batch to batch."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from sdcli.columns.labels import DATE_PARTS
from sdcli.columns.spec import Kind
from sdcli.history.metrics.keys import (
    CHANGED,
    FELL,
    LEAP,
    LOST,
    RATIO,
    STRIDE,
    KeyedRows,
    Keys,
    key_hashes,
    write_keyed,
)
from sdcli.history.scan import Measured
from sdcli.history.store import History, spare_name

# A key is different in this share of the rows, and this share of one batch's keys are in the next.
_UNIQUE, _RECURRING = 0.97, 0.7
_LEAST_ROWS, _MOST_COLUMNS, _MOST_TRIED = 10, 3, 200
# Two samples show whether keys recur only if so many of them would meet.
_LEAST_MEETINGS = 8
# A key that was found is given up once so many batches in a row have lost most keys.
_PATIENCE = 2
# Most columns repeat too often for a key within so many rows, which spares a look at the rest.
_FIRST_ROWS = 2048


def with_key(history: History, batch: Measured) -> History:
    """history : has just learned the batch"""
    if Keys not in batch.metrics or history.is_key_given or len(batch.sample) < _LEAST_ROWS:
        return history
    keys, lost = batch.metric(Keys), history.past(LOST.name).values[-_PATIENCE:]
    if keys.columns and _is_unique(batch, keys.columns) and not (lost > 1 - _RECURRING).all():
        return history
    found = _best_key(batch, given_up=keys.columns)
    if not (found or history.key):
        return history
    memory = {
        name: kept for name, kept in history.memory.items() if name not in (Keys.name, spare_name(Keys.name))
    }
    if found and len(batch.sample) == batch.n_rows:
        rows = KeyedRows.of(key_hashes(batch.sample.values[:, found]), batch.sample.values)
        memory[Keys.name] = {"": write_keyed(rows, batch.scan)}
    stale = {figure.name for figure in (LOST, CHANGED, FELL, RATIO, LEAP, STRIDE)}
    figures = {name: values for name, values in history.figures.items() if name not in stale}
    return replace(history, key=tuple(history.names[j] for j in found), memory=memory, figures=figures)


def _best_key(batch: Measured, given_up: list[int]) -> list[int]:
    """In batches too large for their samples to meet, the next key that is unique gets its turn."""
    past = batch.scan.history
    last = past.sample.values[past.sample.ages == past.sample.ages.min(initial=2**31)]
    sampled = len(batch.sample) / batch.n_rows
    unique = (columns for columns in islice(_candidates(batch), _MOST_TRIED) if _is_unique(batch, columns))
    if sampled < 1 and len(last) * sampled < _LEAST_MEETINGS:
        singles = [columns for columns in unique if len(columns) == 1]
        return (
            singles[(singles.index(given_up) + 1) % len(singles) if given_up in singles else 0]
            if singles
            else []
        )
    for columns in unique if len(last) else ():
        recurs = np.isin(key_hashes(last[:, columns]), key_hashes(batch.sample.values[:, columns]))
        if recurs.mean() >= _RECURRING * sampled:
            return columns
    return []


def _candidates(batch: Measured) -> Iterator[list[int]]:
    """Text and years come first. Another number may be a key if it is whole."""
    layout, values = batch.layout, batch.sample.values
    parts = [j for j in layout.of_kind(Kind.NUMBER) if layout.columns[j].meaning in DATE_PARTS]
    texts = [j for j in sorted(layout.of_kind(Kind.TEXT) + parts) if not (np.diff(values[:, j]) == 0).all()]
    numbers = [j for j in layout.of_kind(Kind.NUMBER) if not (np.abs(np.nan_to_num(values[:, j])) % 1).any()]
    texts, numbers = ([j for j in each if j < layout.n_known] for each in (texts, numbers))
    for size in range(1, _MOST_COLUMNS + 1):
        yield from map(list, combinations(texts, size))
        if size == 1:
            yield from ([j] for j in numbers)
    yield from ([j, k] for j in texts for k in numbers if j != k)


def _is_unique(batch: Measured, columns: list[int]) -> bool:
    values = batch.sample.values
    for rows in (values[:_FIRST_ROWS], values):
        n_repeats = len(rows) - len(np.unique(key_hashes(rows[:, columns])))
        if len(values) - n_repeats < _UNIQUE * len(values):
            return False
    return True
