"""Rows of a table as numbers, whatever their columns hold, and a sample of them."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats, Ints
from sdcli.frozen import frozen
from sdcli.tables.arrow import (
    distinct_cells,
    from_numpy,
    from_strings,
    scalar,
    spread,
    text_bytes,
    text_hashes,
    to_mask,
)
from sdcli.tables.cells import as_text
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.table import Chunk


@frozen(eq=False)
class Rows:
    """A chunk of a table, or its sample. Columns are known by their places in the table's `Layout`.

    values : (n, n_columns): a number, a date in seconds on the table's clock, or the hash of a text. NaN
        is blank or unreadable.
    numbers : each row's place in its table, from 1
    group_and_time : (n, 2), as the model's context reads them: each time is on its own clock
    unreadable : by column, the cells that are not of its kind, such as words among numbers
    chunk : the cells as they were written. Rows from `take` have none.
    names : what the chunk calls each column, or None where it lacks one
    """

    values: Floats
    numbers: Ints
    group_and_time: Floats
    unreadable: dict[int, Bools] = field(default_factory=dict)
    chunk: Chunk | None = None
    names: tuple[str | None, ...] = ()
    _hashes: dict[int, tuple[Floats, Ints]] = field(default_factory=dict)
    _distinct: dict[int, tuple[pa.Array, Ints]] = field(default_factory=dict)
    _extents: dict[tuple[int, ...], tuple[int, float, float]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, chosen: Bools | Ints | slice) -> "Rows":
        return Rows(self.values[chosen], self.numbers[chosen], self.group_and_time[chosen])

    def blanks(self, j: int) -> Bools:
        return np.asarray(np.isnan(self.values[:, j]) & ~self.unreadable_in(j))

    def unreadable_in(self, j: int) -> Bools:
        return self.unreadable.get(j, np.zeros(len(self), dtype=bool))

    def extent(self, columns: Sequence[int], left_out: Sequence[Ints]) -> tuple[int, float, float]:
        """Return how many rows have all these columns, and the least and greatest of the first in them."""
        if left_out:
            return _extent(self.values, columns, left_out)
        key = tuple(columns)
        if key not in self._extents:
            self._extents[key] = _extent(self.values, columns, ())
        return self._extents[key]

    def text(self, j: int) -> pa.Array:
        """Return a column's cells as they were written."""
        if self.chunk is None or (name := self.names[j]) is None:
            return pa.nulls(len(self), pa.string())
        return self.chunk.text(name)

    def written(self, j: int, places: Ints) -> pa.Array:
        return self.text(j).take(from_numpy(places)).cast(pa.string())

    def whole(self, places: Ints, names: Sequence[str]) -> list[dict[str, str]]:
        """Return some rows as they were written, by column. Only those are turned into text."""
        assert self.chunk is not None
        cells = self.chunk.cells
        columns = {
            name: as_text(cells.column(name).take(from_numpy(places)), cells.schema.field(name)).to_pylist()
            for name in names
        }
        return [{name: texts[k] or "" for name, texts in columns.items()} for k in range(len(places))]

    def distinct_as_written(self, j: int) -> tuple[pa.Array, Ints]:
        if self.chunk is None or (name := self.names[j]) is None:
            return distinct_cells(self.text(j))
        return self.chunk.distinct(name)

    def distinct(self, j: int) -> tuple[pa.Array, Ints]:
        """Return a column's distinct cells without outer spaces, and each row's place among them."""
        if j not in self._distinct:
            written, which = self.distinct_as_written(j)
            cells = written if self.chunk is None else self.chunk.without_missing(written)
            cells = cells.fill_null(scalar(""))
            if not cells.equals(written):
                cells, places = distinct_cells(cells)
                which = places[which]
            self._distinct[j] = cells, which
        return self._distinct[j]

    def hashes(self, j: int) -> tuple[Floats, Ints]:
        """Return the value of each distinct cell of a column of text, and each row's place among them."""
        if self.chunk is None:
            return self.values[:, j], np.arange(len(self))
        if j not in self._hashes:
            cells, which = self.distinct_as_written(j)
            hashes = np.empty(len(cells))
            hashes[which] = self.values[:, j]
            self._hashes[j] = hashes, which
        return self._hashes[j]

    def count_texts(self, j: int, texts: pa.Array) -> dict[str, int]:
        """Return how many cells hold each of these texts, without those that a rule has taken."""
        cells, which = self.distinct(j)
        counts = np.bincount(which, minlength=len(cells))
        if self.suspect[:, j].any():
            counts -= np.bincount(which[self.suspect[:, j]], minlength=len(cells))
        wanted = pc.is_in(cells, texts)
        return dict(zip(cells.filter(wanted).to_pylist(), counts[to_mask(wanted)].tolist(), strict=True))

    def by_text(self, j: int, test: Callable[[pa.Array], Bools]) -> Bools:
        """test : sees each distinct cell once"""
        cells, which = self.distinct(j)
        return spread(test(cells), which)

    @cached_property
    def suspect(self) -> Bools:
        """The cells that a rule has taken. A cell belongs to the first rule that marks it."""
        return np.zeros(self.values.shape, dtype=bool, order="F")

    @cached_property
    def sound(self) -> Floats:
        """The values, with NaN where a cell is suspect."""
        return np.array(self.values, order="F")

    def take_away(self, places: Ints, j: int | None) -> None:
        """Make these cells suspect, or without a column the whole rows."""
        columns = slice(None) if j is None else j
        self.suspect[places, columns] = True
        self.sound[places, columns] = np.nan

    def afresh(self) -> "Rows":
        """Return the same rows with no cell suspect."""
        return replace(self)


def _extent(values: Floats, columns: Sequence[int], left_out: Sequence[Ints]) -> tuple[int, float, float]:
    is_counted = np.ones(len(values), dtype=bool)
    for j in columns:
        is_counted &= ~np.isnan(values[:, j])
    for places in left_out:
        is_counted[places] = False
    counted = values[:, columns[0]][is_counted]
    return len(counted), float(counted.min(initial=np.inf)), float(counted.max(initial=-np.inf))


class Sampler:
    """A uniform sample of a table's rows with their cells: those with the smallest random keys."""

    def __init__(self, names: tuple[str | None, ...], size: int, rng: np.random.Generator) -> None:
        self._names = names
        self._size = size
        self._rng = rng
        self._limit = 1.0
        self._keys: list[Floats] = []
        self._parts: list[Rows] = []

    def add(self, rows: Rows) -> None:
        keys = self._rng.random(len(rows))
        wanted = np.flatnonzero(keys < self._limit)
        self._keys.append(keys[wanted])
        self._parts.append(_some_of([rows], wanted))
        if sum(map(len, self._keys)) > 2 * self._size:
            self._shrink()
            self._limit = float(self._keys[0].max())

    def sample(self) -> tuple[Rows, Ints]:
        """Return the rows in the table's order, and a random order of them."""
        if not self._parts:
            return _no_rows(self._names), np.empty(0, dtype=np.intp)
        self._shrink()
        return self._parts[0], np.argsort(self._keys[0])

    def _shrink(self) -> None:
        keys = np.concatenate(self._keys)
        kept = np.sort(np.argsort(keys)[: self._size])
        self._keys = [keys[kept]]
        self._parts = [_some_of(self._parts, kept)]


def _no_rows(names: tuple[str | None, ...]) -> Rows:
    found = list(filter(None, names))
    cells = pa.RecordBatch.from_arrays([pa.nulls(0, pa.string())] * len(found), found)
    chunk = Chunk(cells, str, NumberReader())
    return Rows(np.empty((0, len(names))), np.empty(0, dtype=int), np.empty((0, 2)), {}, chunk, names)


def _some_of(parts: list[Rows], kept: Ints) -> Rows:
    """kept : places among the rows of all the parts, in order"""
    first = parts[0]
    if len(parts) == 1 and len(kept) == len(first):
        return first
    assert first.chunk is not None

    texts = {}
    for j, name in enumerate(first.names):
        if name is not None:
            texts[name] = _kept_text(parts, kept, j)
    cells = pa.RecordBatch.from_arrays(list(texts.values()), list(texts))

    unreadable = {}
    for j in {j for part in parts for j in part.unreadable}:
        unreadable[j] = np.concatenate([part.unreadable_in(j) for part in parts])[kept]
    return Rows(
        np.vstack([part.values for part in parts])[kept],
        np.concatenate([part.numbers for part in parts])[kept],
        np.vstack([part.group_and_time for part in parts])[kept],
        unreadable,
        Chunk(cells, str, first.chunk.reader),
        first.names,
    )


def _kept_text(parts: list[Rows], kept: Ints, j: int) -> pa.Array:
    """Only the kept cells are turned into text, which is slow for a typed column."""
    texts = []
    start = 0
    for part in parts:
        assert part.chunk is not None
        places = kept[(kept >= start) & (kept < start + len(part))] - start
        column = part.chunk.cells.schema.field(part.names[j])
        cells = part.chunk.cells.column(column.name).take(from_numpy(places))
        texts.append(as_text(cells, column).cast(pa.string()))
        start += len(part)
    return pa.concat_arrays(texts)


def hashes_of(texts: Sequence[str]) -> Floats:
    """Return the value that each text has in `Rows`."""
    return text_values(from_strings(texts))


def text_values(cells: pa.Array) -> Floats:
    """Spellings that mean the same get one hash: 7 and 7.0, True and true, and both encodings of é.

    Models hold such hashes, so they never change.
    """
    raw = text_bytes(cells)
    if not raw.isascii():
        cells = from_strings([cell and unicodedata.normalize("NFC", cell) for cell in cells.to_pylist()])
    if b"." in raw and b".0" in raw:
        cells = pc.replace_substring_regex(cells, r"^(-?\d+)\.0$", r"\1")
    if any(word in raw for word in (b"True", b"TRUE", b"False", b"FALSE")):
        is_boolean = pc.match_substring_regex(cells, "^(true|false)$", ignore_case=True)
        cells = pc.if_else(is_boolean, pc.utf8_lower(cells), cells)
    return text_hashes(cells)
