"""The forms that nearly all of a column's codes have. `tables/forms.py` says what masks and forms are."""

from collections import Counter
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.arrays import Bools, Ints
from sdcli.tables.arrow import from_strings, to_mask
from sdcli.tables.forms import COARSE, FINE, RUN, form_of, masks

# The usual ones are at most so many, cover this share, and the last is this many times as common as the next.
_MOST_USUAL, _COVERED, _CLIFF = 5, 0.65, 6
# Fewer different values are categories, whose forms are an accident.
_LEAST_VALUES = 10
# So many different values are learned from, if they are no longer than this.
_MOST_LEARNED, _LONGEST = 3000, 64
# Beyond this share, other forms are the column's own variety, unless most are one slip from a usual one.
_FEW, _MOST_NEAR = 0.02, 0.7
# Numbers may have a digit less if some are under this many times the least of their length, and one more if
# some are over this share of the greatest.
_NEAR_LEAST, _NEAR_GREATEST = 1.25, 0.85
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class UsualForms:
    """lengths : for each usual form, the least and the greatest length of each of its runs"""

    classes: bytes
    lengths: dict[str, list[tuple[float, float]]]

    def fits(self, mask: str) -> bool:
        if (usual := self.lengths.get(form_of(mask))) is None:
            return not mask
        return all(low <= len(run) <= high for run, (low, high) in zip(_runs(mask), usual, strict=True))

    def others(self, cells: pa.Array) -> Bools:
        found = masks(cells, self.classes)
        odd = [mask for mask in pc.unique(found).to_pylist() if not self.fits(mask)]
        return to_mask(pc.is_in(found, from_strings(odd)))


def usual_forms(cells: pa.Array, counts: Ints) -> UsualForms | None:
    """Return the finest forms that are few, where the column holds codes. cells : distinct"""
    step = len(cells) // _MOST_LEARNED + 1
    cells, counts = cells[::step], counts[::step]
    for classes in (FINE, COARSE) if len(cells) >= _LEAST_VALUES else ():
        found, texts = masks(cells, classes).to_pylist(), cells.to_pylist()
        by_mask, examples = Counter[str](), dict[str, list[str]]()
        for mask, text, count in zip(found, texts, counts.tolist(), strict=True):
            by_mask[mask] += count
            examples.setdefault(mask, []).append(text)
        forms = _learn(classes, by_mask, examples)
        if forms and _others_are_slips(forms, by_mask):
            return (
                forms
                if sum(len(examples[mask]) for mask in by_mask if forms.fits(mask)) >= _LEAST_VALUES
                else None
            )
    return None


def above_cliff(counts: Counter[T]) -> list[T]:
    """Return the few that are far commoner than all the rest, if there are such."""
    ordered = counts.most_common(_MOST_USUAL + 1)
    sizes = [count for _, count in ordered] + [0]
    for k, covered in enumerate(accumulate(sizes[:_MOST_USUAL])):
        if covered >= _COVERED * counts.total() and sizes[k] >= _CLIFF * sizes[k + 1]:
            return [key for key, _ in ordered[: k + 1]]
    return []


def _learn(classes: bytes, by_mask: Counter[str], examples: dict[str, list[str]]) -> UsualForms | None:
    by_form, members = Counter[str](), dict[str, list[str]]()
    for mask, count in by_mask.items():
        by_form[form := form_of(mask) if len(mask) <= _LONGEST else mask] += count
        members.setdefault(form, []).append(mask)
    lengths = {}
    for form in above_cliff(by_form):
        runs = {mask: _runs(mask) for mask in members[form]}
        if len(next(iter(runs.values()))) != len(form):
            return None
        lengths[form] = [_lengths(k, runs, by_mask, examples) for k in range(len(form))]
        # A run of letters whose length is free is a word.
        if any(kind in "ax" and high == np.inf for kind, (_, high) in zip(form, lengths[form], strict=True)):
            return None
    return UsualForms(classes, lengths) if lengths else None


def _lengths(
    k: int, runs: dict[str, list[str]], by_mask: Counter[str], examples: dict[str, list[str]]
) -> tuple[float, float]:
    counts = Counter[int]()
    for mask, each in runs.items():
        counts[len(each[k])] += by_mask[mask]
    usual, some = above_cliff(counts), next(iter(runs.values()))
    if not usual or (len(usual) > 1 and max(usual) > 3) or len(usual) > 2:
        return 1, np.inf
    low, high = min(usual), max(usual)
    written = [
        text[start : start + len(each[k])]
        for mask, each in runs.items()
        if low <= len(each[k]) <= high
        for start in [sum(map(len, each[:k]))]
        for text in examples[mask]
    ]
    if not all(text.isdecimal() for text in written):
        return low, high
    before = some[:k]
    if before[-1:] == ["."] and before[-3:-2] != ["."]:
        return 1, np.inf  # decimals
    if np.mean([text[0] == "0" and len(text) > 1 for text in written]) > _FEW:
        return low, high
    numbers = [float(text) for text in written]
    may_shrink = min(numbers) <= _NEAR_LEAST * 10.0 ** (low - 1)
    may_grow = high == 1 or max(numbers) >= _NEAR_GREATEST * 10.0**high
    return 1 if may_shrink else low, (np.inf if may_shrink else high + 1) if may_grow else high


def _others_are_slips(forms: UsualForms, by_mask: Counter[str]) -> bool:
    from rapidfuzz.distance import OSA

    odd = Counter({mask: count for mask, count in by_mask.items() if not forms.fits(mask)})
    if odd.total() <= max(_FEW * by_mask.total(), 1):
        return True
    usual = [mask.replace("0", "9") for mask, _ in (by_mask - odd).most_common(4 * _MOST_USUAL)]
    near = (mask for mask in odd if any(OSA.distance(mask.replace("0", "9"), each) <= 1 for each in usual))
    # Slips fall anywhere. One other form that most of them share is meant.
    is_scattered = len(odd) > 2 and max(odd.values()) <= _MOST_NEAR * odd.total()
    return is_scattered and sum(odd[mask] for mask in near) >= _MOST_NEAR * odd.total()


def _runs(mask: str) -> list[str]:
    return RUN.findall(mask)
