"""The first pass over a table that is checked alone: a sample for rules to learn from, and a few totals."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.rows import TableRows
from sdcli.checks.alone.sampler import Sampler
from sdcli.columns.names import names_an_id
from sdcli.columns.spec import ColumnSpec, Kind, describe_columns
from sdcli.errors import Notice
from sdcli.history.layout import Layout
from sdcli.history.metrics.dates import widest_gap, with_times
from sdcli.history.reader import RowReader
from sdcli.history.rows import Rows
from sdcli.observer import Observer
from sdcli.parallel import ahead
from sdcli.settings import Check, CheckSettings, FitSettings
from sdcli.stats.copies import Copies
from sdcli.stats.relations import MOST_COLUMNS
from sdcli.stats.repeats import comparable, row_hashes
from sdcli.tables.arrow import from_numpy, text_hashes, text_size
from sdcli.tables.names import match_names
from sdcli.tables.nested import FieldsTable, with_fields
from sdcli.tables.table import Chunk, Table

# The sample has so many rows. That of a wide table has fewer, but at least the last of these numbers.
_SAMPLE_ROWS, _SAMPLE_CELLS, _LEAST_SAMPLE_ROWS = 16_384, 1_000_000, 500
# A column identifies rows if this share of its first cells differ, and they are no longer than this.
_UNIQUE, _LONGEST_ID = 0.9, 48
_MOST_IDS, _LEAST_ROWS_FOR_ID = 3, 10


class Survey:
    """columns : all of the table's
    checked : those that --columns and --exclude leave
    ids : the columns whose cells identify a row, the best first, with the rows that repeat one
    sums : of each column's finite values
    times : the distinct times of each column that has regular ones
    """

    def __init__(self, table: Table, fit: FitSettings, settings: CheckSettings, observer: Observer) -> None:
        self.source, self.fit, self.settings, self.observer = table, fit, settings, observer
        chunks: Iterator[Chunk] = iter(ahead(table.chunks(again=True)))
        head = next(chunks, None)
        chunks = chain([head] if head else [], chunks)
        self.table = with_fields(table, head)
        if isinstance(self.table, FieldsTable):
            head, chunks = head and self.table.spread(head), map(self.table.spread, chunks)
        self.names = self.table.names
        specs = tuple(ColumnSpec(name, Kind.EMPTY) for name in self.names)
        if head:
            # A column that is empty at first may hold anything later.
            specs = tuple(describe_columns(head, self.names).values())
            specs = tuple(
                replace(each, kind=Kind.TEXT) if each.kind is Kind.EMPTY else each for each in specs
            )
        self._layout = Layout(specs, tuple(self.names), len(specs), {})
        self.n_rows, self.sums, self.copies = 0, np.zeros(len(specs)), Copies()
        self.ids: dict[int, Copies] = {}
        self.times: dict[int, Floats] = {}
        #: What a check could not look at, and the cure.
        self.limits: dict[Check, str] = {}
        by = match_names(fit.context.by, self.names, table.name, "named by --by")
        self._groups = list(map(self.names.index, by))
        reader = RowReader(self._layout)
        self.sample = TableRows(self._pass(ahead(map(reader.read, chunks))), self.names)
        self.columns = [
            Column(each.name, each.kind, j, self.sample, reader.clock) for j, each in enumerate(specs)
        ]
        observer.tell(Notice(f"Not checked: {error}", warning=True) for error in reader.errors.values())
        wanted, unwanted = (
            match_names(names, self.names, table.name, f"named by {option}")
            for names, option in ((fit.columns.columns, "--columns"), (fit.columns.exclude, "--exclude"))
        )
        left_out = {*unwanted, *(set(self.names) - set(wanted) if wanted else ())}
        self.checked = [
            each for each in self.columns if each.name not in left_out and each.place not in reader.errors
        ]

    @property
    def is_whole(self) -> bool:
        """Whether the sample is the whole table."""
        return len(self.sample) == self.n_rows

    def related(self, columns: list[Column]) -> list[Column]:
        """Return those among which relations are sought, and note it where they are not all."""
        varying = [each for each in columns if (values := each.values).size and values[0] < values[-1]]
        if len(varying) > MOST_COLUMNS:
            self.limits[Check.RELATIONS] = (
                f"Relations were sought only among the first {MOST_COLUMNS} columns that vary. "
                "Choose others with --columns."
            )
        return varying[:MOST_COLUMNS]

    def read_again(self) -> Iterator[TableRows]:
        every = map(RowReader(self._layout).read, ahead(self.table.chunks()))
        return (TableRows(rows, self.names) for rows in ahead(every))

    def _pass(self, every: Iterator[Rows]) -> Rows:
        size = max(_LEAST_SAMPLE_ROWS, min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(len(self.names), 1)))
        sampler = Sampler(self.names, size, np.random.default_rng([self.fit.method.seed, 0xA1]))
        for rows in every:
            if not self.n_rows:
                self._look_at(rows)
            self.n_rows += len(rows)
            sampler.add(rows)
            with np.errstate(over="ignore", invalid="ignore"):
                self.sums += np.sum(rows.values, axis=0, where=np.isfinite(rows.values))
            self.copies.add(row_hashes(comparable(_telling_words_apart(rows, self.names))))
            for j, copies in self.ids.items():
                copies.add(row_hashes(comparable(rows.values[:, self._key(j)])), ~np.isnan(rows.values[:, j]))
            self.times = {j: with_times(times, rows.values[:, j]) for j, times in self.times.items()}
        for copies in (self.copies, *self.ids.values()):
            copies.finish()
        return sampler.rows()

    def _key(self, j: int) -> list[int]:
        """With --by, a date identifies a row only within its group."""
        return [j, *self._groups] if self._layout.columns[j].kind is Kind.DATE else [j]

    def _look_at(self, head: Rows) -> None:
        """The first rows show which columns are worth following through the table."""
        dates = self._layout.of_kind(Kind.DATE)
        self.times = {j: np.empty(0) for j in dates if widest_gap(with_times(np.empty(0), head.values[:, j]))}
        labels = [j for j in self._layout.of_kind(Kind.TEXT) if _is_id(head, j, self.names[j])]
        labels.sort(key=lambda j: not names_an_id(self.names[j]))
        times = [j for j in dates if j in self.times or len(self._key(j)) > 1]
        unique = [j for j in (*labels, *times) if _is_unique(head.values[:, self._key(j)])]
        self.ids = {j: Copies() for j in unique[:_MOST_IDS]}


def _telling_words_apart(rows: Rows, names: list[str]) -> Floats:
    """Two different words among numbers are both NaN, but no repeat of each other."""
    values = rows.values.copy() if rows.unreadable else rows.values
    for j, words in rows.unreadable.items() if rows.chunk else ():
        assert rows.chunk is not None
        values[words, j] = text_hashes(rows.chunk.text(names[j]).filter(from_numpy(words)))
    return values


def _is_id(head: Rows, j: int, name: str) -> bool:
    """By its name, or as the table's first column."""
    assert head.chunk is not None
    is_named = names_an_id(name) or j == 0
    return is_named and text_size(head.chunk.text(name)) <= _LONGEST_ID * len(head)


def _is_unique(values: Floats) -> bool:
    return len(np.unique(row_hashes(values[~np.isnan(values).any(axis=1)]))) >= max(
        _UNIQUE * len(values), _LEAST_ROWS_FOR_ID
    )
