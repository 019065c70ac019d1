"""A chunk's column as SQL sees it: with a type, and with NULL for a blank."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.columns.spec import ColumnSpec, Kind, describe_column
from sdcli.frozen import frozen
from sdcli.tables.arrow import (
    first_bytes,
    from_numpy,
    is_valid,
    matching,
    to_floats,
)
from sdcli.tables.cells import decoded, holds_json, is_text
from sdcli.tables.table import Chunk

# Numbers of up to so many decimals are exact, so that 0.1 + 0.2 = 0.3. A float holds so many digits.
_MOST_DECIMALS, _EXACT = 9, 1e15
_WHOLE_NUMBER = r"^-?\d{1,38}$"


@frozen(eq=False)
class SqlValues:
    """unreadable : the cells that are neither blank nor of this type
    cast : the type of DuckDB's that the values are to have, if not their own
    zone : the time zone that they are in, if they have one
    """

    values: pa.Array
    unreadable: Bools
    cast: str | None = None
    zone: str | None = None


def sql_values(chunk: Chunk, name: str, spec: ColumnSpec | None, *, has_nulls: bool) -> list[SqlValues]:
    """Return the ways to read the column, the likeliest first.

    has_nulls : its table tells a null from an empty text, as a CSV file cannot
    """
    stored = decoded(chunk.cells.column(name))
    none = np.zeros(len(chunk), dtype=bool)
    if not is_text(stored.type):
        return [_as_stored(chunk, name, stored)]

    spec = spec or describe_column(chunk, name)
    text = _only(chunk.text(name), is_valid(chunk.filled_text(name)))
    if not has_nulls:
        text = _only(text, first_bytes(text) > 0)
    as_text = SqlValues(text, none)
    if text.null_count == len(text):
        return [SqlValues(pa.nulls(len(text)), none), as_text]
    if matching(text, "^(?i:true|false)$").sum() == len(text) - text.null_count:
        return [SqlValues(text, none, "BOOLEAN"), as_text]
    if holds_json(chunk.cells.schema.field(name)) and (first_bytes(stored) == ord("[")).any():
        return [*(SqlValues(stored, none, f"JSON::{kind}[]") for kind in ("DOUBLE", "VARCHAR")), as_text]
    if spec.kind is Kind.DATE:
        return [_times(chunk, name, spec), as_text]

    values, words = spec.numbers(chunk, name)
    as_numbers = _numbers(values, none if words is None else words, text)
    is_code = as_numbers.unreadable.any() or matching(text, r"^0\d").any()
    if spec.kind is Kind.NUMBER or not is_code:
        return [as_numbers, as_text]
    return [as_text] if np.isnan(values).all() else [as_text, as_numbers]


def _as_stored(chunk: Chunk, name: str, stored: pa.Array) -> SqlValues:
    """NaN is a blank, as everywhere else. So is what --na names."""
    none = np.zeros(len(chunk), dtype=bool)
    if pa.types.is_floating(stored.type):
        values = chunk.parse(name).values
        if stored.type == pa.float64():
            return _numbers(values, none, None)
        # Through its shortest text, a single-precision 0.1 stays 0.1.
        shortest = to_floats(chunk.text(name).cast(pa.float64()))
        return _numbers(np.where(np.isnan(values), np.nan, shortest), none, None)
    if chunk.reader.extra_tokens:
        stored = _only(stored, is_valid(chunk.filled_text(name)))
    # The product of two small integers is to be no error.
    cast = "BIGINT" if pa.types.is_integer(stored.type) and stored.type.bit_width < 64 else None
    return SqlValues(stored, none, cast, getattr(stored.type, "tz", None))


def _numbers(values: Floats, unreadable: Bools, text: pa.Array | None) -> SqlValues:
    is_filled = ~np.isnan(values)
    sizes = np.abs(values[is_filled])
    for decimals in range(_MOST_DECIMALS + 1):
        if (sizes < _EXACT / 10**decimals).all() and (np.round(sizes, decimals) == sizes).all():
            cast = f"DECIMAL(38, {decimals})" if decimals else "BIGINT"
            return SqlValues(from_numpy(values, is_filled), unreadable, cast)
    if text is not None and matching(text, _WHOLE_NUMBER)[is_filled].all():
        return SqlValues(_only(text, is_filled), unreadable, "HUGEINT")
    return SqlValues(from_numpy(values, is_filled), unreadable)


def _times(chunk: Chunk, name: str, spec: ColumnSpec) -> SqlValues:
    dates = spec.dates(chunk, name)
    zone = None if dates.offsets is None else "UTC"
    microseconds = np.rint(np.nan_to_num(dates.instants) * 1e6).astype(np.int64)
    times = from_numpy(microseconds, ~np.isnan(dates.times)).view(pa.timestamp("us", zone))
    return SqlValues(times, dates.others, zone=zone)


def _only(array: pa.Array, kept: Bools) -> pa.Array:
    return pc.if_else(from_numpy(kept), array, pa.nulls(len(array), array.type))
