"""Whether a batch stops before the end of its period, for the two rules that say so."""

import math
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Batch, Claim, Figure, FigureScale, Reading, find_limits
from sdcli.history.periods import Timeline
from sdcli.tables.times.holidays import are_holidays

_SHORTFALL = Figure("", "share of the period that follows the latest time", FigureScale.FRACTION)
#: The least part of a period that is missed. Of a day, this is more than the hour that summer time takes.
MARGIN = 0.06
#: The chance that rows which come at random leave so much of the period empty.
CHANCE = 1e-5


def is_of_snapshots(timeline: Timeline) -> bool:
    """A snapshot has one time, which says when it was taken."""
    return timeline.usual_span < MARGIN * timeline.rhythm.length


def early_stop(batch: Batch) -> Claim | None:
    timeline, period = batch.timeline, batch.period
    if timeline is None or period is None:
        return None
    column, length = batch.columns[timeline.column], timeline.rhythm.length
    if is_of_snapshots(timeline) or period.start < timeline.known.max():
        return None

    shortfalls = (timeline.rhythm.after(timeline.starts, np.array(1)) - timeline.lasts) / length
    past = batch.history.past_of(shortfalls, _SHORTFALL.name, column.place)
    limits = find_limits(past, FigureScale.PLAIN, MARGIN)
    shortfall = (period.end - period.last) / length
    if limits is None or shortfall <= limits.high:
        return None
    share_missed = min((shortfall - limits.usual) * length / timeline.usual_span, 1.0)
    if len(column.values) * math.log1p(-min(share_missed, 1 / 2)) > math.log(CHANCE):
        return None

    # A week may end in a holiday, and a holiday may end at noon.
    usual_end = period.end - max(limits.usual, 0) * length
    if are_holidays(np.array([usual_end - 1]), batch.history.holidays)[0]:
        return None

    usual = column.shown(period.end - limits.most * length)
    message = (
        f"{column.name} stops at {column.shown(period.last)}, as if the load were unfinished; "
        f"a batch like the usual ones would reach {usual} or later."
    )
    reading = Reading(_SHORTFALL, shortfall, replace(limits, low=-math.inf))
    return Claim((column.name,), message, reading, n_touched=batch.n_rows)
