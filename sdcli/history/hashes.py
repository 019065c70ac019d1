"""Text as numbers that are equal where it means the same. Models hold such hashes, so they never change."""

import unicodedata
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Floats
from sdcli.tables.arrow import from_strings, text_bytes, text_hashes


def hashes_of(texts: Sequence[str]) -> Floats:
    """Return the value that each text has in `Rows`."""
    return text_values(from_strings(texts))


def text_values(cells: pa.Array) -> Floats:
    """Spellings that mean the same get one hash: 7 and 7.0, True and true, and both encodings of é."""
    raw = text_bytes(cells)
    if not raw.isascii():
        cells = from_strings([cell and unicodedata.normalize("NFC", cell) for cell in cells.to_pylist()])
    if b".0" in raw:
        cells = pc.replace_substring_regex(cells, r"^(-?\d+)\.0$", r"\1")
    if any(word in raw for word in (b"True", b"TRUE", b"False", b"FALSE")):
        is_boolean = pc.match_substring_regex(cells, "^(true|false)$", ignore_case=True)
        cells = pc.if_else(is_boolean, pc.utf8_lower(cells), cells)
    return text_hashes(cells)
