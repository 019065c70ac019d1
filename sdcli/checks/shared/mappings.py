"""Which columns of a table fix which others, and what most rows of each key hold."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from sdcli.checks.kit import Bools, Column, Floats, Ints, Kind, Meaning, Rows
from sdcli.frozen import frozen
from sdcli.stats.relations import agreements
from sdcli.stats.repeats import row_hashes

#: A blank cell votes as this value, which no number, date or hash of a text is.
BLANK = -np.finfo(float).max / 4
# Rows that share a key agree this much more than by chance, as Cohen's κ.
_LEAST_AGREEMENT = 0.9
# It takes so many rows to outvote one.
_LEAST_VOTES = 3
# A value that is right for another key is plausible against fewer: two firms may have one name.
_PLAIN_VOTES = 20
# A second value that several rows of a key hold is meant, as Portland is in Maine as well as in Oregon. It
# takes this share of them, but no fewer than three rows and no more than five.
_COMMON_SHARE, _COMMON_ROWS = 0.05, (3, 5)
# A column fixes nothing if more than this share of the rows that disagree hold such values.
_MOST_COMMON = 0.25
# A column with more blanks than this may be left open.
_MOST_BLANK = 0.1


@frozen(eq=False)
class Mapping:
    """keys : sorted
    usual, votes, rows : each key's commonest value, with its count and one of its places
    sizes : each key's rows
    pairs, counts : the hashes of the pairs of a key and a value, sorted, and how often each occurs
    """

    key: Column
    value: Column
    keys: Floats
    usual: Floats
    votes: Ints
    rows: Ints
    sizes: Ints
    pairs: NDArray[np.uint64]
    counts: Ints

    @classmethod
    def of(cls, key: Column, value: Column) -> "Mapping":
        values = with_blanks(value.batch.sample, value)
        both = np.flatnonzero(~np.isnan(key.cells) & ~np.isnan(values))
        hashes = row_hashes(np.column_stack([key.cells[both], values[both]]))
        pairs, first, counts = np.unique(hashes, return_index=True, return_counts=True)
        order = np.lexsort((-counts, key.cells[both[first]]))
        keys, best = np.unique(key.cells[both[first[order]]], return_index=True)
        rows = both[first[order[best]]]
        votes, sizes = counts[order[best]], np.add.reduceat(counts[order], best)
        return cls(key, value, keys, values[rows], votes, rows, sizes, pairs, counts)

    def places(self, keys: Floats) -> tuple[Ints, Bools]:
        """Return where each key is, and whether two rows or more agree on a value for it."""
        places = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        is_known = (self.keys[places] == keys) & (self.votes[places] > 1)
        return places, is_known & (self.usual[places] != BLANK)

    def outvoted(self, keys: Floats, values: Floats, places: Ints) -> Bools:
        """For rows that differ from the usual value of their key."""
        own, votes = self._count_of(keys, values), self.votes[places]
        # A blank claims no other value, so a majority is enough against it.
        has_lead = (votes >= _LEAST_VOTES * own) | (values == BLANK)
        has_majority = has_lead & (2 * votes > self.sizes[places])
        return np.asarray(has_majority & ~self._are_common(values, own, places))

    def has_sound_exceptions(self) -> bool:
        """Whether the rows that disagree with their key are how the world is, and not slips."""
        places, is_known = self.places(self.key.cells)
        values = with_blanks(self.value.batch.sample, self.value)
        disagrees = is_known & (values != self.usual[places]) & ~np.isnan(values)
        keys, values, places = self.key.cells[disagrees], values[disagrees], places[disagrees]
        is_common = self._are_common(values, self._count_of(keys, values), places)
        is_plausible = np.isin(values, self.usual) & (self.votes[places] < _PLAIN_VOTES)
        return bool(is_common.sum() > _MOST_COMMON * len(keys) or 2 * is_plausible.sum() > len(keys))

    def _are_common(self, values: Floats, counts: Ints, places: Ints) -> Bools:
        least = np.clip(_COMMON_SHARE * self.sizes[places], *_COMMON_ROWS)
        return np.asarray((counts >= least) & (values != BLANK))

    def _count_of(self, keys: Floats, values: Floats) -> Ints:
        hashes = row_hashes(np.column_stack([keys, values]))
        at = np.minimum(np.searchsorted(self.pairs, hashes), len(self.pairs) - 1)
        return np.where(self.pairs[at] == hashes, self.counts[at], 1)


def may_be_blank(column: Column) -> bool:
    return column.blank_share > _MOST_BLANK


def with_blanks(rows: Rows, column: Column) -> Floats:
    """Return a column's values, with BLANK for a blank and NaN for a suspect cell."""
    return np.where(rows.blanks(column.place), BLANK, rows.sound[:, column.place])


def mappings_among(columns: list[Column]) -> list[Mapping]:
    keys = list(filter(_may_be_key, columns))
    if not keys:
        return []
    key_cells = np.column_stack([key.cells for key in keys])
    # A few blanks are faults, and no reason to doubt that one column fixes another.
    values = np.column_stack(
        [with_blanks(each.batch.sample, each) if may_be_blank(each) else each.cells for each in columns]
    )
    sizes = {column: np.unique(column.values, return_counts=True)[1] for column in columns}
    mappings = []
    for key, kappas in zip(keys, agreements(key_cells, values), strict=True):
        for value in compress(columns, kappas >= _LEAST_AGREEMENT):
            # A customer does not fix an order's number, however few order twice.
            is_finer = np.count_nonzero(sizes[value] > 1) > len(sizes[key])
            if value is not key and not is_finer:
                mappings.append(Mapping.of(key, value))
    return [mapping for mapping in mappings if not mapping.has_sound_exceptions()]


def _may_be_key(column: Column) -> bool:
    """Rows share a measurement, a count or a minute by chance."""
    is_amount = column.kind is Kind.NUMBER and column.meaning in (Meaning.COUNT, Meaning.SIZE, Meaning.AGE)
    return not (column.has_decimals or is_amount) and column.kind is not Kind.DATE
