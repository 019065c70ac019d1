"""CSV and its relatives. Every cell is read as text, so no type is fixed by the first rows."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import chain, islice

import numpy as np
import pyarrow as pa
from pyarrow import csv

from sdcli.arrays import Ints
from sdcli.errors import InputError, Notice
from sdcli.settings import ReadSettings
from sdcli.tables.arrow import text_size
from sdcli.tables.formats.delimited.dialect import LEAST_SHORT_ROWS, Dialect
from sdcli.tables.formats.delimited.footer import is_empty, refuse_totals, without_footer
from sdcli.tables.formats.delimited.returns import dialect_past_returns, without_stray_returns
from sdcli.tables.formats.delimited.sample import SPACES
from sdcli.tables.formats.delimited.splitting import aligned_cells, split_cells
from sdcli.tables.formats.remarks import is_decoration
from sdcli.tables.names import distinct_names, positional_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.numbers.spelling import is_number_text
from sdcli.tables.sources.blocks import (
    MAX_RECORD_BYTES,
    TextBlock,
    blocks,
    record_ends,
    split_long,
    split_records,
    too_long,
)
from sdcli.tables.table import MAX_COLUMNS, Chunk, Table, check_column_count
from sdcli.text import counted, quoted

_SNIFF_BYTES = 2**16
_LINE_END = re.compile(rb"\r\n|\r|\n")
_MOST_SNIFF_BYTES = 2**22
# A wide table's chunks grow with its columns, so that they keep a few hundred rows.
_WIDE, _BYTES_PER_COLUMN = 1000, 2048
# A chunk costs memory by its rows, and a narrow table has up to a million in the bytes that are read at once.
_MOST_ROWS = 2**16
# A quoted cell that goes on after \" is not valid CSV, so this cannot be a path that ends in a backslash.
_ESCAPED_QUOTE = re.compile(rb'(?:^|[,;|\t\r\n])"(?:[^"\\\r\n]|\\[^"])*+\\"(?:[^,;|\t\r\n"]|"[,;|\t\r\n])')
_ESCAPE = re.compile(rb'\\(["\\])')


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
        pieces = self._pieces()
        head, sample = self._gather_head(pieces, settings.skip_rows or 0)
        self._dialect = dialect = dialect_past_returns(sample, settings, name)
        self._unread: Iterator[bytes] | None = chain(head, pieces)

        header = dialect.header
        self._width = header.width
        self._omits_cells = False
        self.nameless = header.labels is None
        self._labels = positional_names(header.width) if header.labels is None else header.labels
        self.notices += header.notices(name, settings)
        self._keeps_totals = settings.keeps_totals
        self.schema = pa.schema([(column, pa.string()) for column in distinct_names(self._labels)])
        self.delimiter = "," if dialect.delimiter == SPACES else dialect.delimiter
        self._reader = NumberReader(
            na=settings.na, decimal=settings.decimal, point_by_default=self.delimiter != ";"
        )
        # The first chunk is read now: it shows the decimal mark, which output needs before its first row.
        chunks = self._parse_all()
        self._chunks: Iterator[Chunk] | None = chain(list(islice(chunks, 1)), chunks)
        self.decimal = self._reader.decimal or "."
        if header.width > 1:
            self.conventions["separator"] = quoted(dialect.delimiter)
        if self._reader.decimal:
            self.conventions["decimal mark"] = quoted(self.decimal)

    @property
    def labels(self) -> list[str]:
        return self._labels

    def _notify(self, notice: Notice) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def _pieces(self) -> Iterator[bytes]:
        return without_backslash_quotes(self._text(self._notify), self.name, self._notify)

    def _gather_head(self, pieces: Iterator[bytes], skipped: int) -> tuple[list[bytes], str]:
        """Read until there is enough to guess from. A slow pipe need only show one row with a number."""
        head: list[bytes] = []
        for piece in pieces:
            head.append(piece)
            data = b"".join(head)
            ends = record_ends(data, None)[skipped:]
            if len(data) - (ends[-1] if ends.size else 0) > MAX_RECORD_BYTES:
                raise too_long(self.name, skipped + len(ends) + 1)
            self._check_width(data[: ends[0]] if ends.size else b"")
            if len(ends) >= 2:
                enough = min(len(ends) - 1, max(50, int(ends.searchsorted(ends[0] + _SNIFF_BYTES))))
                sample = data[: ends[enough]].decode()
                if len(ends) > 50 or len(data) > _MOST_SNIFF_BYTES or _shows_a_row(sample):
                    return head, sample
        return head, b"".join(head).decode()

    def _check_width(self, line: bytes) -> None:
        """Refuse a plainly too wide table before any work on its cells."""
        if len(line) > MAX_COLUMNS:
            unquoted = re.sub(rb'"[^"]*"', b"", line)
            check_column_count(max(unquoted.count(mark) for mark in (b",", b";", b"\t", b"|")), self.name)

    def _read(self) -> Iterator[Chunk]:
        chunks, self._chunks = self._chunks or self._parse_all(), None
        for chunk in chunks:
            self.fraction = self._progress()
            yield chunk

    def _parse_all(self) -> Iterator[Chunk]:
        pieces, self._unread = self._unread or self._pieces(), None
        start = self._dialect.header.data_line
        pieces = _without_lines(without_stray_returns(pieces, self._dialect, self.name, self._notify), start)
        if needs_repair(self._dialect):
            pieces = (repaired(block.data, self._dialect) for block in blocks(pieces, None, self.name))
        if self._width > _WIDE:
            pieces = _joined(pieces, self._width * _BYTES_PER_COLUMN)
        whole = blocks(pieces, self.delimiter, self.name, start + 1)
        body = without_footer(whole, self.delimiter, self._width, self.name, self._notify)
        # The first block stays whole, since it shows the decimal mark and what each column is.
        later = (part for block in body for part in split_long(block, self.delimiter, _MOST_ROWS))
        last = None
        for block in chain(islice(body, 1), later):
            cells = self._parse(block)
            if cells.num_rows:
                self._reader.learn(cells.columns)
                line_numbers = cache(partial(self._line_numbers, block, len(cells)))
                last = Chunk(
                    cells,
                    partial(self._where, line_numbers),
                    self._reader,
                    lines=partial(_plain_lines, block.data, cells),
                    line_numbers=line_numbers,
                )
                yield last
        if last is not None and not self._keeps_totals:
            refuse_totals(last)

    def _parse(self, block: TextBlock) -> pa.RecordBatch:
        try:
            if self._width > 1 or not re.search(rb"(^|[\r\n])(#|```|[ \t]+[\r\n])", block.data):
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

    def _rows(self, block: TextBlock) -> list[TextBlock]:
        """Return the block's records that are rows, at their full width. Raise at a ragged one."""
        rows = []
        for record in split_records(block, self.delimiter):
            text = record.data.decode()
            cells = split_cells(text, self.delimiter) or [text]
            fits = len(cells) == self._width > 1
            if (
                fits
                or not (is_decoration(text) or is_empty(cells))
                or (len(cells) == self._width and '"' in text)
            ):
                rows.append((record, cells))
        self._notice_omitted_cells([cells for _, cells in rows])
        return [self._at_full_width(record, len(cells)) for record, cells in rows]

    def _notice_omitted_cells(self, rows: list[list[str]]) -> None:
        """A lone short row is how a cut-off file looks. Several, and no empty last cell, are a habit."""
        short = [cells for cells in rows if 1 < len(cells) < self._width]
        if len(short) < LEAST_SHORT_ROWS or self._dialect.gap:
            return
        full = [cells for cells in rows if len(cells) == self._width]
        writes_empty_ends = any(not cells[-1] for cells in full)
        # A column that no row fills may be left out from some day on. A row that has lost a cell ends empty.
        n_kept = min(map(len, short))
        lack_nothing = all(cells[-1] for cells in short) and not any(any(cells[n_kept:]) for cells in full)
        if lack_nothing or not writes_empty_ends:
            self._omits_cells = True
            self._notify(Notice(f"{self.name}: rows that end early were read as having empty last cells."))

    def _at_full_width(self, record: TextBlock, width: int) -> TextBlock:
        if width == self._width:
            return record
        if width < self._width and self._omits_cells:
            padding = self.delimiter.encode() * (self._width - width)
            return TextBlock(record.data.rstrip(b"\r\n") + padding + b"\n", record.line)
        above = "the first row" if self.nameless else "the header"
        raise InputError(
            f"{self.name}, line {record.line}: this row has {counted(width, 'cell')}, but {above} has "
            f"{self._width}: {quoted(record.data.decode().strip())}. "
            "Mend the row, or check --delimiter and --skip-rows."
        )

    def _where(self, line_numbers: Callable[[], Ints], row: int) -> str:
        return f"{self.name}, line {line_numbers()[row]}"

    def _line_numbers(self, block: TextBlock, n_rows: int) -> Ints:
        ends = record_ends(block.data, self.delimiter)
        if len(ends) == n_rows:  # every record is a row, though it may take several lines
            starts = np.append(0, ends[:-1])
            return block.line + np.searchsorted(record_ends(block.data, None), starts, "right")
        rows = self._rows(block)
        if len(rows) != n_rows:  # a single column keeps the lines that hold only an unusual kind of space
            rows = [record for record in split_records(block, self.delimiter) if record.data.strip(b"\r\n")]
        return np.array([record.line for record in rows])


def _shows_a_row(sample: str) -> bool:
    """Whether the last line is data, and not one more title: mostly numbers, or some below as many cells."""
    above, last = ["", *sample.splitlines()][-2:]
    cells = re.split(r"[,;|\t]", last)
    numbers = sum(map(is_number_text, cells if len(cells) > 1 else last.split()))
    return numbers > 0 and (
        2 * numbers > max(len(cells), len(last.split())) or 2 < len(cells) == len(re.split(r"[,;|\t]", above))
    )


def _plain_lines(data: bytes, cells: pa.RecordBatch) -> pa.Array | None:
    """Return the lines of a block without quotes, if each is exactly one row."""
    if b'"' in data or b"\r" in data or not data.endswith(b"\n"):
        return None
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    n_cell_bytes = sum(map(text_size, cells.columns))
    if len(ends) != len(cells) or n_cell_bytes + len(cells) * cells.num_columns != len(data):
        return None
    offsets = np.append(0, ends - np.arange(len(ends))).astype(np.int32)
    return pa.Array.from_buffers(
        pa.string(), len(ends), [None, pa.py_buffer(offsets), pa.py_buffer(data.replace(b"\n", b""))]
    )


def _one_chunk(column: pa.ChunkedArray) -> pa.Array:
    return (
        column.chunk(0)
        if column.num_chunks == 1
        else pa.concat_arrays([pa.nulls(0, pa.string()), *column.chunks])
    )


def _joined(pieces: Iterator[bytes], size: int) -> Iterator[bytes]:
    held = bytearray()
    for piece in pieces:
        held += piece
        if len(held) >= size:
            yield bytes(held)
            held.clear()
    yield bytes(held)


def _without_lines(pieces: Iterator[bytes], count: int) -> Iterator[bytes]:
    data = b""
    while count and (piece := next(pieces, None)) is not None:
        data += piece
        ends = list(islice(_LINE_END.finditer(data), count))
        if len(ends) == count and (ends[-1].end() < len(data) or not data.endswith(b"\r")):
            count = 0
            yield data[ends[-1].end() :]
    yield from pieces


def without_backslash_quotes(
    chunks: Iterator[bytes], source: str, notify: Callable[[Notice], None]
) -> Iterator[bytes]:
    r"""Once a file has shown that it writes a quote as \", write it as "" instead."""
    escapes, waiting = False, b""
    for chunk in chunks:
        may_escape = b"\\" in chunk and b'\\"' in chunk  # one byte is found far more quickly than two
        if not escapes and may_escape and b'\\"""' not in chunk and _ESCAPED_QUOTE.search(chunk):
            escapes = True
            notify(Notice(f'{source}: read \\" as a quote inside a cell.'))
        if escapes:
            chunk = waiting + chunk
            end = len(chunk.rstrip(b"\\"))  # what these escape is in the next chunk
            chunk, waiting = (
                _ESCAPE.sub(lambda match: b'""' if match[1] == b'"' else b"\\", chunk[:end]),
                chunk[end:],
            )
        yield chunk
    if waiting:
        yield waiting


def needs_repair(dialect: Dialect) -> bool:
    return bool(dialect.gap or dialect.spaced or dialect.terminated)


def repaired(lines: bytes, dialect: Dialect) -> bytes:
    """Return whole lines as plain CSV. Aligned text gets commas."""
    if dialect.terminated:
        lines = re.sub(rb";(?=[\r\n])", b"", lines)
    if dialect.gap:
        return _unaligned(lines, dialect.gap)
    # A space before a quote would make the quote part of the cell.
    mark = dialect.delimiter.encode()
    return lines.replace(mark + b' "', mark + b'"') if dialect.spaced else lines


def _unaligned(lines: bytes, gap: int) -> bytes:
    rows = []
    for line in re.split(r"\r\n|\r|\n", lines.decode())[:-1]:
        cells = [] if is_decoration(line) else aligned_cells(line, gap)
        rows.append(",".join('"' + cell.replace('"', '""') + '"' for cell in cells) + "\n")
    return "".join(rows).encode()
