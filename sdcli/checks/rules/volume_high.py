import math
from collections.abc import Iterator
from dataclasses import replace

from sdcli.checks.kit import Batch, Claim, Column, Consequence, Level, Rule
from sdcli.checks.shared.volume import (
    SNAPSHOT_ROWS,
    SNAPSHOT_STEP,
    size_of_file,
    unwanted_size,
    volume_claim,
    volume_reading,
)
from sdcli.history.metrics.calendar import Calendar

# A steady list may gain entries, so up to this factor more rows are only a warning.
_GROWTH = 1.5


class HighVolume(Rule):
    """The batch has far more rows than usual.

    Example: The batch has 1,510 rows; usually 1,000.

    In a feed: The limit is found as for `volume.low`, or set by `--rows MIN:MAX`. Up to 1.5 times the largest
    recent batch only warns. A table that `run` checks whole may gain a fifth plus 20 rows, and more only
    warns.

    In a file: It fails if there are more rows than `--rows MIN:MAX` allows.
    """

    name = "volume.high"
    consequence = Consequence.ROWS
    metrics = (Calendar,)
    explains = ("volume",)
    suspects_in_feeds = False

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        if wanted := batch.settings.rows:
            yield from [unwanted_size(batch.n_rows, wanted)] if batch.n_rows > wanted[1] else []
            return
        reading, when = volume_reading(batch)
        is_snapshot = batch.settings.is_snapshot
        if reading and is_snapshot and batch.n_rows <= SNAPSHOT_STEP * reading.limits.most + SNAPSHOT_ROWS:
            return
        if reading and batch.n_rows > reading.limits.high * _n_periods(batch):
            is_growth = is_snapshot or batch.n_rows <= _GROWTH * reading.limits.most
            yield replace(volume_claim(batch, reading, when), level=Level.WARN if is_growth else None)

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        if (wanted := batch.settings.rows) and batch.n_rows > wanted[1]:
            yield size_of_file(unwanted_size(batch.n_rows, wanted))


def _n_periods(batch: Batch) -> float:
    """The new rows of a growing file may be those of several periods, if the job did not run for a while."""
    growing, span = batch.history.growing, batch.scan.table.span
    if growing and span and growing.may_be_clock_change(span.start):
        return 2
    if not batch.scan.table.n_before:
        return 1
    if batch.timeline is None or batch.period is None:
        return math.inf
    return (batch.period.last - batch.period.first) // batch.timeline.rhythm.length + 1
