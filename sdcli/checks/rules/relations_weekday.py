from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdcli.checks.kit import Batch, Claim, Column, Floats, Ints, Kind, Marks, Meaning, Rows, Rule, Tally
from sdcli.history.rows import hashes_of
from sdcli.tables.arrow import from_numpy
from sdcli.tables.times.calendar import DAY, HOUR, weekday_of
from sdcli.text import quoted

_ENGLISH = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
# Rows with English names keep their date's weekday in this share at least. Any other names must show more
# plainly what they stand for, on so many weekdays.
_LEAST_NAMED, _LEAST_LEARNED, _LEAST_WEEKDAYS = 0.55, 0.9, 5
# The weekday may be that of another time zone, or of a working day that ends after midnight.
_SHIFTS = sorted(np.arange(-14, 14.5, 0.5) * HOUR, key=abs)
_MOST_VALUES = 30


class _Agreement(NamedTuple):
    """share : of the rows whose weekday is that of their date, once that is shifted by so many seconds
    usual : the cell's value on each weekday from Monday, or NaN
    """

    share: float
    date: Column
    shift: float
    usual: Floats


class WrongWeekday(Rule):
    """A row's weekday does not match its date.

    Example: weekday is not the weekday of date in 1 row ('Friday' on '2025-03-03').

    In a feed or a file: The column needs English weekdays, or a name such as `weekday`. Another time zone is
    allowed for.
    """

    name = "relations.weekday"
    kinds = frozenset({Kind.TEXT, Kind.NUMBER})

    def looks_at(self, column: Column) -> bool:
        return False

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        dates = [each for each in batch.columns if each.kind is Kind.DATE and each.values.size]
        for column in columns if dates else ():
            named = _english_weekdays(column)
            if named is None and column.meaning not in (Meaning.WEEKDAY, Meaning.DAY):
                continue
            tried = (_agreement(column, date, shift, named) for date in dates for shift in _shifts_of(date))
            best = max(tried, key=lambda each: each.share)
            if best.share >= (_LEAST_LEARNED if named is None else _LEAST_NAMED):
                yield _claim(column, best)


def _english_weekdays(column: Column) -> Floats | None:
    """Return the value that stands for each weekday, if most of its cells are such names."""
    if column.kind is not Kind.TEXT or not 1 < len(column.counted()[1]) <= _MOST_VALUES:
        return None
    if column.share(f"(?i)^({'|'.join(_ENGLISH)})([a-z]{{0,3}}day|[sr]?s?\\.?)$") <= 1 / 2:
        return None
    texts = column.counted()[0].to_pylist()
    names = [next((text for text in texts if text.lower().startswith(start)), "") for start in _ENGLISH]
    return hashes_of(names)


def _shifts_of(date: Column) -> list[float]:
    return _SHIFTS if (date.values % DAY).any() else [0.0]


def _weekdays(times: Floats, shift: float) -> Ints:
    return weekday_of(np.nan_to_num(times) + shift).astype(np.intp)


def _agreement(column: Column, date: Column, shift: float, named: Floats | None) -> _Agreement:
    is_known = np.isfinite(column.cells + date.cells)
    cells, weekdays = column.cells[is_known], _weekdays(date.cells[is_known], shift)
    usual = _commonest_by_weekday(cells, weekdays) if named is None else named
    return _Agreement(float(np.sum(cells == usual[weekdays]) / max(len(cells), 1)), date, shift, usual)


def _commonest_by_weekday(cells: Floats, weekdays: Ints) -> Floats:
    """They are all NaN unless each weekday has its own, as the days of a month do not."""
    usual = np.full(7, np.nan)
    for weekday in np.unique(weekdays).tolist():
        values, counts = np.unique(cells[weekdays == weekday], return_counts=True)
        usual[weekday] = values[counts.argmax()]
    known = usual[~np.isnan(usual)]
    is_weekday = len(np.unique(known)) == len(known) >= _LEAST_WEEKDAYS and len(np.unique(cells)) <= 7
    return usual if is_weekday else np.full(7, np.nan)


def _claim(column: Column, agreement: _Agreement) -> Claim:
    date, usual = agreement.date, agreement.usual
    holders = np.array([np.argmax(column.cells == value) for value in usual])
    texts = column.batch.sample.text(column.place).take(from_numpy(holders)).to_pylist()

    def find(rows: Rows) -> list[Marks]:
        cells, times = rows.sound[:, column.place], rows.sound[:, date.place]
        weekdays = _weekdays(times, agreement.shift)
        # Another spelling of the right weekday is another rule's.
        is_other_weekday = np.isin(cells, usual) & (cells != usual[weekdays])
        places = np.flatnonzero(is_other_weekday & np.isfinite(times))
        suggestions = [None if np.isnan(usual[k]) else texts[k] for k in weekdays[places].tolist()]
        return [Marks(column.place, places, suggestions)]

    def describe(tally: Tally) -> str:
        first = tally.whole_rows[0].cells
        name, date_name = (column.batch.layout.found[each.place] or "" for each in (column, date))
        such_as = "such as " if tally.count > 1 else ""
        example = f"{such_as}{quoted(first[name])} on {quoted(first[date_name])}"
        return f"{column.name} is not the weekday of {date.name} in {tally.rows} ({example})"

    return Claim((column.name,), describe, find=find, witnesses=(date.name,))
