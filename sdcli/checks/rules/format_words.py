import re
from collections import Counter

import numpy as np

from sdcli.checks.kit import CellRule, Claim, Column, Consequence, Kind, Level, Marks, Rows, Tally
from sdcli.stats.english import is_english
from sdcli.stats.slips import Slip, Speller, slip_between
from sdcli.tables.forms import LETTERS

_WORD = re.compile(r"[^\W\d_]{3,}")
_SEVERAL_WORDS = rf"[{LETTERS}]{{3}}[^{LETTERS}]+\S|\S[^{LETTERS}]+[{LETTERS}]{{3}}"
_MOST_LEARNED = 5000
# Words lie near each other far more often than whole values do. So a column must show this many slips.
_LEAST_SLIPS = 3
# And a word must have this many letters, and be in so many different texts.
_SHORTEST, _LEAST_TEXTS = 5, 3
# Where more of the likely slips than this are English words, the rest are names and words of other languages.
_MOST_ENGLISH = 0.25


class MisspeltWord(CellRule):
    """A word within a longer text looks like a misspelling of a common word.

    Example: address has a word that looks misspelt in 3 rows (such as '12 OAK STRETE' instead of '12 OAK
    STREET').

    In a feed or a file: The column must have three different misspellings. English words never count.
    """

    name = "format.words"
    consequence = Consequence.NAMES
    level = Level.WARN
    kinds = frozenset({Kind.TEXT})

    def marks(self, column: Column) -> Claim | None:
        cells, counts = column.counted()
        if not counts.size or column.share(_SEVERAL_WORDS) < 1 / 2:
            return None
        texts = cells[:_MOST_LEARNED].to_pylist()
        words = Counter(word for text in texts for word in dict.fromkeys(_WORD.findall(text.lower())))
        ordered = words.most_common(_MOST_LEARNED)
        speller = Speller.learn([word for word, _ in ordered], np.array([n for _, n in ordered], dtype=int))
        # A text that many rows hold is meant as it stands.
        established = set(cells[: np.count_nonzero(counts > 2)].to_pylist())

        def mended(texts: list[str]) -> list[str | None]:
            held = {word for text in texts for word in _WORD.findall(text.lower())}
            near = _near_words(speller, list(held))
            slips = {word: meant for word, meant in near.items() if not is_english(word)}
            return [None if text in established else _mended(text, slips) for text in texts]

        near = _near_words(speller, list(words))
        n_english = sum(map(is_english, near))
        if len(near) - n_english < _LEAST_SLIPS or n_english > _MOST_ENGLISH * len(near):
            return None

        def find(rows: Rows) -> list[Marks]:
            cells, which = rows.distinct(column.place)
            meant = mended(cells.to_pylist())
            places = np.flatnonzero(np.array([each is not None for each in meant])[which])
            return [Marks(column.place, places, [meant[k] for k in which[places].tolist()])]

        def describe(tally: Tally) -> str:
            return f"{column.name} has a word that looks misspelt in {tally.rows} ({tally.such_as})"

        return Claim((column.name,), describe, find=find)


def _near_words(speller: Speller, words: list[str]) -> dict[str, str]:
    """Return the common word that each rare one lies near. A plural does not count."""
    pairs = (
        (word, speller.common[each[0]])
        for word, each in zip(words, speller.meant(words), strict=True)
        if each
    )
    return {
        word: meant
        for word, meant in pairs
        if len(meant) >= _SHORTEST
        and speller.known[meant] >= _LEAST_TEXTS
        and not _is_established(word, meant, speller)
        and word.rstrip("s") != meant.rstrip("s")
    }


def _is_established(word: str, meant: str, speller: Speller) -> bool:
    """The same two letters may be swapped again and again, but a wrong letter is another each time."""
    return speller.known.get(word, 1) >= _LEAST_TEXTS and slip_between(word, meant) is Slip.LETTER


def _mended(text: str, slips: dict[str, str]) -> str | None:
    def mend(match: re.Match[str]) -> str:
        if (meant := slips.get(match[0].lower())) is None:
            return match[0]
        return (
            meant.upper() if match[0][1:].isupper() else meant if match[0].islower() else meant.capitalize()
        )

    mended = _WORD.sub(mend, text)
    return None if mended == text else mended
