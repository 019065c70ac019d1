"""Which columns of a table fix which others, and what most rows of each key hold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sdcli.arrays import Bools, Floats, Ints
from sdcli.checks.alone.column import Column
from sdcli.history.columns import Kind
from sdcli.stats.relations import agreements
from sdcli.stats.repeats import row_hashes

# Rows that share a key agree this much more than by chance, as Cohen's κ.
_TIGHT = 0.9
# A value that several rows of a key hold may be meant. So it takes 2 votes to beat 1, and 16 to beat 4.
_REPEATED = 1.5
# Less will do where many sources report on each of many keys, and each key has a value of its own.
_LOOSE, _MANY_ROWS, _MANY_KEYS = 0.3, 8, 20
# There a wrong report is seldom the right value of another key: at most this share of them.
_MOST_BORROWED = 0.4


@dataclass(frozen=True, eq=False)
class Mapping:
    """keys : sorted
    usual, votes, rows : each key's commonest value, with its count and one of its places
    sizes : each key's rows
    pairs, counts : the hashes of the pairs of a key and a value, sorted, and how often each occurs
    """

    key: Column
    value: Column
    is_tight: bool
    keys: Floats
    usual: Floats
    votes: Ints
    rows: Ints
    sizes: Ints
    pairs: NDArray[np.uint64]
    counts: Ints

    @classmethod
    def of(cls, key: Column, value: Column, *, is_tight: bool) -> "Mapping":
        both = np.flatnonzero(~np.isnan(key.cells + value.cells))
        hashes = row_hashes(np.column_stack([key.cells[both], value.cells[both]]))
        pairs, first, counts = np.unique(hashes, return_index=True, return_counts=True)
        order = np.lexsort((-counts, key.cells[both[first]]))
        keys, best = np.unique(key.cells[both[first[order]]], return_index=True)
        rows = both[first[order[best]]]
        votes, sizes = counts[order[best]], np.add.reduceat(counts[order], best)
        return cls(key, value, is_tight, keys, value.cells[rows], votes, rows, sizes, pairs, counts)

    def places(self, keys: Floats) -> tuple[Ints, Bools]:
        """Return where each key is, and whether two rows or more agree on it."""
        places = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return places, (self.keys[places] == keys) & (self.votes[places] > 1)

    def outvoted(self, keys: Floats, values: Floats, places: Ints) -> Bools:
        """For rows that differ from the usual value of their key."""
        hashes = row_hashes(np.column_stack([keys, values]))
        at = np.minimum(np.searchsorted(self.pairs, hashes), len(self.pairs) - 1)
        own = np.where(self.pairs[at] == hashes, self.counts[at], 1)
        votes = self.votes[places]
        return np.asarray(
            (votes >= 2 * own**_REPEATED) & (2 * votes > self.sizes[places]) if self.is_tight else votes > own
        )


def mappings_among(columns: list[Column]) -> list[Mapping]:
    values = np.column_stack([column.cells for column in columns])
    sizes = [np.unique(column.values, return_counts=True)[1] for column in columns]
    is_whole = [not (column.kind is Kind.NUMBER and (column.values % 1).any()) for column in columns]
    mappings = []
    # Rows share a measurement or a minute by chance.
    keys = [j for j, column in enumerate(columns) if is_whole[j] and column.kind is not Kind.DATE]
    for a, kappas in agreements(values, keys):
        has_many_reports = np.count_nonzero(sizes[a] >= _MANY_ROWS) >= max(_MANY_KEYS, len(sizes[a]) / 2)
        for b in np.flatnonzero(kappas >= (_LOOSE if has_many_reports else _TIGHT)).tolist():
            # A customer does not fix an order's number, however few order twice.
            is_finer = np.count_nonzero(sizes[b] > 1) > len(sizes[a])
            if kappas[b] >= _TIGHT:
                mappings += [] if is_finer else [Mapping.of(columns[a], columns[b], is_tight=True)]
            elif columns[b].kind is not Kind.NUMBER:
                mappings += filter(_has_one_truth, [Mapping.of(columns[a], columns[b], is_tight=False)])
    return mappings


def _has_one_truth(mapping: Mapping) -> bool:
    """Whether each key has its own value, and not a share in some that it has in common with others."""
    places, is_known = mapping.places(mapping.key.cells)
    values = mapping.value.cells
    misses = values[is_known & (values != mapping.usual[places]) & ~np.isnan(values)]
    is_own = 2 * len(np.unique(mapping.usual)) >= len(mapping.keys)
    return bool(is_own and np.isin(misses, mapping.usual).sum() <= _MOST_BORROWED * len(misses))
