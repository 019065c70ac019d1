"""One pattern in time: a table of effects over the day, the week, the year or the history's span."""

from enum import StrEnum
from functools import cached_property

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.frozen import frozen
from sdcli.tables.times import calendar


class Cycle(StrEnum):
    DAILY = "daily"
    WEEKLY = "weekly"
    YEARLY = "yearly"
    TREND = "trend"


PERIODS = {Cycle.DAILY: calendar.DAY, Cycle.WEEKLY: calendar.WEEK, Cycle.YEARLY: calendar.YEAR}


@frozen
class Shape:
    """size : the steps of a day or a week, or the knots of a curve through the year or the span
    n_groups : 1 for a pattern that all groups share. Otherwise each has its own.
    """

    cycle: Cycle
    size: int
    n_groups: int = 1

    @property
    def n_entries(self) -> int:
        return self.size * self.n_groups

    @property
    def is_curve(self) -> bool:
        return self.cycle in (Cycle.YEARLY, Cycle.TREND)


@frozen(eq=False)
class Places:
    """Where rows fall in a term's table: between two entries, this far towards the second."""

    first: Ints
    second: Ints
    weight: Floats | None

    def __call__(self, table: Floats) -> Floats:
        table = np.append(table, 0.0)  # for rows without a time, or without a group of their own
        if self.weight is None:
            return table[self.first]
        return np.asarray(table[self.first] * (1 - self.weight) + table[self.second] * self.weight)


class Clock:
    """Rows' groups and times, and their places in any table. A trend holds still outside `span`.

    on_holiday : the rows whose time is on a public holiday
    """

    def __init__(
        self, codes: Ints, times: Floats, span: tuple[float, float], on_holiday: Bools | None = None
    ) -> None:
        self.codes, self.times, self.span = codes, times, span
        self._on_holiday = on_holiday
        self._places: dict[Shape, Places] = {}

    def __getitem__(self, shape: Shape) -> Places:
        if shape not in self._places:
            self._places[shape] = self._find(shape)
        return self._places[shape]

    @cached_property
    def with_days_off(self) -> "Clock | None":
        """The same rows with each holiday moved to the nearest Sunday, or None if there is no holiday."""
        if self._on_holiday is None or not self._on_holiday.any():
            return None
        times = np.where(self._on_holiday, calendar.nearest_weekday(self.times, calendar.SUNDAY), self.times)
        return Clock(self.codes, times, self.span)

    def at(self, time: float) -> "Clock":
        return Clock(self.codes, np.full(len(self.codes), time), self.span)

    def _find(self, shape: Shape) -> Places:
        (start, end), size = self.span, shape.size
        unknown = np.isnan(self.times) | ((self.codes < 0) & (shape.n_groups > 1))
        times = np.where(unknown, start, self.times)
        if shape.cycle is Cycle.TREND:
            position = np.clip((times - start) / (end - start), 0, 1) * (size - 1)
        else:
            period = PERIODS[shape.cycle]
            position = (times - calendar.FIRST_MONDAY) % period / (period / size)
        step = np.minimum(position.astype(np.intp), size - 1)
        offset = self.codes * size if shape.n_groups > 1 else 0
        first = np.where(unknown, shape.n_entries, offset + step)
        if not shape.is_curve:
            return Places(first, first, None)
        return Places(first, np.where(unknown, first, offset + (step + 1) % size), position - step)


@frozen(eq=False)
class Term:
    """table : (n_entries,), one group after another"""

    shape: Shape
    table: Floats


def total(terms: tuple[Term, ...], clock: Clock) -> Floats:
    return sum((clock[term.shape](term.table) for term in terms), np.zeros(len(clock.times)))
