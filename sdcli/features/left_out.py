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

_SHORTEST_RUN = 5
_EPOCH_UNITS = (1, 1e3, 1e6, 1e9)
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


def names_a_quantity(words: str) -> bool:
    return bool(_QUANTITY_NAME.fullmatch(words))


def _is_id(words: str, whole_numbers: Floats) -> bool:
    if _ID_NAME.fullmatch(words):
        return True
    if not _PERHAPS_ID_NAME.fullmatch(words) or names_a_quantity(words) or whole_numbers.min() < 0:
        return False
    # `floor number` is a quantity. An identifier is long, or different in nearly every row.
    is_long = whole_numbers.min() >= 1000 or np.median(whole_numbers) >= 100_000
    is_unique = len(whole_numbers) >= 20 and len(np.unique(whole_numbers)) >= 0.95 * len(whole_numbers)
    return bool(is_long or is_unique)


def _is_time(words: str, values: Floats) -> bool:
    if _ONLY_TIME_NAME.fullmatch(words):
        return True
    low, high = values.min(), values.max()

    def unix_times_within(first: float, last: float) -> bool:
        return any(first * unit < low and high < last * unit for unit in _EPOCH_UNITS)

    rising = len(values) >= _SHORTEST_RUN and low < high and bool((values[1:] >= values[:-1]).all())
    # Rising times from 2004 to 2039 need no name.
    if rising and (unix_times_within(1.1e9, 2.2e9) or words in ("time", "ts", "epoch")):
        return True
    if not _TIME_NAME.fullmatch(words):
        return False
    calendar_days = low >= 19000101 and high <= 21001231
    spreadsheet_days = "date" in words.split() and low > 20_000 and high < 70_000
    return bool(unix_times_within(3e8, 5e9) or calendar_days or spreadsheet_days)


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
