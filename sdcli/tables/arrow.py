"""NumPy and Python values to Arrow and back.

`pyarrow.array`, `pyarrow.scalar` and `to_numpy` import pandas, which takes longer than scoring a
small file. These go through the buffers instead.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sdcli.arrays import Bools, Floats, Ints

# Longer cells are told apart by their start and their length.
_HASHED_BYTES = 512
# A column with more texts than this is no list, and looking them up would take longer than testing them.
_MOST_REMEMBERED = 1000


def _bitmap(mask: Bools) -> pa.Buffer:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def _bits(buffer: pa.Buffer, array: pa.Array) -> Bools:
    bits = np.unpackbits(np.frombuffer(buffer, np.uint8), count=array.offset + len(array), bitorder="little")
    return bits[array.offset :].view(bool)


def from_numpy(values: NDArray[Any], valid: Bools | None = None) -> pa.Array:
    """Return numbers or booleans as an Arrow array, null where `valid` is false."""
    data = _bitmap(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    validity = None if valid is None or valid.all() else _bitmap(valid)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [validity, data])


def from_strings(texts: Sequence[str | None]) -> pa.Array:
    encoded = [(text or "").encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    validity = _bitmap(np.array([text is not None for text in texts])) if None in texts else None
    buffers = [validity, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def scalar(text: str) -> pa.Scalar:
    return from_strings([text])[0]


def is_valid(array: pa.Array) -> Bools:
    if array.null_count in (0, len(array)):
        return np.full(len(array), not array.null_count)
    return _bits(array.buffers()[0], array)


def to_floats(array: pa.Array) -> Floats:
    """Return a float64 array's values, with NaN for null."""
    if array.null_count == len(array):
        return np.full(len(array), np.nan)
    values = np.frombuffer(array.buffers()[1], np.float64, len(array), 8 * array.offset)
    return np.where(is_valid(array), values, np.nan) if array.null_count else values


def to_mask(array: pa.Array) -> Bools:
    """Return a boolean array's values, with false for null."""
    if array.null_count == len(array):
        return np.zeros(len(array), dtype=bool)
    return _bits(array.buffers()[1], array) & is_valid(array)


def matching(texts: pa.Array, pattern: str) -> Bools:
    """Mark the texts in which a regular expression is found."""
    return to_mask(pc.match_substring_regex(texts, pattern))


def distinct_cells(array: pa.Array) -> tuple[pa.Array, Ints]:
    """Return the distinct cells, null among them, and each row's place in those."""
    encoded = pc.dictionary_encode(array, null_encoding="encode")
    indices = encoded.indices
    places = np.frombuffer(indices.buffers()[1] or b"", np.int32, len(indices), 4 * indices.offset)
    return encoded.dictionary, places.astype(np.intp)


def spread(is_marked: Bools, which: Ints) -> Bools:
    """Turn marks of the `distinct_cells` into marks of the rows. Mostly there are none."""
    return np.asarray(is_marked[which]) if is_marked.any() else np.zeros(len(which), dtype=bool)


def _text_buffers(array: pa.Array) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """Return a string array's bytes, and the n + 1 places in them where its cells start and end."""
    _, offsets, data = array.buffers()
    if not len(array) or data is None:
        return np.empty(0, np.uint8), np.zeros(len(array) + 1, np.int32)
    return np.frombuffer(data, np.uint8), np.frombuffer(offsets, np.int32, len(array) + 1, 4 * array.offset)


def text_bytes(array: pa.Array) -> bytes:
    """Return all the cells of a string array end to end, to search them at once."""
    data, ends = _text_buffers(array)
    return data[ends[0] : ends[-1]].tobytes()


def text_size(array: pa.Array) -> int:
    """Return the bytes in all the cells of a string array."""
    _, ends = _text_buffers(array)
    return int(ends[-1] - ends[0])


def first_bytes(array: pa.Array) -> NDArray[np.uint8]:
    """Return the first byte of each cell of a string array, or 0 where it is empty or null."""
    data, ends = _text_buffers(array)
    first, filled = np.zeros(len(array), np.uint8), (ends[1:] > ends[:-1]) & is_valid(array)
    first[filled] = data[ends[:-1][filled]]
    return first


def may_hold_near_end(array: pa.Array, character: bytes, places: Sequence[int]) -> bool:
    """Return false only if no cell of a string array has this byte at these places, from 1 for its last."""
    data, ends = _text_buffers(array)
    return data.size > 0 and any(ord(character) in data.take(ends[1:] - each, mode="clip") for each in places)


def text_hashes(array: pa.Array) -> Floats:
    """Return a whole number from 2⁵² to 2⁵³ for each cell of a string array, or NaN where it is blank."""
    _, ends = _text_buffers(array)
    hashes = _mixed(array, _HASHED_BYTES)
    return np.where((np.diff(ends) > 0) & is_valid(array), (hashes >> np.uint64(12)) + 2.0**52, np.nan)


def whole_hashes(arrays: Sequence[pa.Array]) -> NDArray[np.uint64]:
    """Return 64 bits for each row of some string arrays, from all its bytes. A null counts as empty.

    Among ten million different rows, two share theirs once in 370,000 times.
    """
    hashes = np.zeros(len(arrays[0]), dtype=np.uint64)
    for array in arrays:
        hashes += _mixed(array.fill_null(scalar("")) if array.null_count else array, sys.maxsize)
        hashes ^= hashes >> np.uint64(31)
        hashes *= np.uint64(0x94D049BB133111EB)
    return hashes


def _mixed(array: pa.Array, most_bytes: int) -> NDArray[np.uint64]:
    data, places = _text_buffers(array)
    ends = places.astype(np.intp)
    lengths = np.diff(ends)
    padded = np.concatenate([data[ends[0] : ends[-1]], np.zeros(8, np.uint8)])
    # The eight bytes from each place on.
    words = np.ndarray(len(padded) - 7, "<u8", padded.data, strides=(1,))
    hashes, rows, done = lengths.astype(np.uint64), np.flatnonzero(lengths), 0
    while rows.size and done < most_bytes:
        surplus = (8 * np.maximum(8 - (lengths[rows] - done), 0)).astype(np.uint64)
        word = words[ends[rows] - ends[0] + done] << surplus
        mixed = (hashes[rows] ^ word) * np.uint64(0x9E3779B97F4A7C15)
        hashes[rows] = mixed ^ (mixed >> np.uint64(29))
        done += 8
        rows = rows[lengths[rows] > done]
    hashes *= np.uint64(0xBF58476D1CE4E5B9)
    return hashes


def translated(array: pa.Array, table: bytes) -> pa.Array:
    """Return a string array with each byte replaced as by `bytes.translate`. A null becomes empty."""
    array = array.fill_null(scalar("")) if array.null_count else array
    _, ends = _text_buffers(array)
    buffers = [None, pa.py_buffer(ends - ends[0]), pa.py_buffer(text_bytes(array).translate(table))]
    return pa.Array.from_buffers(pa.string(), len(array), buffers)


def remembering(work: Callable[[pa.Array], NDArray[Any]]) -> Callable[[pa.Array], NDArray[Any]]:
    """Return a function that does the work once for each text, since most chunks bring the same few again.

    work : takes distinct texts, and gives a result for each that does not depend on the others
    """
    known: dict[str | None, Any] = {}

    def recall(cells: pa.Array) -> NDArray[Any]:
        if not 0 < len(cells) <= _MOST_REMEMBERED - len(known):
            return work(cells)
        texts = cells.to_pylist()
        if new := [text for text in texts if text not in known]:
            known.update(zip(new, work(from_strings(new)).tolist(), strict=True))
        return np.array([known[text] for text in texts])

    return recall
