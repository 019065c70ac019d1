"""A JSON array of records, turned into one record a line as it streams by."""

from collections.abc import Iterator

import numpy as np

from sdcli.arrays import Bools
from sdcli.errors import InputError

#: By byte: 1 where a level opens, and -1 where one closes.
NESTING = np.zeros(256, np.int8)
NESTING[list(b"[{")], NESTING[list(b"]}")] = 1, -1


def with_strings_marked(chunks: Iterator[bytes]) -> Iterator[tuple[bytes, Bools]]:
    """Yield JSON text in pieces, each with which of its bytes are in a string."""
    in_string, waiting = False, b""
    for chunk in chunks:
        data = waiting + chunk
        end = len(data.rstrip(b"\\"))  # what these escape is in the next chunk
        data, waiting = data[:end], data[end:]
        if not data:
            continue
        unescaped = data.replace(b"\\\\", b"__").replace(b'\\"', b"__")
        quotes = np.frombuffer(unescaped, np.uint8) == ord('"')
        is_quoted = np.logical_xor.accumulate(quotes) ^ in_string
        in_string = bool(is_quoted[-1])
        yield data, is_quoted


def record_lines(chunks: Iterator[bytes], source: str) -> Iterator[bytes]:
    depth, was_opened = 0, False
    for data, is_quoted in with_strings_marked(chunks):
        text = np.frombuffer(data, np.uint8).copy()
        steps = np.where(is_quoted, 0, NESTING[text])
        depths = depth + np.cumsum(steps, dtype=np.int32)
        is_space = ~is_quoted & np.isin(text, list(b" \t\r\n"))
        opens, closes = (depths == 1) & (steps == 1), (depths == 0) & (steps == -1)
        if opens.sum() + was_opened > 1 or ((depths <= 0) & ~closes & ~is_space).any():
            raise InputError(
                f"{source} has more than one JSON array, or other text beside it. Keep only the array."
            )
        text[is_space] = ord(" ")
        text[closes | (~is_quoted & (depths == 1) & (text == ord(",")))] = ord("\n")
        yield text[~(opens | (is_space & (depths <= 1)))].tobytes()
        depth, was_opened = int(depths[-1]), was_opened or bool(opens.any())
    if depth:
        raise InputError(f"{source} is a JSON array that never closes. The file may be cut off.")
