"""Numbers that are labels, so that their size means nothing: ids, codes, counters, times and their parts.

`paper` and `local` go by `sure_label` and `CounterWatch` alone. Those two are fixed, as their numbers are.
"""

import re
from collections.abc import Collection
from enum import StrEnum

import numpy as np

from sdcli.arrays import Floats
from sdcli.columns.names import (
    CODE_NAME,
    ID_NAME,
    NUMBER_NAME,
    ONLY_TIME_NAME,
    PERHAPS_ID_NAME,
    QUANTITY_NAME,
    THING_NAME,
    TIME_NAME,
    Meaning,
    meaning_of,
    share_in_range,
    words_of,
)
from sdcli.stats.quantiles import FEW_VALUES, quantiles
from sdcli.tables.times.calendar import DAY, FARTHEST, weekday_of
from sdcli.tables.times.numbers import share_of_dates

# Fewer values may rise in order by chance.
_SHORTEST_RUN = 5
# An identifier is long: all its values are at least the first, or half of them at least the second.
_LEAST_ID, _MEDIAN_ID = 1000, 100_000
# Or, among enough rows to tell, nearly all of them differ.
_ROWS_FOR_UNIQUE, _UNIQUE_SHARE = 20, 0.95
# Unix times from 2004 to 2039 need no name if they rise. With a name, they may be from 1979 to 2128.
_RECENT_TIMES, _NAMED_TIMES = (1.1e9, 2.2e9), (3e8, 5e9)
_EPOCH_UNITS = (1, 1e3, 1e6, 1e9)
#: A spreadsheet's days from 1954 to 2091.
FIRST_SERIAL, LAST_SERIAL = 20_000, 70_000
# The rest may be the slips and fillers that any column has.
_MOST = 0.9
# A counter has more values than an hour has minutes. Shorter cycles, such as hours, help to predict others.
_LEAST_SERIALS = 61
# The span of the middle half over that of the middle nine tenths: 0.56 for a flat run, and 0.41 for a bell.
_PEAKED = 0.48
_MONTH = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|"
    r"(nov|dec)(ember)?"
)
DATE_PARTS = (Meaning.YEAR, Meaning.QUARTER, Meaning.MONTH, Meaning.WEEK, Meaning.DAY, Meaning.WEEKDAY)


class Label(StrEnum):
    ID = "id"
    CODE = "code"
    #: It rises or falls by 1 from row to row, and nothing else says that it is an id.
    COUNTER = "counter"
    TIME = "time"
    #: A month, say, of the time that the row has. It is sure to take new values.
    DATE_PART = "part of a date"


def sure_label(name: str, values: Floats) -> Label | None:
    """Return what the name says, if the values agree: `tube_id` may be a diameter, and `time` a duration."""
    words = words_of(name)
    if (values == np.floor(values)).all() and _is_id(words, values):
        return Label.ID
    return Label.TIME if _is_time(words, values) else None


def label_of(name: str, values: Floats) -> Label | None:
    """Return what kind of label a column's finite values are, or None if they may be amounts."""
    label = sure_label(name, values) or _likely_label(name, values)
    if label is not None:
        return label
    watch = CounterWatch()
    watch.add(values)
    return Label.COUNTER if watch.is_counter else None


class CounterWatch:
    """Finds a column that rises or falls by exactly 1 throughout. Any other sorted one is a measurement."""

    def __init__(self) -> None:
        self._possible = True
        self._step = 0.0
        self._length = 0
        self._last: Floats = np.empty(0)

    @property
    def is_counter(self) -> bool:
        return self._possible and self._length >= _SHORTEST_RUN

    def add(self, values: Floats) -> None:
        if not self._possible:
            return
        run = np.concatenate([self._last, values])
        self._possible = bool((np.abs(run) < 2**53).all() and run[0] % 1 == 0)
        if self._possible and len(run) > 1:
            self._step = self._step or run[1] - run[0]
            self._possible = abs(self._step) == 1 and bool((np.diff(run) == self._step).all())
        self._last = values[-1:]
        self._length += len(values)


def calendar_columns(ranges: dict[str, tuple[float, float]]) -> dict[str, Meaning]:
    """Return a year and the month and day beside it, given each column's least and greatest value."""
    found: dict[str, Meaning] = {}
    for name, extremes in ranges.items():
        meaning = meaning_of(name)
        if meaning not in (Meaning.YEAR, Meaning.MONTH, Meaning.DAY):
            continue
        ends = np.array(extremes)
        if share_in_range(meaning, ends) == 1 and not (ends % 1).any():
            found[name] = meaning
    return found if Meaning.YEAR in found.values() else {}


def are_month_names(cells: Collection[str]) -> bool:
    return all(_MONTH.fullmatch(cell.lower()) for cell in cells)


def follows_dates(values: Floats, part: Meaning, times: Floats) -> bool:
    """Whether each value goes with one such part of the times, in nearly all rows, however it is numbered."""
    known = ~np.isnan(values) & (np.abs(times) < FARTHEST)
    if not known.any():
        return False
    pairs = np.column_stack([values[known], _part_of(times[known], part)])
    distinct, counts = np.unique(pairs, axis=0, return_counts=True)
    commonest_first = np.argsort(-counts)
    for side in distinct[commonest_first].T:
        _, commonest = np.unique(side, return_index=True)
        if counts[commonest_first][commonest].sum() < _MOST * len(pairs):
            return False
    return True


def _part_of(times: Floats, part: Meaning) -> Floats:
    days = (times // DAY).astype(np.int64).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    weekdays = weekday_of(times).astype(np.int64)
    # A week belongs to the year of its Thursday.
    thursdays = days - weekdays + 3
    parts = {
        Meaning.YEAR: months.astype(np.int64) // 12,
        Meaning.QUARTER: months.astype(np.int64) % 12 // 3,
        Meaning.MONTH: months.astype(np.int64) % 12,
        Meaning.WEEK: (thursdays - thursdays.astype("datetime64[Y]")).astype(np.int64) // 7,
        Meaning.DAY: (days - months).astype(np.int64),
        Meaning.WEEKDAY: weekdays,
    }
    return np.asarray(parts[part], dtype=float)


def _is_id(words: str, whole_numbers: Floats) -> bool:
    if ID_NAME.fullmatch(words):
        return True
    if not PERHAPS_ID_NAME.fullmatch(words) or QUANTITY_NAME.fullmatch(words) or whole_numbers.min() < 0:
        return False
    # `floor number` is a quantity.
    is_long = whole_numbers.min() >= _LEAST_ID or np.median(whole_numbers) >= _MEDIAN_ID
    n_rows = len(whole_numbers)
    is_unique = n_rows >= _ROWS_FOR_UNIQUE and len(np.unique(whole_numbers)) >= _UNIQUE_SHARE * n_rows
    return bool(is_long or is_unique)


def _is_time(words: str, values: Floats) -> bool:
    if ONLY_TIME_NAME.fullmatch(words):
        return True
    low, high = values.min(), values.max()

    def unix_times_within(first: float, last: float) -> bool:
        return any(first * unit < low and high < last * unit for unit in _EPOCH_UNITS)

    rising = len(values) >= _SHORTEST_RUN and low < high and bool((values[1:] >= values[:-1]).all())
    if rising and (unix_times_within(*_RECENT_TIMES) or words in ("time", "ts", "epoch")):
        return True
    if not TIME_NAME.fullmatch(words):
        return False
    calendar_days = low >= 19000101 and high <= 21001231
    spreadsheet_days = "date" in words.split() and low > FIRST_SERIAL and high < LAST_SERIAL
    return bool(unix_times_within(*_NAMED_TIMES) or calendar_days or spreadsheet_days)


def _likely_label(name: str, values: Floats) -> Label | None:
    values = np.clip(values, -1e300, 1e300)
    if (values % 1).any() or np.mean(values >= 0) < _MOST:
        return None
    words = words_of(name)
    distinct = np.unique(values)
    if share_of_dates(values) >= _MOST:
        return Label.TIME
    if len(distinct) >= _LEAST_SERIALS and _is_serial(values, distinct):
        return Label.ID
    if QUANTITY_NAME.fullmatch(words):
        return None
    if CODE_NAME.fullmatch(words):
        return Label.CODE
    if THING_NAME.fullmatch(words):
        return Label.ID
    # With few values, a numbered thing such as a floor or a level is in order.
    is_numbered = NUMBER_NAME.fullmatch(words) and len(distinct) > FEW_VALUES
    return Label.ID if is_numbered and not _is_count(words, values) else None


def _is_serial(values: Floats, distinct: Floats) -> bool:
    """Whether the numbers count up from row to row, or would once the rows were sorted."""
    is_unique = len(distinct) >= _MOST * len(values)
    steps = np.diff(distinct if is_unique else values)
    return bool(np.mean(steps == 1) >= _MOST)


def _is_count(words: str, values: Floats) -> bool:
    """`visitor_num` may be how many, where its values thin out as those of counts do."""
    lowest, low, high, highest = quantiles(np.sort(values), [0.05, 0.25, 0.75, 0.95])
    is_running = np.mean(np.diff(values) == 1) > 1 / 2
    may_count = words.endswith("num") or lowest <= 1
    return bool(may_count and not is_running and high - low <= _PEAKED * (highest - lowest))
