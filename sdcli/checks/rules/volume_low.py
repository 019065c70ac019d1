from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Batch, CheckSettings, Claim, Column, Consequence, History, Level, Reading, Rule
from sdcli.checks.shared.early_stop import early_stop
from sdcli.checks.shared.missing_segments import with_missing_segment
from sdcli.checks.shared.pause import pause_in
from sdcli.checks.shared.volume import (
    SNAPSHOT_ROWS,
    past_sizes,
    size_of_file,
    unwanted_size,
    usual_sizes,
    volume_claim,
    volume_limitation,
    volume_reading,
)
from sdcli.history.metrics.calendar import Calendar
from sdcli.history.store import LEAST_FILES
from sdcli.text import counted

# By chance, a run of empty periods is seldom this many times as long as the longest one so far and one more.
_LONGER = 2
# A whole table that has grown in so many batches running grows on weekends too.
_STEADY_BATCHES = 7


class LowVolume(Rule):
    """The batch has no rows, or far fewer than usual.

    Example: The batch has 590 rows; usually 900 to 1,050.

    In a feed: If the size never changes, the limit is about 4.5% below it. If it varies widely, the limit is
    a third or more below the smallest batch, and a near miss only warns. The rule allows for growth, weekdays
    and month-ends. It needs five past batches, or `--rows MIN`.

    In a file: It fails if there are no rows, or fewer than `--rows MIN`.
    """

    name = "volume.low"
    consequence = Consequence.ROWS
    metrics = (Calendar,)
    explains = ("volume", "freshness.unfinished", "freshness.pause")
    suspects_in_feeds = False
    needs_rows = False

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        return volume_limitation(history, settings)

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        if wanted := batch.settings.rows:
            yield from [unwanted_size(batch.n_rows, wanted)] if batch.n_rows < wanted[0] else []
            return
        reading, when = volume_reading(batch)
        is_low = reading and (reading.is_low or batch.n_rows == 0 < reading.limits.least)
        if batch.history.growing and not batch.n_rows:
            yield from _without_rows(batch, reading if is_low else None, when)
        elif reading and is_low:
            claim = volume_claim(batch, reading, when)
            if stop := early_stop(batch):
                yield replace(claim, message=f"{claim.message} {stop.message}", level=None)
            elif pause := pause_in(batch):
                yield replace(claim, message=f"{claim.message} {pause.message}")
            else:
                yield with_missing_segment(claim, batch, reading.limits.usual - batch.n_rows)
        elif not (reading or batch.n_rows):
            yield Claim((), "The batch has no rows.", observed=0)
        elif batch.settings.is_snapshot:
            yield from _stopped_growing(batch)

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        wanted = batch.settings.rows
        if wanted and batch.n_rows < wanted[0]:
            yield size_of_file(unwanted_size(batch.n_rows, wanted))
        elif not (wanted or batch.n_rows):
            yield size_of_file(Claim((), "The table has no rows."))


def _stopped_growing(batch: Batch) -> Iterator[Claim]:
    sizes = [each.n_rows for each in batch.history.files[-1 - _STEADY_BATCHES :]]
    gains = np.diff(sizes)
    if len(gains) < _STEADY_BATCHES or gains.min() < SNAPSHOT_ROWS:
        return
    if batch.n_rows == sizes[-1] and batch.measured.mark not in batch.history.marks:
        least, most = f"{gains.min():,}", f"{gains.max():,}"
        usual = least if least == most else f"{least} to {most}"
        gained = f"each of the last {len(gains)} batches gained {usual}"
        message = f"The table still has {batch.n_rows:,} rows; {gained}."
        yield Claim(
            (),
            message,
            level=Level.WARN,
            observed=0,
            expected=float(np.median(gains)),
            n_touched=0,
            is_new_level=False,
        )


def _without_rows(batch: Batch, low: Reading | None, when: str) -> Iterator[Claim]:
    """low : its size, if that is too low in itself"""
    growing, span = batch.history.growing, batch.scan.table.span
    assert growing is not None and span is not None
    first, last = map(growing.rhythm.in_words, (span.start, span.last))
    n_periods = len(growing.starts([(span.start, growing.after(span.last))]))
    periods = first if n_periods == 1 else f"the {counted(n_periods, growing.every)} from {first} to {last}"
    if low is not None:
        usual = f"one {growing.every} usually has {usual_sizes(low.limits)}{when}"
        message = f"The table has no rows for {periods}; {usual}."
        yield Claim((), message, low, observed=0, expected=low.limits.usual)
        return

    sizes = past_sizes(batch).rows
    *earlier, n_before = (np.diff(np.flatnonzero(np.r_[True, sizes > 0, True])) - 1).tolist()
    longest = max(earlier)
    is_unheard_of = len(sizes) < LEAST_FILES and not longest
    if is_unheard_of or n_before + n_periods > _LONGER * (longest + 1):
        before = f", nor for the {counted(n_before, growing.every)} before" if n_before else ""
        usual = f"; no learned pause was over {counted(longest, growing.every)}" if longest else ""
        yield Claim((), f"The table has no rows for {periods}{before}{usual}.", observed=0)
