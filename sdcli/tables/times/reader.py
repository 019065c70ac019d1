"""A column of times. An offset is dropped, so that hours are those written in the file."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.errors import InputError
from sdcli.tables.arrow import is_valid, to_floats
from sdcli.tables.cells import decoded, is_number, period_frequency
from sdcli.tables.table import Batch, Table
from sdcli.tables.times.calendar import seconds_of
from sdcli.tables.times.spellings import as_seconds, by_format, plain_iso, spelled_out
from sdcli.text import quoted

_NUMBER = r"^-?\d+(\.\d+)?([eE]\+?\d+)?$"
_FARTHEST = 3e11


class OpenOrderError(InputError):
    """Dates that could have the day or the month first."""


@dataclass(frozen=True)
class TimeColumn:
    """format : for `strptime`, in place of the known spellings
    day_first : the order of dates like 03/04/2025, once some row has shown it
    """

    name: str
    format: str | None = None
    day_first: bool | None = None

    def read(self, batch: Batch, column: str) -> Floats:
        """Return seconds from 1970, with NaN for a blank. `column` is its name in this table."""
        return self._read(batch, column)[0]

    def settled(self, table: Table, column: str) -> "TimeColumn":
        """Read ahead until the column shows whether its day or its month comes first."""
        open_order = None
        for batch in table.batches() if self.day_first is None else ():
            try:
                times, day_first = self._read(batch, column)
            except OpenOrderError as error:
                open_order = open_order or error
                continue
            if day_first is not None or not (
                open_order or np.isnan(times).all() or self._may_be_open(batch, column)
            ):
                return replace(self, day_first=day_first)
        if open_order:
            raise open_order
        return self

    def _may_be_open(self, batch: Batch, column: str) -> bool:
        """Whether it holds dates like 01/01/2025, which read alike in both orders."""
        return bool(
            pc.any(pc.match_substring_regex(batch.text(column)[:64], r"^\s*\d\d?[-/.]\d\d?[-/.]")).as_py()
        )

    def _read(self, batch: Batch, column: str) -> tuple[Floats, bool | None]:
        array = decoded(batch.cells.column(column))
        if pa.types.is_timestamp(array.type) or pa.types.is_date(array.type):
            times = as_seconds(array)
            return np.where(np.abs(times) < _FARTHEST, times, np.nan), None
        if (
            is_number(array.type)
            and self.format is None
            and not period_frequency(batch.cells.schema.field(column))
        ):
            return _from_numbers(to_floats(array.cast(pa.float64(), safe=False))), None
        text = batch.text(column)
        if self.format is None and (iso := plain_iso(text)) is not None:
            return iso, None

        encoded = pc.dictionary_encode(pc.utf8_trim_whitespace(text), null_encoding="encode")
        cells, which = encoded.dictionary, to_floats(encoded.indices.cast(pa.float64())).astype(np.intp)
        day_first, month_first = self._readings(cells)
        for k in np.flatnonzero(np.isnan(day_first) & np.isnan(month_first) & is_valid(cells)).tolist():
            if not batch.reader.is_missing(cells[k].as_py()) and cells[k].as_py() != "NaT":
                wanted = f"does not match --time-format {self.format}" if self.format else "is not a time"
                cure = "Correct it" + ("." if self.format else ", or give its spelling with --time-format.")
                raise InputError(f"{_cite(batch, column, which == k)}, which {wanted}. {cure}")
        return self._in_order(day_first[which], month_first[which], batch, column)

    def _readings(self, cells: pa.Array) -> tuple[Floats, Floats]:
        if self.format is not None:
            times = by_format(cells, self.format)
            if np.isnan(times).all() and (iso := plain_iso(cells)) is not None:
                return iso, iso  # a later batch may come in the standard spelling
            return times, times
        day_first, month_first = spelled_out(cells)
        are_numbers = to_floats(pc.match_substring_regex(cells, _NUMBER).cast(pa.float64())) == 1
        if are_numbers.any() and np.isnan(day_first[~are_numbers]).all():
            numbers = pc.if_else(
                pc.match_substring_regex(cells, _NUMBER), cells, pa.nulls(len(cells), pa.string())
            )
            times = _from_numbers(to_floats(numbers.cast(pa.float64())))
            return times, times
        return day_first, month_first

    def _in_order(
        self, day_first: Floats, month_first: Floats, batch: Batch, column: str
    ) -> tuple[Floats, bool | None]:
        only_day, only_month = (
            np.isnan(month_first) > np.isnan(day_first),
            np.isnan(day_first) > np.isnan(month_first),
        )
        order = self.day_first
        if order is None and (only_day | only_month).any():
            order = bool(only_day[(only_day | only_month).argmax()])
        if order is None and (differs := np.abs(day_first - month_first) > 0).any():
            year = (
                "%Y" if pc.any(pc.match_substring_regex(batch.text(column)[:64], r"\d{4}")).as_py() else "%y"
            )
            formats = [
                _format_like(batch.text(column)[int(differs.argmax())].as_py(), a, b, year)
                for a, b in ("dm", "md")
            ]
            raise OpenOrderError(
                f"{_cite(batch, column, differs)}, and no row shows whether the day or the month is first. "
                f"Pass --time-format '{formats[0]}' or --time-format '{formats[1]}'."
            )
        if order is not None and (against := only_month if order else only_day).any():
            raise InputError(
                f"{_cite(batch, column, against)}, but other dates have the "
                f"{'day' if order else 'month'} first. Write them all one way."
            )
        return (month_first if order is False else day_first), order


def _cite(batch: Batch, column: str, rows: Bools) -> str:
    row = int(rows.argmax())
    return f"{batch.where(row)}: column {quoted(column)} holds {quoted(batch.text(column)[row].as_py())}"


def _format_like(cell: str, first: str, second: str, year: str) -> str:
    codes = [
        f"%{first}",
        f"%{second}",
        year,
        "%I" if re.search(r"(?i)[ap]m", cell) else "%H",
        "%M",
        "%S",
        "%f",
    ]
    spelled = re.sub(
        r"\d+",
        lambda _: codes.pop(0) if codes else "",
        re.sub(r"(?<=:\d\d) ?[+-]\d\d:?\d\d$", "%z", cell.strip()),
    )
    return re.sub(r"(?i)[ap]m", "%p", spelled)


def _from_numbers(numbers: Floats) -> Floats:
    """Read 20250304 as a day, a Unix time in any unit as that, and a smaller number as a count of steps."""
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)
    for digits, units in ((8, ()), (12, (3600, 60)), (14, (3600, 60, 1))):
        day, clock = np.divmod(numbers, 10.0 ** (digits - 8))
        days = seconds_of(day // 10_000, day // 100 % 100, day % 100)
        is_day = (day >= 19_000_101) & (day < 21_000_000) & (numbers % 1 == 0) & ~np.isnan(days)
        if (is_day != np.isnan(numbers)).all():
            parts = (clock // 100 ** (len(units) - 1 - k) % 100 * unit for k, unit in enumerate(units))
            return np.asarray(days + sum(parts))
    thousands = np.clip(np.floor(np.log10(np.maximum(np.abs(numbers), 1)) / 3 - 8 / 3), 0, 3)
    times = numbers / 1000**thousands
    return np.where(np.abs(times) < _FARTHEST, times, np.nan)
