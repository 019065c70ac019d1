"""Texts of one column that are names of the same thing, such as 'New Zealand', 'N.Z.' and 'new-zealand'.

Texts with the same *key* are one thing. A key is then joined to another if it is short for that one alone.
"""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from urllib.parse import unquote

from sdcli.stats.english import is_english

# Signs such as those of C++, A- and <5 are part of a name, and so is what stands between two digits.
_WORD = re.compile(r"(?:(?<!\w)[-−.](?=\d))?[^\W_]+(?:(?<=\d)[^\w]+(?=\d)[^\W_]+)*|[+#<>=%$€£≤≥]|(?<=\w)-$")
# In a route or a match, the order of the words matters.
_DIRECTED = re.compile(r"\d|[-–/>→_]|\b(to|from|vs?|at|in|on|by|over|not)\b", re.IGNORECASE)
_SMALL_WORDS = {"of", "and", "the", "for"}
_ANSWERS = ({"yes", "y", "true", "t", "1"}, {"no", "n", "false", "f", "0"})
#: By its letters: among more texts than this, one has a given abbreviation by chance.
_MOST_RIVALS = {1: 6, 2: 40, 3: 400, 4: 4000, 5: 4000}
# First letters are this many at most, and a word that has a slip this many at least.
_LONGEST_PREFIX, _SHORTEST_WORD = 3, 5
# A column shortens its words as a habit if this share of its texts are short for another.
_HABIT = 0.2
# A loose abbreviation counts if it or its name is in so many rows. Rare texts fit each other by chance.
_ESTABLISHED = 10
_ROMAN = re.compile("[IVX]+")
# Only a list of no more things than this is searched for slips, and for a name with more words.
_SHORT_LIST = 100
# A name with more words is in under this share as many rows as the usual one.
_RARER = 1 / 8

#: A text's words in small letters, without accents or punctuation.
Key = tuple[str, ...]


def variants(texts: Sequence[str], counts: Sequence[int]) -> list[list[int]]:
    """Return the places of the texts of each thing that has several names, the commonest name first.

    texts, counts : a column's distinct texts, the commonest first
    """
    names = _Names(texts, counts)
    links = [*names.spellings(), *names.answers(), *names.abbreviations(), *names.contractions()]
    if len(names.first) <= _SHORT_LIST:
        links += [*names.slips(), *names.longer_names()]

    things = {k: [k] for k in range(len(texts))}
    for a, b in links:
        if things[a] is not things[b]:
            joined = sorted(things[a] + things[b])
            things |= dict.fromkeys(joined, joined)
    return [places for k, places in things.items() if len(places) > 1 and places[0] == k]


def bare_name(text: str) -> str:
    """Return what two spellings of a name share."""
    return "".join(_key_of(text))


@lru_cache(maxsize=16_384)
def _key_of(text: str) -> Key:
    plain = unicodedata.normalize("NFKD", html.unescape(unquote(text)).casefold())
    # The marks of other scripts are no accents.
    plain = re.sub(r"(?<=[a-z])[\u0300-\u036f]+|['’]", "", plain)
    words = _WORD.findall(unicodedata.normalize("NFC", plain).replace("&", " and "))
    marks = [each for each in plain if unicodedata.category(each) in ("Mn", "Mc", "So")]
    return (*(words[1:] if words[:1] == ["the"] else words), *marks)


class _Names:
    """Each method yields pairs of places among the texts."""

    def __init__(self, texts: Sequence[str], counts: Sequence[int]) -> None:
        self._texts, self._counts = texts, counts
        self._keys = list(map(_key_of, texts))
        #: The commonest text of each key.
        self.first: dict[Key, int] = {}
        for k, key in enumerate(self._keys):
            if key:
                self.first.setdefault(key, k)

    def spellings(self) -> Iterator[tuple[int, int]]:
        """Case, accents, punctuation, spaces and the order of the words. One letter's case may be meant."""
        first: dict[str, int] = {}
        for k, key in enumerate(self._keys):
            letters = "".join(key)
            if len(letters) > 1:
                yield first.setdefault(letters, k), k
            if len(key) > 1 and min(map(len, key)) > 1 and not _DIRECTED.search(self._texts[k]):
                yield first.setdefault(" ".join(sorted(key)), k), k

    def answers(self) -> Iterator[tuple[int, int]]:
        words = [" ".join(key) for key in self._keys]
        # Without a yes, F and N stand for other things.
        if set(words) <= set.union(*_ANSWERS) and all(answer.intersection(words) for answer in _ANSWERS):
            for answer in _ANSWERS:
                yield from combinations([k for k, word in enumerate(words) if word in answer], 2)

    def abbreviations(self) -> Iterator[tuple[int, int]]:
        """Initials, as NZ; or first letters, as F for female."""
        short = {"".join(key): k for key, k in reversed(self.first.items()) if self._may_be_short(k)}
        n_short = Counter(map(len, short))
        by_initials, by_prefix = self._by_initials(), self._by_prefix(set(short.values()))
        found = []
        for letters, k in short.items():
            meant = by_initials.get(letters, []) + by_prefix.get(letters, [])
            if len(meant) != 1:
                continue
            source = by_initials if letters in by_initials else by_prefix
            n_rivals = sum(len(each) == len(letters) for each in source)
            if max(n_rivals, n_short[len(letters)]) <= _MOST_RIVALS[len(letters)]:
                found.append((meant[0], k))
        # 'Man' is no short 'Manager', unless the column shortens other words too, as with 'Mon' and 'Tue'.
        n_like_words = sum(_is_like_a_word(self._texts[k]) for _, k in found)
        is_habit = n_like_words > 2 and n_like_words >= _HABIT * len(self.first)
        found = [pair for pair in found if is_habit or not _is_like_a_word(self._texts[pair[1]])]
        found += self._loose_abbreviations(short, by_initials, found)
        # F and f are two texts with one key.
        meant_by_key = {self._keys[k]: meant for meant, k in found}
        yield from ((meant_by_key[key], k) for k, key in enumerate(self._keys) if key in meant_by_key)

    def _loose_abbreviations(
        self, short: dict[str, int], by_initials: dict[str, list[int]], found: list[tuple[int, int]]
    ) -> list[tuple[int, int]]:
        """Initials with one more letter, as NYC; and TX in a column that has NY for New York and others."""
        if max(len(short), len(by_initials)) > _MOST_RIVALS[2]:
            return []
        joined = {k for pair in found for k in pair}
        words = {key[0]: k for key, k in self.first.items() if len(key) == 1 and k not in joined}
        words = {word: k for word, k in words.items() if len(word) >= _SHORTEST_WORD - 1}
        n_found = Counter(len("".join(self._keys[k])) for _, k in found)
        loose = []
        for letters, k in short.items():
            if k in joined or len(letters) not in (2, 3) or not self._texts[k].isupper():
                continue
            meant = by_initials.get(letters[:-1], [])
            if not meant and n_found[len(letters)] > 1:
                meant = [place for word, place in words.items() if _is_short_for(letters, word)]
            if len(meant) == 1 and max(self._counts[k], self._counts[meant[0]]) >= _ESTABLISHED:
                loose.append((meant[0], k))
        return loose

    def contractions(self) -> Iterator[tuple[int, int]]:
        """One word with a full stop is short for another, as in 'Sr. Director' and 'Senior Director'."""
        by_rest: dict[tuple[Key, Key], list[Key]] = {}
        for key in self.first:
            for i in range(len(key) if len(key) > 1 else 0):
                by_rest.setdefault((key[:i], key[i + 1 :]), []).append(key)
        for k, key in enumerate(self._keys):
            for word in re.findall(r"\b([a-z]{2,5})\.", self._texts[k].lower()) if len(key) > 1 else ():
                if word in key:
                    i = key.index(word)
                    meant = [each for each in by_rest[key[:i], key[i + 1 :]] if _is_short_for(word, each[i])]
                    if len(meant) == 1:
                        yield self.first[meant[0]], k

    def slips(self) -> Iterator[tuple[int, int]]:
        """A slip that many rows repeat. One of the two words is English, and the other is not."""
        from rapidfuzz.distance import OSA

        for (one, a), (other, b) in combinations(self.first.items(), 2):
            pairs = [pair for pair in zip(one, other, strict=False) if pair[0] != pair[1]]
            if len(one) != len(other) or len(pairs) != 1 or not "".join(pairs[0]).isalpha():
                continue
            usual, rare = pairs[0]
            is_shuffled = sorted(usual) == sorted(rare) and usual[0] == rare[0]
            is_near = len(usual) >= _SHORTEST_WORD and (is_shuffled or OSA.distance(usual, rare) == 1)
            if (
                is_near
                and self._counts[b] > 2
                and not is_english(rare)
                and (is_shuffled or is_english(usual))
            ):
                yield a, b

    def longer_names(self) -> Iterator[tuple[int, int]]:
        """A rare name that only adds a word or two to a usual one, as 'Crypto Currency' does."""
        for usual, a in self.first.items():
            longer = [
                k for key, k in self.first.items() if len(key) > len(usual) and key[: len(usual)] == usual
            ]
            if len(longer) == 1 and self._counts[longer[0]] < _RARER * self._counts[a]:
                added = self._texts[longer[0]][len(self._texts[a]) :]
                if len(self._texts[a]) >= _SHORTEST_WORD and re.fullmatch(r"( of)? [A-Za-z]{4,}", added):
                    yield a, longer[0]

    def _may_be_short(self, k: int) -> bool:
        letters = "".join(self._keys[k])
        is_one_word = len(self._keys[k]) in (1, len(letters))
        is_marked = self._texts[k].isupper() or len(letters) <= _LONGEST_PREFIX
        return (
            letters.isalpha()
            and letters.isascii()
            and len(letters) in _MOST_RIVALS
            and is_one_word
            and is_marked
        )

    def _by_initials(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for key, k in self.first.items():
            words = [word for word in key if word not in _SMALL_WORDS]
            if len(words) < 2 or not all(len(word) > 1 and word.isalpha() for word in words):
                continue
            initials = "".join(word[0] for word in words)
            if initials not in words:  # as in 'QA Analyst'
                found.setdefault(initials, []).append(k)
        return found

    def _by_prefix(self, short: set[int]) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for key, k in self.first.items():
            text = self._texts[k]
            if len(key) > 1 or not _is_whole_word(text):
                continue
            word = key[0]
            longest = min(_LONGEST_PREFIX, len(word) - 1)
            if k in short and len(text) <= _LONGEST_PREFIX:  # short itself, as 'Mon' is
                longest = 1 if _is_like_a_word(text) else 0
            for n in range(1, longest + 1):
                if not (text.isupper() and n > 1 and is_english(word[:n])):
                    found.setdefault(word[:n], []).append(k)
        return found


def _is_whole_word(text: str) -> bool:
    """Two letters may be a code themselves, and so may capitals that are no English word."""
    if len(text) <= 2 or not text.isalpha() or _ROMAN.fullmatch(text):
        return False
    return is_english(text.lower()) if text.isupper() else text[1:].islower()


def _is_like_a_word(text: str) -> bool:
    return len(text) > 1 and text.isalpha() and not text.isupper()


def _is_short_for(short: str, word: str) -> bool:
    return len(word) > len(short) + 1 and bool(re.match(".*".join(short), word))
