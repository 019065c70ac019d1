"""A batch's size beside its limits, and in words, for the rules that ask."""

import math
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import (
    Batch,
    CheckSettings,
    Claim,
    History,
    Level,
    Limits,
    Past,
    Reading,
)
from sdcli.history.likeness import likeness_of
from sdcli.history.metrics.calendar import ROWS, Calendar, FileSizes
from sdcli.history.sizes import BY_TREND, size_limits
from sdcli.history.store import LEAST_FILES
from sdcli.text import counted

#: A table that is looked at whole may grow by this factor. While it is new, shrinking by it only warns.
SNAPSHOT_STEP = 1.2
#: Fewer rows than these may come, or fail to come, on any day.
SNAPSHOT_ROWS = 20


def volume_limitation(history: History, settings: CheckSettings) -> str | None:
    if len(history.files) >= _least_files(settings) or settings.rows is not None:
        return None
    return (
        "Only an empty batch is found, since the model knows no usual size. "
        f"Fit it on {LEAST_FILES} or more files, or pass --rows."
    )


def _least_files(settings: CheckSettings) -> int:
    """A snapshot should be about as large as the last one, so one is enough."""
    return 1 if settings.is_snapshot else LEAST_FILES


def past_sizes(batch: Batch) -> FileSizes:
    past, growing, span = batch.metric(Calendar).past, batch.history.growing, batch.scan.table.span
    if growing is None or span is None:
        return past
    return past.with_empty(np.array(growing.empty_between([*past.named_times.tolist(), span.start])))


def volume_reading(batch: Batch) -> tuple[Reading | None, str]:
    """Return the batch's size with its limits, and their kind of period, such as " on Mondays"."""
    every, history = past_sizes(batch), batch.history
    if len(every) < _least_files(batch.settings) or ROWS not in batch.measured.figures:
        return None, ""
    likeness = likeness_of(every.times, batch.time, history.holidays)
    is_aside = history.set_aside(every.numbers, likeness, ROWS.name, None)
    if history.growing and not batch.n_rows:
        # An accept of one empty period does not make the next one usual.
        is_aside |= np.cumsum(every.rows[::-1])[::-1] == 0
    if is_aside.all():
        return None, ""
    limits, when = size_limits(every.take(~is_aside), batch.time, history.holidays)
    past = Past(np.where(is_aside, np.nan, every.rows), every.trusted, recorded=every.rows)
    return Reading(ROWS, batch.n_rows, replace(limits, past=past)), when


def usual_sizes(limits: Limits) -> str:
    least, most = f"{limits.least:,.0f}", f"{limits.most:,.0f}"
    return least if least == most else f"{least} to {most}"


def volume_claim(batch: Batch, reading: Reading, when: str) -> Claim:
    n, limits = int(reading.value), reading.limits
    verb = "expected" if when.endswith(BY_TREND) else "usually"
    message = f"{batch.has} {counted(n, 'row') if n else 'no rows'}; {verb} {usual_sizes(limits)}{when}."
    # A feed that varies widely may vary a little more, as a shop does before a holiday.
    least_size, size, most_size = np.log1p([limits.least, n, limits.most])
    is_near = n > 0 and max(least_size - size, size - most_size) < most_size - least_size
    if batch.settings.is_snapshot and len(batch.history.files) < LEAST_FILES:
        is_near |= n * SNAPSHOT_STEP >= limits.least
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
