"""Which column of a batch is which of the history's."""

from dataclasses import dataclass
from functools import cached_property

from sdcli.columns.spec import ColumnSpec, Kind, describe_columns
from sdcli.history.renames import find_renames
from sdcli.history.store import History
from sdcli.model.model import Model
from sdcli.tables.names import find_names
from sdcli.tables.table import Chunk, Table


@dataclass(frozen=True, eq=False)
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

    def of_kind(self, *kinds: Kind) -> list[int]:
        """Return the columns of these kinds that the batch has."""
        return [j for j, column in enumerate(self.columns) if column.kind in kinds and self.found[j]]

    @cached_property
    def _places(self) -> dict[str, int]:
        former = {name: j for j, column in enumerate(self.columns) for name in column.former_names}
        return former | {column.name: j for j, column in enumerate(self.columns)}


def match_columns(history: History, model: Model, table: Table, head: Chunk | None) -> Layout:
    """head : the table's first rows, if it has any"""
    own = _own_names(model, table)
    found = find_names([*history.names, *history.ignored], list(own))
    for column in history.columns:
        former = [name for name in column.former_names if name in own and name not in found.values()]
        if former and column.name not in found:
            found[column.name] = former[0]
    taken = {*found.values(), *(name for name in table.roles if name not in history.expected)}
    new = [name for name in own if name not in taken]
    lost = [j for j, name in enumerate(history.names) if name not in found]
    named = [] if table.nameless else [name for name in new if own[name] == name]
    renames = find_renames(history, lost, named, head) if head else {}
    found |= {history.names[j]: name for j, name in renames.items()}
    new = [name for name in new if name not in renames.values()]
    columns = [*history.columns, *(history.expected.get(name, ColumnSpec(name, Kind.EMPTY)) for name in new)]
    names = [own[found[column.name]] if column.name in found else None for column in history.columns]
    names += [own[name] for name in new]
    if head is not None:
        specs = describe_columns(head, list(filter(None, names)))
        for j, name in enumerate(names):
            if name is not None:
                columns[j] = specs[name].read_as(columns[j])
    return Layout(tuple(columns), tuple(names), len(history.columns), renames)


def _own_names(model: Model, table: Table) -> dict[str, str]:
    """Return the table's columns by the names that the model would know them by."""
    features = model.features
    if features.goes_by_position(table):
        for known in (features.columns, features.names):
            if len(known) == len(table.names):
                return dict(zip(known, table.names, strict=True))
    return {name: name for name in table.names}
