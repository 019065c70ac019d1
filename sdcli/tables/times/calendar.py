"""Times as seconds from the start of 1970, on the clock that the file shows."""

import numpy as np

from sdcli.arrays import Bools, Floats, Ints

HOUR, DAY, WEEK, YEAR = 3600.0, 86_400.0, 604_800.0, 31_556_952.0
#: 1 January 1970 was a Thursday.
FIRST_MONDAY = 4 * DAY
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
SATURDAY, SUNDAY = 5, 6
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
#: A time beyond about the year 10,000 is a placeholder, such as a database's `infinity`.
FARTHEST = 3e11
# A smaller number is a count of steps, such as a row's or a day's, and no Unix time.
_LEAST_DATE, _MOST_DATE = 1e7, 2.5e11


def seconds_of(year: Floats, month: Floats, day: Floats) -> Floats:
    """Return the start of each day, or NaN where there is no such day."""
    is_valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(is_valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    first, following = (each.astype("datetime64[D]").astype(np.int64) for each in (months, months + 1))
    return np.where(is_valid & (day <= following - first), (first + day - 1) * DAY, np.nan)


def full_year(two_digits: Floats) -> Floats:
    """Return a year from 1969 to 2068, as `strptime` does."""
    return two_digits + np.where(two_digits < 69, 2000, 1900)


def weekday_of(times: Floats) -> Floats:
    """Return 0 for Monday to 6 for Sunday, or NaN."""
    return np.asarray(np.floor((times - FIRST_MONDAY) % WEEK / DAY))


def day_of_month(times: Floats) -> Ints:
    """Return 1 to 30, or 31 for the last day of any month."""
    days = (times // DAY).astype(np.int64).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    return np.where((days + 1).astype("datetime64[M]") > months, 31, 1 + (days - months).astype(np.intp))


def nearest_weekday(times: Floats, weekday: int) -> Floats:
    """Return the same times of day on the nearest such weekday."""
    return np.asarray(times + ((weekday - weekday_of(times) + 3) % 7 - 3) * DAY)


def is_date_like(time: float) -> bool:
    return _LEAST_DATE < abs(time) < _MOST_DATE and time > -6e10


def time_in_words(time: float) -> str:
    if not is_date_like(time):
        return f"{time:.10g}"
    return str(np.datetime64(int(time), "s").astype("datetime64[m]")).replace("T", " ").removesuffix(" 00:00")


def time_of_day(time: float) -> str:
    return f"{int(time % DAY // HOUR):02}:{int(time % HOUR // 60):02}"


def may_be_clock_change(times: Floats) -> Bools:
    """Mark the local times that summer time may skip or repeat: those of a Sunday's night in its season."""
    days = np.clip(np.nan_to_num(times), -FARTHEST, FARTHEST).astype(np.int64).astype("datetime64[s]")
    months = days.astype("datetime64[M]").astype(int) % 12 + 1
    is_night = (weekday_of(times) == SUNDAY) & (times % DAY < 4 * HOUR)
    return np.asarray(is_night & np.isin(months, (3, 4, 9, 10, 11)))
