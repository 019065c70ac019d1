from collections.abc import Iterator

import numpy as np

from sdcli.checks.alone.column import Column
from sdcli.checks.alone.mappings import Mapping, mappings_among
from sdcli.checks.alone.rows import TableRows
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Marks, Suspicion, Tally
from sdcli.checks.result import Level
from sdcli.checks.rule import Rule
from sdcli.columns.spec import Kind
from sdcli.history.hashes import hashes_of
from sdcli.stats.english import is_english
from sdcli.stats.slips import Speller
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
    """A rare text is a commoner one with a slip or two, as 'Portlnad' is 'Portland'.

    Where a column's established values lie as close to each other, as names and codes do, that proves
    nothing. Nor does it where the rest of the row differs too: MARIN is no misspelt MARION if it lies in
    another state. Nor is 'oak trail' a slip of 'oak trial', unless many rows hold that.
    """

    name, level, kinds = "format.spelling", Level.WARN, frozenset({Kind.TEXT, Kind.DATE})

    def judge_alone(self, survey: Survey, columns: list[Column]) -> Iterator[Suspicion]:
        texts = survey.related([each for each in columns if each.kind is Kind.TEXT])
        mappings = mappings_among(texts) if len(texts) > 1 else []
        for column in columns:
            cells, counts = column.counted()
            is_list = column.kind is Kind.TEXT or np.count_nonzero(counts > 1) <= _MOST_DATES
            if is_list and counts.size and counts[0] > 1:
                speller = Speller.learn(cells[:_MOST_LEARNED].to_pylist(), counts[:_MOST_LEARNED])
                if speller.chances:
                    yield _slips(column, speller, [each for each in mappings if each.key is column], survey)


def _slips(column: Column, speller: Speller, partners: list[Mapping], survey: Survey) -> Suspicion:
    hashes = hashes_of(speller.common)

    def find(rows: TableRows) -> list[Marks]:
        cells, which = rows.distinct(column.place)
        texts = cells.to_pylist()
        slips = [
            slip if slip and not _has_other_word(text, speller, slip[0]) else (-1, 1)
            for text, slip in zip(texts, speller.meant(texts), strict=True)
        ]
        meant, chances = np.array(slips).T
        places = np.flatnonzero(meant[which] >= 0)
        right, n_differ = meant[which[places]].astype(np.intp), np.zeros(len(places))
        for each in partners:
            at, is_known = each.places(hashes[right])
            values = rows.values[places, each.value.place]
            n_differ += np.where(is_known & ~np.isnan(values), np.where(values == each.usual[at], -1, 1), 0)
        marks = Marks(column, places, [speller.common[k] for k in right.tolist()])
        return [marks.only((n_differ <= 0) | (chances[which[places]] < _SURE))]

    def describe(tally: Tally) -> str:
        if len(tally.written) > 1:
            return f"{column.name} looks misspelt in {tally.rows} ({tally.such_as})"
        ((written, meant),) = tally.written
        count = speller.known[meant or ""] * survey.n_rows / len(survey.sample)
        usual = f"{count:,.0f}" if survey.is_whole else f"about {float(f'{count:.2g}'):,.0f}"
        wrong, right = contrasted(written, meant or "")
        return f"{column.name} is {wrong} in {tally.rows}, and {right} in {usual}"

    return Suspicion((column,), find, describe)


def _has_other_word(text: str, speller: Speller, near: int) -> bool:
    """Whether it differs only in sound words, as 'oak trail' does from 'oak trial'."""
    if speller.counts[near] >= _SET_PHRASE:
        return False
    words, meant_words = text.lower().split(), speller.common[near].lower().split()
    others = [word for word in words if word not in meant_words]
    is_sound = all(len(word) >= _SHORTEST_WORD and is_english(word) for word in others)
    return bool(others) and len(words) == len(meant_words) > 1 and is_sound
