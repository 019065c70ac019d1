"""A table of time, metric and value, in which each time comes once for each of several series."""

from itertools import combinations

import numpy as np

from sdcli.arrays import Floats
from sdcli.context.keys import key_hashes
from sdcli.stats.repeats import row_hashes
from sdcli.tables.names import find_names
from sdcli.tables.table import Chunk, Table

#: Times that have so many rows each belong to several series. Fewer are repeats within one.
LEAST_ROWS_PER_TIME = 1.5
# A series has at least so many rows. A name that comes less often is an id or a note.
_LEAST_ROWS_PER_SERIES = 4
# This share of the rows may repeat a time of their series, as when one was sent twice.
_MOST_REPEATS = 0.02
# Pairs, such as host and metric, are tried among so many columns, on the first so many rows.
_MOST_COLUMNS, _MOST_ROWS = 8, 200_000


def find_series_key(table: Table, time: str, excluded: tuple[str, ...]) -> tuple[str, ...]:
    """Return the one or two columns of text that tell apart the rows of each time, if there are any."""
    hashes = _hashes(table, time, {time, *find_names(excluded, table.names).values()})
    if not hashes:
        return ()
    n_rows = len(hashes[time])

    def n_distinct(*names: str) -> int:
        return len(np.unique(row_hashes(np.column_stack([hashes[name] for name in names]))))

    if n_rows < LEAST_ROWS_PER_TIME * n_distinct(time):
        return ()
    names = [name for name in hashes if name != time and n_distinct(name) <= n_rows / _LEAST_ROWS_PER_SERIES]
    keys = (key for size in (1, 2) for key in combinations(names, size))
    return next((key for key in keys if n_distinct(time, *key) >= (1 - _MOST_REPEATS) * n_rows), ())


def _hashes(table: Table, time: str, others: set[str]) -> dict[str, Floats]:
    """Return those of the first rows' times and texts, or none if no column but these holds text."""
    parts: dict[str, list[Floats]] = {}
    n_rows = 0
    for chunk in table.chunks(again=True):
        if not parts:
            texts = [name for name in table.names if name not in others and _is_text(chunk, name)]
            if not texts:
                return {}
            parts = {name: [] for name in (time, *texts[:_MOST_COLUMNS])}
        for name, found in parts.items():
            found.append(key_hashes(chunk, [name]))
        n_rows += len(chunk)
        if n_rows >= _MOST_ROWS:
            break
    return {name: np.concatenate(found)[:_MOST_ROWS] for name, found in parts.items()}


def _is_text(chunk: Chunk, name: str) -> bool:
    words = chunk.parse(name).words
    return words is not None and bool(words.mean() > 1 / 2)
