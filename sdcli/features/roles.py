"""What each column is taken for: by the options, then by the first chunk, and at last by the whole table."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.errors import InputError
from sdcli.features.codes import as_label
from sdcli.features.columns import (
    CELLS_FOR_KIND,
    CELLS_FOR_TEXT,
    FEW_WORDS,
    CategoryColumn,
    Column,
    NumberColumn,
    plain_text,
)
from sdcli.features.left_out import LeftOut, by_name, by_words, calendar_columns
from sdcli.settings import ColumnSettings
from sdcli.tables.arrow import first_bytes, from_numpy
from sdcli.tables.cells import holds_json, is_text, value_type
from sdcli.tables.names import find_names, match_names
from sdcli.tables.numbers.spelling import BOOLEANS, is_number_text
from sdcli.tables.table import Chunk, Table
from sdcli.text import listed

# A column's first rows usually settle whether it holds words, and a few of their cells whether yes and no.
_FIRST_ROWS, _CELLS_FOR_BOOLEANS = 256, 20
# Words in this share of a column's cells, as in 1, 2, 3A and 4B, may make it a column of codes.
_LEAST_MIXED_SHARE = 0.1
# With no more different cells, such as grades from 1 to 10 and "none", one kind of word is enough for that.
_FEW_CODES = 12


def shared_exclusions(settings: ColumnSettings, table: Table, other_names: Sequence[str]) -> ColumnSettings:
    """Drop the names in --exclude that only the other table has, such as a label on a test set."""
    here, there = find_names(settings.exclude, table.names), find_names(settings.exclude, other_names)
    return replace(
        settings, exclude=tuple(name for name in settings.exclude if name in here or name not in there)
    )


def roles_by_options(
    table: Table, settings: ColumnSettings, required: Collection[str], *, allows_words: bool
) -> list[Column]:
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


def role_by_cells(column: Column, first: Chunk, source: str, *, lenient: bool) -> Column:
    """Return a category in place of a column whose first chunk shows words or codes. Mark other labels."""
    if isinstance(column, CategoryColumn) or column.dropped:
        return column
    name = column.name
    if _holds_categories(first, name, allows_mixed=lenient):
        category = CategoryColumn(name, source, found=not column.chosen, lenient=lenient)
        category.is_nested = not column.chosen and _holds_records(first, name)
        return category
    if not lenient or column.chosen or plain_text(first, name):
        return column
    values = first.parse(name).values
    values = values[np.isfinite(values)]
    column.label = as_label(name, values)
    if column.label is LeftOut.CODE and not by_name(name, values):
        return CategoryColumn(name, source, found=True, otherwise=LeftOut.CODE)
    return column


def _holds_records(chunk: Chunk, name: str) -> bool:
    """Whether most of its cells are JSON objects, which Parquet would store as a nested type."""
    if not holds_json(chunk.cells.schema.field(name)):
        return False
    starts = first_bytes(chunk.cells.column(name))
    return bool(2 * np.count_nonzero(starts == ord("{")) > np.count_nonzero(starts))


def _holds_categories(chunk: Chunk, name: str, *, allows_mixed: bool) -> bool:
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
    if parsed.words is None:
        return False
    n_words, n_numbers = int(parsed.words.sum()), int((~np.isnan(parsed.values)).sum())
    words = pc.unique(text.filter(from_numpy(parsed.words)))[:CELLS_FOR_KIND].to_pylist()
    # A few kinds of word among many numbers, such as ERR, are a fault that the user must hear of.
    like_codes = len(words) > FEW_WORDS or len(cells) <= _FEW_CODES
    is_mixed = like_codes and n_words >= _LEAST_MIXED_SHARE * (n_words + n_numbers)
    return (not n_numbers or (allows_mixed and is_mixed)) and by_words(words) is LeftOut.TEXT


def left_out_at_last(
    columns: list[Column], ranges: dict[str, tuple[float, float]], *, lenient: bool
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
