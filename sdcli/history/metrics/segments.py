"""The segments of a table, such as its stores or carriers: each one's rows, blanks and medians."""

from collections.abc import Collection

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.columns.labels import Label
from sdcli.columns.spec import Kind
from sdcli.fields import bounded, indices, texts
from sdcli.frozen import frozen
from sdcli.history.layout import Layout
from sdcli.history.limits import RECENT, Figure
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows, hashes_of
from sdcli.history.store import NO_HISTORY, History, PastBatch
from sdcli.section import Arrays, Section, prefixed, reading

# A column divides a table if it has at most so many values, or so many rows for each.
_FEW, _ROWS_EACH = 30, 3
# These bound the time of a pass: the values of one such column, and how many such columns there are.
_MOST_VALUES, _MOST_COLUMNS = 2000, 12
# This bounds the model's size, in batches × segments × columns: 1,000 segments in a table of 30 columns.
_MOST_CELLS = 1000 * 30 * RECENT
# A value that has been away for so many batches is no longer followed.
_ABSENT = RECENT // 2
# Longer values are remarks, and name no segment.
_LONGEST = 100
_NO_SEGMENTS = (Label.DATE_PART, Label.TIME, Label.COUNTER)
# A file holds finite numbers only, so this stands for a median that is unknown.
_NONE = -np.finfo(float).max


@frozen(eq=False)
class SegmentFigures:
    """The segments of one column, in one batch or in several.

    hashes : of the values, sorted
    counts : (n_batches, n_segments), their rows
    blanks, medians : (n_batches, n_segments, n_columns), their blank cells and their median numbers, or NaN
    """

    hashes: Floats
    counts: Floats
    blanks: Floats
    medians: Floats

    @classmethod
    def empty(cls, hashes: Floats, n_batches: int, n_columns: int) -> "SegmentFigures":
        shape = n_batches, len(hashes), n_columns
        return cls(hashes, np.zeros(shape[:2]), np.zeros(shape), np.full(shape, np.nan))

    def of(self, hashes: Floats) -> "SegmentFigures":
        """Return the figures of these segments, which are sorted. An unknown one has no rows."""
        chosen = SegmentFigures.empty(hashes, len(self.counts), self.blanks.shape[2])
        _, there, here = np.intersect1d(hashes, self.hashes, assume_unique=True, return_indices=True)
        chosen.counts[:, there] = self.counts[:, here]
        chosen.blanks[:, there] = self.blanks[:, here]
        chosen.medians[:, there] = self.medians[:, here]
        return chosen

    def in_batches(self, chosen: Bools | Ints | slice) -> "SegmentFigures":
        return SegmentFigures(self.hashes, self.counts[chosen], self.blanks[chosen], self.medians[chosen])

    def then(self, later: "SegmentFigures") -> "SegmentFigures":
        """Return these batches followed by others, with the segments of both."""
        hashes = np.union1d(self.hashes, later.hashes)
        a, b = self.of(hashes), later.of(hashes)
        pairs = (a.counts, b.counts), (a.blanks, b.blanks), (a.medians, b.medians)
        return SegmentFigures(hashes, *map(np.concatenate, pairs))


@frozen(eq=False)
class PastSegments:
    """numbers : of the batches
    names : the text of each segment's hash
    """

    numbers: Ints
    names: dict[float, str]
    figures: SegmentFigures


class Segments(Metric):
    name = "segments"
    of_folds = False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        layout = scan.layout
        columns = [j for j in layout.of_kind(Kind.TEXT) if layout.columns[j].label not in _NO_SEGMENTS]
        #: By column, the segments of the past batches.
        self.past = {
            j: _read(self.memory[layout.columns[j].name], layout)
            for j in columns
            if layout.columns[j].name in self.memory
        }
        # In a table alone, segments only say where a finding lies.
        self._width = 0 if scan.history is NO_HISTORY else len(layout.columns)
        #: By column, the segments of this batch.
        self.now = {j: SegmentFigures.empty(np.empty(0), 1, self._width) for j in columns}
        self._n_rows = 0

    def add(self, rows: Rows) -> None:
        self._n_rows += len(rows)
        found = {}
        for j, now in self.now.items():
            hashes = np.union1d(now.hashes, rows.hashes(j)[0])
            if len(hashes := hashes[~np.isnan(hashes)]) <= _MOST_VALUES:
                found[j] = hashes
        chosen = self._chosen({j: len(hashes) for j, hashes in found.items()})
        self.now = {j: self.now[j].of(found[j]) for j in chosen}

        has_gaps = np.isnan(rows.values[:, : self._width]).any(axis=0)
        blanks = {k: rows.blanks(k) for k in np.flatnonzero(has_gaps).tolist()}
        for j, now in self.now.items():
            codes = self.codes_in(rows, j)
            now.counts[0] += self.count(j, codes)
            for k, is_blank in blanks.items():
                now.blanks[0, :, k] += self.count(j, codes[is_blank])

    def _chosen(self, sizes: dict[int, int]) -> list[int]:
        """Return the columns to follow, from the number of values in each.

        One column of each size comes before a second of any, so that twenty flags do not crowd out a store.
        """

        def rank(j: int) -> tuple[bool, bool, int, int]:
            n_alike = sum(k < j and size == sizes[j] for k, size in sizes.items())
            return j not in self.past, not self._divides(sizes[j]), n_alike, sizes[j]

        chosen = sorted(sizes, key=rank)[:_MOST_COLUMNS]
        # The model has room for the first ones.
        return sorted(chosen, key=lambda j: (j not in self.past, sizes[j]))

    def _divides(self, n_values: int) -> bool:
        return 2 <= n_values <= max(_FEW, self._n_rows / _ROWS_EACH)

    def finish(self) -> None:
        self.now = {j: now for j, now in self.now.items() if j in self.past or self._divides(len(now.hashes))}

    def codes(self, j: int, values: Floats) -> Ints:
        """Return the place of each value among the column's segments. A blank comes after the last."""
        return np.searchsorted(self.now[j].hashes, values)

    def codes_in(self, rows: Rows, j: int, chosen: Ints | slice = slice(None)) -> Ints:
        """Like `codes`, for some of these rows."""
        hashes, which = rows.hashes(j)
        return self.codes(j, hashes)[which[chosen]]

    def count(self, j: int, codes: Ints) -> Ints:
        """Return how many of these codes each of the column's segments has."""
        size = len(self.now[j].hashes)
        return np.bincount(codes, minlength=size)[:size]

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        layout = self.scan.layout
        codes = {j: self.codes(j, sample.values[:, j]).astype(np.int16) for j in self.now}
        for k in layout.of_kind(Kind.NUMBER) if self._width and codes else ():
            values = sample.values[:, k]
            order = np.argsort(values)
            order = order[np.isfinite(values[order])]
            for j, now in self.now.items():
                now.medians[0, :, k] = _medians(values[order], codes[j][order], len(now.hashes))
        return {}

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        if not self._n_rows:
            return memory
        kept = {}
        room = _MOST_CELLS // (RECENT * self._width)
        for j, now in self.now.items():
            past = self.past.get(j, PastSegments(np.empty(0, dtype=int), {}, now.in_batches(slice(0))))
            every = past.figures.then(now).in_batches(slice(-RECENT, None))
            names = past.names | _names(now.hashes, self.scan.texts)
            is_followed = every.counts[-_ABSENT:].any(axis=0) & np.isin(every.hashes, list(names))
            order = np.lexsort((-every.counts.sum(axis=0), -np.count_nonzero(every.counts, axis=0)))
            hashes = np.sort(every.hashes[order[is_followed[order]][: min(room, _MOST_VALUES)]])
            room -= len(hashes)
            if hashes.size:
                numbers = np.append(past.numbers, record.number)[-RECENT:]
                section = _write(PastSegments(numbers, names, every.of(hashes)), self.scan.layout)
                kept[self.scan.layout.columns[j].name] = section
        # A column that one batch lacks keeps its segments.
        lost = {name: each for name, each in memory.items() if not self.scan.layout.found_as(name)}
        return lost | kept

    @classmethod
    def forget(cls, section: Section, gone: Collection[int], history: History) -> Section:
        """Nothing moves, since the figures are listed by their places. A batch numbered 0 is passed over."""
        numbers = section.arrays["numbers"]
        return Section(section.header, section.arrays | {"numbers": numbers * ~np.isin(numbers, list(gone))})


def followed_segments(history: History) -> dict[str, int]:
    """Return by column how many values were in most recent batches, where any were."""
    found = {}
    with reading("The model"):
        for name, section in history.memory.get(Segments.name, {}).items():
            is_present = section.arrays["counts"] > 0
            found[name] = int(np.count_nonzero(2 * is_present.sum(axis=0) > max(len(is_present), 2)))
    return {name: count for name, count in found.items() if count}


def _names(hashes: Floats, known: dict[float, str]) -> dict[float, str]:
    return {each: known[each] for each in hashes.tolist() if each in known and len(known[each]) <= _LONGEST}


def _medians(ordered: Floats, codes: Ints, n_segments: int) -> Floats:
    """ordered : a column's numbers, sorted; codes : the segment of each"""
    by_segment = np.append(ordered[np.argsort(codes, kind="stable")], np.nan)
    counts = np.bincount(codes, minlength=n_segments)[:n_segments]
    middles = np.cumsum(counts) - counts + (counts - 1) // 2
    return by_segment[np.where(counts > 0, middles, -1)]


def _write(past: PastSegments, layout: Layout) -> Section:
    """Most segments have no blanks, and most columns of text no median."""
    figures = past.figures
    has_medians = ~np.isnan(figures.medians).all(axis=(0, 1))
    header = {
        "names": [past.names[each] for each in figures.hashes.tolist()],
        "columns": [column.name for column in layout.columns],
    }
    medians = figures.medians[:, :, has_medians]
    places = np.flatnonzero(figures.blanks)
    arrays: Arrays = {"numbers": past.numbers * 1.0, "counts": figures.counts}
    arrays |= prefixed("blanks", {"places": places * 1.0, "counts": figures.blanks.flat[places]})
    arrays |= prefixed(
        "medians",
        {"columns": np.array(has_medians, dtype=float), "values": np.nan_to_num(medians, nan=_NONE)},
    )
    return Section(header, arrays)


def _read(section: Section, layout: Layout) -> PastSegments:
    names, columns = texts(section.header["names"]), texts(section.header["columns"])
    arrays = section.arrays
    numbers = indices(arrays["numbers"], arrays["numbers"].size, below=2**53)
    counts = bounded(arrays["counts"], len(numbers), len(names), least=0)
    saved = SegmentFigures.empty(hashes_of(names), len(numbers), len(columns))
    places = indices(arrays["blanks.places"], arrays["blanks.places"].size, below=saved.blanks.size)
    saved.blanks.flat[places] = bounded(arrays["blanks.counts"], len(places), least=0)
    medians = arrays["medians.values"]
    saved.medians[:, :, arrays["medians.columns"] > 0] = np.where(medians == _NONE, np.nan, medians)

    figures = SegmentFigures.empty(saved.hashes, len(numbers), len(layout.columns))
    figures.counts[:] = counts
    for k, j in enumerate(map(layout.place, columns)):
        if j is not None:
            figures.blanks[:, :, j] = saved.blanks[:, :, k]
            figures.medians[:, :, j] = saved.medians[:, :, k]
    by_hash = dict(zip(saved.hashes.tolist(), names, strict=True))
    return PastSegments(numbers[numbers > 0], by_hash, figures.in_batches(numbers > 0))
