"""The keys of the table that a reference points to."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.errors import InputError
from sdcli.history.metrics.orphans import key_hashes
from sdcli.project.source import TableSource, some_columns
from sdcli.stats.key_set import KeySet
from sdcli.tables.names import find_names
from sdcli.tables.table import Table
from sdcli.text import listed, quoted


class ParentKeys:
    """They are read when they are first needed, which is after the rows that refer to them.

    So a row and its parent that are both added during a run make no orphan.
    """

    def __init__(self, source: TableSource, column: str) -> None:
        self._source, self._column = source, column
        #: Why they could not be read.
        self.error: str | None = None

    def probe(self) -> None:
        """Set `error` if the other table or its column cannot be found, although no keys were needed."""
        if "_keys" not in vars(self):
            try:
                next(_with_column(self._source, self._column))
            except InputError as error:
                self.error = str(error)

    def holds(self, hashes: Floats) -> Bools | None:
        return None if self._keys is None else self._keys.holds(hashes)

    @cached_property
    def _keys(self) -> KeySet | None:
        try:
            return keys_of(self._source, self._column)
        except InputError as error:
            self.error = str(error)
            return None


def keys_of(source: TableSource, column: str) -> KeySet:
    def hashes() -> Iterator[Floats]:
        for table, name in _with_column(source, column):
            for chunk in some_columns(table, [name]).chunks():
                keys = key_hashes(chunk.filled_text(name))
                yield keys[~np.isnan(keys)]

    return KeySet(hashes())


def _with_column(source: TableSource, column: str) -> Iterator[tuple[Table, str]]:
    """Yield each part that has the column, with its own name for it. There must be one."""
    names: list[str] = []
    is_found = False
    for table in source.parts():
        names = table.names
        if found := find_names([column], names):
            is_found = True
            yield table, found[column]
    if not names:
        raise InputError("it has no files.")
    if not is_found:
        raise InputError(f"it has no column {quoted(column)}. Its columns are {listed(names)}.")
