"""How long a feed's periods are and where they start, and their times in words."""

from datetime import UTC, date, datetime

import numpy as np

from sdcli.arrays import Floats
from sdcli.frozen import frozen
from sdcli.settings import moment
from sdcli.tables.times.calendar import DAY, FIRST_MONDAY, HOUR, MONTHS, WEEK
from sdcli.text import counted

_MONTH = 30.4 * DAY
_UNITS = {"month": _MONTH, "day": DAY, "hour": HOUR, "minute": 60.0, "second": 1.0}
# Batches come about once in a unit of time if their usual step is at least this share of it.
_NEARLY = 0.9


@frozen
class Rhythm:
    """The length of a feed's periods, which is `count` times one of `_UNITS`.

    is_aligned : they start where the calendar's do. Otherwise each starts with its batch's first row.
    offset : by how many seconds they start later than that, as weeks from a Sunday do
    overhang : by how many seconds a batch's rows reach past its period, or if negative start before it
    """

    unit: str
    count: int
    is_aligned: bool = True
    offset: float = 0.0
    overhang: float = 0.0

    @classmethod
    def of(cls, step: float) -> "Rhythm":
        unit = next((name for name, length in _UNITS.items() if step >= _NEARLY * length), "second")
        return cls(unit, max(round(step / _UNITS[unit]), 1))

    @property
    def length(self) -> float:
        return self.count * _UNITS[self.unit]

    @property
    def name(self) -> str:
        """Such as "day", "week" or "6 hours"."""
        if self.length == WEEK:
            return "week"
        return self.unit if self.count == 1 else counted(self.count, self.unit)

    def starts(self, first: Floats, middle: Floats) -> Floats:
        """Return the starts of the periods of batches with these first and middle times."""
        return self.floor(middle - self.overhang) if self.is_aligned else Rhythm(self.unit, 1).floor(first)

    def floor(self, times: Floats) -> Floats:
        if self.unit != "month":
            return np.asarray(times - (times - FIRST_MONDAY - self.offset) % self.length)
        months = _months(times)
        return np.where(np.isnan(times), np.nan, _seconds(months - months.astype(int) % self.count))

    def after(self, start: Floats | float, n_periods: Floats) -> Floats:
        """Return the starts that lie so many periods after this one."""
        if self.unit != "month":
            return np.asarray(start + n_periods * self.length)
        month = _months(np.array(start))
        return _seconds(month + self.count * n_periods.astype(int)) + (start - _seconds(month))

    def in_words(self, start: float) -> str:
        """Such as "3 March 2025", with the time of day for a shorter period, and no day for a month."""
        day = day_in_words(start)
        if self.unit == "month":
            return day.partition(" ")[2]
        return f"{day} {iso_time(start)[11:16]}" if self.length < DAY else day


def _months(times: Floats) -> Floats:
    return np.nan_to_num(times).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")


def _seconds(months: Floats) -> Floats:
    return np.asarray(months.astype("datetime64[s]").astype(float))


def iso_time(time: float) -> str:
    return str(np.datetime64(int(time), "s"))


def time_of_iso(text: str) -> float:
    """Undo `iso_time`. Periods are on the batch's own clock, so an offset is dropped."""
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def period_start(value: str | date) -> float:
    """Read --period."""
    return time_of_iso(moment(value, "--period").isoformat())


def day_in_words(time: float) -> str:
    year, month, day = iso_time(time).partition("T")[0].rsplit("-", 2)
    return f"{int(day)} {MONTHS[int(month) - 1]} {year}"
