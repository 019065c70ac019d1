"""A pass over every row, which counts what each claim marks and remembers it for `--cells`."""

import json
import weakref
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Ints
from sdcli.checks.claim import Claim, Marks, NamedRow, Tally
from sdcli.checks.result import CELL_SCHEMA, Consequence, Example, Level, Segment, WholeRow
from sdcli.checks.rule import Rule
from sdcli.checks.views import Batch
from sdcli.errors import InputError, OutputError
from sdcli.history.metrics.segments import Segments
from sdcli.history.rows import Rows
from sdcli.parallel import ahead
from sdcli.spool import Spool
from sdcli.stats.repeats import row_hashes
from sdcli.tables.arrow import from_numpy, from_strings, scalar

MOST_EXAMPLES, _MOST_NAMED_ROWS = 5, 3
# So many rows of two findings show whether they lie in the same ones.
_MOST_NUMBERS = 1000
# Marks take one bit for each row and finding. Beyond this they wait on disk.
_MARK_BYTES = 2**20
_WHOLE_ROWS = -1
# A row is shown with so many of the first columns, besides those of its finding.
_MOST_SHOWN_COLUMNS = 40


@dataclass(eq=False)
class Found:
    """A claim on its way to being a finding.

    level : `pass` while it is not to be shown. A fault that the user has skipped still explains others.
    is_suspected : it comes from `Rule.suspect`, and not from `Rule.judge`
    is_first : its marks are the first of their kind, and too few to be a change
    is_chosen : the user has chosen its level, which then stands
    is_known : it only warns, since the like was accepted before
    segment : where most of its rows lie
    remarks : sentences that the engine adds to its message
    """

    rule: Rule
    claim: Claim
    level: Level
    is_suspected: bool = False
    tally: Tally = field(default_factory=Tally)
    is_first: bool = False
    is_chosen: bool = False
    is_known: bool = False
    segment: Segment | None = None
    remarks: list[str] = field(default_factory=list)

    @property
    def takes_cells(self) -> bool:
        claim = self.claim
        return self.is_suspected and claim.takes_cells and claim.is_plain and claim.is_listed

    @property
    def consequence(self) -> Consequence:
        return self.claim.consequence or self.rule.consequence

    @property
    def is_listed(self) -> bool:
        return self.level is not Level.PASS and self.claim.is_listed


class Count:
    """One such pass. It fills in the tally of each claim."""

    def __init__(self, batch: Batch, every: Sequence[Found]) -> None:
        self._batch = batch
        self._every = [found for found in every if found.claim.marks_rows]
        self._spool = Spool(_MARK_BYTES, OutputError)
        weakref.finalize(self, self._spool.close)
        if self._every:
            for rows in ahead(map(self._prepared, batch.measured.read_again())):
                self._add(rows)

    @property
    def has_cells_to_show(self) -> bool:
        return any(found.tally.count and found.is_listed for found in self._every)

    def n_rows_of(self, some: Collection[Found]) -> int:
        """Return how many rows any of these marks."""
        places = ([marks.places for _, marks in shown] for _, shown in self.marks(some.__contains__))
        return sum(len(np.unique(np.concatenate(each))) for each in places if each)

    def marks(self, is_wanted: Callable[[Found], bool]) -> Iterator[tuple[int, list[tuple[Found, Marks]]]]:
        """Yield the number of each chunk's last row, and those of its marks that are wanted."""
        for sizes, notes, *packed in self._spool:
            n_rows, last = sizes.tolist()
            shown = []
            for (k, column, suggestions), bits in zip(json.loads(notes.tobytes()), packed, strict=True):
                if is_wanted(self._every[k]):
                    places = np.flatnonzero(np.unpackbits(bits, count=n_rows))
                    shown.append((self._every[k], Marks(column, places, suggestions)))
            yield last, shown

    def _prepared(self, rows: Rows) -> Rows:
        for found in self._every:
            if found.claim.prepare:
                found.claim.prepare(rows)
        return rows

    def _add(self, rows: Rows) -> None:
        notes = []
        packed = []
        for k, found in enumerate(self._every):
            for marks in self._count(found, rows):
                is_marked = np.zeros(len(rows), dtype=bool)
                is_marked[marks.places] = True
                notes.append((k, marks.column, marks.suggestions))
                packed.append(np.packbits(is_marked))
        sizes = np.array([len(rows), rows.numbers[-1]])
        self._spool.add(sizes, np.frombuffer(json.dumps(notes).encode(), np.uint8), *packed)

    def _count(self, found: Found, rows: Rows) -> list[Marks]:
        """Add a chunk to the claim's tally. Return the marks that are its own."""
        tally = found.tally
        columns = self._batch.places(found.claim.columns) if found.claim.marks_rows else []
        every = found.claim.marks_in(rows, columns)
        own = every
        if found.is_suspected:
            _count_others(tally, columns, rows, every)
            own = [marks for marks in (_not_taken(marks, rows) for marks in every) if marks.places.size]
            tally.n_taken += _n_cells(every) - _n_cells(own)
            _count_texts(tally, rows, own)
            tally.counts.update(found.claim.counts(rows) if found.claim.counts else {})
        if own:
            self._count_rows(found, columns, rows, own)
        if found.takes_cells:
            take_away(rows, every)
        return own

    def _count_rows(self, found: Found, columns: list[int], rows: Rows, own: list[Marks]) -> None:
        tally = found.tally
        is_marked = np.zeros(len(rows), dtype=bool)
        for marks in own:
            is_marked[marks.places] = True
        places = np.flatnonzero(is_marked)
        if not tally.count:
            tally.first = rows.values[places[0], columns]
        tally.count += len(places)
        tally.checksum ^= int(np.bitwise_xor.reduce(row_hashes(rows.numbers[places, None] * 1.0)))
        tally.numbers += rows.numbers[places[: _MOST_NUMBERS - len(tally.numbers)]].tolist()
        segments = self._batch.metric(Segments)
        for j, now in segments.now.items():
            if now.hashes.size:
                counts = segments.count(j, segments.codes_in(rows, j, places))
                tally.by_segment[j] = tally.by_segment.get(j, 0) + counts

        if len(tally.whole_rows) < MOST_EXAMPLES:
            first = places[: MOST_EXAMPLES - len(tally.whole_rows)]
            self._keep_examples(found, rows, [marks.only(marks.places <= first[-1]) for marks in own], first)

    def _keep_examples(self, found: Found, rows: Rows, own: list[Marks], places: Ints) -> None:
        """own : the marks in these rows alone"""
        batch, tally = self._batch, found.tally
        (listed,) = _cells(batch, rows, [(found, marks) for marks in own])
        cells = listed.to_pylist()
        for cell in cells:
            tally.examples.append(Example(cell["row"], cell["column"], cell["value"], cell["address"]))
        del tally.examples[MOST_EXAMPLES:]

        id_name = None if batch.id_column is None else batch.layout.found[batch.id_column]
        involved = map(batch.layout.found_as, found.claim.columns + found.claim.witnesses)
        names = [*involved, id_name, *batch.layout.found[:_MOST_SHOWN_COLUMNS]]
        texts = rows.whole(places, list(dict.fromkeys(filter(None, names))))
        numbers = batch.row_numbers(rows, places).tolist()
        for number, own_number, written in zip(numbers, rows.numbers[places].tolist(), texts, strict=True):
            in_row = [cell for cell in cells if cell["row"] == number]
            marked = tuple(cell["column"] for cell in in_row if cell["column"] is not None)
            address = in_row[0]["address"]
            tally.whole_rows.append(WholeRow(number, address, written, marked, in_row[0]["suggestion"]))
            # An id that is itself at fault names no row.
            row_id = None if id_name is None or id_name in marked else written[id_name]
            tally.named.append(NamedRow(number, own_number - 1, address, row_id))
        del tally.named[_MOST_NAMED_ROWS:]


class Listing:
    """The cells behind a table's findings. They are read from the table again when they are asked for."""

    def __init__(self, batch: Batch, counts: Sequence[Count]) -> None:
        self._batch = batch
        self._counts = [count for count in counts if count.has_cells_to_show]

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        """Yield them in the order of their rows."""
        if not self._counts:
            return
        chunks = self._batch.measured.read_again()
        marks = (count.marks(lambda found: found.is_listed) for count in self._counts)
        for of_each_count in zip(*marks, strict=True):
            rows = next(chunks, None)
            last, _ = of_each_count[0]
            if rows is None or rows.numbers[-1] != last:
                raise InputError(f"{self._batch.name} has changed since it was checked. Check it again.")
            yield from _cells(self._batch, rows, [pair for _, shown in of_each_count for pair in shown])
        # A table notices at its end that its file has changed.
        next(chunks, None)


def take_away(rows: Rows, every: Sequence[Marks]) -> None:
    for marks in every:
        rows.take_away(marks.places, marks.column)


def _not_taken(marks: Marks, rows: Rows) -> Marks:
    if marks.column is None:
        return marks.only(np.asarray(~rows.suspect[marks.places].all(axis=1)))
    return marks.only(~rows.suspect[marks.places, marks.column])


def _n_cells(every: Sequence[Marks]) -> int:
    return sum(len(marks.places) for marks in every)


def _count_others(tally: Tally, columns: list[int], rows: Rows, every: list[Marks]) -> None:
    """A message that speaks of the other rows must be true of all of them, whatever else is wrong there."""
    if not columns:
        return
    n_others, low, high = rows.extent(columns, [marks.places for marks in every])
    tally.n_others += n_others
    tally.low = min(tally.low, low)
    tally.high = max(tally.high, high)


def _count_texts(tally: Tally, rows: Rows, own: list[Marks]) -> None:
    for marks in own:
        tally.add_remarks(marks.remarks or ())
        if marks.column is not None:
            tally.add_texts(rows.written(marks.column, marks.places), marks.suggestions)


def _cells(batch: Batch, rows: Rows, shown: Sequence[tuple[Found, Marks]]) -> list[pa.RecordBatch]:
    """Return the marked cells of a chunk in the order of their rows, as `CELL_SCHEMA` has them."""
    parts = []
    for found, marks in shown:
        for each in _by_column(batch, rows, found.claim, marks):
            parts.append(_arrays(batch, rows, found, each))
    if not parts:
        return []
    arrays = [pa.concat_arrays(each) for each in zip(*parts, strict=True)]
    cells = pa.RecordBatch.from_arrays(arrays, schema=CELL_SCHEMA)
    return [cells.take(pc.sort_indices(cells["row"]))]


def _by_column(batch: Batch, rows: Rows, claim: Claim, marks: Marks) -> list[Marks]:
    if claim.at_fault is None or not marks.places.size:
        return [marks]
    names = claim.at_fault(rows, marks.places)
    columns: Ints = np.array([_WHOLE_ROWS if name is None else batch.layout.place(name) for name in names])
    return [
        Marks(None if j == _WHOLE_ROWS else j, marks.places[columns == j])
        for j in dict.fromkeys(columns.tolist())
    ]


def _arrays(batch: Batch, rows: Rows, found: Found, marks: Marks) -> list[pa.Array]:
    n = len(marks.places)
    name = None
    values = _repeated(None, n)
    if marks.column is not None:
        name = batch.layout.found[marks.column] or batch.layout.columns[marks.column].name
        values = rows.written(marks.column, marks.places)
    return [
        _repeated(batch.name, n),
        from_numpy(batch.row_numbers(rows, marks.places).astype(np.int64)),
        _repeated(name, n),
        values,
        _repeated(str(found.rule.check), n),
        _repeated(found.rule.name, n),
        _repeated(str(found.level), n),
        from_strings(marks.suggestions) if marks.suggestions else _repeated(None, n),
        from_strings(batch.addresses(rows, marks.places, marks.column)),
    ]


def _repeated(text: str | None, n: int) -> pa.Array:
    return pa.nulls(n, pa.string()) if text is None else pa.repeat(scalar(text), n)
