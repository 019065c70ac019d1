"""The first pass over a table, with a history or alone: its figures, and a sample for rules to learn from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import TypeVar

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.columns.spec import Kind
from sdcli.frozen import frozen
from sdcli.history.layout import Layout, match_columns, own_columns
from sdcli.history.limits import Figure
from sdcli.history.log import Digest, mark_of_period
from sdcli.history.metric import Metric, Scan
from sdcli.history.metrics.dates import Dates, latest_dates
from sdcli.history.reader import RowReader
from sdcli.history.rows import Rows, Sampler
from sdcli.history.store import NO_HISTORY, History
from sdcli.model.model import Model
from sdcli.parallel import ahead
from sdcli.section import reading
from sdcli.settings import FitSettings, Preset
from sdcli.stats.repeats import comparable, row_hashes
from sdcli.tables.nested import FieldsTable, with_fields
from sdcli.tables.table import Chunk, Table

# A sample of so many rows shows a fault in one row of two thousand. A wide table gets fewer, but at least the
# last of these numbers.
_SAMPLE_ROWS, _SAMPLE_CELLS, _LEAST_SAMPLE_ROWS = 16_384, 1_000_000, 500

M = TypeVar("M", bound=Metric)


@frozen(eq=False)
class Measured:
    """A table after its first pass.

    sample : some of its rows, in the table's order
    random_order : of the sample's rows
    reader : what read it, with the faults that it met
    mark : the same for the same name with the same cells
    """

    scan: Scan
    n_rows: int
    sample: Rows
    random_order: Ints
    metrics: dict[type[Metric], Metric]
    reader: RowReader
    mark: int = 0

    @property
    def layout(self) -> Layout:
        return self.scan.layout

    @cached_property
    def shuffled(self) -> Rows:
        """The sample in random order, so that any head of it is a sample too."""
        return self.sample.take(self.random_order)

    def metric(self, kind: type[M]) -> M:
        metric = self.metrics[kind]
        assert isinstance(metric, kind)
        return metric

    @cached_property
    def figures(self) -> dict[Figure, Floats | float]:
        figures: dict[Figure, Floats | float] = {}
        for metric in self.metrics.values():
            figures |= metric.figures(self.sample, self.n_rows)
        return figures

    def read_again(self) -> Iterator[Rows]:
        """Yield every row once more, a chunk at a time."""
        if self.reader.n_chunks == 1 and len(self.sample) == self.n_rows:
            return iter([self.sample.afresh()])
        reader = _reader(self.layout, self.scan.history, self.scan.settings, self.scan.model)
        chunks = ahead(self.scan.table.chunks())
        return ahead(map(reader.read, chunks))

    def fold(self, rows: Rows, history: History) -> "Measured":
        """Return some of the shuffled rows as a batch of their own."""
        scan = replace(self.scan, history=history)
        metrics = {kind: kind(scan) for kind in self.metrics if kind.of_folds}
        for metric in metrics.values():
            metric.add(rows)
        return Measured(scan, len(rows), rows, np.arange(len(rows)), metrics, self.reader)


def measure(
    table: Table, history: History, settings: FitSettings, model: Model | None, kinds: Sequence[type[Metric]]
) -> Measured:
    """Read a table once, in constant memory.

    history : `NO_HISTORY` for a table alone
    model : what scores the feed's rows, if anything does
    """
    table, head, chunks = _opened(table, history)
    is_alone = history is NO_HISTORY
    layout = own_columns(table, head) if is_alone else match_columns(history, model, table, head)
    reader = _reader(layout, history, settings, model)
    scan = Scan(table, layout, history, settings, model, reader.texts, reader.clock)
    with reading("The model"):
        metrics = {kind: kind(scan) for kind in kinds}

    digest = Digest(table.schema)

    def read(chunk: Chunk) -> Rows:
        if not (is_alone or table.span):
            digest.add(chunk.cells)
        return reader.read(chunk)

    size = max(_LEAST_SAMPLE_ROWS, min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(len(layout.columns), 1)))
    sampler = Sampler(layout.found, size, np.random.default_rng([settings.method.seed, 0xC4]))
    n_rows = 0
    for rows in ahead(map(read, chunks)):
        for metric in metrics.values():
            metric.add(rows)
        sampler.add(rows)
        n_rows += len(rows)
    for metric in metrics.values():
        metric.finish()

    sample, random_order = sampler.sample()
    if settings.context.time and settings.method.preset is Preset.AUTO and not is_alone:
        # The other presets keep the draws that they were released with.
        random_order = _order_by_content(sample, layout)[random_order]
    mark = mark_of_period(table.span) if table.span else digest.mark(table.name, history.marks)
    return Measured(scan, n_rows, sample, random_order, metrics, reader, mark)


def _order_by_content(sample: Rows, layout: Layout) -> Ints:
    """With it, the rows that a history keeps do not depend on their order, which a database does not fix.

    Numbers and dates count first, since a blank text may be "NA" in a file and null in a database.
    """
    values = comparable(sample.values)
    return np.lexsort([row_hashes(values), row_hashes(values[:, layout.of_kind(Kind.NUMBER, Kind.DATE)])])


def _opened(table: Table, history: History) -> tuple[Table, Chunk | None, Iterator[Chunk]]:
    """Return the table with its records spread into fields, its first chunk, and all its chunks."""
    chunks: Iterator[Chunk] = iter(ahead(table.chunks(again=True)))
    head = next(chunks, None)
    # A history from before the fields were checked knows a record as one column.
    table = with_fields(table, head, [*history.names, *history.ignored])
    if head is None:
        return table, None, chunks
    if isinstance(table, FieldsTable):
        head = table.spread(head)
        chunks = map(table.spread, chunks)
    return table, head, chain([head], chunks)


def _reader(layout: Layout, history: History, settings: FitSettings, model: Model | None) -> RowReader:
    context = model.context if model else None
    latest = latest_dates(history.memory.get(Dates.name, {}))
    time = history.growing.time if history.growing else None
    return RowReader(layout, settings.context, context, latest, time)
