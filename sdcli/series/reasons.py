"""The cause of an episode, in the table's own names and units."""

import numpy as np

from sdcli.series.causes import Cause, CauseSearch, Change
from sdcli.series.judge import Judge
from sdcli.series.signals import Signal, Signals
from sdcli.tables.times.calendar import WEEKDAYS, time_of_day
from sdcli.text import rounded

# No more rows than this are a spike.
_SPIKE_ROWS = 2
# The mean size of a normal step, in its deviations.
_USUAL_STEP = 0.8
# A usual range that is this many times as wide as the forecast's says too little.
_MOST_WIDER = 2.0


def reason(cause: Cause | None, search: CauseSearch, judge: Judge) -> str:
    """It names a group that no --by asked for, since no column of the episodes does."""
    text, groups = _in_words(cause, search, judge), judge.habits.context.groups
    if groups and groups.is_found:
        group = groups.in_words(int(search.signals.block.groups[-1]))
        return f"{group}: {text.replace(f' for {group}', '')}"
    return text


def _in_words(cause: Cause | None, search: CauseSearch, judge: Judge) -> str:
    signals, names = search.signals, judge.habits.context.features.names
    if cause is None:
        return (
            f"{names[0]} moves in an unusual way"
            if len(names) == 1
            else "the columns move unusually together"
        )
    name = names[cause.feature]
    if text := _fault_in_words(cause, signals):
        return f"{name} {text}"
    if judge.habits.is_meter(int(signals.block.groups[cause.start]), cause.feature):
        name = f"the rise of {name}"
    if cause.change is Change.SHAPE:
        return f"{name} has an unusual shape, in its cycle of {cause.size:.0f} rows"
    if cause.change is Change.NOISE:
        return f"{name} is {'jumpier' if cause.size > _USUAL_STEP else 'steadier'} than usual"
    return f"{name} {_shift_in_words(cause, search, judge)}"


def _fault_in_words(cause: Cause, signals: Signals) -> str | None:
    block, row, j = signals.block, cause.stop - 1, cause.feature
    value = block.raw[row, j]
    if cause.change is Change.UNREADABLE:
        return "is infinite, or no number"
    if cause.change is Change.FROZEN:
        return f"has stopped moving (at {value:.10g})"
    if cause.change is Change.BACKWARDS:
        return f"has run backwards (from {block.raw[row - 1, j]:.10g} to {value:.10g})"
    if cause.change is Change.MISSED and (job := signals.habits.job_at(block, row, j)):
        move = "rise" if job.peak > job.rest else "fall"
        return f"lacks its daily {move} at {time_of_day(block.clocks[row])}"
    return None


def _shift_in_words(cause: Cause, search: CauseSearch, judge: Judge) -> str:
    signals, j, sign = search.signals, cause.feature, 1 if cause.size > 0 else -1
    values, side = signals.adjusted.values[:, j], "high" if sign > 0 else "low"
    rows = np.arange(cause.start, cause.stop)
    known = rows[~np.isnan(values[rows])]
    # A value is quoted from the batch, also where the cause began before it.
    if not signals.block.is_past.all():
        known = known[~signals.block.is_past[known]]
    if not known.size:
        return "moves in an unusual way"

    # A spike is shown by its farthest value, and a lasting change by a typical one.
    is_spike = len(rows) <= _SPIKE_ROWS
    spike = ", in a spike" if is_spike else ""
    ordered = known[np.argsort(sign * signals.values(Signal.ADJUSTED)[known, j])]
    row = int(ordered[-1] if is_spike else ordered[len(ordered) // 2])
    low, high, when = _usual_range(signals, row, j, judge)
    beyond_usual = _beyond(float(values[row]), low, high, sign, "usual")

    surprising = int(known[(sign * search.surprises[known, j]).argmax()])
    if judge.forecast and sign * search.surprises[surprising, j] > 1:
        expected = judge.forecast.expected(signals, surprising, j)
        beyond_expected = _beyond(float(values[surprising]), *expected, sign, "expected")
        # Where the level has moved, the history's range is no guide.
        if beyond_expected and not (beyond_usual and _is_guide(signals, surprising, j, expected, judge)):
            return f"is {side} ({beyond_expected} from the rows before){spike}"
    if beyond_usual:
        return f"is {side} ({beyond_usual}{when}){spike}"
    before = values[max(known[0] - 1, 0)]
    if cause.change is Change.JUMP and sign * (values[row] - before) > 0:
        start, end = (rounded(each, high - low) for each in (before, values[row]))
        return f"has {'risen' if sign > 0 else 'fallen'} quickly (from {start} to {end})"
    return f"{'is' if is_spike else 'stays'} on the {side} side of its usual range"


def _beyond(value: float, low: float, high: float, sign: int, word: str) -> str | None:
    """Return the value and the range, if it can be seen to lie beyond that on this side."""
    shown, shown_low, shown_high = (rounded(each, high - low) for each in (value, low, high))
    if (value <= high if sign > 0 else value >= low) or shown in (shown_low, shown_high):
        return None
    return f"{shown}, {word} {shown_low}" + ("" if shown_low == shown_high else f" to {shown_high}")


def _is_guide(signals: Signals, row: int, j: int, expected: tuple[float, float], judge: Judge) -> bool:
    """Whether the usual is one value, or a range that holds what was expected and is not far wider."""
    low, high, _ = _usual_range(signals, row, j, judge)
    is_narrow = high - low <= _MOST_WIDER * (expected[1] - expected[0])
    return low == high or (is_narrow and low <= sum(expected) / 2 <= high)


def _usual_range(signals: Signals, row: int, j: int, judge: Judge) -> tuple[float, float, str]:
    """Also say for which time it holds."""
    block, habits = signals.block, judge.habits
    if job := habits.job_at(block, row, j):
        return min(job.rest, job.peak), max(job.rest, job.peak), f" around {time_of_day(block.clocks[row])}"
    if habits.closed and habits.closed.weekdays[block.groups[row], block.weekdays[row], j]:
        return 0.0, 0.0, f" on {WEEKDAYS[block.weekdays[row]]}s"
    group, scaling = block.groups[row], judge.scaling
    standardised = np.array([judge.usual.lows[0, j], judge.usual.highs[0, j]])
    residuals = scaling.centres[1, group, j] + scaling.spreads[1, group, j] * standardised
    ends = habits.values_at(residuals, block.where[row], j)
    low, high = (np.maximum(ends, 0) if habits.context.features[j].low >= 0 else ends).tolist()
    when = habits.context.in_words(j, block.where[row]) if j in habits.patterned else ""
    return low, high, f" {when}".rstrip()
