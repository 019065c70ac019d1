"""One batch after its one pass."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TypeVar

import numpy as np

from sdcli.arrays import Floats
from sdcli.history.layout import Layout, match_columns
from sdcli.history.log import Digest
from sdcli.history.metric import Figure, Metric, Scan
from sdcli.history.metrics.dates import Dates, latest_dates
from sdcli.history.reader import RowReader
from sdcli.history.rows import Rows
from sdcli.history.store import History
from sdcli.model.model import Model
from sdcli.parallel import ahead
from sdcli.section import reading
from sdcli.stats.sampling import Reservoir
from sdcli.tables.nested import FieldsTable, with_fields
from sdcli.tables.table import Chunk, Table

# A sample of so many rows shows a fault in one row of a thousand. A wide table gets fewer, but at least
# these.
_SAMPLE_ROWS, _SAMPLE_CELLS, _LEAST_SAMPLE_ROWS = 8192, 1_000_000, 256

M = TypeVar("M", bound=Metric)


@dataclass(frozen=True, eq=False)
class Batch:
    """sample : some of its rows, in random order
    reader : what read it, with the faults that it met
    mark : the same for the same name with the same cells
    """

    scan: Scan
    n_rows: int
    sample: Rows
    metrics: dict[type[Metric], Metric]
    reader: RowReader
    mark: int = 0

    @property
    def layout(self) -> Layout:
        return self.scan.layout

    def metric(self, kind: type[M]) -> M:
        metric = self.metrics[kind]
        assert isinstance(metric, kind)
        return metric

    @cached_property
    def figures(self) -> dict[Figure, Floats | float]:
        each = (metric.figures(self.sample, self.n_rows) for metric in self.metrics.values())
        return {figure: values for figures in each for figure, values in figures.items()}

    def read_again(self) -> Iterator[Rows]:
        reader = _reader(self.layout, self.scan.history, self.scan.model)
        return ahead(map(reader.read, ahead(self.scan.table.chunks())))

    def fold(self, rows: Rows, history: History) -> "Batch":
        """Return some rows of the sample as a batch of their own."""
        scan = replace(self.scan, history=history)
        metrics = {kind: kind(scan) for kind in self.metrics if kind.of_folds}
        for metric in metrics.values():
            metric.add(rows)
        return Batch(scan, len(rows), rows, metrics, self.reader)


def measure(table: Table, history: History, model: Model, kinds: Sequence[type[Metric]]) -> Batch:
    """Read a table once, in constant memory."""
    chunks: Iterator[Chunk] = iter(ahead(table.chunks(again=True)))
    head = next(chunks, None)
    chunks = chain([head] if head else [], chunks)
    # A history from before the fields were checked knows a record as one column.
    if isinstance(table := with_fields(table, head, [*history.names, *history.ignored]), FieldsTable):
        head, chunks = head and table.spread(head), map(table.spread, chunks)
    layout = match_columns(history, model, table, head)
    reader = _reader(layout, history, model)
    scan = Scan(table.name, layout, history, model, reader.texts, table, reader.clock)
    with reading("The model"):
        metrics = {kind: kind(scan) for kind in kinds}
    digest = Digest(table.schema)

    def read(chunk: Chunk) -> Rows:
        digest.add(chunk.cells)
        return reader.read(chunk)

    every = ahead(map(read, chunks))
    n_rows, sample = _pass(every, metrics.values(), len(layout.columns), model.settings.seed)
    return Batch(scan, n_rows, sample, metrics, reader, digest.mark(table.name, history.marks))


def _reader(layout: Layout, history: History, model: Model) -> RowReader:
    return RowReader(layout, model.context, latest_dates(history.memory.get(Dates.name, {})))


def _pass(every: Iterable[Rows], metrics: Iterable[Metric], n_columns: int, seed: int) -> tuple[int, Rows]:
    size = max(_LEAST_SAMPLE_ROWS, min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(n_columns, 1)))
    reservoir, n_rows = Reservoir(size, np.random.default_rng([seed, 0xC4])), 0
    reservoir.add(Rows(np.empty((0, n_columns)), np.empty(0, dtype=int), np.empty((0, 2))).packed())
    for rows in every:
        for metric in metrics:
            metric.add(rows)
        reservoir.add(rows.packed())
        n_rows += len(rows)
    return n_rows, Rows.unpacked(reservoir.sample())
