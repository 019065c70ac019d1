import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Claim, Figure, FigureScale, Level, Reading, find_limits
from sdcli.checks.shared.segment_levels import SegmentLevelRule, SegmentLevels, beats_record, known_medians
from sdcli.checks.shared.segments import LEAST_BATCHES
from sdcli.stats.quantiles import quantiles
from sdcli.text import counted, rounded, times_as_large

# A factor this large is another unit. In a segment of fewer rows than this, it takes the larger one.
_FACTOR, _LEAST_ROWS, _FACTOR_IN_FEW = 7.0, 5, 20.0
# The last so many medians must have lain within this factor, and the other segments must have kept within it.
_LATEST, _STEADY = 7, 3.0
# Numbers are like those of other segments unless they lie beyond all but this share of the past ones.
_TAIL = 0.01
# A column has both signs if this share of it is negative. Fewer are refunds or the like.
_BOTH_SIGNS = 0.1
_NEARLY_ALL = 0.8


class SegmentInOtherUnit(SegmentLevelRule):
    """One segment's numbers seem to be in another unit, as when one store sends cents.

    Example: weight is about 100 times its usual size in the 20 rows where store is 'Ely', as in another unit:
    typically 910, usually 9.1.

    In a feed: Its median must change by a factor of over 7 while most segments stay steady. It only warns if
    the new size is usual elsewhere, or the segment has under five rows.
    """

    name = "values.segment"
    joins_columns = True

    def judge_levels(self, levels: SegmentLevels, n_columns: int) -> Iterator[Claim]:
        # Near 0, a temperature changes by any factor.
        if levels.column.seen.size and np.quantile(levels.column.seen, _BOTH_SIGNS) < 0:
            return
        with np.errstate(divide="ignore", invalid="ignore"):
            past, now = np.log(levels.past), np.log(levels.now)
            latest = past[~np.isnan(levels.past).all(axis=1)][-_LATEST:]
            moves = now - known_medians(latest, axis=0)
            steps = np.diff(np.log(levels.recorded), axis=0)
        is_far = np.isfinite(moves) & (np.abs(moves) > math.log(_FACTOR)) & beats_record(moves, steps)
        for i in np.flatnonzero(is_far).tolist():
            own = levels.past[~np.isnan(levels.past[:, i]), i][-_LATEST:]
            others = np.delete(moves, i)
            is_alone = np.mean(np.abs(others) < math.log(_STEADY)) > 1 / 2
            if is_alone and 0 < own.max() <= _STEADY * own.min() and (claim := _claim(levels, i)):
                yield claim


def _claim(levels: SegmentLevels, i: int) -> Claim | None:
    column, division, k = levels.column, levels.division, levels.places[i]
    n_rows, now = levels.n_rows(i), float(levels.now[i])
    factor = _FACTOR if n_rows >= _LEAST_ROWS else _FACTOR_IN_FEW
    past = division.past_of(division.past.medians[:, k, column.place], column)
    limits = find_limits(past, FigureScale.SIZE, math.log(factor) / 2)
    if limits is None or limits.n_batches < LEAST_BATCHES or limits.low <= now <= limits.high:
        return None
    # Among a few rows, one more or less may change the median by any factor.
    is_fixed = (division.past.counts[-_LATEST:, k] == division.now.counts[0, k]).all()
    if 1 / factor < now / limits.usual < factor or (n_rows < _LEAST_ROWS and not is_fixed):
        return None

    # Another unit moves every value. A median also leaps where a segment has two kinds of row.
    values = levels.values(i)
    moves = np.abs(values[values != 0]) / limits.usual
    if np.mean((moves if now > limits.usual else 1 / moves) > math.sqrt(_FACTOR)) < _NEARLY_ALL:
        return None

    ratio = times_as_large(math.log(now) - math.log(limits.usual))
    message = (
        f"{column.name} is about {ratio} its usual size in the {counted(n_rows, 'row')} "
        f"{division.in_words(k)}, as in another unit: typically {rounded(now, now)}, "
        f"usually {rounded(limits.usual, limits.usual)}."
    )
    figure = Figure("", f"median of {column.name} {division.in_words(k)}", FigureScale.SIZE)
    claim = levels.claim(i, message, Reading(figure, now, limits))
    low, high = quantiles(column.seen, [_TAIL, 1 - _TAIL]) if column.seen.size else (now, now)
    return replace(claim, level=Level.WARN) if low <= now <= high or n_rows < _LEAST_ROWS else claim
