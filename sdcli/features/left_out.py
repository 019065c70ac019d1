"""The signs that a column is not a measurement: in its type, its name, its words or its numbers."""

import re
from collections.abc import Collection
from enum import Enum

import numpy as np
import pyarrow as pa

from sdcli.arrays import Floats
from sdcli.tables.cells import value_type
from sdcli.tables.numbers.dates import is_date
from sdcli.tables.table import Role

# Fewer values may rise in order by chance.
_SHORTEST_RUN = 5
# An identifier is long: all its values are at least the first, or half of them at least the second.
_LEAST_ID, _MEDIAN_ID = 1000, 100_000
# Or, among enough rows to tell, nearly all of them differ.
_ROWS_FOR_UNIQUE, _UNIQUE_SHARE = 20, 0.95
# Unix times from 2004 to 2039 need no name if they rise. With a name, they may be from 1979 to 2128.
_RECENT_TIMES, _NAMED_TIMES = (1.1e9, 2.2e9), (3e8, 5e9)
_EPOCH_UNITS = (1, 1e3, 1e6, 1e9)
# A spreadsheet's days from 1954 to 2091.
_FIRST_DAY, _LAST_DAY = 20_000, 70_000
_ID_NAME = re.compile(
    r"(.* )?(id|uid|uuid|guid|pk)|id .*|index|idx|key|#|no|nr|row( ?(no|nr|num|number))?|(row|user)id|"
    r"serial( (no|number))?|zip( ?code)?|post(al)? ?code|unnamed \d+|(index )?level \d+"
)
_PERHAPS_ID_NAME = re.compile(
    r"(.* )?(number|nbr|num|no|nr|#|reference|ref|code|key|identifier|sku|ean|upc|isbn|phone)|"
    r".*[a-z]{3}id|.*(number|code)"
)
_QUANTITY_NAME = re.compile(
    r"(.* )?(number|nbr|num|no|nr|#) of .*|(.* )?(total|max|min|mean|avg|average|count|reynolds|rayleigh) .*|"
    r".*(hum|pa|liqu|flu|ac|sol|gr|val|b|lip|rap|hybr|cov|o|medica)id|.* of code"
)
_TIME_NAME = re.compile(
    r"(.* )?(time ?stamp|date|datetime|ts)( .*)?|(.* )?(epoch|time|unixtime)( (s|ms|us|ns|utc))?|.* at"
)
_ONLY_TIME_NAME = re.compile(r"time ?stamp|date|date ?time")
_MONTH = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|"
    r"(nov|dec)(ember)?"
)
_WITH_UNIT = re.compile(r"\s*[-+−]?[\d.,]+\s?([^\d\s.,][^\d]{0,8})")


class LeftOut(Enum):
    TEXT = "text"
    UNITS = "numbers with a unit in each cell"
    TIME = "date or time"
    ID = "row id"
    CODE = "code"
    EMPTY = "empty"
    NESTED = "nested or binary"
    FOLDER_KEY = "folder name"
    MANY = "too many categories"
    CALENDAR = "part of a date"


def by_role(role: Role | None) -> LeftOut | None:
    reasons = {Role.INDEX: LeftOut.ID, Role.PERIOD: LeftOut.TIME, Role.FOLDER_KEY: LeftOut.FOLDER_KEY}
    return None if role is None else reasons[role]


def by_type(kind: pa.DataType) -> LeftOut | None:
    kind = value_type(kind)
    if pa.types.is_temporal(kind):
        return LeftOut.TIME
    if pa.types.is_nested(kind) or "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType):
        return LeftOut.NESTED
    return None


def by_words(words: Collection[str]) -> LeftOut:
    """Say what kind of text a column holds, from some of its distinct cells."""
    if all(map(is_date, words)):
        return LeftOut.TIME
    matches = [match for word in words if (match := _WITH_UNIT.fullmatch(word))]
    one_unit = len(matches) == len(words) > 1 and len({match[1] for match in matches}) == 1
    return LeftOut.UNITS if one_unit else LeftOut.TEXT


def by_name(name: str, values: Floats) -> LeftOut | None:
    """A name counts only where the values agree: `tube_id` may be a diameter, and `time` a duration."""
    words = words_of(name)
    if (values == np.floor(values)).all() and _is_id(words, values):
        return LeftOut.ID
    return LeftOut.TIME if _is_time(words, values) else None


def calendar_columns(ranges: dict[str, tuple[float, float]]) -> list[str]:
    """Return a year and the month and day beside it, given each column's least and greatest value."""

    def named(words: tuple[str, ...], least: int, most: int) -> list[str]:
        return [
            name
            for name, (low, high) in ranges.items()
            if words_of(name) in words and least <= low <= high <= most and low % 1 == high % 1 == 0
        ]

    years = named(("year", "yr", "fiscal year", "calendar year"), 1000, 2500)
    if not years:
        return []
    return years + named(("month", "mo"), 1, 12) + named(("day", "day of month"), 1, 31)


def as_category(name: str, words: Collection[str]) -> LeftOut | None:
    """Say why text of few distinct values is still no category: the next batch is sure to bring new ones."""
    if _ID_NAME.fullmatch(words_of(name)):
        return LeftOut.ID
    return LeftOut.CALENDAR if all(_MONTH.fullmatch(word.lower()) for word in words) else None


def words_of(name: str) -> str:
    """Turn `sensorID` and `sensor_id` into `sensor id`."""
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def names_an_id(name: str) -> bool:
    return bool(_ID_NAME.fullmatch(words := words_of(name))) and not re.match("zip|post", words)


def names_a_quantity(words: str) -> bool:
    return bool(_QUANTITY_NAME.fullmatch(words))


def _is_id(words: str, whole_numbers: Floats) -> bool:
    if _ID_NAME.fullmatch(words):
        return True
    if not _PERHAPS_ID_NAME.fullmatch(words) or names_a_quantity(words) or whole_numbers.min() < 0:
        return False
    # `floor number` is a quantity.
    is_long = whole_numbers.min() >= _LEAST_ID or np.median(whole_numbers) >= _MEDIAN_ID
    n_rows = len(whole_numbers)
    is_unique = n_rows >= _ROWS_FOR_UNIQUE and len(np.unique(whole_numbers)) >= _UNIQUE_SHARE * n_rows
    return bool(is_long or is_unique)


def _is_time(words: str, values: Floats) -> bool:
    if _ONLY_TIME_NAME.fullmatch(words):
        return True
    low, high = values.min(), values.max()

    def unix_times_within(first: float, last: float) -> bool:
        return any(first * unit < low and high < last * unit for unit in _EPOCH_UNITS)

    rising = len(values) >= _SHORTEST_RUN and low < high and bool((values[1:] >= values[:-1]).all())
    if rising and (unix_times_within(*_RECENT_TIMES) or words in ("time", "ts", "epoch")):
        return True
    if not _TIME_NAME.fullmatch(words):
        return False
    calendar_days = low >= 19000101 and high <= 21001231
    spreadsheet_days = "date" in words.split() and low > _FIRST_DAY and high < _LAST_DAY
    return bool(unix_times_within(*_NAMED_TIMES) or calendar_days or spreadsheet_days)


class CounterWatch:
    """Finds a column that rises or falls by exactly 1 throughout. Any other sorted one is a measurement."""

    def __init__(self) -> None:
        self._possible, self._step, self._length = True, 0.0, 0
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
        self._last, self._length = values[-1:], self._length + len(values)
