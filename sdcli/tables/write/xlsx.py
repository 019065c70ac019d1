"""Chunks as an Excel workbook, with some cells highlighted. Text is never a formula."""

import math
import tempfile
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from sdcli.errors import OutputError
from sdcli.tables.cells import as_text, is_number, period_frequency, value_type
from sdcli.tables.write.sink import Sink
from sdcli.text import quoted

MAX_ROWS, _MAX_COLUMNS, MAX_CHARACTERS = 1_048_575, 16_384, 32_767
_DIGITS = 15  # all that Excel keeps of a number
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# Excel's calendar is wrong in 1900, and ends with 9999.
_FIRST_YEAR, _LONGEST_SECONDS = 1901, 2_958_465 * 86_400


class _AllDigits(float):
    """XlsxWriter formats a number to 16 digits, and a float may need 17."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self).removesuffix(".0").upper()


def too_many_rows() -> OutputError:
    return OutputError(
        f"An Excel sheet holds {MAX_ROWS:,} rows below its header, and there are more. "
        "Pass --only-anomalies or --top, or write CSV or Parquet."
    )


def write_xlsx(sink: Sink, chunks: Iterable[pa.RecordBatch], labels: list[str]) -> None:
    """chunks : each with one more column than `labels`, which lists the places of the cells to highlight"""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    if len(labels) > _MAX_COLUMNS:
        raise OutputError(f"An Excel sheet holds {_MAX_COLUMNS:,} columns. Choose some with --keep.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "scored.xlsx")
        book = Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        sheet = _Sheet(book, labels)
        try:
            for chunk in chunks:
                sheet.add(chunk)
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
                (time, {"num_format": "hh:mm:ss"}),
                (timedelta, {"num_format": "[h]:mm:ss"}),
            )
        }
        bold = book.add_format({"bold": True})
        for j, label in enumerate(labels):
            self._sheet.set_column(j, j, 70 if label.endswith("reason") else min(max(len(label) + 4, 12), 40))
            self._write(j, label, bold)
        self._sheet.freeze_panes(1, 0)

    def add(self, chunk: pa.RecordBatch) -> None:
        if self._n_rows + len(chunk) > MAX_ROWS:
            raise too_many_rows()
        columns = [_values(array, field) for array, field in zip(chunk.columns, chunk.schema, strict=True)]
        for *cells, marks in zip(*columns, strict=True):
            self._n_rows += 1
            marked = set(map(int, (marks or "").split()))
            for j, cell in enumerate(cells):
                kind = type(cell) if isinstance(cell, date | time | timedelta) else None
                self._write(j, cell, self._styles[j in marked, kind])

    def finish(self) -> None:
        self._sheet.autofilter(0, 0, self._n_rows, len(self._labels) - 1)

    def _write(self, j: int, cell: Any, style: Any) -> None:
        sheet, i = self._sheet, self._n_rows
        if cell is None or cell == "" or (isinstance(cell, float) and math.isnan(cell)):
            sheet.write_blank(i, j, None, style)
        elif isinstance(cell, bool):
            sheet.write_boolean(i, j, cell, style)
        elif isinstance(cell, date | time | timedelta):
            sheet.write_datetime(i, j, cell, style)
        elif isinstance(cell, float) and math.isfinite(cell):
            sheet.write_number(i, j, _AllDigits(cell), style)
        elif len(text := str(cell)) > MAX_CHARACTERS:
            raise OutputError(
                f"Row {i:,}: {quoted(self._labels[j])} is longer than the {MAX_CHARACTERS:,} characters "
                "that an Excel cell holds. Leave it out with --keep, or write CSV."
            )
        elif text.startswith("<r>") and text.endswith(
            "</r>"
        ):  # XlsxWriter would take this for its own markup
            sheet.write_rich_string(i, j, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(i, j, text, style)


def _values(array: pa.Array, field: pa.Field) -> list[Any]:
    """Return each cell as a number, a boolean or a time if Excel holds it exactly, or else as text."""
    kind = value_type(array.type)
    if pa.types.is_boolean(kind):
        return list(array.to_pylist())
    text = as_text(array, field)
    if pa.types.is_floating(kind):
        return list(text.cast(pa.float64()).to_pylist())  # through text, so that a float32's 0.1 stays 0.1
    read: Callable[[str], Any] = str
    if is_number(kind) and not period_frequency(field):
        read = _number
    elif pa.types.is_duration(kind):
        read = partial(_duration, kind.unit)
    elif pa.types.is_time(kind):
        read = partial(_moment, time)
    elif pa.types.is_date(kind):
        read = partial(_moment, date)
    elif pa.types.is_timestamp(kind) and kind.tz is None:
        read = partial(_moment, datetime)
    return [None if cell is None else read(cell) for cell in text.to_pylist()]


def _number(text: str) -> float | str:
    exact = Decimal(text)
    fits = exact.copy_abs() < 10**_DIGITS and Decimal(f"{float(text):.{_DIGITS}g}") == exact
    return float(text) if fits else f"{exact:f}"


def _duration(unit: str, text: str) -> timedelta | str:
    milliseconds, rest = divmod(1000 * int(text), _PER_SECOND[unit])
    fits = not rest and 0 <= milliseconds < 1000 * _LONGEST_SECONDS
    return timedelta(milliseconds=milliseconds) if fits else f"{text} {unit}"


def _moment(kind: type[date] | type[time], text: str) -> date | time | str:
    """Excel keeps milliseconds. A time too far off for a calendar comes as a bare count."""
    if text.partition(".")[2][3:].strip("0") or text.isdecimal():
        return text
    try:
        moment = kind.fromisoformat(text)
    except ValueError:
        return text
    return text if isinstance(moment, date) and moment.year < _FIRST_YEAR else moment
