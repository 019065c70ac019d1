import re
from collections import Counter
from collections.abc import Callable
from itertools import accumulate
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.checks.kit import (
    Bools,
    CellRule,
    Claim,
    Column,
    ColumnRule,
    Consequence,
    Ints,
    Kind,
    Level,
    Watch,
    share_error,
    usually,
)
from sdcli.frozen import frozen
from sdcli.history.metrics.forms import OTHER_FORM, Code, CodeForms
from sdcli.stats.quantiles import FEW_VALUES
from sdcli.tables.arrow import from_numpy, from_strings, matching, scalar, to_mask
from sdcli.tables.forms import COARSE, FINE, RUN, form_of, masks, of_other_forms
from sdcli.tables.missing import MISSING_TOKENS, is_dash
from sdcli.text import quoted

# A column's forms are closed if usually no more of its values than this have another.
_CLOSED = 0.02
# Fewer past values share a form by chance.
_LEAST_SEEN = 50
# In a column of several forms, a new one is news and no fault, until it has this share of the values.
_MOST_VALUES = 0.5
# Beyond this share of new forms, even a batch of 50 rows has passed its limit.
_MOST_NEW = 0.1
# A column of a batch holds e-mail addresses if this share of its cells are one. In a file, half do.
_NEARLY_ALL, _ADDRESS = 0.9, r"\S@[^@\s]+\.\w"
# The usual ones are at most so many, cover this share, and the last is this many times as common as the next.
_MOST_USUAL, _COVERED, _CLIFF = 5, 0.65, 6
# Fewer different values are categories, whose forms are an accident.
_LEAST_CODES = 10
# So many different values are learned from, if they are no longer than this.
_MOST_LEARNED, _LONGEST = 3000, 64
# Beyond this share, other forms are the column's own variety, unless most are one slip from a usual one.
_FEW, _MOST_NEAR = 0.02, 0.7
# Numbers may have a digit less if some are under this many times the least of their length, and one more if
# some are over this share of the greatest.
_NEAR_LEAST, _NEAR_GREATEST = 1.25, 0.85
# Shorter codes are of several forms by right.
_SHORTEST_CODE = 5
# The mask of a phrase, such as 'Room 101'. A shorter word in its place is no damage.
_HAS_WORD = re.compile(r"a{4} | a{4}")
# That of a plain number, which has any length unless zeros pad it.
_NUMBER = re.compile(r"[9.]+")
T = TypeVar("T")


class ChangedForm(CellRule, ColumnRule):
    """Some codes do not follow their column's pattern, such as `AB-23` among codes like `AB-2345`.

    Example: sku has another form than 'AB-2357' in 2 rows ('AB-23').

    In a feed: It fails from about 3% of the rows. It only warns if a counter restarts, or the column already
    had several patterns.

    In a file: It finds other patterns in up to 2% of the rows, and up to half if they are cut short or
    punctuated differently. It also finds broken e-mail addresses.
    """

    name = "format.code"
    consequence = Consequence.NAMES
    kinds = frozenset({Kind.TEXT})
    metrics = (CodeForms,)
    watch = Watch(OTHER_FORM, margin=0.17)

    def judge_column(self, column: Column) -> Claim | None:
        forms, j = column.batch.metric(CodeForms), column.place
        if j not in forms.other_example or len(column.seen) < _LEAST_SEEN:
            return None
        reading = column.reading(self.watch, share_error(len(column.values)))
        if reading is None or not reading.is_high or reading.limits.usual > _CLOSED:
            return None
        # A few values are categories, whose forms are an accident.
        if len(np.unique(column.seen)) <= FEW_VALUES:
            return None
        code, example = forms.codes[j], forms.other_example[j]
        usual = f"the form {quoted(code.masks[0].replace('0', '9'))}"
        if j in forms.usual_example:
            usual = f"the form of {quoted(forms.usual_example[j])}"
        is_doubtful = _is_counter(code, example) or (
            len(code.forms.lengths) > 1 and reading.value < _MOST_VALUES
        )
        return Claim(
            (column.name,),
            lambda tally: (
                f"{column.name} has another form in {tally.rows}, such as {quoted(example)}; "
                f"{usually(reading)}. Usual values have {usual}."
            ),
            reading,
            column.written_as(code.others),
            level=Level.WARN if is_doubtful else None,
        )

    cell_kinds = frozenset({Kind.TEXT, Kind.DATE})

    def marks(self, column: Column) -> Claim | None:
        cells, counts = column.counted()
        # A dash that most often stands in for a value is no form of one.
        placeholder = cells[0].as_py() if len(cells) and is_dash(cells[0].as_py()) else None
        if placeholder:
            cells, counts = cells[1:], counts[1:]
        # A form that is rare in one batch may be a usual one of its feed.
        known = None if column.batch.is_alone else column.batch.metric(CodeForms).codes.get(column.place)
        least_addresses = 1 / 2 if column.batch.is_alone else _NEARLY_ALL
        may_be_damaged = column.batch.is_alone and column.kind is Kind.TEXT
        damaged = _form_beside_damage(cells, counts) if may_be_damaged else None
        if len(cells) >= _LEAST_SEEN and column.share(_ADDRESS) >= least_addresses:
            marks: Callable[[pa.Array], Bools] = _is_no_address
        elif forms := damaged or usual_forms(cells, counts) or _forms_beside_new_ones(cells, counts, known):
            marks = forms.others
        else:
            return None
        usual = cells[int(np.argmin(marks(cells)))].as_py()

        def is_other(cells: pa.Array) -> Bools:
            found = marks(cells)
            if not found.any():
                return found
            found = found & ~to_mask(pc.equal(cells, scalar(placeholder or "")))
            if column.kind is Kind.DATE:
                found &= ~to_mask(pc.is_in(pc.utf8_lower(cells), from_strings(list(MISSING_TOKENS))))
            return found if known is None else found & known.others(cells)

        return column.where_text(is_other, f"has another form than {quoted(usual)}")


def _forms_beside_new_ones(cells: pa.Array, counts: Ints, known: Code | None) -> "UsualForms | None":
    """Other forms that are too many for slips, but too few to fail, are no variety if the past lacks them."""
    if known is None:
        return None
    is_usual = ~known.others(cells)
    is_few = 0 < counts[~is_usual].sum() <= _MOST_NEW * counts.sum()
    return usual_forms(cells.filter(from_numpy(is_usual)), counts[is_usual]) if is_few else None


def _is_counter(code: Code, example: str) -> bool:
    return example.isdigit() and all(form_of(mask) == "9" and "0" not in mask for mask in code.masks)


def _is_no_address(cells: pa.Array) -> Bools:
    return ~matching(cells, f"^$|{_ADDRESS}")


@frozen(eq=False)
class UsualForms:
    """lengths : for each usual form, the least and the greatest length of each of its runs"""

    classes: bytes
    lengths: dict[str, list[tuple[float, float]]]

    def fits(self, mask: str) -> bool:
        if (usual := self.lengths.get(form_of(mask))) is None:
            return not mask
        return all(low <= len(run) <= high for run, (low, high) in zip(_runs(mask), usual, strict=True))

    def others(self, cells: pa.Array) -> Bools:
        return of_other_forms(cells, self.classes, self.fits)


def usual_forms(cells: pa.Array, counts: Ints) -> UsualForms | None:
    """Return the finest forms that are few, where the column holds codes. cells : distinct"""
    step = len(cells) // _MOST_LEARNED + 1
    cells, counts = cells[::step], counts[::step]
    for classes in (FINE, COARSE) if len(cells) >= _LEAST_CODES else ():
        found, texts = masks(cells, classes).to_pylist(), cells.to_pylist()
        by_mask, examples = Counter[str](), dict[str, list[str]]()
        for mask, text, count in zip(found, texts, counts.tolist(), strict=True):
            by_mask[mask] += count
            examples.setdefault(mask, []).append(text)
        forms = _learn(classes, by_mask, examples)
        if forms and _others_are_slips(forms, by_mask):
            return (
                forms
                if sum(len(examples[mask]) for mask in by_mask if forms.fits(mask)) >= _LEAST_CODES
                else None
            )
    return None


def _form_beside_damage(cells: pa.Array, counts: Ints) -> UsualForms | None:
    """Return the one form of most codes, where many others are that form damaged. cells : distinct"""
    cells, counts = cells[:_MOST_LEARNED], counts[:_MOST_LEARNED]
    found = [mask.replace("0", "9") for mask in masks(cells, FINE).to_pylist()]
    by_mask = Counter[str]()
    for mask, count in zip(found, counts.tolist(), strict=True):
        by_mask[mask] += count
    usual = max(by_mask, key=by_mask.__getitem__, default="")
    is_code = "9" in usual and _SHORTEST_CODE <= len(usual) <= _LONGEST and not _HAS_WORD.search(usual)
    is_number = _NUMBER.fullmatch(usual) and not pc.any(pc.starts_with(cells, "0")).as_py()
    if not is_code or is_number or 2 * by_mask[usual] <= by_mask.total():
        return None

    is_usual = np.array([mask == usual for mask in found])
    forms = usual_forms(cells.filter(from_numpy(is_usual)), counts[is_usual])
    if forms is None:
        return None
    odd = Counter({mask: count for mask, count in by_mask.items() if not forms.fits(mask)})
    n_damaged = sum(count for mask, count in odd.items() if _is_damaged(mask, usual))
    return forms if odd.total() > _FEW * by_mask.total() and n_damaged >= _NEARLY_ALL * odd.total() else None


def _is_damaged(mask: str, usual: str) -> bool:
    """Whether it is cut short, has other punctuation, or has no digit at all."""
    has_same_characters = re.sub(r"\W|_", "", mask) == re.sub(r"\W|_", "", usual)
    return usual.startswith(mask) or has_same_characters or "9" not in mask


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
    usual = above_cliff(counts)
    if not usual or (len(usual) > 1 and max(usual) > 3) or len(usual) > 2:
        return 1, np.inf
    low, high = min(usual), max(usual)
    some = next(iter(runs.values()))
    if some[k][0] not in "09x":
        return low, high

    written = []
    for mask, each in runs.items():
        if low <= len(each[k]) <= high:
            start = sum(map(len, each[:k]))
            end = start + len(each[k])
            written += [text[start:end] for text in examples[mask]]
    if not "".join(written).isdecimal():
        return low, high
    before = some[:k]
    if before[-1:] == ["."] and before[-3:-2] != ["."]:
        return 1, np.inf  # decimals
    n_padded = sum(text[0] == "0" and len(text) > 1 for text in written)
    if n_padded > _FEW * len(written):
        return low, high
    numbers = [float(text) for text in written]
    may_shrink = min(numbers) <= _NEAR_LEAST * 10.0 ** (low - 1)
    may_grow = high == 1 or max(numbers) >= _NEAR_GREATEST * 10.0**high
    if may_shrink:
        return 1, np.inf if may_grow else high
    return low, high + 1 if may_grow else high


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
