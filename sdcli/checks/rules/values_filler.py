import math
from dataclasses import replace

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
    FigureScale,
    Floats,
    Kind,
    Level,
    Tally,
    Watch,
    share_error,
    usually,
)
from sdcli.history.metrics.summary import TOP, Summary
from sdcli.stats.fillers import is_filler, outer_filler
from sdcli.stats.quantiles import distinct_counts
from sdcli.tables.arrow import matching, scalar, to_mask
from sdcli.tables.missing import NULL_WORD

# A value that lies apart from all others counts from this share of the rows, and from two rows.
_LEAST_SHARE = 0.005
# It lies apart at this many times the span of the past values: less for one that is written like a filler.
_FILLER_GAP, _OTHER_GAP = 0.5, 3.0
# The lines of one order share its total. So a number that is not written like a filler needs so many rows.
_LEAST_ODD_ROWS = 5
# The span of the past values leaves out this share at each end.
_TAIL = 0.01
# A value among the others must be this much commoner than the commonest ever was, on the scale of shares.
_FILLER_MARGIN, _OTHER_MARGIN = 0.05, 0.3
# Besides the least and the greatest repeated value, so many of those that have gained most are tried.
_SUSPECTS = 3
# A word in more of the rows than this is how the column is kept.
_MOST_NULLS = 0.3


class Filler(CellRule, ColumnRule):
    """A placeholder such as -1, 9999 or "null" stands in for missing values.

    Example: amount is 9999 in 0.5% of 1,000 rows, as if that stood for a missing value; usually in few or
    none.

    In a feed: A placeholder far from the other numbers fails from 0.5% of the rows, and at least two rows. So
    does a number that is suddenly far too common. To allow it, pass `--na 9999`.

    In a file: The number must be -1, 0 or all nines, and stand apart from the others.
    """

    name = "values.filler"
    joins_columns = True
    kinds = frozenset({Kind.NUMBER})
    metrics = (Summary,)
    shows_in_bars = True

    def judge_column(self, column: Column) -> Claim | None:
        values, counts = distinct_counts(column.values)
        repeated = np.flatnonzero(counts >= max(2, _LEAST_SHARE * counts.sum()))
        if not (repeated.size and column.seen.size):
            return None
        before = np.searchsorted(column.seen, values[repeated], "right") - np.searchsorted(
            column.seen, values[repeated]
        )
        gained = repeated[np.argsort(-counts[repeated] / (before + 1))[:_SUSPECTS]]
        suspects = sorted({*gained.tolist(), int(repeated[0]), int(repeated[-1])}, key=lambda i: -counts[i])
        return next(
            filter(None, (_claim(column, float(values[i]), counts[i] / counts.sum()) for i in suspects)), None
        )

    cell_kinds = frozenset({Kind.NUMBER, Kind.TEXT})

    def marks(self, column: Column) -> Claim | None:
        if column.kind is Kind.TEXT:
            return _null_texts(column)
        may_be_common = column.batch.is_alone and column.is_rounded
        if (value := outer_filler(column.values, may_be_common=may_be_common)) is None:
            return None

        def describe(tally: Tally) -> str:
            side, end = ("most", tally.high) if value > column.values[0] else ("least", tally.low)
            return (
                f"{column.name} is {value:.12g} in {tally.rows}, as if that stood for a missing value; "
                f"otherwise it is at {side} {end:.12g}"
            )

        return column.where(lambda values: values == value, describe)


def _claim(column: Column, value: float, share: float) -> Claim | None:
    def marks(values: Floats) -> Bools:
        return np.asarray(values == value)

    is_apart = _is_apart(column, value)
    is_too_common = _is_too_common(column, value, share)
    if not (is_apart or is_too_common):
        return None
    about, margin = f"share of rows that hold {value:.12g}", float(FigureScale.SHARE.of(_LEAST_SHARE * 0.99))
    reading = column.batch.excess([column], marks, about, margin, is_sure=is_apart)
    if reading is None or (value == 0 and column.is_usual_in_context(share)):
        return None
    if is_too_common or _looks_like_filler(value) or value < 0 <= column.seen[0]:
        what, level = "as if that stood for a missing value", None
    elif share * len(column.values) >= _LEAST_ODD_ROWS:
        what, level = "far from its other values", Level.WARN
    else:
        return None
    claim = column.claim(
        lambda tally: f"{column.name} is {value:.12g} in {tally.rows}, {what}; {usually(reading)}.",
        reading,
        marks,
    )
    return replace(claim, level=level)


def _looks_like_filler(value: float) -> bool:
    return is_filler(value) or value == 0


def _is_apart(column: Column, value: float) -> bool:
    """Whether it lies outside the past values, and far from the batch's others or on the wrong side of 0."""
    seen, others = column.seen[column.seen != value], column.values[column.values != value]
    if not seen.size:
        return False
    low, high = seen[int(_TAIL * len(seen))], seen[-1 - int(_TAIL * len(seen))]
    if low == high and not is_filler(value):
        return False
    if value < 0 <= seen[0] and not (others < 0).any():
        return True
    gap = min(
        np.abs(others / 2 - value / 2).min(initial=math.inf), max(low / 2 - value / 2, value / 2 - high / 2)
    )
    return bool(gap > (_FILLER_GAP if _looks_like_filler(value) else _OTHER_GAP) * (high / 2 - low / 2))


def _is_too_common(column: Column, value: float, share: float) -> bool:
    is_new_filler = _looks_like_filler(value) and np.mean(column.seen == value) < _LEAST_SHARE
    watch = Watch(TOP, _FILLER_MARGIN, widest=_FILLER_MARGIN) if is_new_filler else Watch(TOP, _OTHER_MARGIN)
    if FigureScale.SHARE.of(share) <= watch.margin:
        return False
    limits = watch.limits(column.past(TOP), 0.0 if is_new_filler else share_error(len(column.values) - 1))
    return limits is not None and share > limits.high


def _null_texts(column: Column) -> Claim | None:
    is_optional = column.is_optional

    def marks(cells: pa.Array) -> Bools:
        is_null = matching(cells, NULL_WORD)
        if not is_optional:
            return is_null
        # To a question that most people leave open, "N/A" is an answer.
        return is_null & ~to_mask(pc.equal(pc.utf8_lower(cells), scalar("n/a")))

    claim = column.where_text(marks, "holds a word for a missing value")
    claim = replace(claim, consequence=Consequence.LOOKS, topic="words for a missing value")
    # Beside empty cells, such a word is a second way to say the same.
    return column.unless_common(claim, column.share(NULL_WORD) > _MOST_NULLS and not column.n_blank)
