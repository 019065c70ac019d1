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
# The top of a range is at most this many times its bottom. The halves of a phone number are further apart.
_WIDEST_RANGE = 5
# A unit is cut short to so many letters at most, as in lbs.
_LONGEST_ABBREVIATION = 3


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

    candidates = [(Notation.RANGE, "")]
    # One suffix alone is a unit: 273K may be a temperature.
    if len({_FACTORS[unit] for unit in units if unit in _FACTORS}) > 1:
        candidates.append((Notation.SUFFIX, ""))
    elif units:
        candidates.append((Notation.UNIT, units.most_common(1)[0][0]))

    counts = np.array(list(words.values()))
    for notation, unit in candidates:
        values = read_quantities(list(words), notation, unit, decimal)
        if counts[~np.isnan(values)].sum() >= _MOST_CELLS * counts.sum():
            return notation, unit
    return None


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
    if long in (short, f"{short}s"):
        return True
    # Two abbreviations that differ are two units, as kg and km are.
    is_abbreviation = 1 < len(short) <= _LONGEST_ABBREVIATION < len(long)
    return is_abbreviation and short[0] == long[0]


def _in_unit(cell: str, unit: str, decimal: str | None) -> float:
    parts = _WITH_UNIT.fullmatch(cell)
    if parts is None or not is_same_unit(parts[2], unit):
        return np.nan
    return _number(parts[1], decimal)


def _with_suffix(cell: str, decimal: str | None) -> float:
    parts = _WITH_UNIT.fullmatch(cell)
    if parts is None:
        return _number(cell, decimal)
    return _number(parts[1], decimal) * _FACTORS.get(parts[2], np.nan)


def _middle_of_range(cell: str, decimal: str | None) -> float:
    parts = _RANGE.fullmatch(cell)
    if parts is None or _YEARS.fullmatch(cell):
        return np.nan
    low = _with_suffix(parts[1], decimal)
    high = _with_suffix(parts[2], decimal)
    is_range = low < high and (low <= 1 or high <= _WIDEST_RANGE * low)
    return (low + high) / 2 if is_range else np.nan


def _number(text: str, decimal: str | None) -> float:
    with_point, with_comma = readings(text)
    value = with_comma if decimal == "," or with_point is None else with_point
    return np.nan if value is None else value
