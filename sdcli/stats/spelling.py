"""Rare values that are a common one, misspelt."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from sdcli.arrays import Floats

# Shorter words are one letter apart by chance: cat, car, can.
_SHORTEST_WORD = 4
# Only the commonest values are compared with, which bounds the work.
_MOST_COMMON = 50
# A slip is at most this share as common as the value that was meant, and as all rows.
_MOST_RELATIVE_COUNT, _MOST_SHARE = 0.1, 0.03
# More slips than this, for each common value or among the rows, are how the values are made.
_MOST_SLIPS_EACH, _MOST_SLIPS_SHARE = 3, 0.05
# A value goes with certain partners in another column if at most this share of its rows bring a new one.
_MOST_NEW_PARTNERS = 0.05
# Among more rare values than this, as in a list of places, one may be like a common one by chance.
_MOST_OTHER_RARE = 10


def misspellings(
    texts: Sequence[str], counts: Sequence[int], codes: Floats, others: Floats
) -> dict[int, int]:
    """Return, for the code of each misspelt value, the code of the one that was meant.

    codes, others : (n,) and (n, k), some rows' codes in this column, and their values in the other columns
    """
    order = sorted(range(len(counts)), key=lambda code: -counts[code])
    common = [code for code in order[:_MOST_COMMON] if counts[code] >= 1 / _MOST_RELATIVE_COUNT]
    most = min(_MOST_SHARE * sum(counts), _MOST_RELATIVE_COUNT * max(counts))
    rare, found = [code for code in order if counts[code] <= most], {}
    for code in rare:
        larger = (other for other in common if counts[code] <= _MOST_RELATIVE_COUNT * counts[other])
        if (
            meant := next((other for other in larger if is_slip(texts[code], texts[other])), None)
        ) is not None:
            found[code] = meant
    n_rows = sum(counts[code] for code in found)
    if not found or len(found) > _MOST_SLIPS_EACH * len(common) or n_rows > _MOST_SLIPS_SHARE * sum(counts):
        return {}
    established = [texts[code] for code in common if code not in found]
    may_be_chance = len(rare) - len(found) > _MOST_OTHER_RARE or any(
        is_slip(a, b) for a, b in combinations(established, 2)
    )
    confirmed = {}
    for code, meant in found.items():
        shared = _shares_partners(others[codes == code], others[codes == meant], others)
        needs_partner = may_be_chance and _words(texts[code]) != _words(texts[meant])
        if shared or (shared is None and not needs_partner):
            confirmed[code] = meant
    return confirmed


def _shares_partners(rare: Floats, common: Floats, every: Floats) -> bool | None:
    """Whether the rare value's rows hold what the common one's always do, as a town's rows hold its state.

    Returns None where the common value has no such partner.
    """
    answers = []
    for mine, theirs, anyones in zip(rare.T, common.T, every.T, strict=True):
        partners, counts = np.unique(theirs[~np.isnan(theirs)], return_counts=True)
        mine, anyones = mine[~np.isnan(mine)], anyones[~np.isnan(anyones)]
        is_settled = counts.size and np.count_nonzero(counts == 1) <= _MOST_NEW_PARTNERS * counts.sum()
        if is_settled and mine.size:
            outside = np.mean(~np.isin(anyones, partners)) / (1 - counts.sum() / (len(anyones) + 1))
            if outside > 1 / 2:  # most other rows have other partners
                answers.append(bool(np.isin(mine, partners).mean() >= 1 / 2))
    return all(answers) if answers else None


def is_slip(written: str, meant: str) -> bool:
    """Whether two texts differ only in case and spacing, or by one slip of a key in a word."""
    a, b = _words(written), _words(meant)
    if "".join(a) == "".join(b):
        return not any(map(str.isdigit, meant)) or a == b
    different = [(x, y) for x, y in zip(a, b, strict=False) if x != y]
    if len(a) != len(b) or len(different) != 1:
        return False
    x, y = different[0]
    return len(y) >= _SHORTEST_WORD and (x + y).isalpha() and _one_edit_apart(x, y)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s_.-]+", text.casefold())


def _one_edit_apart(a: str, b: str) -> bool:
    start = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    a, b = a[start:], b[start:]
    is_swap = a[:2] == b[:2][::-1] and a[2:] == b[2:]
    return a[1:] == b[1:] or a[1:] == b or a == b[1:] or is_swap
