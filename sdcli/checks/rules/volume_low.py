from collections.abc import Iterator
from dataclasses import replace

from sdcli.checks.kit import Batch, CheckSettings, Claim, Column, Consequence, History, Rule
from sdcli.checks.shared.early_stop import early_stop
from sdcli.checks.shared.missing_segments import with_missing_segment
from sdcli.checks.shared.pause import pause_in
from sdcli.checks.shared.volume import (
    size_of_file,
    unwanted_size,
    volume_claim,
    volume_limitation,
    volume_reading,
)
from sdcli.history.metrics.calendar import Calendar


class LowVolume(Rule):
    """The batch has no rows, or far fewer than usual.

    The limit follows how steady the feed is: 4.5% below a snapshot that is always the same size, and a third
    or more below a feed that varies. Growth, weekdays and month-ends are allowed for where they differ, and
    so are days that are always empty. It only warns while the batch lies closer to the past sizes than those
    lie to each other. `--rows MIN` sets the limit instead.

    In a file alone: the table has no rows. That fails.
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
        if reading and (reading.is_low or batch.n_rows == 0 < reading.limits.least):
            claim = volume_claim(batch, reading, when)
            if stop := early_stop(batch):
                yield replace(claim, message=f"{claim.message} {stop.message}", level=None)
            elif pause := pause_in(batch):
                yield replace(claim, message=f"{claim.message} {pause.message}")
            else:
                yield with_missing_segment(claim, batch, reading.limits.usual - batch.n_rows)
        elif not (reading or batch.n_rows):
            yield Claim((), "The batch has no rows.", observed=0)

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        wanted = batch.settings.rows
        if wanted and batch.n_rows < wanted[0]:
            yield size_of_file(unwanted_size(batch.n_rows, wanted))
        elif not (wanted or batch.n_rows):
            yield size_of_file(Claim((), "The table has no rows."))
