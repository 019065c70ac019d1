"""Times written as numbers: Unix times, counts of steps, and dates such as 20250314."""

import re

import numpy as np

from sdcli.arrays import Bools, Floats
from sdcli.frozen import frozen
from sdcli.tables.times.calendar import FARTHEST, HOUR, YEAR, full_year, seconds_of

#: A count of steps is read as seconds are.
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
DIGIT_FORMATS = ("%Y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m")
UNITS = (*PER_SECOND, *DIGIT_FORMATS)
# Digits that are plainly dates, but do not say in which order.
_DOUBTFUL_FORMATS = tuple(
    date + clock
    for date in ("%d%m%Y", "%m%d%Y", "%y%m%d", "%d%m%y", "%m%d%y")
    for clock in ("", "%H", "%H%M", "%H%M%S")
)
#: A run of a counter looks like dates in up to 31 of 100 values. Fewer than a dozen values may all do so.
_LEAST_SHARE, _LEAST_DOUBTFUL_SHARE, _LEAST_DOUBTFUL_VALUES = 0.5, 0.9, 12
#: Steps of 10 from 10100 on fit %m%d%y too, but as a whole century.
_LONGEST_DOUBTFUL_SPAN = 60 * YEAR
#: This quantile of a column stands for its recent times, whatever a few wild cells hold.
_RECENT = 0.9
#: The year 2200. A column of larger numbers is in a finer unit.
_LATEST_UNIX = 7.3e9
#: From 2001 to 2100, the size of a Unix time tells its unit.
_MODERN = (1e9, 4.1e9)
#: The years of dates in digits. In ten digits, those before 1900 would look like today's Unix times.
_YEARS, _FIRST_YEAR_OF_TEN_DIGITS = (1700, 2200), 1900
#: A cell in another unit than its column's is believed only this near to the column's recent times.
_NEAR = 10 * YEAR


@frozen
class NumberSpelling:
    """unit : one of UNITS, or None for a column whose times were not numbers
    recent : a recent time of the column
    """

    unit: str | None
    recent: float

    def read(self, numbers: Floats) -> Floats:
        """Return NaN for a number that is no time, such as 0 among dates."""
        if self.unit is None:
            by_size = _by_size(numbers)
            own = _dates_or(numbers, np.where(_is_modern(by_size), by_size, np.nan))
        else:
            own = _in_unit(numbers, self.unit)
        return self._or_nearer(own, numbers)

    def read_unrecorded(self, numbers: Floats) -> Floats:
        """Read for a model that does not say how its times were written."""
        by_size = _by_size(numbers)
        return by_size if self.unit == "s" else self._or_nearer(_dates_or(numbers, by_size), numbers)

    def _or_nearer(self, own: Floats, numbers: Floats) -> Floats:
        """A later export may write the same times in another unit."""
        distance = np.nan_to_num(np.abs(own - self.recent), nan=np.inf)
        if not (rows := np.flatnonzero(~np.isnan(numbers) & (distance > _NEAR / 2))).size:
            return own
        times, nearest = own.copy(), np.minimum(distance[rows], _NEAR)
        for unit in UNITS:
            if {unit, self.unit} == {"s", "%Y%m%d%H"}:
                continue  # both have ten digits, so a wrong date would pass for a Unix time
            other = _in_unit(numbers[rows], unit)
            is_nearer = _is_modern(other) & (np.abs(other - self.recent) < nearest)
            times[rows[is_nearer]] = other[is_nearer]
            nearest = np.where(is_nearer, np.abs(other - self.recent), nearest)
        return times


def choose_spelling(distinct: Floats, *, may_be_dates: bool) -> NumberSpelling:
    """distinct : the column's values, or an even sample of them"""
    shares = {unit: _share(distinct, unit) for unit in DIGIT_FORMATS}
    unit = max(shares, key=shares.__getitem__)
    if not may_be_dates or shares[unit] < _LEAST_SHARE:
        size = np.quantile(np.abs(distinct), _RECENT, method="lower")
        unit = next((unit for unit, count in PER_SECOND.items() if size / count < _LATEST_UNIX), "ns")
    return NumberSpelling(unit, recent_time(_in_unit(distinct, unit)))


def share_of_dates(numbers: Floats) -> float:
    """Return the share of numbers that are dates such as 20250314, in the spelling that fits most."""
    # One amount in eight from 170000 to 220000 is a month, so a few such values prove nothing.
    has_variety = len(np.unique(numbers)) >= _LEAST_DOUBTFUL_VALUES
    return max(_share(numbers, unit) for unit in DIGIT_FORMATS if has_variety or unit != "%Y%m")


def recent_time(times: Floats) -> float:
    known = times[np.abs(times) < FARTHEST]
    return float(np.quantile(known, _RECENT, method="lower")) if known.size else 0.0


def doubtful_formats(distinct: Floats) -> list[str]:
    """Return the formats of dates like 250314 or 14032025 that fit, unless a sure format fits as well."""
    is_counter = (np.diff(distinct) == 1).all()
    if len(distinct) < _LEAST_DOUBTFUL_VALUES or is_counter:
        return []
    least = max(_LEAST_DOUBTFUL_SHARE, *(_share(distinct, unit) for unit in DIGIT_FORMATS))
    readings = {each: _by_digits(distinct, each) for each in _DOUBTFUL_FORMATS}
    spans = {
        each: np.nanmax(times) - np.nanmin(times)
        for each, times in readings.items()
        if np.mean(~np.isnan(times)) > least
    }
    return sorted((each for each in spans if spans[each] < _LONGEST_DOUBTFUL_SPAN), key=spans.__getitem__)


def digits_in(time_format: str) -> int | None:
    """Return how many digits a format such as %d%m%Y writes, or None if it writes anything else."""
    if not re.fullmatch(r"(%[YymdHMS])+", time_format):
        return None
    return len(time_format) + 2 * time_format.count("Y")


def _share(numbers: Floats, digit_format: str) -> float:
    return float(np.mean(~np.isnan(_by_digits(numbers, digit_format))))


def _in_unit(numbers: Floats, unit: str) -> Floats:
    return numbers / PER_SECOND[unit] if unit in PER_SECOND else _by_digits(numbers, unit)


def _is_modern(times: Floats) -> Bools:
    return (times >= _MODERN[0]) & (times < _MODERN[1])


def _by_size(numbers: Floats) -> Floats:
    thousands = np.clip(np.floor(np.log10(np.maximum(np.abs(numbers), 1)) / 3 - 8 / 3), 0, 3)
    return np.asarray(numbers / 1000**thousands)


def _dates_or(numbers: Floats, times: Floats) -> Floats:
    """Replace the times of the numbers that can only be dates."""
    for digit_format in ("%Y%m%d", "%Y%m%d%H%M", "%Y%m%d%H%M%S"):
        dates = _by_digits(numbers, digit_format)
        times = np.where(np.isnan(dates), times, dates)
    return times


def _by_digits(numbers: Floats, digit_format: str) -> Floats:
    parts = {"d": np.ones(len(numbers))} | dict.fromkeys("HMS", np.zeros(len(numbers)))
    rest = numbers
    for code in reversed(digit_format[1::2]):
        rest, parts[code] = np.divmod(rest, 10_000 if code == "Y" else 100)
    year = parts["Y"] if "Y" in parts else full_year(parts["y"])
    first_year = _FIRST_YEAR_OF_TEN_DIGITS if digits_in(digit_format) == 10 else _YEARS[0]
    is_valid = (rest == 0) & (numbers % 1 == 0) & (year >= first_year) & (year < _YEARS[1])
    is_valid &= (parts["H"] <= 24) & (parts["M"] < 60) & (parts["S"] <= 60)
    clock = parts["H"] * HOUR + parts["M"] * 60 + parts["S"]
    return np.where(is_valid, seconds_of(year, parts["m"], parts["d"]) + clock, np.nan)
