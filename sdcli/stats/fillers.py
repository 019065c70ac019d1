"""Filler values: numbers such as 9999 and −1, and dates such as 1970-01-01, that stand for "no value"."""

import re

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.stats.quantiles import FEW_VALUES, distinct_counts

_FILLER = re.compile(r"-?9{2,}(\.9+)?|-1")
#: A filler lies in a tail: no more than this share of the rows are beyond it.
TAIL_SHARE = 0.05
#: Fewer repeats are chance, and a value in a larger share of the rows belongs to the column.
LEAST_COUNT, MOST_SHARE = 3, 0.1
#: It is this many times as common as its neighbours, of which this many on each side are compared.
LEAST_EXCESS, NEIGHBOURS = 5, 5
#: One that lies this many times the range of the others beyond them needs no repeat.
FAR = 2.0
# Beside values up to this, −1 is the end of a scale, such as against, neutral and for.
_WIDEST_SCALE = 2
#: Where the calendars of Unix, spreadsheets, databases and Windows start, and what is written for "never".
DEFAULT_DATES = (
    *("1970-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1753-01-01", "1601-01-01"),
    *("0001-01-01", "2099-12-31", "2999-12-31", "9999-01-01", "9999-12-31"),
)
# A time zone shifts them by whole quarters of an hour, and by 14 hours at most.
_ZONE_STEP, _WIDEST_ZONE, _DAY = 900, 14 * 3600, 86_400


def is_filler(value: float) -> bool:
    """Whether it is written like one. Zero is not, since it is so often meant."""
    return bool(_FILLER.fullmatch(f"{value:.12g}"))


def find_filler(values: Floats) -> float | None:
    """Return the filler that a few of these sorted values repeat in a tail of rare ones."""
    distinct, counts = distinct_counts(values)
    if len(distinct) <= FEW_VALUES:
        return None
    below = np.cumsum(counts) - counts
    in_tail = np.minimum(below, len(values) - below - counts) <= TAIL_SHARE * len(values)
    repeated = in_tail & (counts >= LEAST_COUNT) & (counts <= MOST_SHARE * len(values))
    for i in sorted(np.flatnonzero(repeated).tolist(), key=lambda i: -counts[i]):
        if not is_filler(distinct[i]):
            continue
        around = np.delete(counts[max(i - NEIGHBOURS, 0) : i + NEIGHBOURS + 1], min(i, NEIGHBOURS))
        is_a_price = (
            distinct[i] % 1
            and np.mean(np.abs((values - distinct[i] + 0.5) % 1 - 0.5) < 1e-6) > 2 * MOST_SHARE
        )
        if not is_a_price and counts[i] >= LEAST_EXCESS * around.mean():
            return float(distinct[i])
    return None


def outer_filler(values: Floats, *, may_be_common: bool = False) -> float | None:
    """Return a filler at either end of these sorted values that lies apart from the rest.

    may_be_common : it may fill up to half of the rows, however near the rest it lies
    """
    in_tail = find_filler(values)
    for value in values[:1].tolist() + values[-1:].tolist():
        others = values[values != value]
        if is_filler(value) and len(others) >= max(len(values) / 2, FEW_VALUES):
            gap = min(abs(value - others[0]), abs(value - others[-1]))
            is_far = gap / FAR > others[-1] - others[0] and abs(value) > 1
            is_scale = value == -1 and others[-1] <= _WIDEST_SCALE
            is_repeated = len(values) - len(others) >= LEAST_COUNT
            is_wrong_sign = value < 0 <= others[0] and is_repeated and not is_scale
            is_peak = value == in_tail or (may_be_common and _is_peak(len(values) - len(others), others))
            if is_far or is_wrong_sign or (is_peak and abs(value) > 100):
                return float(value)
    return 0.0 if _is_zero_apart(values, 1 / 2 if may_be_common else TAIL_SHARE) else None


def _is_peak(count: int, others: Floats) -> bool:
    _, counts = distinct_counts(others)
    return len(counts) > FEW_VALUES and count >= LEAST_EXCESS * int(counts.max())


def _is_zero_apart(values: Floats, most_share: float) -> bool:
    """Whether some are 0, and all the others lie further from 0 than a third of their own span."""
    others = values[values != 0]
    if (
        not 0 < len(values) - len(others) <= most_share * len(values)
        or len(distinct_counts(others)[0]) <= FEW_VALUES
    ):
        return False
    low, high = others[len(others) // 1000], others[-1 - len(others) // 100]
    return bool(others[0] > 0 and low > (high - low) / 3)


def default_dates(times: Floats) -> Ints:
    """Return each time's place in `DEFAULT_DATES`, or −1. times : seconds from 1970"""
    found = np.full(len(times), -1)
    first, last = np.fmin.reduce(times, initial=np.inf), np.fmax.reduce(times, initial=-np.inf)
    with np.errstate(invalid="ignore"):
        for k, day in enumerate(np.array(DEFAULT_DATES, dtype="datetime64[s]").astype(np.int64).tolist()):
            if last < day - _WIDEST_ZONE or first > day + _DAY:
                continue
            near = np.flatnonzero((times >= day - _WIDEST_ZONE) & (times <= day + _DAY))
            # The last second before a day's end, or before 1970, is as common as the first.
            is_round = (times[near] - day + 1) % _ZONE_STEP <= 1
            found[near[is_round]] = k
    return found
