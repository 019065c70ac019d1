"""What a column's name says that it holds. A name counts only where the values agree."""

import math
import re
from collections.abc import Iterable
from enum import StrEnum
from functools import lru_cache

import numpy as np

from sdcli.arrays import Floats

#: These name an id whatever whole numbers they hold.
ID_NAME = re.compile(
    r"(.* )?(id|uid|uuid|guid|pk)|id .*|index|idx|key|#|no|nr|row( ?(no|nr|num|number))?|(row|user)id|"
    r"serial( (no|number))?|zip( ?code)?|post(al)? ?code|unnamed \d+|(index )?level \d+"
)
#: These name one if the numbers are long, or all differ.
PERHAPS_ID_NAME = re.compile(
    r"(.* )?(number|nbr|num|no|nr|#|reference|ref|code|key|identifier|sku|ean|upc|isbn|phone)|"
    r".*[a-z]{3}id|.*(number|code)"
)
#: The next three name labels of things, which many rows may share.
THING_NAME = re.compile(r".*[a-z]{3}id|.*\b(geoid|serial|sku|ean|upc|isbn|imei|phone|identifier|key|ref)")
CODE_NAME = re.compile(
    r"(.*code|.*\b(cd|naics|sic|nace|isic|isco|fips|mcc|icd|cpt|drg|zip|plz|tract|precinct|ward|district|beat))"
    r" ?\d*|cod(e|igo|ice)? .*|"
    # A whole number under the bare name of a place or a source says which one, and not how many.
    r"store|shop|branch|outlet|site|station|warehouse|depot|plant|region|dept|department|tenant|vendor|supplier|"
    r"merchant|carrier|device|machine"
)
NUMBER_NAME = re.compile(r".*number|.*\b(num|nbr|no|nr)|.*#|(serial|order|item|account|invoice)(no|num)")
#: These only look like the names above, as "number of rooms" and "acid" do.
QUANTITY_NAME = re.compile(
    r"(.* )?(number|nbr|num|no|nr|#) of .*|(.* )?(total|max|min|mean|avg|average|count|reynolds|rayleigh) .*|"
    r".*(hum|pa|liqu|flu|ac|sol|gr|val|b|lip|rap|hybr|cov|o|medica)id|.* of code"
)
TIME_NAME = re.compile(
    r"(.* )?(time ?stamp|date|datetime|ts)( .*)?|(.* )?(epoch|time|unixtime)( (s|ms|us|ns|utc))?|.* at"
)
ONLY_TIME_NAME = re.compile(r"time ?stamp|date|date ?time")

_LOWER_WORDS = {"min", "low", "start", "net", "mean"}
_UPPER_WORDS = {"max", "high", "end", "gross", "top", "total", "limit"}
#: Two names that differ in such words are the two ends of a range, and of a stretch of time.
_ENDS = [("min", "max"), ("minimum", "maximum"), ("low", "high"), ("lower", "upper")]
_ENDS_IN_TIME = [
    *[("start", "end"), ("started", "ended"), ("begin", "end"), ("from", "to"), ("first", "last")],
    *[("pickup", "dropoff"), ("birth", "death"), ("opened", "closed"), ("created", "closed")],
]
# The rest of a column's values may be the faults that a rule looks for.
_LEAST_AGREEING = 0.5


class Meaning(StrEnum):
    LATITUDE = "latitude"
    YEAR = "year"
    QUARTER = "quarter"
    MONTH = "month"
    WEEK = "week"
    DAY = "day"
    WEEKDAY = "weekday"
    LONGITUDE = "longitude"
    AGE = "age"
    PERCENTAGE = "percentage"
    RUNNING_TOTAL = "running total"
    COUNT = "count"
    #: A weight, a length or a price.
    SIZE = "size"


#: For each meaning: the names that have it, as `words_of` spells them, and the least and the greatest value.
_MEANINGS: dict[Meaning, tuple[str, float, float]] = {
    Meaning.LATITUDE: (r"(.* )?(lat|latitude)( (deg|degrees|dd))?", -90, 90),
    Meaning.YEAR: (r"year|yr|fiscal year|calendar year", 1000, 2500),
    Meaning.QUARTER: (r"quarter|qtr", 1, 4),
    Meaning.MONTH: (r"month|mo", 1, 12),
    Meaning.WEEK: (r"(iso |calendar )?week( of year)?", 0, 53),
    Meaning.DAY: (r"day|day of month", 1, 31),
    Meaning.WEEKDAY: (r"weekday|day ?of ?week|dow", 0, 7),
    Meaning.LONGITUDE: (r"(.* )?(lon|lng|long|longitude)( (deg|degrees|dd))?", -180, 360),
    Meaning.AGE: (r"(.* )?age( (in )?(years?|yrs?))?", 0, 125),
    Meaning.PERCENTAGE: (r"(.* )?(percent|percentage|pct|perc)( .*)?", 0, 100),
    Meaning.RUNNING_TOTAL: (
        r"(.* )?(cum|cumul\w*|cumsum|running total|to date|odometer|lifetime)( .*)?",
        0,
        math.inf,
    ),
    Meaning.COUNT: (r"(n|num|number of|no of) .+|(.* )?(count|quantity|qty|population)", 0, math.inf),
    Meaning.SIZE: (
        r"(.* )?(weight|wt|mass|height|ht|length|width|distance|duration|price|salary|wage)( \w{1,4})?",
        0,
        math.inf,
    ),
}
# What is worked out from such a column may have any sign and size.
_DERIVED = re.compile(
    r"\b(change|chg|diff|difference|delta|growth|gain|gap|error|return|net|profit|balance|log|z|var|variance)"
    r"s?\b"
)


@lru_cache(maxsize=4096)
def words_of(name: str) -> str:
    """Turn `sensorID` and `sensor_id` into `sensor id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+|#", spaced.lower()))


def meaning_of(name: str, values: Floats | None = None) -> Meaning | None:
    """values : its finite ones, if it holds numbers. Most must lie in the range of that meaning."""
    words = words_of(name.replace("%", " percent "))
    if names_a_difference(name):
        return None
    for meaning, (pattern, _, _) in _MEANINGS.items():
        if not re.fullmatch(pattern, words):
            continue
        if values is None or share_in_range(meaning, values) > _LEAST_AGREEING:
            return meaning
    return None


def may_name_a_latency(name: str, others: Iterable[str]) -> bool:
    """`avg_lat` is a latitude only in a table that has a longitude too."""
    is_short = bool(re.fullmatch(r".+ lat", words_of(name)))
    return is_short and not has_longitude(others)


def names_a_difference(name: str) -> bool:
    return bool(_DERIVED.search(words_of(name)))


def has_longitude(names: Iterable[str]) -> bool:
    return any(re.search(r"\b(lon|lng|long|longitude)\b", words_of(each)) for each in names)


def range_of(meaning: Meaning) -> tuple[float, float]:
    _, least, most = _MEANINGS[meaning]
    return least, most


def share_in_range(meaning: Meaning, values: Floats) -> float:
    least, most = range_of(meaning)
    return np.count_nonzero((values >= least) & (values <= most)) / max(len(values), 1)


def names_an_id(name: str) -> bool:
    """Whether it says that the column tells rows apart. A postcode does not."""
    words = words_of(name)
    return bool(ID_NAME.fullmatch(words)) and not re.match("zip|post", words)


def names_a_label(name: str) -> bool:
    words = words_of(name)
    if QUANTITY_NAME.fullmatch(words):
        return False
    return any(pattern.fullmatch(words) for pattern in (CODE_NAME, THING_NAME, NUMBER_NAME))


def names_a_bound(lower: str, upper: str) -> bool:
    """Whether either name says that one column stays below the other, as `min_price` does."""
    lower_words = set(words_of(lower).split())
    upper_words = set(words_of(upper).split())
    return bool(lower_words & _LOWER_WORDS or upper_words & _UPPER_WORDS)


def names_two_ends(lower: str, upper: str, *, in_time: bool) -> bool:
    """Whether both names say that one column stays below the other, as `min_price` and `max_price` do."""
    lower_words = set(words_of(lower).split())
    upper_words = set(words_of(upper).split())
    ends = _ENDS + _ENDS_IN_TIME if in_time else _ENDS
    return any((lower_words - upper_words, upper_words - lower_words) == ({a}, {b}) for a, b in ends)
