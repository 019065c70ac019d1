"""Whether a batch has no rows in a part of its period, for the two rules that say so."""

import math
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Batch, Claim, Column, Figure, FigureScale, Reading, find_limits
from sdcli.checks.shared.early_stop import CHANCE, MARGIN, is_of_snapshots
from sdcli.history.metrics.dates import PAUSE, longest_pause
from sdcli.history.periods import Period, Timeline
from sdcli.tables.times.calendar import DAY
from sdcli.tables.times.holidays import are_holidays
from sdcli.text import percent

_DELAY = Figure("", "days of the period that pass before the earliest time", FigureScale.PLAIN)


def pause_in(batch: Batch) -> Claim | None:
    timeline, period = batch.timeline, batch.period
    if timeline is None or period is None:
        return None
    column = batch.columns[timeline.column]
    if not column.values.size or is_of_snapshots(timeline):
        return None
    return _late_start(column, timeline, period) or _inner_pause(column, timeline, period)


def _late_start(column: Column, timeline: Timeline, period: Period) -> Claim | None:
    past = column.batch.history.past_of((timeline.firsts - timeline.starts) / DAY, _DELAY.name, column.place)
    limits = find_limits(past, FigureScale.PLAIN, MARGIN * timeline.rhythm.length / DAY)
    delay = (period.first - period.start) / DAY
    if limits is None or delay <= limits.high:
        return None
    reading = Reading(_DELAY, delay, replace(limits, low=-math.inf))
    when = f"before {column.shown(period.first)}"
    return _claim(column, timeline, period, (period.start - 1, period.first), when, reading)


def _inner_pause(column: Column, timeline: Timeline, period: Period) -> Claim | None:
    limits = find_limits(column.past(PAUSE), FigureScale.PLAIN, MARGIN * timeline.rhythm.length / DAY)
    start, end = longest_pause(column.values)
    if limits is None or (end - start) / DAY <= limits.high:
        return None
    reading = Reading(PAUSE, (end - start) / DAY, replace(limits, low=-math.inf))
    when = f"between {column.shown(start)} and {column.shown(end)}"
    return _claim(column, timeline, period, (start, end), when, reading)


def _claim(
    column: Column, timeline: Timeline, period: Period, ends: tuple[float, float], when: str, reading: Reading
) -> Claim | None:
    """A pause counts only where past batches had rows: a quiet night may last a little longer."""
    batch, (start, end) = column.batch, ends
    history = batch.history
    # The kept rows, as if each had come in this period.
    times = history.sample.values[:, column.place] - history.of_kept_rows(timeline.starts) + period.start
    shares = history.past_shares((start < times) & (times < end), ~np.isnan(times))
    limits = find_limits(shares, FigureScale.SHARE, 0.0)
    if limits is None or not limits.least or limits.usual * batch.n_rows < -math.log(CHANCE):
        return None
    days = np.arange((start + 1) // DAY, math.ceil(end / DAY)) * DAY
    if are_holidays(days, history.holidays).any():
        return None

    message = (
        f"{column.name} has {'no' if batch.is_whole else 'few or no'} rows {when}, "
        f"where a batch usually has about {percent(limits.usual)} of them."
    )
    return Claim((column.name,), message, reading, n_touched=0)
