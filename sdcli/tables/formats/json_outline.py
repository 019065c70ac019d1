"""Where the arrays of a JSON object are, found as its text streams by."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdcli.arrays import Bools, Ints
from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.tables.formats.json_array import NESTING, with_strings_marked
from sdcli.tables.sources.blocks import MAX_RECORD_BYTES

# So much of an array is kept. It shows what the array holds, and the keys of its first records.
_OPENING_BYTES = 16_384
# An object with more arrays is a mapping whose keys are data, and no envelope of records.
_MOST_ARRAYS = 1000
# Only JSON Lines may have text above its first object.
_REMARK = re.compile(rb"\s*[^\s{]")
_KEY = re.compile(rb'("(?:[^"\\]|\\.)*")\s*(:?)')


@dataclass
class JsonArray:
    """An array that is in no other one.

    start, stop : its place in the text, in bytes
    path : the keys that lead to it, joined by dots
    """

    start: int
    stop: int = 0
    opening: bytes = b""
    path: str = ""

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def holds_objects(self) -> bool:
        return self.opening[1:].lstrip().startswith(b"{")

    @property
    def holds_arrays(self) -> bool:
        return self.opening[1:].lstrip().startswith(b"[")

    @property
    def is_empty(self) -> bool:
        return self.opening[1:].lstrip().startswith(b"]")

    def cut_from(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """Yield its text, from that of the whole object."""
        offset = 0
        for chunk in chunks:
            yield chunk[max(self.start - offset, 0) : max(self.stop - offset, 0)]
            offset += len(chunk)


@frozen
class Outline:
    """The first object of a text.

    keys : its own, without those of the objects within it
    after : the text that follows it, still unread
    """

    keys: set[str]
    arrays: list[JsonArray]
    is_one_line: bool
    after: Iterator[bytes]


def keys_in(text: bytes) -> set[str]:
    """Return the keys at every level of JSON text, which may be cut off."""
    keys = set()
    for string, colon in _KEY.findall(text):
        try:
            keys |= {json.loads(string)} if colon else set()
        except ValueError:
            continue  # reading the records will say what is wrong with it
    return keys


def read_outline(chunks: Iterator[bytes], source: str) -> Outline | None:
    """Return None for a text that is too large, or too malformed, to be an envelope of records."""
    scan = _Scan()
    pieces = with_strings_marked(chunks)
    for data, is_quoted in pieces:
        rest = scan.add(data, np.where(is_quoted, 0, np.frombuffer(data, np.uint8)))
        if len(scan.envelope) > MAX_RECORD_BYTES or len(scan.arrays) > _MOST_ARRAYS:
            return None
        if _REMARK.match(scan.envelope):
            return None
        if rest is not None:
            return scan.outline(_followed_by(rest, pieces), source)
    if scan.arrays:
        raise InputError(f"{source} is a JSON object that never closes. The file may be cut off.")
    return None


def _followed_by(rest: bytes, pieces: Iterator[tuple[bytes, Bools]]) -> Iterator[bytes]:
    yield rest
    for data, _ in pieces:
        yield data


class _Scan:
    """Copies an object's text, and puts `[0]`, `[1]` and so on in the place of its arrays."""

    def __init__(self) -> None:
        self.envelope = bytearray()
        self.arrays: list[JsonArray] = []
        self._offset = 0
        self._depth = 0
        self._array_depth = 0
        self._has_line_break = False

    def add(self, data: bytes, syntax: Ints) -> bytes | None:
        """Take the next piece. If the object closes in it, return what follows.

        syntax : its bytes, with zeros for those in strings
        """
        steps = NESTING[syntax]
        depths = self._depth + np.cumsum(steps, dtype=np.int32)
        closings = np.flatnonzero((depths == 0) & (steps == -1))
        end = int(closings[0]) + 1 if closings.size else len(data)

        syntax = syntax[:end]
        opens, closes = syntax == ord("["), syntax == ord("]")
        array_depths = self._array_depth + np.cumsum(opens.astype(np.int8) - closes, dtype=np.int32)
        starts = np.flatnonzero(opens & (array_depths == 1))
        stops = np.flatnonzero(closes & (array_depths == 0)) + 1
        is_inside, start = self._array_depth > 0, 0
        for stop in np.sort(np.concatenate([starts, stops])).tolist():
            self._take(data[start:stop], is_inside)
            is_inside, start = not is_inside, stop
            if is_inside:
                self.envelope += b"[%d]" % len(self.arrays)
                self.arrays.append(JsonArray(self._offset))
        self._take(data[start:end], is_inside)

        self._depth, self._array_depth = int(depths[-1]), int(array_depths[-1])
        self._has_line_break |= bool(((syntax == ord("\n")) & (depths[:end] > 0)).any())
        return data[end:] if closings.size else None

    def outline(self, after: Iterator[bytes], source: str) -> Outline | None:
        try:
            envelope = json.loads(self.envelope)
            arrays = list(self._named(envelope, ()))
        except (ValueError, RecursionError) as error:
            if not self._has_line_break:
                return None  # as a line of JSON Lines, it gets a message with its number
            problem = getattr(error, "msg", "nested too deeply")
            raise InputError(f"{source} is not valid JSON outside its arrays ({problem}).") from None
        return Outline(set(envelope), arrays, not self._has_line_break, after)

    def _take(self, text: bytes, is_inside: bool) -> None:
        self._offset += len(text)
        if not is_inside:
            self.envelope += text
            return
        array = self.arrays[-1]
        array.opening += text[: _OPENING_BYTES - len(array.opening)]
        array.stop = self._offset

    def _named(self, value: Any, keys: tuple[str, ...]) -> Iterator[JsonArray]:
        if isinstance(value, list):
            yield replace(self.arrays[value[0]], path=".".join(keys))
        elif isinstance(value, dict):
            for key, item in value.items():
                yield from self._named(item, (*keys, key))
