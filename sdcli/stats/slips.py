"""Rare texts that are a common one, mistyped.

Names and codes lie close to each other by right. So each kind of slip counts only where far more rare texts
show it than the column's established texts lead one to expect.
"""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum

import numpy as np

from sdcli.arrays import Ints
from sdcli.frozen import frozen

# The text that was meant is this many times as common. Only so many of the commonest are compared with.
_COMMONER, _MOST_COMMON = 3, 500
# For several edits at once, it is this many times as common.
_FAR_COMMONER = 8
# It may be one edit away for every so many characters, and no more than the second number.
_CHARACTERS_PER_EDIT, _MOST_EDITS = 6, 5
# Shorter texts are one letter apart by chance: cat, car, can.
_SHORTEST_WORD = 4
# A kind of slip counts if chance explains no more than this share of what it finds.
_MOST_BY_CHANCE = 0.12
# The usual rate of chance counts as much as so many of the column's own established texts.
_PRIOR_TEXTS = 10
# Once a column has shown so many different slips, the weaker kinds are as likely as a changed letter.
_MANY_SLIPS = 3
# A list of no more texts than this is closed, if they fill this share of the rows.
_FEW_TEXTS, _LEAST_SOUND = 4, 0.6
# Above this share of its model's count, a text is established although it lies near it.
_MOST_RELATIVE_COUNT = 0.2
# So many of the nearest texts are looked at.
_MOST_NEIGHBOURS = 4
_DIGITS = re.compile(r"\d+")


class Slip(Enum):
    """With the share of a column's texts that usually lie so near another by chance."""

    SWAP = 0.0005
    LENGTH = 0.01
    LETTER = 0.02
    SEVERAL = 0.05
    SHORT_LENGTH = 0.1
    DIGIT_LENGTH = 0.2
    SHORT = 0.3
    DIGIT = 0.4


@frozen(eq=False)
class Speller:
    """common, counts : the texts that others are compared with, the commonest first
    chances : for each kind of slip that counts here, the share of its finds that chance explains
    """

    common: list[str]
    counts: Ints
    chances: dict[Slip, float]
    known: dict[str, int]

    @classmethod
    def learn(cls, texts: Sequence[str], counts: Ints) -> "Speller":
        """texts, counts : a column's distinct texts, the commonest first"""
        n_common = min(int(np.sum(counts > 1)), _MOST_COMMON)
        common = list(texts[:n_common])
        found, by_chance, others = _tally(_neighbours(texts, common), counts.tolist())
        n_rare, n_established = sum(count <= 2 for count in others), sum(count > 2 for count in others)

        def chance(slip: Slip, usual: float) -> float:
            rate = (by_chance[slip] + usual * _PRIOR_TEXTS) / (n_established + _PRIOR_TEXTS)
            return rate * (1 + n_rare / max(found[slip], 1))

        chances = {slip: chance(slip, slip.value) for slip in Slip}
        n_sure = sum(found[slip] for slip in Slip if chances[slip] <= _MOST_BY_CHANCE)
        # In a closed list of a few short words, such as yes and no, every rare text is a slip of one.
        is_closed = len(others) <= _FEW_TEXTS and found.total() > max(_MANY_SLIPS, len(others))
        is_closed &= sum(others) >= _LEAST_SOUND * counts.sum()
        if n_sure >= _MANY_SLIPS or is_closed:
            weak = [slip for slip in Slip if is_closed or slip is not Slip.SHORT]
            chances |= {slip: chance(slip, min(slip.value, Slip.LETTER.value)) for slip in weak}
        chances = {slip: share for slip, share in chances.items() if share <= _MOST_BY_CHANCE}
        return cls(common, counts[:n_common], chances, dict(zip(texts, counts.tolist(), strict=True)))

    def meant(self, texts: Sequence[str]) -> list[tuple[int, float] | None]:
        """Return for each slip its place among the common texts, and the chance that it is none."""
        found = []
        for text, near in zip(texts, _neighbours(texts, self.common if self.chances else []), strict=True):
            count = self.known.get(text, 1)
            slips = (
                (i, self.chances[slip])
                for i, slip in near
                if slip in self.chances and _is_commoner(self.counts[i], count, slip)
            )
            found.append(next(slips, None))
        return found


def _tally(
    neighbours: list[list[tuple[int, Slip]]], counts: list[int]
) -> tuple[Counter[Slip], Counter[Slip], list[int]]:
    """Count the texts that look like slips, and the established ones that lie as near each other.

    Also return the counts of the texts that look like none.
    """
    found, by_chance, others = Counter[Slip](), Counter[Slip](), []
    for count, near in zip(counts, neighbours, strict=True):
        if commoner := [slip for i, slip in near if _is_commoner(counts[i], count, slip)]:
            found[commoner[0]] += 1
            continue
        others.append(count)
        if near and count > 2:
            by_chance.update(
                {slip for i, slip in near if counts[i] > 2 and not _is_commoner(count, counts[i])}
            )
    return found, by_chance, others


def _is_commoner(count: int, other: int, slip: Slip = Slip.LETTER) -> bool:
    """A slip that is made again and again is still far rarer than the right spelling."""
    if slip is Slip.SEVERAL and count < _FAR_COMMONER * other:
        return False
    return bool(
        count >= (2 if other == 1 else _COMMONER * other if other == 2 else other / _MOST_RELATIVE_COUNT)
    )


def _neighbours(texts: Sequence[str], common: list[str]) -> list[list[tuple[int, Slip]]]:
    """Return for each text the common ones that it lies near, the nearest and then the commonest first."""
    from rapidfuzz.distance import OSA
    from rapidfuzz.process import cdist

    near: list[list[tuple[int, Slip]]] = [[] for _ in texts]
    if not (common and len(texts)):
        return near
    reach = np.clip(np.array(list(map(len, common))) // _CHARACTERS_PER_EDIT, 1, _MOST_EDITS)
    distances = cdist(texts, common, scorer=OSA.distance, score_cutoff=int(reach.max()), dtype=np.uint8)
    rows, columns = np.nonzero((distances <= reach) & (distances > 0))
    order = np.lexsort((columns, distances[rows, columns], rows))
    order = order[np.arange(len(order)) - np.searchsorted(rows, rows) < _MOST_NEIGHBOURS]
    for k, i in zip(rows[order].tolist(), columns[order].tolist(), strict=True):
        if slip := _kind_of_slip(texts[k], common[i], int(distances[k, i])):
            near[k].append((i, slip))
    return near


def slip_between(written: str, meant: str) -> Slip | None:
    return next((slip for _, slip in _neighbours([written], [meant])[0]), None)


def _kind_of_slip(written: str, meant: str, n_edits: int) -> Slip | None:
    if not written:
        return None
    is_as_long = len(written) == len(meant)
    if _DIGITS.sub("", written) == _DIGITS.sub("", meant):
        return None if n_edits > 1 else Slip.DIGIT if is_as_long else Slip.DIGIT_LENGTH
    if n_edits > 1:
        return Slip.SEVERAL
    is_swap = is_as_long and sorted(written) == sorted(meant)
    if _length_of_changed_word(written, meant) < _SHORTEST_WORD and not (
        is_swap and len(meant) >= _SHORTEST_WORD
    ):
        return Slip.SHORT if is_as_long and not is_swap else Slip.SHORT_LENGTH
    return Slip.SWAP if is_swap else Slip.LETTER if is_as_long else Slip.LENGTH


def _length_of_changed_word(written: str, meant: str) -> int:
    """Class A is as near to Class AA as A is to AA. A space that is lost or gained is in no word."""
    if written.count(" ") != meant.count(" "):
        return len(meant)
    return max(
        (len(b) for a, b in zip(written.split(" "), meant.split(" "), strict=True) if a != b), default=0
    )
