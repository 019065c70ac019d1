"""Asking a database for the rows of some times alone, in whatever way its column writes them."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from sdcli.tables.arrow import matching
from sdcli.tables.cells import holds_json, is_number, is_text
from sdcli.tables.databases.base import Bound
from sdcli.tables.formats.jsonl import numbers_in
from sdcli.tables.table import Chunk
from sdcli.tables.times.calendar import DAY
from sdcli.tables.times.numbers import PER_SECOND
from sdcli.tables.times.reader import TimeColumn
from sdcli.tables.times.zones import offsets_in

#: The notations of untyped times that sort as the times do: ISO 8601 text, 20250314, and Unix times.
ISO, DAY_DIGITS = "iso", "%Y%m%d"
NOTATIONS = (ISO, DAY_DIGITS, *PER_SECOND)
# Each range is a term of the query, and a database limits those.
_MOST_RANGES = 50
_Range = tuple[float, float]


def notation_of(head: Chunk, column: str, time: TimeColumn) -> str | None:
    """Return the one of `NOTATIONS` that the first rows are in, if any."""
    is_time = ~np.isnan(time.read(head, column))
    if time.format is None and time.numbers.unit is None:
        return ISO if matching(head.text(column), r"^\d{4}-\d\d-\d\d")[is_time].all() else None
    is_json = holds_json(head.cells.schema.field(column))
    is_stored_as_text = is_json and not numbers_in(head.cells, column)[is_time].all()
    return time.numbers.unit if time.numbers.unit in NOTATIONS and not is_stored_as_text else None


def is_typed_time(kind: pa.DataType) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_date(kind))


def bounds_of(
    field: pa.Field, ranges: Sequence[_Range], zone: str | None, notation: str | None
) -> list[tuple[Bound, Bound]]:
    """Return values between which lie at least the rows of these ranges of local time, which are in order.

    There are none if a database cannot compare the column's times.
    """
    if (bounds := _bounds_for(field, zone, notation)) is None:
        return []
    if len(ranges) > _MOST_RANGES:
        ranges = [(ranges[0][0], ranges[-_MOST_RANGES][1]), *ranges[1 - _MOST_RANGES :]]
    return [bounds(low, high) for low, high in ranges]


def _bounds_for(
    field: pa.Field, zone: str | None, notation: str | None
) -> Callable[[float, float], tuple[Bound, Bound]] | None:
    if pa.types.is_timestamp(field.type) and field.type.tz:
        return lambda low, high: _instants(low, high, zone or field.type.tz)
    if pa.types.is_timestamp(field.type):
        return lambda low, high: (_iso(low), _iso(high))
    if pa.types.is_date(field.type) or (is_text(field.type) and notation == ISO):
        return _days
    if not (is_number(field.type) or holds_json(field)):
        return None
    if notation == DAY_DIGITS:
        return _day_digits
    if notation in PER_SECOND:
        per_second = int(PER_SECOND[notation])
        return lambda low, high: (int(low) * per_second, int(high) * per_second)
    return None


def _instants(low: float, high: float, zone: str) -> tuple[str, str]:
    """Around a change of the clocks, a local time may have either of two offsets."""
    offsets = offsets_in(zone, np.array([low - DAY, low + DAY, high - DAY, high + DAY]), "The model")
    return f"{_iso(low - offsets[:2].max())}+00", f"{_iso(high - offsets[2:].min())}+00"


def _days(low: float, high: float) -> tuple[str, str]:
    """A day's date sorts before all its times, whatever follows it."""
    return _iso(low)[:10], _iso(math.ceil(high / DAY) * DAY)[:10]


def _day_digits(low: float, high: float) -> tuple[int, int]:
    first, after_last = (int(day.replace("-", "")) for day in _days(low, high))
    return first, after_last


def _iso(time: float) -> str:
    return str(np.datetime64(int(time), "s")).replace("T", " ")
