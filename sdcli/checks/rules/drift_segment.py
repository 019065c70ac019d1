import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import ChangeKind, Claim, Figure, FigureScale, Floats, Level, Reading, find_limits
from sdcli.checks.shared.segment_levels import SegmentLevelRule, SegmentLevels, beats_record, known_medians
from sdcli.checks.shared.segments import least_surprise
from sdcli.stats.quantiles import median_error, quantiles
from sdcli.text import counted

# The median of fewer rows is one row's value. A segment's noise shows in so many batches.
_LEAST_ROWS, _LEAST_BATCHES = 5, 10
# A move matters from this share of the span of the column's middle 80%, or of the segment's own level.
_OF_SPREAD, _OF_LEVEL = 0.5, 0.5
# Medians have longer tails than a normal law, so a move must be this many times as far as that would allow.
_TAILS = 1.5


class SegmentDrift(SegmentLevelRule):
    """One segment's numbers have moved while the others have not.

    Example: weight is typically 10.5 in the 200 rows where store is 'Ely', and usually 9.

    In a feed: Its median must move by half its level or half the column's spread, and far more than usual. It
    needs five rows and ten past batches.
    """

    name = "drift.segment"
    change_kind = ChangeKind.DRIFT
    joins_columns = True
    level = Level.WARN

    def judge_levels(self, levels: SegmentLevels, n_columns: int) -> Iterator[Claim]:
        column = levels.column
        if not column.seen.size:
            return
        # Beyond this size, differences and their squares overflow.
        past, recorded = (
            np.vstack([each, levels.now]).clip(-1e150, 1e150) for each in (levels.past, levels.recorded)
        )
        usual = known_medians(past[:-1], axis=0)
        margins = np.full(
            len(usual), _OF_SPREAD * np.ptp(quantiles(column.seen.clip(-1e150, 1e150), [0.1, 0.9]))
        )
        if column.seen[0] > 0:
            margins = np.minimum(margins, _OF_LEVEL * usual)
        margins[margins <= 0] = np.inf

        own = past - _common_moves(past - usual)
        # The segment must have moved in fact, and not only have failed to follow the others.
        has_moved = np.minimum(np.abs(own[-1] - usual), np.abs(past[-1] - usual)) > margins
        moves = (recorded - usual - _common_moves(recorded - usual)) / margins
        is_record = beats_record(moves[-1], np.diff(moves[:-1], axis=0))
        z = _TAILS * math.sqrt(2 * least_surprise(column.batch, n_columns))
        for i in np.flatnonzero(has_moved & is_record).tolist():
            if levels.n_rows(i) >= _LEAST_ROWS and (claim := _claim(levels, i, own[:, i], margins[i], z)):
                yield claim


def _common_moves(moves: Floats) -> Floats:
    """Return how far each batch's typical segment lay from its usual level. Of two, that is the nearer."""
    if moves.shape[1] == 2:
        moves = np.column_stack([moves, np.zeros(len(moves))])
    return known_medians(moves, axis=1)[:, None]


def _claim(levels: SegmentLevels, i: int, own: Floats, margin: float, z: float) -> Claim | None:
    """own : its medians without the common moves, the past ones and then this batch's
    z : the least move, in standard deviations
    """
    column, division, k = levels.column, levels.division, levels.places[i]
    past = division.past_of(own[:-1], column)
    values = levels.values(i)
    if len(past.known) < _LEAST_BATCHES or not values.size:
        return None
    # Steps are not enough, since the median of small whole numbers stands still for long.
    untrusted = past.values[~np.isnan(past.values) & ~past.trusted]
    noise = float(np.std(untrusted)) if untrusted.size else 0.0
    usual = float(np.nanmedian(levels.past[:, i]))
    by_chance = median_error(values, len(values))
    expected = usual + levels.now[i] - own[-1]  # had it moved with the others
    if 0 < expected < levels.now[i]:
        # Numbers that have doubled also vary twice as much. More than that may be a mix of two kinds.
        by_chance *= max(expected / levels.now[i], 1 / 2)
    limits = find_limits(past, FigureScale.PLAIN, max(margin, z * max(noise, by_chance)))
    if limits is None or limits.low <= own[-1] <= limits.high:
        return None

    message = (
        f"{column.name} is typically {column.shown(levels.now[i])} in the {counted(levels.n_rows(i), 'row')} "
        f"{division.in_words(k)}, and usually {column.shown(usual)}."
    )
    about = f"median of {column.name} {division.in_words(k)}, apart from what all segments share"
    claim = levels.claim(i, message, Reading(Figure("", about, FigureScale.PLAIN), float(own[-1]), limits))
    return replace(claim, observed=float(levels.now[i]), expected=usual)
