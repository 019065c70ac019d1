"""Whether the day, the month or the year comes first in dates like 03/04/25."""

import re

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.errors import InputError
from sdcli.tables.table import Chunk
from sdcli.tables.times.written import Written, cite

#: The year is taken to be last if the dates would otherwise jump about this many times more from row to row.
#: In a monthly series, the closest common case, they jump 1.8 times more.
_LEAST_JUMP_RATIO = 1.5
#: The year is not first if that leaves less than this share of the rows a date. A few may be wrong anyway.
_LEAST_SHARE = 0.9


class OpenOrderError(InputError):
    """Dates that could be in more than one order."""


class OrderSurvey:
    """Gathers what a whole column shows of its order."""

    def __init__(self, day_first: bool | None) -> None:
        self._day_first = day_first
        self._open_day: OpenOrderError | None = None
        self._open_year: tuple[str, str] | None = None
        self._n_dates = self._n_year_first = 0
        self._jumps = {"day": 0.0, "month": 0.0, "year": 0.0}

    def add(self, written: Written, chunk: Chunk, column: str) -> None:
        if self._day_first is None:
            self._day_first = shown_order(written)
        if self._day_first is None and not self._open_day and (rows := _open_days(written)).any():
            self._open_day = _open_error(written, chunk, column, rows)
        if not self._open_year and (rows := _open_years(written)).any():
            self._open_year = cite(chunk, column, rows), _cell(chunk, column, rows)
        may_be_year_first = ~np.isnan(written.year_first)
        self._n_dates += int(written.is_filled.sum())
        self._n_year_first += int(may_be_year_first.sum())
        readings = {"day": written.day_first, "month": written.month_first, "year": written.year_first}
        for first, times in readings.items():
            self._jumps[first] += float(np.nansum(np.abs(np.diff(times[may_be_year_first]))))

    def day_first(self) -> bool | None:
        """Return None if no date needs an order. Raise if one does, and the column leaves it open."""
        if self._day_first is None and self._open_day:
            raise self._open_day
        first = "month" if self._day_first is False else "day"
        if (
            self._open_year
            and self._n_year_first >= _LEAST_SHARE * self._n_dates
            and self._jumps["year"] < _LEAST_JUMP_RATIO * self._jumps[first]
            and self._jumps["year"] != self._jumps[first]
        ):
            where, cell = self._open_year
            orders = ["ymd", "dmy" if first == "day" else "mdy"]
            raise InputError(f"{where}, where the year could be first or last. {_cure(cell, orders)}")
        return self._day_first


def shown_order(written: Written) -> bool | None:
    """Return whether the day is first in the first row that can be read in one order only."""
    shows = np.isnan(written.day_first) != np.isnan(written.month_first)
    return bool(np.isnan(written.month_first[shows.argmax()])) if shows.any() else None


def in_order(written: Written, day_first: bool | None, chunk: Chunk, column: str) -> Floats:
    """Return the times. Raise at a date in the other order, or at one whose order is not known."""
    if day_first is None:
        if (rows := _open_days(written)).any():
            raise _open_error(written, chunk, column, rows, "nothing known of the column")
        return np.asarray(np.fmax(written.day_first, written.month_first))
    times, other = written.day_first, written.month_first
    if not day_first:
        times, other = other, times
    if (against := np.isnan(times) & ~np.isnan(other)).any():
        raise InputError(
            f"{cite(chunk, column, against)}, but other dates have the "
            f"{'day' if day_first else 'month'} first. Write them all one way."
        )
    return times


def refuse_nearer_year_first(written: Written, recent: float, chunk: Chunk, column: str) -> None:
    """For a column whose history had no dates of this kind."""
    distances = np.abs(np.fmax(written.day_first, written.month_first) - recent)
    in_digits = written.day_first != written.month_first
    if (rows := in_digits & (np.abs(written.year_first - recent) < distances)).any():
        cure = _cure(_cell(chunk, column, rows), ["ymd", "dmy"])
        raise InputError(f"{cite(chunk, column, rows)}, where the year could be first or last. {cure}")


def _open_days(written: Written) -> Bools:
    return np.abs(written.day_first - written.month_first) > 0


def _open_years(written: Written) -> Bools:
    return np.abs(written.day_first - written.year_first) > 0


def _cell(chunk: Chunk, column: str, rows: Bools) -> str:
    return str(chunk.text(column)[int(rows.argmax())].as_py())


def _open_error(
    written: Written, chunk: Chunk, column: str, rows: Bools, witness: str = "no row"
) -> OpenOrderError:
    orders = ["dmy", "mdy"] if np.isnan(written.year_first[rows.argmax()]) else ["dmy", "mdy", "ymd"]
    return OpenOrderError(
        f"{cite(chunk, column, rows)}, and {witness} shows whether the day or the month is first. "
        + _cure(_cell(chunk, column, rows), orders)
    )


def _cure(cell: str, orders: list[str]) -> str:
    return "Pass " + " or ".join(f"--time-format '{_format_like(cell, order)}'" for order in orders) + "."


def _format_like(cell: str, order: str) -> str:
    """order : such as `dmy`"""
    text = re.sub(r"(?<=:\d\d)(\.\d+)?( ?)(?:[+-]\d\d:?\d\d|Z)$", r"\1\2%z", cell.strip())
    text = re.sub(r"^[A-Za-z]+", lambda day: "%a" if len(day[0]) == 3 else "%A", text)
    text, has_half = re.subn(r"(?i)(?<![a-z])[ap]m\b", "%p", text)
    codes = [*order, "I" if has_half else "H", "M", "S", "f"]

    def code(part: re.Match[str]) -> str:
        letter = codes.pop(0) if codes else ""
        if letter == "y" and len(part[0]) == 4:
            letter = "Y"
        if not part[0].isdigit():
            letter = "b" if len(part[0]) == 3 else "B"
        return f"%{letter}"

    return re.sub(r"\d+|(?i:(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)", code, text)
