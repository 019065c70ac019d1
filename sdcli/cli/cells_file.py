"""The file of `check --cells`."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress

import pyarrow as pa
import pyarrow.compute as pc

from sdcli.checks.result import CELL_SCHEMA, CheckResult
from sdcli.cli.messages import is_terminal
from sdcli.errors import OutputError
from sdcli.extras import require
from sdcli.settings import Format
from sdcli.tables.write.formats import OutputForm, write_table
from sdcli.tables.write.sink import Sink, open_sink
from sdcli.tables.write.suffixes import codec_of, format_of
from sdcli.tables.write.xlsx import MAX_CHARACTERS, MAX_ROWS


class CellsFile:
    """Opens the file at once, so that a wrong path fails before the work. `stack` puts it in place.

    The cells wait on disk, so that no batch is held and one that breaks off leaves none behind.
    path : None where the cells are not wanted
    """

    def __init__(self, stack: ExitStack, path: str | None) -> None:
        self._path, self._format = path, format_of(path or "") or Format.CSV
        self._starts: list[int] = []
        self._error: OutputError | None = None
        if path is not None:
            if self._format is Format.XLSX:
                require("excel", "Writing xlsx")
            self._sink = stack.enter_context(open_sink(path))
            self._spool = stack.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115

    def take(self, result: CheckResult) -> CheckResult:
        """Return the result without its cells, and so without its hold on the batch."""
        if self._path is not None and self._error is None:
            start, spool = self._spool.tell(), Sink(self._spool, f"The temporary file for {self._path}")
            try:
                write_table(spool, result.listing, CELL_SCHEMA, CELL_SCHEMA.names, OutputForm(Format.ARROWS))
            except OutputError as error:
                self._error = error  # it waits for `write`, since the verdict is sound
            self._starts.append(start)
        return result.without_cells()

    def write(self) -> None:
        if self._path is None:
            return
        if self._error:
            raise self._error
        chunks = self._chunks()
        if self._format is Format.XLSX:
            self._check_sheet_size()
            # A workbook's last column says which cells to highlight.
            chunks = (each.append_column("", pa.nulls(len(each), pa.string())) for each in chunks)
        form = OutputForm(
            self._format,
            "\t" if self._format is Format.TSV else ",",
            codec=codec_of(self._path),
            harmless=self._path == "-" and is_terminal(sys.stdout),
        )
        with suppress(BrokenPipeError):  # the verdict stands even if nobody reads them
            write_table(self._sink, chunks, CELL_SCHEMA, CELL_SCHEMA.names, form)

    def _chunks(self) -> Iterator[pa.RecordBatch]:
        for start in self._starts:
            self._spool.seek(start)
            yield from pa.ipc.open_stream(self._spool)

    def _check_sheet_size(self) -> None:
        cure = "Give --cells a .csv or .parquet name."
        if (n_cells := sum(map(len, self._chunks()))) > MAX_ROWS:
            raise OutputError(
                f"There are {n_cells:,} cells to list, and an Excel sheet holds {MAX_ROWS:,} rows. {cure}"
            )
        for chunk in self._chunks():
            texts = (column for column in chunk.columns if pa.types.is_string(column.type))
            if any((pc.max(pc.utf8_length(each)).as_py() or 0) > MAX_CHARACTERS for each in texts):
                raise OutputError(
                    f"A cell to list is longer than the {MAX_CHARACTERS:,} characters that an Excel cell "
                    f"holds. {cure}"
                )
