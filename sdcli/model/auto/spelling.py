"""Rare categories that are a common one, misspelt."""

import re
from collections.abc import Sequence

_SHORTEST_WORD = 4
_MOST_COMMON = 50
_MOST_RELATIVE_COUNT = 0.1


def misspellings(categories: Sequence[str], counts: Sequence[int]) -> dict[int, int]:
    """Return, for the code of each misspelt category, the code of the one that was meant."""
    order = sorted(range(len(counts)), key=lambda code: -counts[code])
    common = [code for code in order[:_MOST_COMMON] if counts[code] >= 1 / _MOST_RELATIVE_COUNT]
    found = {}
    for code in order:
        larger = (other for other in common if counts[code] <= _MOST_RELATIVE_COUNT * counts[other])
        meant = next((other for other in larger if is_slip(categories[code], categories[other])), None)
        if meant is not None and counts[code] <= 0.03 * sum(counts):
            found[code] = meant
    # Where many categories are one letter apart, that is how they are made.
    return (
        found
        if len(found) <= 3 * len(common) and sum(counts[code] for code in found) <= 0.05 * sum(counts)
        else {}
    )


def is_slip(written: str, meant: str) -> bool:
    """Whether two texts differ only in case and spacing, or by one slip of a key in a word."""
    a, b = (re.findall(r"[^\s_.-]+", text.casefold()) for text in (written, meant))
    if "".join(a) == "".join(b):
        return not any(map(str.isdigit, meant)) or a == b
    different = [(x, y) for x, y in zip(a, b, strict=False) if x != y]
    if len(a) != len(b) or len(different) != 1:
        return False
    x, y = different[0]
    return len(y) >= _SHORTEST_WORD and (x + y).isalpha() and _one_edit_apart(x, y)


def _one_edit_apart(a: str, b: str) -> bool:
    start = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    a, b = a[start:], b[start:]
    is_swap = a[:2] == b[:2][::-1] and a[2:] == b[2:]
    return a[1:] == b[1:] or a[1:] == b or a == b[1:] or is_swap
