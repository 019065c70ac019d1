"""Text to times, with Arrow. A cell that cannot be read gives NaN."""

import re
from datetime import datetime
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Floats
from sdcli.tables.arrow import from_numpy, from_strings, is_valid, matching, to_floats, to_mask
from sdcli.tables.times.calendar import DAY, HOUR, MONTHS, full_year, seconds_of

_ZONE = r" ?(?:Z|[A-Z]{3,4})?(?: ?[+-]\d\d(?::?\d\d)?)?"
_CLOCK = (
    r"(?:(?:[T_:]|,? +(?:at )?)(?P<H>\d\d?)(?:[:.h]?(?P<M>\d\d)(?:[:.]?(?P<S>\d\d)(?:[.,](?P<f>\d+))?)?)?"
    rf" ?(?:(?P<half>[AP])\.?M\.?)?{_ZONE})?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY, _NAME, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<name>[a-z]{3,9})\.?", r"(?P<y>\d{4}|\d\d)"
_PLAIN_ISO = rf"^\d{{4}}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d{_ZONE})?)?$"
# Of a date, and of one with minutes or seconds. At these lengths Arrow's own reader takes nothing else.
_ISO_LENGTHS = (10, 16, 19)
_DAY_AND_NAME = rf"{_DAY}[-/ ]?{_NAME}[-/, ]*{_YEAR}"
_DATES = (
    r"(?P<y>\d{4})[-/.](?P<m>\d\d?)(?:[-/.](?P<d>\d\d?))?",
    r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
    _DAY_AND_NAME,
    rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<y>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
    rf"{_NAME}[-/, ]+(?P<y>\d{{4}})",
    r"(?P<m>\d\d?)[-/.](?P<y>\d{4})",
)
_EITHER_ORDER = rf"(?P<d>\d\d?)[-/.] ?(?P<m>\d\d?)[-/.] ?{_YEAR}"
_MONTH_NUMBERS = {name.lower()[:size]: n for n, name in enumerate(MONTHS, 1) for size in (3, 4, 9)}


def is_date(cell: str) -> bool:
    """Whether a cell is spelled as a date or a time of day. A plain number, such as 20250314, is not."""
    text = cell.strip()
    if not re.search(r"\d", text) or re.fullmatch(r"\d+(\.\d+)?", text):
        return False
    if re.match(r"\d\d?:\d\d", text):
        text = f"1970-01-01 {text}"
    for pattern in (*_DATES, _EITHER_ORDER):
        parts = _compiled(pattern).match(text)
        if parts and parts.groupdict().get("name", "may").lower() in _MONTH_NUMBERS:
            return True
    return False


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(_whole_cell(pattern), re.ASCII)


def _whole_cell(pattern: str) -> str:
    return f"(?i)^{_WEEKDAY}{pattern}{_CLOCK}$"


def plain_iso(text: pa.Array) -> Floats | None:
    """The quick way, for a column that is all in the commonest spelling."""
    if not set(pc.unique(pc.binary_length(text)).to_pylist()) <= {None, *_ISO_LENGTHS}:
        if (matching(text, _PLAIN_ISO) != is_valid(text)).any():
            return None
        text = pc.utf8_slice_codeunits(text, 0, max(_ISO_LENGTHS))
    try:
        return as_seconds(text.cast(pa.timestamp("s")))
    except pa.ArrowInvalid:
        return None


def as_seconds(times: pa.Array) -> Floats:
    """times : dates, or timestamps. One with a zone gives UTC."""
    if not pa.types.is_timestamp(times.type):
        times = times.cast(pa.timestamp("ms"))
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[times.type.unit]
    return to_floats(times.view(pa.int64()).cast(pa.float64(), safe=False)) / per_second


def spelled_out(text: pa.Array) -> tuple[Floats, Floats, Floats]:
    """Return the times with the day first, with the month first, and with a year of two digits first.

    They differ only where a spelling leaves the order open.
    """
    day_first, month_first, year_first = np.full((3, len(text)), np.nan)
    for pattern in (_EITHER_ORDER, *_DATES):
        if not (rows := np.flatnonzero(np.isnan(day_first) & np.isnan(month_first) & is_valid(text))).size:
            break
        found = pc.extract_regex(text.take(from_numpy(rows)), _whole_cell(pattern))
        if not (matched := is_valid(found)).any():
            continue
        found, rows = found.filter(from_numpy(matched)), rows[matched]
        groups = {field.name: found.field(field.name) for field in found.type}
        year, month, day, clock = _parts(groups)
        is_short = _has_two_digits(groups["y"])
        times = seconds_of(np.where(is_short, full_year(year), year), month, day) + clock
        day_first[rows] = month_first[rows] = year_first[rows] = times
        if pattern == _EITHER_ORDER:
            month_first[rows] = seconds_of(np.where(is_short, full_year(year), year), day, month) + clock
        if pattern in (_EITHER_ORDER, _DAY_AND_NAME):
            may_be_first = is_short & _has_two_digits(groups["d"])
            year_first[rows] = np.where(may_be_first, seconds_of(full_year(day), month, year) + clock, np.nan)
    return day_first, month_first, year_first


def _has_two_digits(text: pa.Array) -> Bools:
    return np.asarray(to_floats(pc.utf8_length(text).cast(pa.float64())) == 2)


def by_format(text: pa.Array, time_format: str) -> Floats:
    times = np.full(len(text), np.nan)
    doubtful: Bools = is_valid(text)
    # Arrow knows no fractions, moves offsets to UTC, and takes 30 February for a day early in March.
    if not any(code in time_format for code in ("%f", "%z", "%Z", "%j")) and "%d" in time_format:
        parsed = pc.strptime(text, time_format, "s", error_is_null=True)
        times = as_seconds(parsed).copy()
        doubtful = doubtful & ~(to_floats(pc.day(parsed).cast(pa.float64())) > 3)
    rows = np.flatnonzero(doubtful)
    times[rows] = [_strptime(cell, time_format) for cell in text.take(from_numpy(rows)).to_pylist()]
    return times


def _strptime(cell: str, time_format: str) -> float:
    try:
        return (
            datetime.strptime(cell, time_format).replace(tzinfo=None) - datetime(1970, 1, 1)
        ).total_seconds()
    except (ValueError, re.error):
        return np.nan


def _parts(groups: dict[str, pa.Array]) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the year as written, the month, the day and the seconds into it."""

    def number(key: str) -> Floats:
        return to_floats(pc.utf8_lpad(groups[key], 1, "0").cast(pa.float64()))

    year = number("y")
    if "name" in groups:
        names = pc.index_in(pc.utf8_lower(groups["name"]), from_strings(list(_MONTH_NUMBERS)))
        places = np.nan_to_num(to_floats(names.cast(pa.float64())), nan=-1).astype(int)
        month = np.array([*_MONTH_NUMBERS.values(), np.nan])[places]
    else:
        month = number("m")
    day = (
        to_floats(pc.utf8_lpad(groups["d"], 1, "1").cast(pa.float64()))
        if "d" in groups
        else np.ones(len(year))
    )
    hour, minute, second = number("H"), number("M"), number("S")
    is_am, is_pm = (to_mask(pc.match_substring(groups["half"], half, ignore_case=True)) for half in "ap")
    is_valid_clock = (hour <= np.where(is_am | is_pm, 12, 24)) & (minute < 60) & (second <= 60)
    hour = np.where(is_am | is_pm, hour % 12 + 12 * is_pm, hour)
    fraction = (
        to_floats(pc.utf8_rpad(pc.utf8_slice_codeunits(groups["f"], 0, 6), 6, "0").cast(pa.float64())) / 1e6
    )
    clock = hour * HOUR + minute * 60 + second + fraction
    return year, month, day, np.where(is_valid_clock & (clock <= DAY + 1), clock, np.nan)
