"""Changes that touch few rows, and are large for the values involved."""

import math

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.frozen import frozen
from sdcli.stats.repeats import comparable, distinct

# Nested kinds among n rows are about this many times log n independent chances.
_CHANCES_PER_LOG = 4
# B repeats far more rows than A if their share rises by this much, and that of equal pairs by this factor.
_LEAST_RISE, _LEAST_PAIRS_FACTOR = 0.1, 1.5


@frozen
class ShareChange:
    """How the share of one kind of cell differs between the tables.

    kind : which of the kinds that were compared
    p : Fisher's exact p-value, allowing for their number
    """

    kind: int
    share_a: float
    share_b: float
    p: float

    @property
    def effect(self) -> float:
        return float(share_effect(np.array(self.share_a), np.array(self.share_b)))


def share_effect(a: Floats, b: Floats) -> Floats:
    """Return sin(h/2) for Cohen's h: 0.2 from 1% to 9%, but 0.08 from 46% to 54%."""
    return np.asarray(np.abs(np.sqrt(a * (1 - b)) - np.sqrt(b * (1 - a))))


def largest_share_change(in_a: Ints, n: int, in_b: Ints, m: int, *, nested: bool = False) -> ShareChange:
    """in_a, in_b : how many of A's n rows and of B's m rows are of each kind
    nested : each kind holds the one before, so that they are far fewer independent chances
    """
    kind = int(np.argmax(share_effect(in_a / n, in_b / m)))
    chances = min(len(in_a), _CHANCES_PER_LOG * math.log(n + m)) if nested else len(in_a)
    p = chances * _fisher(int(in_a[kind]), n, int(in_b[kind]), m)
    return ShareChange(kind, float(in_a[kind] / n), float(in_b[kind] / m), min(p, 1.0))


def _fisher(x: int, n: int, y: int, m: int) -> float:
    """Return twice the chance that x + y marked rows fall at least this unevenly among n and m."""
    if x * m > y * n:
        x, n, y, m = y, m, x, n
    marked = x + y
    counts = np.arange(max(0, marked - m), min(n, marked) + 1)
    before = counts[:-1]
    ratios = (n - before) * (marked - before) / ((before + 1.0) * (m - marked + before + 1))
    log_chances = np.append(0.0, np.cumsum(np.log(ratios)))
    chances = np.exp(log_chances - log_chances.max())
    return float(2 * chances[counts <= x].sum() / chances.sum())


def repeated_rows(a: Floats, b: Floats) -> tuple[float, float, bool]:
    """Return the share of each table's rows that repeat an earlier one, and whether B's is far too high."""
    of_a, of_b = (np.bincount(distinct(comparable(rows))[1]) for rows in (a, b))
    share_a, share_b = 1 - len(of_a) / len(a), 1 - len(of_b) / len(b)
    # A larger table repeats more rows by chance, but not a larger share of its pairs.
    pairs_a, pairs_b = (
        float(counts @ (counts - 1)) / (counts.sum() * (counts.sum() - 1)) for counts in (of_a, of_b)
    )
    return share_a, share_b, bool(share_b > share_a + _LEAST_RISE and pairs_b > _LEAST_PAIRS_FACTOR * pairs_a)
