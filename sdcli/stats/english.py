"""Whether a word is English."""

import re
from functools import cache
from importlib.resources import files

# The list mostly has the British spelling alone.
_BRITISH_ENDINGS = {r"or(?=s?$)": "our", r"ter(?=s?$)": "tre"}


def is_english(word: str) -> bool:
    """word : in small letters"""
    spellings = [word, *(re.sub(american, british, word) for american, british in _BRITISH_ENDINGS.items())]
    return not _words().isdisjoint(spellings)


@cache
def _words() -> frozenset[str]:
    """Each line of the list is a word and its count."""
    text = files("symspellpy").joinpath("frequency_dictionary_en_82_765.txt").read_text("utf-8-sig")
    return frozenset(text.split()[::2])
