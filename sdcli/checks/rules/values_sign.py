from dataclasses import replace

import numpy as np

from sdcli.checks.kit import CellRule, Claim, Column, Floats, Kind, Meaning, Tally
from sdcli.columns.names import names_a_difference
from sdcli.evidence.sign import stops_at_zero
from sdcli.history.metrics.summary import LOW, MEDIAN, Summary
from sdcli.stats.mirrors import are_mirrored
from sdcli.stats.quantiles import FEW_VALUES

# A column with the other sign in more rows than this has no usual sign.
_MIXED = 0.1
# A column that wanders may go on by this many times the range of its medians, and cross 0 as a temperature
# does.
_REACH = 1.5
# Unless it rests on a floor: its low end has moved less than this share as much as its median.
_FLOOR = 0.3
# Without a past: the share of negative numbers that can be slips, and how plainly the rest stop at zero.
_MOST_NEGATIVE, _PLAINLY = 0.02, 0.5
_NEVER_NEGATIVE = (Meaning.AGE, Meaning.COUNT, Meaning.SIZE)


class WrongSign(CellRule):
    """Some numbers are negative in a positive column, or the reverse.

    Example: price is negative in 2 rows ('-5.0'), and in 998 it is not.

    In a feed: That sign must have been rare. A column whose level wanders, such as a temperature, may cross
    zero.

    In a file: It finds them in up to 2% of the rows if the others clearly stop at zero, up to 10% under a
    name such as `price`, and up to half if they mirror the others.
    """

    name = "values.sign"
    kinds = frozenset({Kind.NUMBER})
    metrics = (Summary,)
    shows_in_bars = True

    def marks(self, column: Column) -> Claim | None:
        if not column.usual.size:
            return None
        sign = -1.0 if column.usual[len(column.usual) // 2] < 0 else 1.0
        share = np.mean(sign * column.usual < 0)
        is_mirror = column.batch.is_alone and share > _MOST_NEGATIVE and _is_mirror(column, sign)
        if share > _MIXED and not is_mirror:
            return None
        word = "negative" if sign > 0 else "positive"

        def describe(tally: Tally) -> str:
            others = f", and in {tally.n_others:,} it is not" if column.batch.is_alone else ""
            return f"{column.name} is {word} in {tally.rows} ({tally.such_as}){others}"

        claim = column.where(lambda values: sign * values < 0, describe)
        is_named = sign > 0 and column.meaning in _NEVER_NEGATIVE and column.is_rounded
        is_plain = is_mirror or is_named or stops_at_zero(column.values, _MOST_NEGATIVE) >= _PLAINLY
        return replace(claim, is_plain=is_plain, is_excused=lambda: _is_the_world(column, sign))


def _is_mirror(column: Column, sign: float) -> bool:
    """A scale from −2 to 2 is one by design."""
    if names_a_difference(column.name) or not column.is_rounded:
        return False
    return len(np.unique(np.abs(column.values))) > FEW_VALUES and are_mirrored(sign * column.values)


def _is_the_world(column: Column, sign: float) -> bool:
    if not column.seen.size:
        return False
    values = sign * column.batch.sample.values[:, column.place]
    wrong = values[values < 0]
    if not wrong.size or _are_flipped(wrong, values[values >= 0]):
        return False
    return _has_wandered(column, sign, float(np.median(wrong)))


def _are_flipped(wrong: Floats, others: Floats) -> bool:
    """Whether they lie far from the batch's other values, and would be among those with the other sign."""
    if len(others) <= len(wrong):
        return False
    low, high = np.quantile(others, [0.1, 0.9], method="nearest")
    return bool(
        others.min() - wrong.max() > high - low and others.min() / 2 <= -np.median(wrong) <= 2 * others.max()
    )


def _has_wandered(column: Column, sign: float, typical: float) -> bool:
    lows = column.past(LOW).known
    medians = column.past(MEDIAN).known
    if not medians.size:
        return False
    has_floor = column.seen[0] >= 0 and np.ptp(lows) < _FLOOR * np.ptp(medians)
    least = lows.min() if sign > 0 else -column.seen[-1]
    return bool(not has_floor and typical > least - _REACH * np.ptp(medians))
