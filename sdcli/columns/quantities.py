"""Quantities that are more than a plain number: 12 kg, 18k and 10–20. `tables/numbers` reads plain ones."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from sdcli.arrays import Floats
from sdcli.tables.numbers.spelling import readings

_AMOUNT = r"[-+−]?[$€£¥₹]?(?!0\d)\d(?:[\d.,]*\d)?"
_WITH_UNIT = re.compile(rf"({_AMOUNT}) ?([^\W\d_]\D{{0,11}}|°\D{{0,3}})")
_RANGE = re.compile(rf"({_AMOUNT}[kKM]?) ?(?:-|–|to) ?({_AMOUNT}[kKM]?)")
# 2003–2005 is a period, and no quantity.
_YEARS = re.compile(r"(1[6-9]|20)\d\d\D+(1[6-9]|20)\d\d")
_FACTORS = {"k": 1e3, "K": 1e3, "m": 1e6, "M": 1e6, "B": 1e9, "bn": 1e9}
# A notation is a column's if it reads this share of the cells that are no plain number.
_MOST_CELLS = 0.8
# The top of most ranges is at most this many times their bottom. A phone number's halves are further apart.
_WIDEST_RANGE = 5
# A unit is cut short to so many letters at most, as in lbs.
_LONGEST_ABBREVIATION = 3
_IRREGULAR = {"oz": "ounce", "lb": "pound"}


class Notation(StrEnum):
    """How a column writes its values."""

    PLAIN = "plain"
    #: 12 kg
    UNIT = "unit"
    #: 18k beside 1.2M
    SUFFIX = "suffix"
    #: 10–20, which is read as its middle.
    RANGE = "range"
    #: Dates as a spreadsheet's day numbers, such as 41234.
    SERIAL = "serial"
    #: Ids and codes that look like numbers.
    DIGITS = "digits"
    #: Numbers such as 1,234, where nothing shows what the comma is. They can only be compared as text.
    AMBIGUOUS = "ambiguous"


def find_notation(words: Counter[str], decimal: str | None) -> tuple[Notation, str] | None:
    """Return the notation that reads most of these cells, and its unit.

    words : the cells of a column that are no plain numbers, and how many rows hold each
    """
    units = Counter[str]()
    for word, count in words.items():
        if parts := _WITH_UNIT.fullmatch(word):
            units[parts[2]] += count

    least = _MOST_CELLS * words.total()
    if sum(count for word, count in words.items() if _is_narrow_range(word, decimal)) >= least:
        return Notation.RANGE, ""
    if not units:
        return None

    # One suffix alone is a unit: 273K may be a temperature.
    has_suffixes = len({_FACTORS[unit] for unit in units if unit in _FACTORS}) > 1
    notation = Notation.SUFFIX if has_suffixes else Notation.UNIT
    unit = "" if has_suffixes else units.most_common(1)[0][0]
    is_read = ~np.isnan(read_quantities(list(words), notation, unit, decimal))
    n_read = np.array(list(words.values()))[is_read].sum()
    return (notation, unit) if n_read >= least else None


def read_quantities(cells: Sequence[str], notation: Notation, unit: str, decimal: str | None) -> Floats:
    """Return NaN for a cell that is not in this notation, or is in another unit."""
    if notation is Notation.RANGE:
        return np.array([_middle_of_range(cell, decimal) for cell in cells])
    if notation is Notation.SUFFIX:
        return np.array([_with_suffix(cell, decimal) for cell in cells])
    return np.array([_in_unit(cell, unit, decimal) for cell in cells])


def is_same_unit(one: str, other: str) -> bool:
    """Whether they are two spellings of one unit, such as oz, OZ. and ounces."""
    spellings = [unit.casefold().replace(".", "").strip() for unit in (one, other)]
    short, long = sorted(spellings, key=len)
    if long == short or (short and long == f"{short}s"):
        return True
    # Two abbreviations that differ are two units, as kg and km are.
    if not 1 < len(short) <= _LONGEST_ABBREVIATION < len(long):
        return False
    stem = short.removesuffix("s") if len(short) == _LONGEST_ABBREVIATION else short
    letters_in_order = ".*".join(map(re.escape, stem))
    word = long.removesuffix("s")
    return bool(re.match(letters_in_order, word)) or _IRREGULAR.get(stem) == word


def _in_unit(cell: str, unit: str, decimal: str | None) -> float:
    parts = _WITH_UNIT.fullmatch(cell)
    if parts is None:
        return np.nan
    if is_same_unit(parts[2], unit):
        return _number(parts[1], decimal)
    # After 998k comes 1.1M. A column in m may hold metres.
    return _with_suffix(cell, decimal) / _FACTORS[unit] if unit in _FACTORS and unit != "m" else np.nan


def _with_suffix(cell: str, decimal: str | None) -> float:
    parts = _WITH_UNIT.fullmatch(cell)
    if parts is None:
        return _number(cell, decimal)
    return _number(parts[1], decimal) * _FACTORS.get(parts[2], np.nan)


def _ends_of_range(cell: str, decimal: str | None) -> tuple[float, float]:
    """One amount, such as $50k, is both its ends."""
    parts = _RANGE.fullmatch(cell)
    ends = (parts[1], parts[2]) if parts else (cell, cell)
    return _with_suffix(ends[0], decimal), _with_suffix(ends[1], decimal)


def _is_narrow_range(cell: str, decimal: str | None) -> bool:
    low, high = _ends_of_range(cell, decimal)
    is_narrow = low <= 1 or high <= _WIDEST_RANGE * low
    return low < high and is_narrow and not _YEARS.fullmatch(cell)


def _middle_of_range(cell: str, decimal: str | None) -> float:
    low, high = _ends_of_range(cell, decimal)
    return (low + high) / 2 if low <= high else np.nan


def _number(text: str, decimal: str | None) -> float:
    with_point, with_comma = readings(text)
    value = with_comma if decimal == "," or with_point is None else with_point
    return np.nan if value is None else value
