"""Arrow batches as an Excel workbook, with some cells highlighted. Text is never a formula."""

import math
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from sdcli.errors import OutputError
from sdcli.tables.cells import as_text, decoded, period_frequency, value_type
from sdcli.tables.write.sink import Sink
from sdcli.text import quoted

MAX_ROWS, _MAX_COLUMNS, _MAX_CHARACTERS = 1_048_575, 16_384, 32_767
_EXACT = 10**15  # Excel keeps fifteen digits


def too_many_rows() -> OutputError:
    return OutputError(
        f"An Excel sheet holds {MAX_ROWS:,} rows below its header, and there are more. "
        "Pass --only-anomalies or --top, or write CSV or Parquet."
    )


def write_xlsx(sink: Sink, batches: Iterable[pa.RecordBatch], labels: list[str]) -> None:
    """batches : each with one more column than `labels`, which lists the places of the cells to highlight"""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    if len(labels) > _MAX_COLUMNS:
        raise OutputError(f"An Excel sheet holds {_MAX_COLUMNS:,} columns. Choose some with --keep.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "scored.xlsx")
        book = Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        sheet = _Sheet(book, labels)
        try:
            for batch in batches:
                sheet.add(batch)
            sheet.finish()
            book.close()
        except FileCreateError as error:
            raise OutputError(f"A temporary file cannot be written: {error}. Set TMPDIR.") from None
        with path.open("rb") as file:
            while chunk := file.read(2**20):
                sink.write(chunk)


class _Sheet:
    def __init__(self, book: Any, labels: list[str]) -> None:
        self._sheet, self._labels, self._n_rows = book.add_worksheet("scored"), labels, 0
        red = {"bg_color": "#FFC7CE", "font_color": "#9C0006"}
        self._styles = {
            (is_marked, kind): book.add_format({**(red if is_marked else {}), **form})
            for is_marked in (False, True)
            for kind, form in (
                (None, {}),
                (date, {"num_format": "yyyy-mm-dd"}),
                (datetime, {"num_format": "yyyy-mm-dd hh:mm:ss"}),
            )
        }
        bold = book.add_format({"bold": True})
        for j, label in enumerate(labels):
            self._sheet.set_column(j, j, 70 if label.endswith("reason") else min(max(len(label) + 4, 12), 40))
            self._write(j, label, bold)
        self._sheet.freeze_panes(1, 0)

    def add(self, batch: pa.RecordBatch) -> None:
        if self._n_rows + len(batch) > MAX_ROWS:
            raise too_many_rows()
        columns = [_values(array, field) for array, field in zip(batch.columns, batch.schema, strict=True)]
        for *cells, marks in zip(*columns, strict=True):
            self._n_rows += 1
            marked = set(map(int, (marks or "").split()))
            for j, cell in enumerate(cells):
                kind = type(cell) if isinstance(cell, date) else None
                self._write(j, cell, self._styles[j in marked, kind])

    def finish(self) -> None:
        self._sheet.autofilter(0, 0, self._n_rows, len(self._labels) - 1)

    def _write(self, j: int, cell: Any, style: Any) -> None:
        sheet, i = self._sheet, self._n_rows
        if cell is None or cell == "" or (isinstance(cell, float) and math.isnan(cell)):
            sheet.write_blank(i, j, None, style)
        elif isinstance(cell, bool):
            sheet.write_boolean(i, j, cell, style)
        elif isinstance(cell, date) and cell.year > 1900:
            sheet.write_datetime(i, j, cell, style)
        elif (isinstance(cell, float) and math.isfinite(cell)) or (
            isinstance(cell, int) and abs(cell) < _EXACT
        ):
            sheet.write_number(i, j, cell, style)
        elif len(text := str(cell)) > _MAX_CHARACTERS:
            raise OutputError(
                f"Row {i:,}: {quoted(self._labels[j])} is longer than the {_MAX_CHARACTERS:,} characters "
                "that an Excel cell holds. Leave it out with --keep, or write CSV."
            )
        elif text.startswith("<r>") and text.endswith(
            "</r>"
        ):  # XlsxWriter would take this for its own markup
            sheet.write_rich_string(i, j, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(i, j, text, style)


def _values(array: pa.Array, field: pa.Field) -> list[Any]:
    """Return numbers, booleans and plain dates as such, and all else as text."""
    kind = value_type(array.type)
    if pa.types.is_timestamp(kind) and kind.tz is None:
        array = decoded(array).cast(pa.timestamp("ms"), safe=False)
    is_plain_time = pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return list(as_text(array, field).cast(pa.float64()).to_pylist())
    if (is_plain_time or pa.types.is_integer(kind) or pa.types.is_boolean(kind)) and not period_frequency(
        field
    ):
        with suppress(OverflowError, ValueError):
            return list(array.to_pylist())
    return list(as_text(array, field).to_pylist())
