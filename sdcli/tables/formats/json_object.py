"""A JSON object around an array of records, as an API or GeoJSON gives it."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from sdcli.errors import InputError, Notice
from sdcli.settings import ReadSettings
from sdcli.tables.formats.json_outline import JsonArray, Outline, keys_in, read_outline
from sdcli.tables.formats.jsonl import JsonLinesTable
from sdcli.text import listed, quoted

#: As `--records`, it says that each object is a row.
WHOLE_OBJECT = "."
# An array is the records if it is so many times as large as any other. Lists of links or fields are smaller.
_LEAD = 3
# An empty array shows no records, so only its name can say that it is where they would be.
_NAME_OF_RECORDS = re.compile(r"(^|\.)(data|results?|items|records|features|rows|value)(\.|$)", re.IGNORECASE)
_NAME_OF_LINES = re.compile(r"\.(jsonl|ndjson)(\.\w+)?$", re.IGNORECASE)
_SECOND_LINE = re.compile(rb"[^\n]*[^\s{\[,:]\s*\n\{")


class JsonObjectTable(JsonLinesTable):
    """The records of one array. The properties of a GeoJSON feature are columns, as `properties.name`."""

    def _row(self, record: dict[str, Any]) -> dict[str, Any]:
        if record.get("type") != "Feature":
            return record
        properties = record.get("properties") or {}
        if not isinstance(properties, dict):
            return record
        row = {key: value for key, value in record.items() if key != "properties"}
        return row | {f"properties.{key}": value for key, value in properties.items()}


def find_records(
    name: str, head: bytes, text: Iterator[bytes], settings: ReadSettings, notify: Callable[[Notice], None]
) -> JsonArray | None:
    """Return the array that holds the records of a text that starts with an object, or None for JSON Lines.

    head : the text's first bytes, which mostly spare a look at the rest
    """
    if settings.records == WHOLE_OBJECT:
        return None
    if settings.records is None and (_NAME_OF_LINES.search(name) or _SECOND_LINE.match(head)):
        return None
    outline = read_outline(text, name)
    if outline is None:
        return None
    if settings.records is not None:
        return _named_array(name, outline, settings.records)

    arrays = [array for array in outline.arrays if array.path == settings.expected_records]
    arrays = arrays or _possible_arrays(outline, settings.expected)
    if not arrays and outline.is_one_line and settings.expected:
        return None  # a row, which is scored without waiting for the next
    if not _is_alone(outline):
        return None
    if not arrays and not outline.is_one_line:
        raise InputError(
            f"{name} is one JSON object with no array of records in it. "
            "sdcli reads an array of objects, or one object a line."
        )
    if not arrays:
        notify(Notice("A JSON object with no array of records in it is read as one row.", warning=True))
        return None

    array = _largest(name, arrays)
    if not settings.expected and not array.is_empty:
        _refuse_a_likelier(name, array, outline.arrays)
        notify(Notice(f"The records are those in {quoted(array.path)}. --records chooses another array."))
    return array


def _is_alone(outline: Outline) -> bool:
    return not any(text.strip() for text in outline.after)


def _named_array(name: str, outline: Outline, path: str) -> JsonArray | None:
    array = next((array for array in outline.arrays if array.path == path), None)
    is_alone = _is_alone(outline)
    if array is None and not is_alone:
        return None  # JSON Lines, such as a reference beside the batch that the option is meant for
    if array is None:
        paths = [array.path for array in outline.arrays]
        others = f"It has {listed(paths)}." if paths else "It has no array."
        raise InputError(f"{name} has no array {quoted(path)}, which --records names. {others}")
    if not is_alone:
        raise InputError(
            f"{name} has more text after its first JSON object, and --records reads one object. "
            "Save each in a file of its own."
        )
    return array


def _possible_arrays(outline: Outline, expected: Sequence[str]) -> list[JsonArray]:
    """Return those with the most of the expected columns, and none if the object itself has as many."""

    def n_expected(keys: set[str]) -> int:
        return sum(name in keys or name.rpartition(".")[2] in keys for name in expected)

    arrays = [array for array in outline.arrays if array.holds_objects]
    counts = [n_expected(keys_in(array.opening)) for array in arrays]
    most = max(counts, default=0)
    if outline.is_one_line and n_expected(outline.keys) >= max(most, 1):
        return []
    if arrays:
        return [array for array, count in zip(arrays, counts, strict=True) if count == most]

    empty = [array for array in outline.arrays if array.is_empty]
    if expected or not outline.is_one_line:
        return empty[:1]
    return [array for array in empty if _NAME_OF_RECORDS.search(array.path)][:1]


def _largest(name: str, arrays: list[JsonArray]) -> JsonArray:
    largest, *others = sorted(arrays, key=lambda array: -array.size)
    rivals = [array for array in others if _LEAD * array.size > largest.size]
    if rivals:
        paths = [array.path for array in [largest, *rivals]]
        raise InputError(
            f"{name} has several arrays of records: {listed(paths)}. Choose one with --records PATH."
        )
    return largest


def _refuse_a_likelier(name: str, chosen: JsonArray, arrays: list[JsonArray]) -> None:
    """The only objects may be links or the names of columns, beside records that are none or are arrays."""
    cure = f"To read {quoted(chosen.path)} instead, name it with --records."
    is_named = _NAME_OF_RECORDS.search(chosen.path)
    for array in arrays:
        if array.holds_arrays and array.size > chosen.size:
            raise InputError(
                f"{name} has arrays in {quoted(array.path)}, and sdcli reads an array of objects. {cure}"
            )
        if array.is_empty and _NAME_OF_RECORDS.search(array.path) and not is_named:
            raise InputError(f"{name} has no records in {quoted(array.path)}. {cure}")
