"""Rare values that are a common one, misspelt."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sdcli.arrays import Floats
from sdcli.stats.slips import Slip, Speller, slip_between

# A slip is at most this share as common as the value that was meant, and as all rows.
_MOST_RELATIVE_COUNT, _MOST_SHARE = 0.1, 0.03
# A value goes with certain partners in another column if at most this share of its rows bring a new one.
_MOST_NEW_PARTNERS = 0.05
_IN_A_WORD = (Slip.SWAP, Slip.LENGTH, Slip.LETTER)


def misspellings(
    texts: Sequence[str], counts: Sequence[int], codes: Floats, others: Floats
) -> dict[int, int]:
    """Return, for the code of each misspelt value, the code of the one that was meant.

    codes, others : (n,) and (n, k), some rows' codes in this column, and their values in the other columns
    """
    order = sorted(range(len(counts)), key=lambda code: -counts[code])
    most = min(_MOST_SHARE * sum(counts), _MOST_RELATIVE_COUNT * max(counts))
    if not (rare := [code for code in order if counts[code] <= most]):
        return {}
    speller = Speller.learn([texts[code] for code in order], np.array([counts[code] for code in order]))
    # A slip that chance might explain counts too, if its row has the partners of the value that was meant.
    speller = replace(speller, chances=dict.fromkeys(_IN_A_WORD, 1.0) | speller.chances)
    by_letters = {_letters(texts[code]): code for code in reversed(order)}
    found: dict[int, int] = {}
    for code, slip in zip(rare, speller.meant([texts[code] for code in rare]), strict=True):
        meant, chance = by_letters[_letters(texts[code])], 0.0
        if slip and meant == code:
            meant, chance = order[slip[0]], slip[1]
        if counts[code] <= _MOST_RELATIVE_COUNT * counts[meant]:
            shared = _shares_partners(others[codes == code], others[codes == meant], others)
            found |= {code: meant} if shared or (shared is None and chance < 1) else {}
    return found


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
    return _letters(written) == _letters(meant) or slip_between(written, meant) in _IN_A_WORD


def _letters(text: str) -> str:
    """Drop case and spacing. Beside digits, the spacing counts."""
    return re.sub(r"[\s_.-]+", " " if any(map(str.isdigit, text)) else "", text.casefold())
