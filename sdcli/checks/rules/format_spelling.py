from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from sdcli.checks.kit import Batch, Claim, Column, Consequence, Floats, Kind, Level, Marks, Rows, Rule, Tally
from sdcli.checks.shared.mappings import Mapping, mappings_among
from sdcli.history.metrics.categories import Categories
from sdcli.history.rows import hashes_of
from sdcli.stats.english import is_english
from sdcli.stats.slips import Speller
from sdcli.tables.arrow import remembering, spread
from sdcli.text import contrasted

# Dates are compared as text only where they are as few as categories.
_MOST_DATES = 50
# A slip that is less likely to be chance than this stands, whatever the rest of its row holds.
_SURE = 0.02
# So many of a column's commonest texts are learned from.
_MOST_LEARNED = 5000
# The list of English words is full of abbreviations that are shorter than this.
_SHORTEST_WORD = 4
# A text that so many rows hold is a set phrase. Beside it even a sound word is a slip, as in 'Los Angles'.
_SET_PHRASE = 20


class Misspelling(Rule):
    """A rare text looks like a misspelling of a common one.

    Example: city is 'Portlnad' in 1 row, and 'Portland' in 99.

    In a feed or a file: It stays silent where correct values are just as alike, or where the rest of the row
    shows another thing is meant.
    """

    name = "format.spelling"
    consequence = Consequence.NAMES
    level = Level.WARN
    kinds = frozenset({Kind.TEXT, Kind.DATE})

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        texts = batch.related([each for each in columns if each.kind is Kind.TEXT])
        mappings = mappings_among(texts) if len(texts) > 1 else []
        for column in columns:
            cells, counts = column.counted()
            is_list = column.kind is Kind.TEXT or np.count_nonzero(counts > 1) <= _MOST_DATES
            if is_list and counts.size and counts[0] > 1:
                speller = Speller.learn(cells[:_MOST_LEARNED].to_pylist(), counts[:_MOST_LEARNED])
                if speller.chances:
                    yield _slips(column, speller, [each for each in mappings if each.key is column], batch)


def _slips(column: Column, speller: Speller, partners: list[Mapping], batch: Batch) -> Claim:
    hashes = hashes_of(speller.common)
    known = None if batch.is_alone else batch.metric(Categories).known.get(column.place)

    @remembering
    def slips_among(cells: pa.Array) -> Floats:
        """Return for each the place of the text that was meant, or -1, and the chance that it is no slip."""
        texts = cells.to_pylist()
        slips = [
            slip if slip and not _has_other_word(text, speller, slip[0]) else (-1, 1)
            for text, slip in zip(texts, speller.meant(texts), strict=True)
        ]
        return np.array(slips)

    def find(rows: Rows) -> list[Marks]:
        cells, which = rows.distinct(column.place)
        meant, chances = slips_among(cells).T
        places = np.flatnonzero(spread(meant >= 0, which))
        if not places.size:
            return []
        right, n_differ = meant[which[places]].astype(np.intp), np.zeros(len(places))
        for each in partners:
            at, is_known = each.places(hashes[right])
            values = rows.sound[places, each.value.place]
            n_differ += np.where(is_known & ~np.isnan(values), np.where(values == each.usual[at], -1, 1), 0)
        marks = Marks(column.place, places, [speller.common[k] for k in right.tolist()])
        is_slip = (n_differ <= 0) | (chances[which[places]] < _SURE)
        # In a feed, a value that earlier batches held is established, however rare it is in this one.
        if known is not None:
            is_slip &= ~known.holds(rows.values[places, column.place])
            texts = cells.to_pylist()
            is_slip &= np.array([not _is_new_code(texts[k]) for k in which[places].tolist()], dtype=bool)
        return [marks.only(is_slip)]

    def describe(tally: Tally) -> str:
        if len(tally.written) > 1:
            return f"{column.name} looks misspelt in {tally.rows} ({tally.such_as})"
        ((written, meant),) = tally.written
        wrong, right = contrasted(written, meant or "")
        return f"{column.name} is {wrong} in {tally.rows}, and {right} in {tally.counts[meant or '']:,}"

    return Claim((column.name,), describe, find=find, counts=column.counter_of(speller.common))


def _is_new_code(text: str) -> bool:
    """Such as IL beside FL, or customer 1764 beside 764."""
    return len(text) < _SHORTEST_WORD or text.isdecimal()


def _has_other_word(text: str, speller: Speller, near: int) -> bool:
    """Whether it differs only in sound words, as 'oak trail' does from 'oak trial'."""
    if speller.counts[near] >= _SET_PHRASE:
        return False
    words, meant_words = text.lower().split(), speller.common[near].lower().split()
    others = [word for word in words if word not in meant_words]
    is_sound = all(len(word) >= _SHORTEST_WORD and is_english(word) for word in others)
    return bool(others) and len(words) == len(meant_words) > 1 and is_sound
