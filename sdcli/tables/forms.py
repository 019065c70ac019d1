"""How text is written, apart from what it says: the forms of codes and dates, and garbled letters.

A *mask* has a character for each of a value's: AB-0123 has the mask aa-0999. Its *form* drops the lengths,
which leaves a-9.
"""

import re
import string
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools
from sdcli.frozen import frozen
from sdcli.tables.arrow import from_strings, matching, may_hold_near_end, text_bytes, to_mask, translated

#: Letters and digits are told apart, or they are not, which suits hexadecimal ids.
FINE = bytes.maketrans((string.ascii_letters + string.digits).encode(), b"a" * 52 + b"9" * 10)
COARSE = bytes.maketrans((string.ascii_letters + string.digits).encode(), b"x" * 62)
#: The letters of most alphabets, for a class in a regular expression. Arrow is slow to compile `\pL`.
LETTERS = r"a-zA-Z\x{C0}-\x{1FFF}\x{3040}-\x{D7FF}"
RUN = re.compile(r"[09]+|a+|x+|.", re.DOTALL)
# A run of letters whose length varies, and goes beyond this, is a word.
_LONGEST_PREFIX = 3
_OFFSET_BEHIND = r"(\d:\d\d:\d\d(?:\.\d+)? ?)-(\d\d:?\d\d)$"
# What Windows-1252 and Latin-1 show for the later bytes of a character in UTF-8.
_LATER = r"[\x{80}-\x{BF}€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]"
_GARBLED = rf"\x{{FFFD}}|[ÂÃ]{_LATER}|[â-é]{_LATER}{{2}}|([ÎÏÐÑ×ØÙ]{_LATER}){{2}}|[a-z][ÄÅ]{_LATER}|ðŸ|ï¿½"


def masks(text: pa.Array, classes: bytes) -> pa.Array:
    """classes : `FINE` or `COARSE`. Under `FINE`, a zero that pads a value stays 0."""
    raw = text_bytes(text)
    if b"." in raw and b".0" in raw:  # 7.0 is 7, as it is for `text_values`
        text = pc.replace_substring_regex(text, r"^(-?\d+)\.0$", r"\1")
    # A time west of Greenwich is written like one east of it.
    if b":" in raw and may_hold_near_end(text, b"-", [len("-0500"), len("-05:00")]):
        text = pc.replace_substring_regex(text, _OFFSET_BEHIND, r"\1+\2")
    if not raw.isascii():
        text = pc.replace_substring_regex(text, r"\pL\pM*", "a")
    found = translated(text, classes)
    if classes is FINE and pc.any(padded := pc.starts_with(text, "0")).as_py():
        return pc.if_else(padded, pc.utf8_replace_slice(found, 0, 1, "0"), found)
    return found


def of_other_forms(text: pa.Array, classes: bytes, fits: Callable[[str], bool]) -> Bools:
    """Mark the filled cells whose mask does not fit."""
    found = masks(text, classes)
    odd = [mask for mask in pc.unique(found).to_pylist() if mask and not fits(mask)]
    return to_mask(pc.is_in(found, from_strings(odd))) if odd else np.zeros(len(text), dtype=bool)


def form_of(mask: str) -> str:
    return "".join(run[0] for run in RUN.findall(mask.replace("0", "9")))


@frozen
class Forms:
    """The forms of a column.

    lengths : for each form, the lengths that each of its runs has had
    """

    lengths: dict[str, list[set[int]]]

    @classmethod
    def of(cls, usual_masks: Iterable[str]) -> "Forms":
        lengths: dict[str, list[set[int]]] = {}
        for mask in usual_masks:
            runs = RUN.findall(mask)
            for seen, run in zip(lengths.setdefault(form_of(mask), [set() for _ in runs]), runs, strict=True):
                seen.add(len(run))
        return cls(lengths)

    @property
    def has_words(self) -> bool:
        """Whether these are names, addresses or phrases, whose form means nothing."""
        return any(
            kind in "ax" and len(seen) > 1 and (max(seen) > _LONGEST_PREFIX or form == kind)
            for form, runs in self.lengths.items()
            for kind, seen in zip(form, runs, strict=True)
        )

    def fits(self, mask: str) -> bool:
        if (usual := self.lengths.get(form_of(mask))) is None:
            return False
        return all(_fits(run, seen) for run, seen in zip(RUN.findall(mask), usual, strict=True))


def _fits(run: str, lengths: set[int]) -> bool:
    """A run whose length has varied is free, and a number may grow by a digit."""
    is_free = any(length + 1 in lengths for length in lengths)
    return is_free or len(run) in lengths or (run[0] in "9x" and len(run) - 1 in lengths)


def date_spelling(cell: str) -> str:
    """Return the form of a date, up to its minutes. Exports drop seconds and fractions that are 0."""
    upto_minutes = re.sub(r"(?<=\d:\d\d).*", "", cell)
    digits = re.sub(r"\d+", lambda run: "9" * (len(run[0]) if len(run[0]) > 2 else 1), upto_minutes)
    return re.sub(r" +", " ", re.sub(r"[^\W\d]+", "a", re.sub(r"(?<=9)(st|nd|rd|th)\b", "", digits)))


def is_garbled(text: pa.Array) -> Bools:
    """Mark the cells that were decoded with the wrong encoding, such as Ã© for é."""
    if text_bytes(text).isascii():
        return np.zeros(len(text), dtype=bool)
    return matching(text, _GARBLED)


def ungarbled(cell: str) -> str | None:
    """Return the text that was meant, where no byte of it has been lost."""
    for encoding in ("cp1252", "latin-1"):
        with suppress(UnicodeError):
            return cell.encode(encoding).decode()
    return None
