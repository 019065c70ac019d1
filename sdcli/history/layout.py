"""Which column of a batch is which of the history's."""

from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import cached_property

import numpy as np

from sdcli.columns.names import words_of
from sdcli.columns.spec import ColumnSpec, Kind, describe_column, describe_columns
from sdcli.frozen import frozen
from sdcli.history.rows import text_values
from sdcli.history.store import History
from sdcli.model.model import Model
from sdcli.stats.distances import kolmogorov_distance
from sdcli.tables.names import find_names
from sdcli.tables.table import Chunk, Table

# A pair's likeness adds up that of their names, from 0 to 1, that of their values, and this for the same
# place.
_SAME_PLACE = 0.4
# So two of the three must speak for it.
_LEAST_LIKENESS = 1.15
# Fewer rows than this, and than any past batch had, may be an error message. Their values show nothing.
_LEAST_ROWS = 5
# The pairs are compared one by one.
_MOST_PAIRS = 2500


@frozen(eq=False)
class Layout:
    """columns : the history's, and then the batch's new ones
    found : the batch's name for each of them, or None where it is lost
    n_known : how many are the history's
    renames : the batch's new name for each column that looks renamed
    """

    columns: tuple[ColumnSpec, ...]
    found: tuple[str | None, ...]
    n_known: int
    renames: dict[int, str]

    def place(self, name: str) -> int | None:
        """Return where the column is that has this name, or once had it."""
        return self._places.get(name)

    def found_as(self, name: str) -> str | None:
        return None if (j := self.place(name)) is None else self.found[j]

    def places_if_found(self, names: Sequence[str]) -> list[int]:
        """Return where these columns are, or nothing unless the batch has them all."""
        places = [j for j in map(self.place, names) if j is not None and self.found[j]]
        return places if len(places) == len(names) else []

    def of_kind(self, *kinds: Kind) -> list[int]:
        """Return the columns of these kinds that the batch has."""
        return [j for j, column in enumerate(self.columns) if column.kind in kinds and self.found[j]]

    @cached_property
    def _places(self) -> dict[str, int]:
        former = {name: j for j, column in enumerate(self.columns) for name in column.former_names}
        return former | {column.name: j for j, column in enumerate(self.columns)}


def own_columns(table: Table, head: Chunk | None) -> Layout:
    """Return the layout of a table alone.

    head : its first rows, if it has any
    """
    specs = describe_columns(head, table.names) if head else {}
    columns = []
    for name in table.names:
        is_known = name in specs and specs[name].kind is not Kind.EMPTY
        # A column that is empty at first may hold anything later.
        columns.append(specs[name] if is_known else ColumnSpec(name, Kind.TEXT))
    return Layout(tuple(columns), tuple(table.names), len(columns), {})


def match_columns(history: History, model: Model | None, table: Table, head: Chunk | None) -> Layout:
    """head : the table's first rows, if it has any"""
    own = _own_names(model, table)
    found = find_names([*history.names, *history.ignored], list(own))
    for column in history.columns:
        former = [name for name in column.former_names if name in own and name not in found.values()]
        if former and column.name not in found:
            found[column.name] = former[0]

    taken = set(found.values()) | (set(table.roles) - set(history.expected))
    new = [name for name in own if name not in taken]
    renames = {}
    if head is not None and not table.nameless:
        lost = [j for j, name in enumerate(history.names) if name not in found]
        renames = _find_renames(history, lost, [name for name in new if own[name] == name], head)
    for j, name in renames.items():
        found[history.names[j]] = name
        new.remove(name)

    columns = list(history.columns)
    names = [own[found[name]] if name in found else None for name in history.names]
    for name in new:
        columns.append(history.expected.get(name, ColumnSpec(name, Kind.EMPTY)))
        names.append(own[name])
    if head is not None:
        specs = describe_columns(head, list(filter(None, names)))
        for j, found_as in enumerate(names):
            if found_as is not None:
                columns[j] = specs[found_as].read_as(columns[j])
    return Layout(tuple(columns), tuple(names), len(history.columns), renames)


def _own_names(model: Model | None, table: Table) -> dict[str, str]:
    """Return the table's columns by the names that the model would know them by."""
    if model is not None and model.features.goes_by_position(table):
        for known in (model.features.columns, model.features.names):
            if len(known) == len(table.names):
                return dict(zip(known, table.names, strict=True))
    return {name: name for name in table.names}


def _find_renames(history: History, lost: list[int], new: list[str], head: Chunk) -> dict[int, str]:
    """Return the new name of each lost column that has one.

    head : the batch's first rows
    """
    if not 0 < len(lost) * len(new) <= _MOST_PAIRS:
        return {}
    kinds, names = {name: describe_column(head, name).kind for name in new}, head.cells.schema.names
    shows_values = len(head) >= min([_LEAST_ROWS, *(batch.n_rows for batch in history.batches)])
    likeness = {
        (j, name): SequenceMatcher(None, words_of(history.names[j]), words_of(name)).ratio()
        + shows_values * _likeness_of_values(history, j, head, name, kinds[name])
        + _SAME_PLACE * (names.index(name) == j)
        for j in lost
        for name in new
    }
    renames: dict[int, str] = {}
    for j, name in sorted(likeness, key=lambda pair: -likeness[pair]):
        if likeness[j, name] >= _LEAST_LIKENESS and j not in renames and name not in renames.values():
            renames[j] = name
    return renames


def _likeness_of_values(history: History, j: int, head: Chunk, name: str, kind: Kind) -> float:
    """Dates move on and ids are new each time, so those are alike by their kind alone."""
    sample, own_kind = history.sample, history.columns[j].kind
    latest = sample.values[np.isfinite(sample.values[:, j])]
    ages = sample.ages[np.isfinite(sample.values[:, j])]
    latest = np.sort(latest[ages == ages.min(initial=2**31), j])
    if own_kind is Kind.NUMBER and kind is not Kind.DATE:
        values = np.sort(head.parse(name).values)
        values = values[np.isfinite(values)]
        return 1 - kolmogorov_distance(values, latest) if values.size and latest.size else 0.0
    if own_kind is Kind.TEXT and len(np.unique(history.seen(j))) < len(history.seen(j)):
        return float(np.isin(text_values(head.filled_text(name)), history.seen(j)).mean())
    return (1 - _SAME_PLACE) * (kind is own_kind)
