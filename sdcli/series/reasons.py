"""The cause of an episode, in the table's own names and units."""

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.context.context import Context
from sdcli.series.causes import Cause, Change
from sdcli.series.judge import Judge
from sdcli.series.readings import patterned
from sdcli.series.signals import Signal, Signals
from sdcli.text import rounded

# No more rows than this are a spike.
_SPIKE_ROWS = 2
# The mean size of a normal step, in its deviations.
_USUAL_STEP = 0.8


def reason(cause: Cause | None, signals: Signals, judge: Judge, context: Context) -> str:
    if cause is None:
        names = context.features.names
        return (
            f"{names[0]} moves in an unusual way"
            if len(names) == 1
            else "the columns move unusually together"
        )
    name, rows = context.features[cause.feature].name, np.arange(cause.start, cause.stop)
    if cause.change is Change.UNREADABLE:
        return f"{name} is infinite, or no number"
    if cause.change is Change.FROZEN:
        return f"{name} has stopped moving (at {signals.block.raw[rows[-1], cause.feature]:.10g})"
    if cause.change is Change.NOISE:
        return f"{name} is {'jumpier' if cause.size > _USUAL_STEP else 'steadier'} than usual"
    return f"{name} {_shift_in_words(cause, signals, rows, judge, context)}"


def _shift_in_words(cause: Cause, signals: Signals, rows: Ints, judge: Judge, context: Context) -> str:
    block, j, is_up = signals.block, cause.feature, cause.size > 0
    known = rows[np.isfinite(block.raw[rows, j])]
    if not known.size:
        return "moves in an unusual way"
    # A spike is shown by its farthest value, and a lasting change by a typical one.
    ordered = known[np.argsort(signals.values(Signal.ADJUSTED)[known, j] * (1 if is_up else -1))]
    row = ordered[-1] if len(rows) <= _SPIKE_ROWS else ordered[len(ordered) // 2]
    where = np.array([block.groups[row], block.clocks[row]])
    value, (low, high) = float(block.raw[row, j]), _usual_range(j, where, judge, context)
    shown, usual_low, usual_high = (rounded(each, high - low) for each in (value, low, high))
    if (value > high if is_up else value < low) and shown not in (usual_low, usual_high):
        usual = usual_low if usual_low == usual_high else f"{usual_low} to {usual_high}"
        when = f" {context.in_words(j, where)}" if j in patterned(context) else ""
        spike = ", in a spike" if len(rows) <= _SPIKE_ROWS else ""
        return f"is {'high' if is_up else 'low'} ({shown}, usual {usual}{when.rstrip()}){spike}"
    before = block.raw[max(rows[0] - 1, 0), j]
    if cause.change is Change.JUMP and (value > before if is_up else value < before):
        return f"has {'risen' if is_up else 'fallen'} quickly (from {rounded(before, high - low)} to {shown})"
    return f"stays on the {'high' if is_up else 'low'} side of its usual range"


def _usual_range(j: int, where: Floats, judge: Judge, context: Context) -> tuple[float, float]:
    scaling, group = judge.scaling, int(where[0])
    ends = scaling.centres[1, group, j] + scaling.spreads[1, group, j] * np.array(
        [judge.usual.lows[0, j], judge.usual.highs[0, j]]
    )
    if j in patterned(context) and (seasonal := context.seasonal_of(j)):
        ends = seasonal.values_at(ends, context.clock(where[None]))[0]
    return float(ends[0]), float(ends[1])
