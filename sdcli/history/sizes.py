"""How many rows the next batch should have, given its period and the trend of the past ones."""

import math
from dataclasses import replace

import numpy as np

from sdcli.arrays import Floats
from sdcli.history.likeness import days_of_month, days_of_week, hour_of, is_within_days
from sdcli.history.limits import RECENT, FigureScale, Limits, Past, find_limits
from sdcli.history.metrics.calendar import FileSizes
from sdcli.tables.times.calendar import DAY, SATURDAY, SUNDAY, WEEKDAYS, nearest_weekday, weekday_of
from sdcli.tables.times.holidays import are_holidays

# The change that matters is this many times the range of the past sizes: in a steady snapshot over the hour
# that summer time takes from a day, and more than a row or two; in any feed at most a factor of 1.5.
_RANGES, _LEAST_MARGIN, _LEAST_ROWS, _MOST_MARGIN = 3.0, 0.045, 2.5, math.log(1.5)
# A kind of day is set apart if its size differs by this much, and by this many times the scatter of its kind.
_LEAST_EFFECT, _EFFECT_SCATTERS = 0.1, 3.0
# A day's size is compared with the median of so many batches around it: one week on either side.
_NEIGHBOURS = 7
# A trend counts if it has moved the size this many times as far as all else has.
_TREND = 2.0
# And if it has gone on at this share of its pace in the later half. Otherwise the size has settled.
_STILL_GOING = 0.5
# Fewer sizes fall in line by chance.
_LEAST_FOR_TREND = 12
# However stale a model is, its trend explains at most a factor of 20.
_MOST_GROWTH = 3.0
# With fewer batches and no dates, one that is up to this many times smaller may be a weekend's.
_TWO_WEEKS, _WEEKEND_FACTOR = 15, 20
# A day is quiet if it usually has fewer rows than this, and so many times fewer than busy ones.
_FEW_ROWS, _QUIETER = 10, 5
#: Ends the words for limits that follow a trend.
BY_TREND = ", from its trend"


def size_limits(past: FileSizes, time: float, holidays: str | None) -> tuple[Limits, str]:
    """Return the limits for a batch of this time. A holiday may be like a working day or like a day off."""
    on_holiday = are_holidays(past.times, holidays)
    others = past if on_holiday.all() else past.take(~on_holiday)
    limits, when = _limits_at(others, time)
    if not are_holidays(np.array([time]), holidays)[0]:
        return limits, when

    days_off = [
        _limits_at(others, float(nearest_weekday(np.array(time), day)))[0] for day in (SATURDAY, SUNDAY)
    ]
    least = min([each.least for each in (limits, *days_off)] + past.rows[on_holiday].tolist())
    most = max([each.most for each in (limits, *days_off)] + past.rows[on_holiday].tolist())
    if len(set(weekday_of(past.times).tolist()) & {SATURDAY, SUNDAY}) < 2:
        least = 0.0  # this feed sends nothing on a day off
    slack = math.exp(_MOST_MARGIN)
    low = min(least / slack, *(each.low for each in (limits, *days_off)))
    high = max(most * slack, *(each.high for each in (limits, *days_off)))
    return replace(limits, low=low, high=high, least=least, most=most), " on working days and days off"


def _limits_at(past: FileSizes, time: float) -> tuple[Limits, str]:
    sizes, when = _as_if_now(past.rows, np.append(past.times, time))
    # The few rows of a quiet day say little of a busy one.
    is_telling = (past.rows >= _FEW_ROWS) | (sizes < _QUIETER * (past.rows + 1))
    kept = is_telling if is_telling.any() else ~is_telling
    sizes, growth = _without_trend(sizes[kept])
    trusted = past.trusted[kept][-len(sizes) :]
    if len(sizes) < _TWO_WEEKS:
        trusted = trusted | ((sizes < np.median(sizes)) & (sizes > np.median(sizes) / _WEEKEND_FACTOR))
    plain = find_limits(Past(sizes, trusted), FigureScale.COUNT, _LEAST_MARGIN)
    assert plain is not None
    span = math.log1p(plain.most) - math.log1p(plain.least)
    margin = min(max(_RANGES * span, _LEAST_MARGIN, _LEAST_ROWS / (1 + plain.usual)), _MOST_MARGIN)
    # Rows that arrive by chance vary by the root of their count. A snapshot's do not.
    error = min(1 / math.sqrt(1 + plain.usual), span)
    limits = find_limits(Past(sizes, trusted), FigureScale.COUNT, margin, sampling_error=error)
    assert limits is not None

    # One batch cannot show what is usual at its hour or at a month's end, but another like it is no fault.
    for size in _only_ones_alike(past, time):
        slack = math.exp(_MOST_MARGIN + 2 / math.sqrt(1 + size))
        if not limits.low <= size <= limits.high:
            limits = replace(limits, low=min(limits.low, size / slack), high=max(limits.high, size * slack))
    if limits.usual < min(_FEW_ROWS, float(np.quantile(past.rows[-RECENT:], 0.75)) / _QUIETER):
        return replace(limits, low=0.0, least=0.0, high=max(limits.high, limits.most + _FEW_ROWS)), when
    # Growth may go on for as long as the model has learned nothing, or stop at any time.
    ahead = math.exp(min(growth * _steps_ahead(past.times, time), _MOST_GROWTH))
    limits = replace(limits, low=limits.low * min(ahead, 1), high=limits.high * max(ahead, 1))
    return limits, when + (BY_TREND if growth else "")


def _only_ones_alike(past: FileSizes, time: float) -> list[float]:
    """Return the size of each past batch that is the only one of this hour, or of this day of a month."""
    times = np.append(past.times, time)
    kinds = (
        [hour_of(times) == hour_of(times[-1:])]
        if is_within_days(past.times)
        else days_of_month(times).values()
    )
    alike = [past.rows[is_so[:-1]] for is_so in kinds if is_so[-1]]
    return [float(sizes[0]) for sizes in alike if len(sizes) == 1]


def _without_trend(sizes: Floats) -> tuple[Floats, float]:
    """Return the sizes as they would be at the last batch, and the growth of their logarithm with each."""
    logs = np.log1p(sizes[-RECENT:])
    if len(logs) < _LEAST_FOR_TREND:
        return sizes, 0.0
    growth = _slope(logs)
    level = logs - growth * np.arange(len(logs))
    if abs(growth) * len(logs) < max(_LEAST_EFFECT, _TREND * np.ptp(level)):
        return sizes, 0.0
    if _slope(logs[len(logs) // 2 :]) / growth < _STILL_GOING:
        return sizes, 0.0
    return np.rint(np.expm1(level + growth * (len(logs) - 1))).clip(0), growth


def _slope(values: Floats) -> float:
    half = len(values) // 2
    return float(np.median(values[-half:] - values[:half])) / (len(values) - half)


def _steps_ahead(past: Floats, time: float) -> float:
    """Return how many batches' time has passed since the last one, if their days show that."""
    step = np.median(np.diff(past[-RECENT:] // DAY)) if len(past) > 1 else 0
    return float(np.fmax((time // DAY - past[-1] // DAY) / step, 1)) if step > 0 else 1.0


def _as_if_now(sizes: Floats, times: Floats) -> tuple[Floats, str]:
    """Return the past sizes with each one's kind of period taken out, and this batch's put in.

    times : of the past batches, and then this one's
    """
    if np.isnan(times[-1]):
        return sizes, ""
    adjust = _at_this_hour if is_within_days(times[:-1]) else _on_this_day
    logs, when = adjust(np.log1p(sizes), times)
    return np.maximum(np.rint(np.expm1(logs)), 0), when


def _on_this_day(logs: Floats, times: Floats) -> tuple[Floats, str]:
    # A weekday's effect is that of the last eight weeks. A month's end comes too seldom for that.
    kinds = {name: (is_so, 2 * RECENT) for name, is_so in days_of_week(times).items()}
    kinds |= {name: (is_so, len(times)) for name, is_so in days_of_month(times).items()}
    when, is_adjusted = "", False
    for name, (is_so, n_batches) in kinds.items():
        chosen = np.flatnonzero(is_so[:-1])
        chosen = chosen[chosen >= len(logs) - n_batches]
        if len(chosen) < 2:
            continue
        effects = np.array(
            [logs[k] - np.median(logs[max(k - _NEIGHBOURS, 0) : k + _NEIGHBOURS + 1]) for k in chosen]
        )
        effect = float(np.median(effects))
        scatter = max(
            np.median(np.abs(effects - effect)), np.median(np.abs(np.diff(logs))) / math.sqrt(len(chosen))
        )
        if abs(effect) > max(_LEAST_EFFECT, _EFFECT_SCATTERS * scatter):
            logs, is_adjusted = logs + effect * (float(is_so[-1]) - is_so[:-1]), True
            when = f" on {name}" if is_so[-1] else when
    if is_adjusted and not when:
        when = f" on {WEEKDAYS[int(weekday_of(times[-1:])[0])]}s"
    return logs, when


def _at_this_hour(logs: Floats, times: Floats) -> tuple[Floats, str]:
    """An hour of the weekend is like that of a working day, until two of its own have come."""
    hours, is_weekend = hour_of(times), weekday_of(times) >= SATURDAY
    levels = np.full(len(times), np.median(logs))
    for hour in np.unique(hours):
        at_hour = hours == hour
        for is_so in (at_hour, at_hour & is_weekend, at_hour & ~is_weekend):
            if np.count_nonzero(is_so[:-1]) >= 2:
                levels[is_so] = np.median(logs[is_so[:-1]])
    effects = levels - np.median(logs)
    scatter = np.median(np.abs(logs - levels[:-1]))
    effects[np.abs(effects) <= max(_LEAST_EFFECT, _EFFECT_SCATTERS * scatter)] = 0
    when = f" at {hours[-1]:02.0f}:00" if effects.any() and np.count_nonzero(hours == hours[-1]) > 2 else ""
    return logs + effects[-1] - effects[:-1], when
