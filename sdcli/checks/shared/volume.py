"""How many rows a batch should have, for the two rules that ask."""

import math
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import (
    Batch,
    Bools,
    CheckSettings,
    Claim,
    FigureScale,
    Floats,
    History,
    Level,
    Past,
    Reading,
    find_limits,
)
from sdcli.history.limits import RECENT
from sdcli.history.metrics.calendar import ROWS, Calendar
from sdcli.history.store import LEAST_FILES
from sdcli.tables.times.calendar import DAY, WEEKDAYS, weekday_of
from sdcli.text import counted

# The change that matters is this many times the range of the past sizes: in a steady snapshot over the hour
# that summer time takes from a day, and more than a row or two; in any feed at most a factor of 1.5.
_RANGES, _LEAST_MARGIN, _LEAST_ROWS, _MOST_MARGIN = 3.0, 0.045, 2.5, math.log(1.5)
# A kind of day is set apart if its size differs by this much, and by this many times the scatter of its kind.
_LEAST_EFFECT, _EFFECT_SCATTERS = 0.1, 3.0
# A day's size is compared with the median of so many batches around it: one week on either side.
_NEIGHBOURS = 7
# A trend counts if it has moved the size this many times as far as all else has.
_TREND = 2.0
# Fewer sizes fall in line by chance.
_LEAST_FOR_TREND = 12
# However stale a model is, its trend explains at most a factor of 20.
_MOST_GROWTH = 3.0
# With fewer batches and no dates, one that is up to this many times smaller may be a weekend's.
_TWO_WEEKS, _WEEKEND_FACTOR = 15, 20
_BY_TREND = ", from its trend"


def volume_limitation(history: History, settings: CheckSettings) -> str | None:
    if len(history.files) >= LEAST_FILES or settings.rows is not None:
        return None
    return (
        "Only an empty batch is found, since the model knows no usual size. "
        f"Fit it on {LEAST_FILES} or more files, or pass --rows."
    )


def volume_reading(batch: Batch) -> tuple[Reading | None, str]:
    """Return the batch's size with its limits, and their kind of day, such as " on Mondays"."""
    calendar = batch.metric(Calendar)
    if len(calendar.past.rows) < LEAST_FILES or ROWS not in batch.measured.figures:
        return None, ""
    sizes, when = _as_if_today(calendar.past.rows, np.append(calendar.past.times, calendar.time) // DAY)
    sizes, growth = _without_trend(sizes)
    trusted = calendar.past.trusted[-len(sizes) :]
    if len(sizes) < _TWO_WEEKS:
        trusted = trusted | ((sizes < np.median(sizes)) & (sizes > np.median(sizes) / _WEEKEND_FACTOR))
    past = Past(sizes, trusted)
    plain = find_limits(past, FigureScale.COUNT, _LEAST_MARGIN)
    assert plain is not None
    span = math.log1p(plain.most) - math.log1p(plain.least)
    margin = min(max(_RANGES * span, _LEAST_MARGIN, _LEAST_ROWS / (1 + plain.usual)), _MOST_MARGIN)
    # Rows that arrive by chance vary by the root of their count. A snapshot's do not.
    error = min(1 / math.sqrt(1 + plain.usual), span)
    limits = find_limits(past, FigureScale.COUNT, margin, sampling_error=error)
    assert limits is not None
    # Growth may go on for as long as the model has learned nothing, or stop at any time.
    ahead = math.exp(min(growth * _steps_ahead(calendar), _MOST_GROWTH))
    limits = replace(limits, low=limits.low * min(ahead, 1), high=limits.high * max(ahead, 1))
    when += _BY_TREND if growth else ""
    limits = replace(limits, past=Past(calendar.past.rows, calendar.past.trusted))
    return Reading(ROWS, batch.n_rows, limits), when


def volume_claim(reading: Reading, when: str) -> Claim:
    n, limits = int(reading.value), reading.limits
    least, most = f"{limits.least:,.0f}", f"{limits.most:,.0f}"
    usual = least if least == most else f"{least} to {most}"
    verb = "expected" if when.endswith(_BY_TREND) else "usually"
    message = f"The batch has {counted(n, 'row') if n else 'no rows'}; {verb} {usual}{when}."
    # A feed that varies widely may vary a little more, as a shop does before a holiday.
    least_size, size, most_size = np.log1p([limits.least, n, limits.most])
    is_near = n > 0 and max(least_size - size, size - most_size) < most_size - least_size
    return Claim(
        (), message, reading, observed=n, expected=limits.usual, level=Level.WARN if is_near else None
    )


def unwanted_size(n: int, wanted: tuple[float, float]) -> Claim:
    least, most = wanted
    expected = f"at least {least:,.0f}" if most == math.inf else f"{least:,.0f} to {most:,.0f}"
    message = f"The batch has {counted(n, 'row') if n else 'no rows'}; expected {expected}."
    return Claim((), message, observed=n, expected=least if n < least else most)


def size_of_file(claim: Claim) -> Claim:
    """Return a claim about the size as one about a file alone, which it fails."""
    return Claim((), str(claim.message).removesuffix("."), n_touched=0, level=Level.FAIL)


def _without_trend(sizes: Floats) -> tuple[Floats, float]:
    """Return the sizes as they would be at the last batch, and the growth of their logarithm with each."""
    logs = np.log1p(sizes[-RECENT:])
    half = len(logs) // 2
    growth = float(np.median(logs[-half:] - logs[:half])) / (len(logs) - half)
    level = logs - growth * np.arange(len(logs))
    if len(logs) < _LEAST_FOR_TREND or abs(growth) * len(logs) < max(_LEAST_EFFECT, _TREND * np.ptp(level)):
        return sizes, 0.0
    return np.rint(np.expm1(level + growth * (len(logs) - 1))).clip(0), growth


def _steps_ahead(calendar: Calendar) -> float:
    """Return how many batches' time has passed since the last one, if their days show that."""
    step = np.median(np.diff(calendar.past.times[-RECENT:] // DAY))
    return (
        float(np.fmax((calendar.time // DAY - calendar.past.times[-1] // DAY) / step, 1)) if step > 0 else 1.0
    )


def _as_if_today(sizes: Floats, days: Floats) -> tuple[Floats, str]:
    """Return the past sizes with each one's kind of day taken out, and today's put in.

    days : of the past batches, and then today's
    """
    logs, when, is_adjusted = np.log1p(sizes), "", False
    for name, (is_so, n_batches) in _kinds_of_day(days).items() if not np.isnan(days[-1]) else ():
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
        when = f" on {WEEKDAYS[int(weekday_of(days[-1:] * DAY)[0])]}s"
    return np.maximum(np.rint(np.expm1(logs)), 0), when


def _kinds_of_day(days: Floats) -> dict[str, tuple[Bools, int]]:
    """Return which days are of each kind, and how many batches back its effect is measured."""
    weekdays, dates = weekday_of(days * DAY), np.nan_to_num(days).astype(int).astype("datetime64[D]")
    months, is_dated = dates.astype("datetime64[M]"), days > 365
    first, last = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]") - 1
    of_month = {
        "the last day of a month": dates == last,
        "the last working day of a month": dates == np.busday_offset(last, 0, roll="backward"),
        "the first day of a month": dates == first,
        "the first working day of a month": dates == np.busday_offset(first, 0, roll="forward"),
    }
    of_week = {f"{name}s": (weekdays == k, 2 * RECENT) for k, name in enumerate(WEEKDAYS)}
    return of_week | {name: (is_so & is_dated, len(days)) for name, is_so in of_month.items()}
