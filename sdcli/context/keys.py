"""Each row's group, by the cells of its key."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Floats, Ints
from sdcli.errors import InputError
from sdcli.frozen import frozen
from sdcli.stats.repeats import row_hashes
from sdcli.tables.arrow import from_numpy, from_strings, text_bytes, text_hashes
from sdcli.tables.table import Chunk
from sdcli.text import listed, shortened

#: Every group's key and sums are kept in the model.
MAX_GROUPS = 100_000
#: The codes of a group that the reference did not have, and of a key with a blank in it.
NEW, BLANK = -1, -2


@frozen(eq=False)
class Groups:
    """by : the key's columns
    keys : for each of them, every group's cell
    is_found : sdcli found the key, and no --by named it
    """

    by: tuple[str, ...]
    keys: tuple[tuple[str, ...], ...]
    is_found: bool = False

    def __len__(self) -> int:
        return len(self.keys[0])

    def codes(self, chunk: Chunk, columns: Sequence[str]) -> Ints:
        """Return each row's group, NEW or BLANK."""
        return _look_up(key_hashes(chunk, columns), *self._index)

    def in_words(self, code: int) -> str:
        return ", ".join(
            f"{name} {shortened(cells[code], 40)}" for name, cells in zip(self.by, self.keys, strict=True)
        )

    @cached_property
    def _index(self) -> tuple[Floats, Ints]:
        hashes = _hashes([from_strings(cells) for cells in self.keys])
        order = np.argsort(hashes)
        return hashes[order], order


class GroupFinder:
    """Numbers a reference's groups as they appear."""

    def __init__(self, by: Sequence[str], source: str) -> None:
        self._by, self._source = tuple(by), source
        self._keys: list[list[str]] = [[] for _ in by]
        self._sorted: Floats = np.empty(0)
        self._order: Ints = np.empty(0, dtype=np.intp)

    def codes(self, chunk: Chunk) -> Ints:
        cells = _cells(chunk, self._by)
        hashes = _hashes(cells)
        codes = _look_up(hashes, self._sorted, self._order)
        if (rows := np.flatnonzero(codes == NEW)).size:
            rows = np.sort(rows[np.unique(hashes[rows], return_index=True)[1]])
            if len(self._order) + len(rows) > MAX_GROUPS:
                raise InputError(
                    f"{self._source}: {listed(self._by)} makes more than the limit of {MAX_GROUPS:,} groups. "
                    "Choose a coarser key for --by."
                )
            for keys, text in zip(self._keys, cells, strict=True):
                keys += text.take(from_numpy(rows)).to_pylist()
            known = np.append(self._sorted, hashes[rows])
            order = np.argsort(known, kind="stable")
            numbers = np.append(self._order, len(self._order) + np.arange(len(rows)))
            self._sorted, self._order = known[order], numbers[order]
            codes = _look_up(hashes, self._sorted, self._order)
        return codes

    def groups(self) -> Groups:
        if not len(self._order):
            raise InputError(
                f"{self._source}: {listed(self._by)} is blank in every row, so --by has no groups."
            )
        return Groups(self._by, tuple(map(tuple, self._keys)))


def key_hashes(chunk: Chunk, columns: Sequence[str]) -> Floats:
    return _hashes(_cells(chunk, columns))


def _cells(chunk: Chunk, columns: Sequence[str]) -> list[pa.Array]:
    cells = [chunk.filled_text(name) for name in columns]
    # pandas writes an id of 7 as 7.0 as soon as its column has a gap.
    return [
        pc.replace_substring_regex(text, r"^(-?\d+)\.0$", r"\1") if b".0" in text_bytes(text) else text
        for text in cells
    ]


def _hashes(cells: list[pa.Array]) -> Floats:
    """Return NaN where a part of the key is blank."""
    each = np.column_stack([text_hashes(text) for text in cells])
    if len(cells) == 1:
        return each[:, 0]
    return np.where(np.isnan(each).any(axis=1), np.nan, row_hashes(each) >> np.uint64(11))


def _look_up(hashes: Floats, known: Floats, order: Ints) -> Ints:
    codes = np.where(np.isnan(hashes), BLANK, NEW)
    if known.size:
        places = np.minimum(np.searchsorted(known, hashes), len(known) - 1)
        codes = np.where(known[places] == hashes, order[places], codes)
    return codes
