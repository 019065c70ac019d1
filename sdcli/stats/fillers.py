"""Filler values: numbers such as 9999, −999 and −1 that stand for "no value"."""

import re

import numpy as np

from sdcli.arrays import Floats
from sdcli.stats.quantiles import FEW_VALUES, distinct_counts

_FILLER = re.compile(r"-?9{2,}(\.9+)?|-1")
#: A filler lies in a tail: no more than this share of the rows are beyond it.
TAIL_SHARE = 0.05
#: Fewer repeats are chance, and a value in a larger share of the rows belongs to the column.
LEAST_COUNT, MOST_SHARE = 3, 0.1
#: It is this many times as common as its neighbours, of which this many on each side are compared.
LEAST_EXCESS, NEIGHBOURS = 5, 5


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
        around = np.delete(counts[max(i - NEIGHBOURS, 0) : i + NEIGHBOURS + 1], min(i, NEIGHBOURS))
        if is_filler(distinct[i]) and counts[i] >= LEAST_EXCESS * around.mean():
            return float(distinct[i])
    return None
