"""CSV and its relatives. Every cell is read as text, so no type is fixed by the first rows."""

import csv as text_csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice

import pyarrow as pa
from pyarrow import csv

from sdcli.errors import InputError, Notice
from sdcli.settings import ReadSettings
from sdcli.tables.formats.delimited.dialect import guess_dialect
from sdcli.tables.formats.delimited.sample import SPACES, aligned_cells
from sdcli.tables.formats.remarks import is_decoration
from sdcli.tables.names import distinct_names, positional_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.numbers.spelling import is_number_text
from sdcli.tables.sources.blocks import (
    MAX_RECORD_BYTES,
    TextBlock,
    blocks,
    count_lines,
    record_ends,
    split_records,
    too_long,
)
from sdcli.tables.table import Batch, Table
from sdcli.text import counted, quoted

_SNIFF_BYTES = 2**16
_LINE_END = re.compile(rb"\r\n|\r|\n")
_TOTAL = re.compile(r"\s*(grand )?(totals?|sum|summe|gesamt|average|mean)\s*:?\s*", re.IGNORECASE)


class DelimitedTable(Table):
    """text : starts the UTF-8 content afresh; a pipe's can be started once
    progress : how much of the source has been read
    """

    typed = False

    def __init__(
        self,
        name: str,
        text: Callable[[Callable[[Notice], None]], Iterator[bytes]],
        settings: ReadSettings,
        progress: Callable[[], float | None] = lambda: None,
    ) -> None:
        super().__init__(name)
        self._text, self._progress = text, progress
        chunks = text(self._notify)
        head, sample = self._gather_head(chunks, settings.skip_rows or 0)
        self._dialect = dialect = guess_dialect(sample, settings, name)
        self._unread: Iterator[bytes] | None = chain(head, chunks)

        self.nameless = dialect.labels is None
        self._labels = positional_names(dialect.width) if dialect.labels is None else dialect.labels
        self.schema = pa.schema([(column, pa.string()) for column in distinct_names(self._labels)])
        self.delimiter = "," if dialect.delimiter == SPACES else dialect.delimiter
        self._reader = NumberReader(
            na=settings.na, decimal=settings.decimal, point_by_default=self.delimiter != ";"
        )
        # The first batch is read now: it shows the decimal mark, which output needs before its first row.
        batches = self._parse_all()
        self._batches: Iterator[Batch] | None = chain(list(islice(batches, 1)), batches)
        self.decimal = self._reader.decimal or "."

        if dialect.preamble and settings.skip_rows is None:
            self._notify(Notice(f"{name}: passed over {counted(dialect.preamble, 'line')} above the table."))
        if dialect.units:
            self._notify(Notice(f"{name}: passed over the row of units on line {dialect.start}."))
        if self.nameless and settings.header is None:
            self._notify(
                Notice(
                    f"{name} seems to have no header, so its columns are x1, "
                    "x2, … If it has one, pass --header.",
                    True,
                )
            )

    @property
    def labels(self) -> list[str]:
        return self._labels

    def _notify(self, notice: Notice) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def _gather_head(self, chunks: Iterator[bytes], skipped: int) -> tuple[list[bytes], str]:
        """Read until there is enough to guess from. A slow pipe need only show one row with a number."""
        head: list[bytes] = []
        for chunk in chunks:
            head.append(chunk)
            data = b"".join(head)
            ends = record_ends(data, None)[skipped:]
            if len(data) - (ends[-1] if ends.size else 0) > MAX_RECORD_BYTES:
                raise too_long(self.name, skipped + len(ends) + 1)
            if len(ends) >= 2:
                enough = min(len(ends) - 1, max(50, int(ends.searchsorted(ends[0] + _SNIFF_BYTES))))
                sample = data[: ends[enough]].decode()
                if len(ends) > 50 or _shows_a_row(sample):
                    return head, sample
        return head, b"".join(head).decode()

    def _read(self) -> Iterator[Batch]:
        batches, self._batches = self._batches or self._parse_all(), None
        for batch in batches:
            self.fraction = self._progress()
            yield batch

    def _parse_all(self) -> Iterator[Batch]:
        chunks, self._unread = self._unread or self._text(self._notify), None
        chunks = _without_lines(chunks, self._dialect.start)
        if self._dialect.gap:
            chunks = (self._unaligned(block.data) for block in blocks(chunks, None, self.name))
        elif self._dialect.spaced:
            chunks = (self._unspaced(block.data) for block in blocks(chunks, None, self.name))
        last = None
        for block in self._without_final_padding(
            blocks(chunks, self.delimiter, self.name, self._dialect.start + 1)
        ):
            cells = self._parse(block)
            if cells.num_rows:
                self._reader.learn(cells.columns)
                yield (last := Batch(cells, partial(self._where, block), self._reader))
        if last is not None:
            self._refuse_totals(last)

    def _unaligned(self, data: bytes) -> bytes:
        rows = []
        for line in re.split(r"\r\n|\r|\n", data.decode())[:-1]:
            cells = [] if is_decoration(line) else aligned_cells(line, self._dialect.gap)
            rows.append(",".join('"' + cell.replace('"', '""') + '"' for cell in cells) + "\n")
        return "".join(rows).encode()

    def _unspaced(self, data: bytes) -> bytes:
        """Drop the space between a separator and a quote, which would make the quote part of the cell."""
        mark = self.delimiter.encode()
        return data.replace(mark + b' "', mark + b'"')

    def _without_final_padding(self, source: Iterator[TextBlock]) -> Iterator[TextBlock]:
        """Drop the rows of bare separators that spreadsheets leave below a table. Those inside it stay."""
        blank = b" \r\n" + self.delimiter.encode()
        held: list[TextBlock] = []
        for block in source:
            end = len(block.data.rstrip(blank))
            if end and (line_end := _LINE_END.search(block.data, end)):
                end = line_end.end()
                yield from held
                held = []
                yield TextBlock(block.data[:end], block.line)
            if end < len(block.data):
                held.append(TextBlock(block.data[end:], block.line + count_lines(block.data[:end])))
        if rows := sum(self.delimiter.encode() in line for block in held for line in block.data.splitlines()):
            self._notify(Notice(f"{self.name}: passed over {counted(rows, 'empty row')} below the table."))

    def _parse(self, block: TextBlock) -> pa.RecordBatch:
        try:
            if self._dialect.width > 1 or not re.search(rb"(^|[\r\n])(#|```|[ \t]+[\r\n])", block.data):
                return self._cells(block.data)
        except pa.ArrowInvalid:
            pass
        return self._cells(b"".join(record.data for record in self._rows(block)) or b"\n")

    def _cells(self, data: bytes) -> pa.RecordBatch:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=self.names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
            csv.ConvertOptions(column_types=self.schema, check_utf8=False),
        )
        return pa.RecordBatch.from_arrays(
            [_one_chunk(column) for column in table.columns], schema=self.schema
        )

    def _rows(self, block: TextBlock) -> Iterator[TextBlock]:
        """Yield the block's records that are rows, one at a time. Raise at a ragged one."""
        for record in split_records(block, self.delimiter):
            text = record.data.decode()
            width = (
                len(next(text_csv.reader([text], delimiter=self.delimiter)))
                if '"' in text
                else text.count(self.delimiter) + 1
            )
            if width == self._dialect.width and not (width == 1 and is_decoration(text)):
                yield record
            elif not is_decoration(text) and text.strip(" \r\n" + self.delimiter):
                above = "the first row" if self.nameless else "the header"
                raise InputError(
                    f"{self.name}, line {record.line}: "
                    f"this row has {counted(width, 'cell')}, but {above} has "
                    f"{self._dialect.width}: {quoted(text.strip())}. "
                    "Mend the row, or check --delimiter and --skip-rows."
                )

    def _where(self, block: TextBlock, row: int) -> str:
        return f"{self.name}, line {next(islice(self._rows(block), row, None)).line}"

    def _refuse_totals(self, batch: Batch) -> None:
        """A last row of totals would pass for the file's worst outlier, and distort the scaling."""
        for column in batch.cells.columns[:3]:
            if _TOTAL.fullmatch(word := column[-1].as_py()) and word not in column[:-1].to_pylist():
                raise InputError(
                    f"{batch.where(len(batch) - 1)}: the last row, {quoted(word)}, looks like totals and not "
                    "like data. Remove it, or rename it if it is data."
                )


def _shows_a_row(sample: str) -> bool:
    """Whether the last line is data, and not one more title: mostly numbers, or some below as many cells."""
    above, last = ["", *sample.splitlines()][-2:]
    cells = re.split(r"[,;|\t]", last)
    numbers = sum(map(is_number_text, cells if len(cells) > 1 else last.split()))
    return numbers > 0 and (
        2 * numbers > max(len(cells), len(last.split())) or 2 < len(cells) == len(re.split(r"[,;|\t]", above))
    )


def _one_chunk(column: pa.ChunkedArray) -> pa.Array:
    return (
        column.chunk(0)
        if column.num_chunks == 1
        else pa.concat_arrays([pa.nulls(0, pa.string()), *column.chunks])
    )


def _without_lines(chunks: Iterator[bytes], count: int) -> Iterator[bytes]:
    data = b""
    while count and (chunk := next(chunks, None)) is not None:
        data += chunk
        ends = list(islice(_LINE_END.finditer(data), count))
        if len(ends) == count and (ends[-1].end() < len(data) or not data.endswith(b"\r")):
            count = 0
            yield data[ends[-1].end() :]
    yield from chunks
