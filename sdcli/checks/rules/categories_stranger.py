import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.checks.kit import Bools, CellRule, Claim, Column, Consequence, Floats, Ints, Kind, Level, Tally
from sdcli.tables.arrow import from_numpy, matching, scalar, to_floats, to_mask
from sdcli.tables.forms import LETTERS
from sdcli.tables.missing import NULL_WORD
from sdcli.text import quoted

# A short list has at most so many values, and each is this many times as common as any stranger.
_MOST_USUAL, _CLIFF = 12, 25
# A rare text that is written like those is likely a rare value. So it must occur once, and they so often.
_CLIFF_IF_ALIKE = 100
# It is not like them if it is this many times shorter, or has two more words.
_SHORTER = 1.5
# A stranger is in at most this share of the rows, or in two.
_RARE = 0.0005
# A message names the values of a list that is no longer than this.
_MOST_NAMED = 5
# In a long list, a value is established in so many rows. So many such values must fill this share of them.
_ESTABLISHED, _LEAST_VALUES, _LEAST_FILLED = 3, 10, 0.8
# They are all of one kind if no more than this share of them differ.
_FEW = 0.02
# A sentence has at least so many words, and twice as many as nearly all established values.
_SENTENCE = 6


class Stranger(CellRule):
    """A rare text does not belong among its column's other values.

    Example: plan is mostly 'Basic' or 'Premium', but not in 1 row ('Over 18').

    In a file: In a column of up to 12 usual values, each must be 25 times as common as the rare text, or 100
    times if it is written like them. In a column of many names, it finds sentences and numbers.
    """

    name = "categories.stranger"
    consequence = Consequence.NAMES
    level = Level.WARN
    kinds = frozenset({Kind.TEXT})
    suspects_in_feeds = False

    def marks(self, column: Column) -> Claim | None:
        if not column.is_list or column.is_optional:
            return None
        cells, counts = column.counted()
        if n_usual := _length_of_short_list(counts):
            return _outside_short_list(column, cells, counts, n_usual)
        established = cells[: np.count_nonzero(counts >= _ESTABLISHED)]
        if (
            len(established) >= _LEAST_VALUES
            and counts[: len(established)].sum() >= _LEAST_FILLED * counts.sum()
        ):
            return _unlike_the_names(column, cells, counts, established)
        return None


def _length_of_short_list(counts: Ints) -> int:
    """Return 0 if there is none. One value alone is no list."""
    following = np.append(counts[1:], 1)
    is_end = (counts >= _CLIFF * following) & (following <= max(_RARE * counts.sum(), 2))
    is_end &= 2 * np.cumsum(counts) > counts.sum()
    ends = np.flatnonzero(is_end[1:_MOST_USUAL]) + 2
    return int(ends[0]) if ends.size else 0


def _outside_short_list(column: Column, cells: pa.Array, counts: Ints, n_usual: int) -> Claim:
    texts = cells[:n_usual].to_pylist()
    styles = set(map(_style, texts))
    shortest = min(map(len, texts))
    most_words = max(len(text.split()) for text in texts)
    recurring = set(cells[: np.count_nonzero(counts > 1)].to_pylist())

    def is_rare_value(text: str) -> bool:
        has_their_size = _SHORTER * len(text) >= shortest and len(text.split()) <= most_words + 1
        is_alike = has_their_size and _style(text) in styles
        return is_alike and (text in recurring or counts[n_usual - 1] < _CLIFF_IF_ALIKE)

    def is_stranger(cells: pa.Array) -> Bools:
        belongs = [text in texts or is_rare_value(text) for text in cells.to_pylist()]
        return np.asarray(~np.array(belongs, dtype=bool) & _has_a_value(cells))

    def describe(tally: Tally) -> str:
        values = f"one of {len(texts)} values"
        if len(texts) <= _MOST_NAMED:
            values = f"{', '.join(map(quoted, texts[:-1]))} or {quoted(texts[-1])}"
        return f"{column.name} is mostly {values}, but not in {tally.rows} ({tally.such_as})"

    return column.where_text(is_stranger, describe)


def _style(text: str) -> tuple[bool, bool, frozenset[str]]:
    """Return whether it begins with a capital, whether it has a digit, and its signs."""
    return text[:1].isupper(), any(map(str.isdigit, text)), frozenset(re.sub(r"[\w .-]", "", text))


def _unlike_the_names(column: Column, cells: pa.Array, counts: Ints, established: pa.Array) -> Claim | None:
    if matching(established, f"[{LETTERS}]{{3}}").mean() < _LEAST_FILLED:
        return None
    longest = float(np.quantile(_n_words(established), 1 - _FEW))
    has_numbers = matching(established, r"\d").mean() > _FEW

    def is_unlike(texts: pa.Array) -> Bools:
        found = _n_words(texts) >= max(_SENTENCE, 2 * longest)
        found |= ~matching(texts, rf"[{LETTERS}\d]")
        if not has_numbers:
            found |= matching(texts, r"(^|\s)\W?\d+\W?(\s|$)|\d.*\d.*\d")
        return found & _has_a_value(texts)

    meant = cells.filter(from_numpy(counts > max(_ESTABLISHED, 2 * _RARE * counts.sum())))
    usual = quoted(cells[0].as_py())
    return column.where_text(
        lambda texts: is_unlike(texts) & ~to_mask(pc.is_in(texts, meant)),
        lambda tally: (
            f"{column.name} holds names such as {usual}, but something else in {tally.rows} ({tally.such_as})"
        ),
    )


def _has_a_value(cells: pa.Array) -> Bools:
    return ~to_mask(pc.equal(cells, scalar(""))) & ~matching(cells, NULL_WORD)


def _n_words(cells: pa.Array) -> Floats:
    return to_floats(pc.count_substring_regex(cells, r"\S+").cast(pa.float64()))
