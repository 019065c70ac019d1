"""Any column as text: plain, or as JSON."""

import json
import math
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.tables.arrow import from_numpy, from_strings, is_valid, scalar, text_bytes, to_floats

# Columns read from JSON Lines hold each value's JSON text, so that 1.50 and "007" come out as they went in.
JSON_TEXT = {b"sdcli": b"json"}
_OUT_OF_RANGE = b"<value out of range"
_JSON_NUMBER = r"^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$"


def holds_json(field: pa.Field) -> bool:
    return bool(field.metadata == JSON_TEXT)


def is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def value_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def decoded(array: pa.Array) -> pa.Array:
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array


def as_text(array: pa.Array, field: pa.Field) -> pa.Array:
    """Return a string array. Nested values become JSON, and bytes that are not text become hexadecimal."""
    if holds_json(field):
        return _unquoted(array)
    if frequency := period_frequency(field):
        return _periods(array, frequency)
    array = decoded(array)
    if isinstance(array, pa.ExtensionArray):
        return _extension_text(array)
    if pa.types.is_nested(array.type):
        return _dumped(array)
    try:
        text = array.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        if pa.types.is_timestamp(array.type) and array.type.tz not in (None, "+00:00"):
            # This machine does not know the zone. The instants are the same in UTC.
            return as_text(array.view(pa.timestamp(array.type.unit, "+00:00")), field)
        return from_strings([None if value is None else _plain(value) for value in array.to_pylist()])
    if pa.types.is_timestamp(array.type) and array.type.tz:
        text = _without_far_zones(array, text)
    if pa.types.is_temporal(array.type) and _OUT_OF_RANGE in text_bytes(text):
        return from_strings([_far_date(cell) for cell in text.to_pylist()])
    return text


def without_json(cells: pa.RecordBatch) -> pa.RecordBatch:
    """Turn the columns that hold JSON text into plain text."""
    pairs = zip(cells.columns, cells.schema, strict=True)
    arrays = [as_text(array, field) if holds_json(field) else array for array, field in pairs]
    return pa.RecordBatch.from_arrays(arrays, cells.schema.names)


def period_frequency(field: pa.Field) -> str | None:
    """Return the frequency of a column of pandas' periods, which are stored as plain counts."""
    metadata = field.metadata or {}
    if isinstance(field.type, pa.BaseExtensionType) and field.type.extension_name == "pandas.period":
        return str(field.type.freq)
    if metadata.get(b"ARROW:extension:name") == b"pandas.period" and field.type == pa.int64():
        found = re.search(rb'"freq": ?"([\w-]+)"', metadata.get(b"ARROW:extension:metadata", b""))
        return found[1].decode() if found else None
    return None


def as_json(array: pa.Array, field: pa.Field) -> pa.Array:
    """Return each cell as JSON text. Null stays null."""
    if holds_json(field):
        return array
    kind = _stored(decoded(array)).type
    text = as_text(array, field)
    if pa.types.is_nested(kind) or pa.types.is_boolean(kind):
        return text
    if is_number(kind) and not period_frequency(field):
        # JSON has no word for NaN or infinity.
        return pc.if_else(is_json_number(text), text, pa.nulls(len(text), pa.string()))
    if pc.any(pc.match_substring_regex(text, r'["\\\x00-\x1f]')).as_py():
        return _dumped(text)
    return pc.binary_join_element_wise(scalar('"'), text, scalar('"'), scalar(""))


def is_json_number(text: pa.Array) -> pa.Array:
    return pc.match_substring_regex(text, _JSON_NUMBER)


def _extension_text(array: pa.Array) -> pa.Array:
    if array.type.extension_name == "arrow.uuid":
        return from_strings([cell and str(UUID(bytes=cell)) for cell in array.storage.to_pylist()])
    return as_text(_stored(array), pa.field("", pa.null()))


def _stored(array: pa.Array) -> pa.Array:
    """Return an extension's values in a type of Arrow's own."""
    if not isinstance(array, pa.ExtensionArray):
        return array
    return array.storage.cast(pa.bool_()) if array.type.extension_name == "arrow.bool8" else array.storage


def _unquoted(array: pa.Array) -> pa.Array:
    raw = text_bytes(array)
    if b'"' not in raw:
        return array
    if b"\\" not in raw:
        return pc.utf8_trim(array, '"')
    return from_strings([json.loads(cell) if cell and cell[0] == '"' else cell for cell in array.to_pylist()])


def _periods(array: pa.Array, frequency: str) -> pa.Array:
    import pandas as pd

    counts = getattr(array, "storage", array)
    try:
        return from_strings(
            [None if n is None else str(pd.Period(ordinal=n, freq=frequency)) for n in counts.to_pylist()]
        )
    except (ValueError, OverflowError):
        return counts.cast(pa.string())


def _without_far_zones(times: pa.Array, text: pa.Array) -> pa.Array:
    """With a zone, Arrow writes an infinite time as some date."""
    is_far = np.abs(to_floats(times.view(pa.int64()).cast(pa.float64(), safe=False))) >= 2.0**63
    if not is_far.any():
        return text
    return pc.if_else(from_numpy(is_far), times.view(pa.timestamp(times.type.unit)).cast(pa.string()), text)


def _far_date(cell: str | None) -> str | None:
    """DuckDB and Postgres store an infinite date as the largest count. Any other far date stays a count."""
    if cell is None or not cell.startswith("<"):
        return cell
    count = int(cell.strip(">").rpartition(" ")[2])
    if abs(count) in (2**31 - 1, 2**31, 2**63 - 1, 2**63):
        return "infinity" if count > 0 else "-infinity"
    return str(count)


def _python_values(array: pa.Array) -> list[Any]:
    """Like `to_pylist`, but dates and times that Python cannot hold become text."""
    if pa.types.is_union(array.type):
        return [_python_values(pa.repeat(cell.value, 1))[0] if cell.is_valid else None for cell in array]
    if "time64[ns]" not in str(array.type):  # Python would drop its last digits without a word
        with suppress(OverflowError, ValueError):
            return list(array.to_pylist())
    if pa.types.is_struct(array.type):
        names, valid = [field.name for field in array.type], is_valid(array)
        rows = zip(*map(_python_values, array.flatten()), strict=True)
        return [
            dict(zip(names, row, strict=True)) if ok else None for row, ok in zip(rows, valid, strict=True)
        ]
    if pa.types.is_nested(array.type):
        return [_python_values(cell.values) if cell.is_valid else None for cell in array]
    return list(as_text(array, pa.field("", array.type)).to_pylist())


def _plain(value: object) -> str:
    if isinstance(value, pa.MonthDayNano):  # as in ISO 8601
        return f"P{value.months}M{value.days}DT{Decimal(value.nanoseconds).scaleb(-9).normalize():f}S"
    return value.hex() if isinstance(value, bytes) else str(value)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _dumped(array: pa.Array) -> pa.Array:
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=_plain).encode
    return from_strings(
        [None if value is None else encode(_finite(value)) for value in _python_values(array)]
    )
