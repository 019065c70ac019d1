"""Whole numbers that are labels, so that their size means nothing: ids, codes, running numbers and dates."""

import re

import numpy as np

from sdcli.arrays import Floats
from sdcli.features.left_out import LeftOut, names_a_quantity, words_of
from sdcli.stats.quantiles import quantiles
from sdcli.tables.times.numbers import share_of_dates

_ID_NAME = re.compile(r".*[a-z]{3}id|.*\b(geoid|serial|sku|ean|upc|isbn|imei|phone|identifier|key|ref)")
_CODE_NAME = re.compile(
    r"(.*code|.*\b(cd|naics|sic|nace|isic|isco|fips|mcc|icd|cpt|drg|zip|plz|tract|precinct|ward|district|beat))"
    r" ?\d*|cod(e|igo|ice)? .*"
)
_NUMBER_NAME = re.compile(r".*number|.*\b(num|nbr|no|nr)|.*#|(serial|order|item|account|invoice)(no|num)")

# The rest may be the slips and fillers that any column has.
_MOST = 0.9
# A counter has more values than an hour has minutes. Shorter cycles, such as hours, help to predict others.
_LEAST_SERIALS = 61
# With no more values, a numbered thing such as a floor or a level is in order.
_FEW_LEVELS = 10
# The span of the middle half over that of the middle nine tenths: 0.56 for a flat run, and 0.41 for a bell.
_PEAKED = 0.48


def as_label(name: str, values: Floats) -> LeftOut | None:
    """Return what kind of label a column's finite values are, or None if they may be amounts."""
    values = np.clip(values, -1e300, 1e300)
    if not values.size or np.mean(values % 1 == 0) < 1 or np.mean(values >= 0) < _MOST:
        return None
    words, distinct = words_of(name), np.unique(values)
    if share_of_dates(values) >= _MOST:
        return LeftOut.TIME
    if len(distinct) >= _LEAST_SERIALS and _is_serial(values, distinct):
        return LeftOut.ID
    if names_a_quantity(words):
        return None
    if _CODE_NAME.fullmatch(words):
        return LeftOut.CODE
    is_numbered = (
        _NUMBER_NAME.fullmatch(words) and len(distinct) > _FEW_LEVELS and not _is_count(words, values)
    )
    return LeftOut.ID if is_numbered or _ID_NAME.fullmatch(words) else None


def names_a_label(name: str) -> bool:
    words = words_of(name)
    return not names_a_quantity(words) and any(
        each.fullmatch(words) for each in (_CODE_NAME, _ID_NAME, _NUMBER_NAME)
    )


def _is_serial(values: Floats, distinct: Floats) -> bool:
    """Whether the numbers count up from row to row, or would once the rows were sorted."""
    is_unique = len(distinct) >= _MOST * len(values)
    return bool(np.mean(np.diff(distinct if is_unique else values) == 1) >= _MOST)


def _is_count(words: str, values: Floats) -> bool:
    """`visitor_num` may be how many, where its values thin out as those of counts do."""
    lowest, low, high, highest = quantiles(np.sort(values), [0.05, 0.25, 0.75, 0.95])
    is_running = np.mean(np.diff(values) == 1) > 1 / 2
    may_count = words.endswith("num") or lowest <= 1
    return bool(may_count and not is_running and high - low <= _PEAKED * (highest - lowest))
