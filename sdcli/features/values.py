"""A chunk's cells as categories, words and gaps, read alike in a first pass and in scoring."""

import unicodedata

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.errors import InputError
from sdcli.settings import Missing
from sdcli.tables.numbers.spelling import BOOLEANS
from sdcli.tables.table import Chunk
from sdcli.text import quoted


def plain_code(cell: str) -> str:
    """pandas writes a code of 7 as 7.0 as soon as its column has a gap."""
    return cell[:-2] if cell.endswith(".0") and cell[:-2].lstrip("-").isdigit() else cell


def category_cells(chunk: Chunk, name: str) -> tuple[list[str | None], Ints]:
    """Return a column's distinct cells, None where missing, and which of them each row holds.

    Only the empty cell and --na tokens are missing here: `NA` may well be a region.
    """
    cells, which = chunk.distinct(name)

    def category(cell: str | None) -> str | None:
        cell = unicodedata.normalize("NFC", (cell or "").strip())
        if not cell or chunk.reader.is_declared_missing(cell):
            return None
        return cell.lower() if cell.lower() in BOOLEANS else cell

    return [category(cell) for cell in cells.to_pylist()], which


def word_cells(chunk: Chunk, name: str) -> Bools:
    words = chunk.parse(name).words
    return np.zeros(len(chunk), dtype=bool) if words is None else words


def missing_error(chunk: Chunk, name: str, row: int) -> InputError:
    return InputError(
        f"{chunk.where(row)}: column {quoted(name)} is missing. Fill it, or pass --missing impute or skip."
    )


def usable_rows(raw: Floats, missing: Missing) -> Bools:
    """Return the rows that get a score."""
    gaps = np.isnan(raw)
    return np.asarray(~(gaps.any(axis=1) if missing is Missing.SKIP else gaps.all(axis=1)))
