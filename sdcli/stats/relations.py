"""Relations between two columns that nearly all rows keep. Every array has NaN for a gap."""

from collections.abc import Iterator

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.frozen import frozen
from sdcli.stats.ranks import order_of_codes

#: The searches cost the square of the columns, so callers pass no more than this many.
MOST_COLUMNS = 64
# Fewer rows keep some relation by chance.
_LEAST_ROWS = 100
# A relation is no accident of scale if pairing each row with another breaks it in this share of them.
_LEAST_BROKEN_BY_CHANCE = 0.05
# Agreement is measured on at least so many pairs of rows, and at most so many.
_LEAST_PAIRS, _MOST_PAIRS = 20, 4000


def find_orders(values: Floats, most_broken: float) -> Iterator[tuple[int, int]]:
    """Yield (a, b) where a is above b in at most this share of the rows, although their ranges overlap."""
    columns, others = np.ascontiguousarray(values.T), np.ascontiguousarray(_shuffled(values).T)
    filled = (~np.isnan(columns)).astype(np.float32)
    n_both = filled @ filled.T
    for a, column in enumerate(columns):
        n_above = np.count_nonzero(column > columns, axis=1)
        for b in np.flatnonzero((n_above <= most_broken * n_both[a]) & (n_both[a] >= _LEAST_ROWS)).tolist():
            n_paired = int(np.count_nonzero(~np.isnan(column) & ~np.isnan(others[b])))
            if a != b and np.count_nonzero(column > others[b]) >= _LEAST_BROKEN_BY_CHANCE * max(n_paired, 1):
                yield a, b


def usual_interval(start: Floats, end: Floats, most_broken: float) -> tuple[float, float] | None:
    """Return the range of end − start in nearly all rows, if it is narrow beside the range of each."""
    both = np.isfinite(start) & np.isfinite(end)
    if both.sum() < _LEAST_ROWS:
        return None
    start, end = start[both], end[both]
    intervals, n_apart = np.sort(end - start), int(most_broken / 2 * len(start))
    low, high = float(intervals[n_apart]), float(intervals[-1 - n_apart])
    by_chance = _shuffled(end) - start
    return (low, high) if np.mean((by_chance < low) | (by_chance > high)) >= 1 / 2 else None


def find_mappings(values: Floats, most_broken: float) -> Iterator[tuple[int, int]]:
    """Yield (a, b) where rows that share a agree on b, all but this share, and other rows often do not."""
    others = _shuffled(values)
    varies = _disagreement(values, others) >= 2 * _LEAST_BROKEN_BY_CHANCE
    for a in np.flatnonzero(varies).tolist():
        ordered = others[_stable_order(others[:, a])]
        shared = np.flatnonzero(ordered[1:, a] == ordered[:-1, a])
        # A row that breaks it disagrees with both its neighbours.
        is_fixed = varies & (_disagreement(ordered[shared], ordered[shared + 1]) <= 2 * most_broken)
        yield from ((a, b) for b in np.flatnonzero(is_fixed).tolist() if b != a)


def agreements(keys: Floats, values: Floats) -> Iterator[Floats]:
    """Yield for each column of keys how far rows that share it agree on each one of values, as Cohen's κ."""
    keys, rows = _shuffled(keys), _shuffled(values)
    by_chance = _disagreement(rows[1:], rows[:-1], _LEAST_PAIRS)
    by_chance[by_chance < _LEAST_BROKEN_BY_CHANCE] = np.nan
    for key in keys.T:
        order = _stable_order(key)
        shared = np.flatnonzero(key[order[1:]] == key[order[:-1]])
        shared = shared[:: len(shared) // _MOST_PAIRS + 1]
        yield 1 - _disagreement(rows[order[shared]], rows[order[shared + 1]], _LEAST_PAIRS) / by_chance


@frozen(eq=False)
class Pairs:
    """The pairs of a key and a value that some rows hold.

    keys, values : sorted and distinct
    codes : sorted; a key's place times the number of values, plus a value's place
    """

    keys: Floats
    values: Floats
    codes: Ints

    @classmethod
    def of(cls, keys: Floats, values: Floats) -> "Pairs":
        both = ~(np.isnan(keys) | np.isnan(values))
        (keys, i), (values, j) = (np.unique(each[both], return_inverse=True) for each in (keys, values))
        return cls(keys, values, np.unique(i * len(values) + j))

    def are_new(self, keys: Floats, values: Floats) -> Bools:
        """Mark the rows whose key and value are both known, but not together."""
        codes = np.searchsorted(self.keys, keys) * len(self.values) + np.searchsorted(self.values, values)
        return np.isin(keys, self.keys) & np.isin(values, self.values) & ~np.isin(codes, self.codes)

    def keys_with_several(self) -> Floats:
        return np.asarray(self.keys[np.bincount(self.codes // max(len(self.values), 1)) > 1])

    def value_of(self, key: float) -> float:
        first = np.searchsorted(self.codes, np.searchsorted(self.keys, key) * len(self.values))
        return float(self.values[self.codes[first] % len(self.values)])


def _disagreement(rows: Floats, others: Floats, least: int = _LEAST_ROWS) -> Floats:
    """Return, by column, the share of pairs that differ, or NaN where too few are filled."""
    n_filled = np.count_nonzero(~np.isnan(rows) & ~np.isnan(others), axis=0)
    n_equal = np.count_nonzero(rows == others, axis=0)
    return np.asarray(1 - n_equal / np.where(n_filled >= least, n_filled, np.nan))


def _stable_order(keys: Floats) -> Ints:
    distinct, codes = np.unique(keys, return_inverse=True)
    return order_of_codes(codes, len(distinct))


def _shuffled(values: Floats) -> Floats:
    """Always the same order, so that the same rows give the same relations."""
    return values[np.random.default_rng(0).permutation(len(values))]
