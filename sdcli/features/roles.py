"""What each column is taken for: by the options, then by the first chunk, and at last by the whole table."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.columns.labels import Label, calendar_columns
from sdcli.columns.quantities import Notation
from sdcli.columns.spec import ColumnSpec, Kind, describe_columns
from sdcli.errors import InputError
from sdcli.features.columns import (
    BY_LABEL,
    CELLS_FOR_KIND,
    CELLS_FOR_TEXT,
    Candidate,
    CategoryColumn,
    LeftOut,
    NumberColumn,
    by_words,
)
from sdcli.settings import ColumnSettings
from sdcli.tables.arrow import first_bytes, from_numpy
from sdcli.tables.cells import holds_json, is_text, value_type
from sdcli.tables.names import find_names, match_names
from sdcli.tables.numbers.spelling import BOOLEANS, is_number_text
from sdcli.tables.table import Chunk, Table
from sdcli.text import listed

# A column's first rows usually settle whether it holds words, and a few of their cells whether yes and no.
_FIRST_ROWS, _CELLS_FOR_BOOLEANS = 256, 20
_BY_NOTATION = {Notation.UNIT: LeftOut.UNITS, Notation.SUFFIX: LeftOut.UNITS, Notation.RANGE: LeftOut.RANGES}


def shared_exclusions(settings: ColumnSettings, table: Table, other_names: Sequence[str]) -> ColumnSettings:
    """Drop the names in --exclude that only the other table has, such as a label on a test set."""
    here, there = find_names(settings.exclude, table.names), find_names(settings.exclude, other_names)
    return replace(
        settings, exclude=tuple(name for name in settings.exclude if name in here or name not in there)
    )


def roles_by_options(
    table: Table, settings: ColumnSettings, required: Collection[str], *, allows_words: bool
) -> list[Candidate]:
    """Return the columns that may be features. Each is taken for numbers, unless --categorical names it."""
    chosen, excluded, categorical = (
        set(match_names(names, table.names, table.name, f"named by --{option}"))
        for option, names in [
            ("columns", settings.columns),
            ("exclude", settings.exclude),
            ("categorical", settings.categorical),
        ]
    )
    if both := (chosen | categorical) & excluded:
        raise InputError(f"{listed(sorted(both))} is both chosen and excluded. Take it out of one option.")
    return [
        CategoryColumn(column.name, table.name, lenient=settings.lenient)
        if column.name in categorical
        else NumberColumn(
            column,
            table.roles.get(column.name),
            chosen=bool(chosen) or table.all_features or column.name in required,
            allows_words=allows_words,
        )
        for column in table.schema
        if column.name not in excluded and (not chosen or column.name in chosen or column.name in categorical)
    ]


def roles_by_cells(columns: list[Candidate], first: Chunk, source: str, *, lenient: bool) -> list[Candidate]:
    """Return a category in place of each column whose first chunk shows words or codes.

    lenient : go by what `columns` decides. Otherwise a category is a column without any number.
    """
    specs = describe_columns(first, first.cells.schema.names) if lenient else {}
    roles: list[Candidate] = []
    for column in columns:
        if isinstance(column, CategoryColumn) or column.dropped:
            roles.append(column)
        elif lenient:
            roles.append(_role_by_spec(column, specs[column.name], first, source))
        elif _holds_only_words(first, column.name):
            roles.append(_category(column, first, source, lenient=False))
        else:
            roles.append(column)
    return roles


def _role_by_spec(column: NumberColumn, spec: ColumnSpec, first: Chunk, source: str) -> Candidate:
    is_written_in_words = spec.kind is Kind.TEXT and spec.notation is Notation.PLAIN
    if is_written_in_words and (column.chosen or spec.label is None):
        return _category(column, first, source, lenient=True)
    if column.chosen:
        return column

    if is_written_in_words and spec.label is not None:
        column.dropped = BY_LABEL[spec.label]
    elif spec.kind is Kind.DATE:
        column.dropped = LeftOut.TIME
    elif spec.notation in _BY_NOTATION:
        column.dropped = _BY_NOTATION[spec.notation]
    elif spec.label is Label.CODE:
        return CategoryColumn(column.name, source, found=True, otherwise=LeftOut.CODE)
    elif spec.label in (Label.ID, Label.TIME, Label.DATE_PART):
        # A counter is one only if it counts to the table's end, which the column watches itself.
        column.label = BY_LABEL[spec.label]
    elif spec.kind is Kind.NUMBER:
        column.has_numbers = True
    return column


def _category(column: NumberColumn, first: Chunk, source: str, *, lenient: bool) -> CategoryColumn:
    cells = pc.unique(first.filled_text(column.name)[:_FIRST_ROWS]).to_pylist()
    has_units = by_words([cell for cell in cells if cell]) is LeftOut.UNITS
    otherwise = LeftOut.UNITS if has_units else LeftOut.TEXT
    category = CategoryColumn(
        column.name, source, found=not column.chosen, lenient=lenient, otherwise=otherwise
    )
    category.is_nested = not column.chosen and _holds_records(first, column.name)
    return category


def _holds_records(chunk: Chunk, name: str) -> bool:
    """Whether most of its cells are JSON objects, which Parquet would store as a nested type."""
    if not holds_json(chunk.cells.schema.field(name)):
        return False
    starts = first_bytes(chunk.cells.column(name))
    return bool(2 * np.count_nonzero(starts == ord("{")) > np.count_nonzero(starts))


def _holds_only_words(chunk: Chunk, name: str) -> bool:
    kind = value_type(chunk.cells.schema.field(name).type)
    if not (is_text(kind) or pa.types.is_boolean(kind)):
        return False
    text = chunk.text(name)
    cells = [cell.strip() for cell in pc.unique(text[:_FIRST_ROWS]).to_pylist() if cell is not None]
    cells = [cell for cell in cells if not chunk.reader.is_missing(cell)]
    if cells and all(cell.lower() in BOOLEANS for cell in cells[:_CELLS_FOR_BOOLEANS]):
        return True
    if cells and not any(map(is_number_text, cells[:CELLS_FOR_TEXT])):
        return by_words(cells[:CELLS_FOR_KIND]) is LeftOut.TEXT
    parsed = chunk.parse(name)
    if parsed.words is None or not np.isnan(parsed.values).all():
        return False
    words = pc.unique(text.filter(from_numpy(parsed.words)))[:CELLS_FOR_KIND].to_pylist()
    return by_words(words) is LeftOut.TEXT


def left_out_at_last(
    columns: list[Candidate], ranges: dict[str, tuple[float, float]], *, lenient: bool
) -> dict[str, LeftOut]:
    """ranges : the least and the greatest value of each column of numbers that the user did not choose"""
    left_out = {column.name: why for column in columns if (why := column.left_out)}
    if len(left_out) == len(columns):
        # With nothing else to go by, a counter or a code is a measurement.
        return {column.name: left_out[column.name] for column in columns if not column.is_label}
    if not lenient:
        return left_out
    calendar = dict.fromkeys(calendar_columns(ranges), LeftOut.CALENDAR)
    nested = {column.name: LeftOut.NESTED for column in columns if column.is_nested}
    for more in (calendar, nested):
        if len(left_out | more) < len(columns):
            left_out |= more
    return left_out
