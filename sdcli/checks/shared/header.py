"""A column as its file's header has it."""

from collections.abc import Sequence

from sdcli.checks.kit import Column
from sdcli.text import and_list

_MOST_NAMED = 8


def heading_of(column: Column) -> str:
    """Return its name as it was typed, which may be blank or another's too."""
    return column.batch.scan.table.labels[column.place].strip()


def has_no_name(column: Column) -> bool:
    return not heading_of(column)


def in_words(columns: Sequence[Column]) -> str:
    """Such as "D and F" in a sheet, or "4 and 6" in any other file."""
    placement = columns[0].batch.scan.table.placement
    places = [placement.letters[each.name] if placement else str(each.place + 1) for each in columns]
    if len(places) > _MOST_NAMED:
        places[_MOST_NAMED:] = [f"{len(places) - _MOST_NAMED:,} more"]
    return and_list(places)
