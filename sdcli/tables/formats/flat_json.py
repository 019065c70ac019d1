"""A fast way through JSON Lines whose objects are flat and all have the same keys, as exports do."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from sdcli.tables.arrow import text_bytes

_SEPARATOR = 0x1F
_VALUE = r'^(-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?|"[^"\x00-\x1f]*"|true|false|null)$'
_MOST_KEYS = 1000


def has_only_keys(data: bytes, keys: list[str]) -> bool:
    """Whether the text plainly holds no other keys than these."""
    if len(keys) > 50 or b"\\" in data or b'" ' in data or b'"\t' in data:
        return False
    text, spelled = np.frombuffer(data, np.uint8), [f'"{key}"'.encode(errors="replace") for key in keys]
    colons = np.flatnonzero(text[1:] == ord(":")) + 1
    colons = colons[text[colons - 1] == ord('"')]
    # Mostly every line has the keys in one order, and then only the bytes before each colon need a look.
    in_order = all(
        (text.take(colons[k :: len(keys)] - back, mode="clip") == byte).all()
        for k, key in enumerate(spelled)
        for back, byte in enumerate(reversed(key), 1)
    )
    return (bool(keys) and in_order) or len(colons) == sum(data.count(key + b":") for key in spelled)


def flat_columns(data: bytes) -> dict[str, pa.Array] | None:
    """Return each key's values as JSON text, one per line. Return None if the lines are not that regular."""
    if b"\\" in data or bytes([_SEPARATOR]) in data:
        return None
    try:
        keys = list(json.loads(data[: data.index(b"\n")]).keys())
    except (ValueError, AttributeError, RecursionError):
        return None
    if not 0 < len(keys) <= _MOST_KEYS or (members := _split_members(data, len(keys))) is None:
        return None
    columns = {}
    for i, (key, cells) in enumerate(zip(keys, members, strict=True)):
        values = _values(cells, key, is_last=i == len(keys) - 1, is_first=i == 0)
        if values is None:
            return None
        columns[key] = values
    return columns


def _split_members(data: bytes, width: int) -> list[pa.Array] | None:
    """Split each line at the commas that are outside strings."""
    text = np.frombuffer(data, np.uint8).copy()
    commas = np.flatnonzero(text == ord(","))
    if len(commas) != (width - 1) * np.count_nonzero(text == ord("\n")):
        commas = commas[np.searchsorted(np.flatnonzero(text == ord('"')), commas) % 2 == 0]
    text[commas] = _SEPARATOR
    names = [str(i) for i in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=chr(_SEPARATOR), quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.binary())),
        )
    except pa.ArrowInvalid:
        return None
    return [pa.concat_arrays(column.chunks) for column in table.columns]


def _values(cells: pa.Array, key: str, *, is_first: bool, is_last: bool) -> pa.Array | None:
    """cells : each like `"key": 1.5`, with the object's brace if it is the first or the last"""
    prefix, colon, rest = cells[0].as_py().partition(f'"{key}":'.encode())
    if not colon or prefix.strip() != (b"{" if is_first else b""):
        return None
    start = prefix + colon + rest[: len(rest) - len(rest.lstrip(b" "))]
    if not pc.all(pc.starts_with(cells, start)).as_py():
        return None
    if is_last and not pc.all(pc.ends_with(cells, "}")).as_py():
        return None
    values = pc.binary_slice(cells, len(start), -1 if is_last else 2**31).view(pa.string())
    if not pc.all(pc.match_substring_regex(values, _VALUE)).as_py():
        return None
    if b"null" in text_bytes(values):
        return pc.if_else(pc.starts_with(values, "null"), pa.nulls(len(values), pa.string()), values)
    return values
