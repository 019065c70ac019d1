from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Batch, Claim, Column, Past, Reading
from sdcli.checks.shared.decay import RUNNING, DecayRule
from sdcli.checks.shared.volume import usual_sizes
from sdcli.history.metrics.calendar import ROWS, Calendar
from sdcli.history.sizes import size_limits
from sdcli.history.store import LEAST_FILES
from sdcli.tables.times.calendar import WEEKDAYS
from sdcli.text import counted


class ShrinkingVolume(DecayRule):
    """The batches have shrunk little by little.

    Example: The batch has 940 rows. That has shrunk since 16 March 2025, up to which it was usually 1,000.

    In a feed: Three batches in a row must be below the limit that `volume.low` had at the last `fit` or
    `accept`. `--rows` switches it off.
    """

    name = "volume.decay"
    metrics = (Calendar,)
    explains = ("volume",)

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        anchor, history = batch.anchor, batch.history
        if anchor is None or batch.settings.rows:
            return
        then = anchor.files.take(~anchor.is_left_out(history, ROWS, None))
        if len(then) < LEAST_FILES:
            return
        limits, when = size_limits(then, batch.time, history.holidays)
        if batch.n_rows >= limits.low:
            return

        # A quiet day cannot be too small, so it neither confirms a decay nor ends one.
        every = batch.metric(Calendar).past
        latest = every.take(slice(-len(WEEKDAYS), None))
        lows = np.array([size_limits(then, time, history.holidays)[0].low for time in latest.times.tolist()])
        is_low = (latest.rows < lows)[lows > 0][1 - RUNNING :]
        if is_low.sum() == RUNNING - 1:
            message = (
                f"{batch.has} {counted(batch.n_rows, 'row')}. That has shrunk since {anchor.since}, "
                f"up to which it was usually {usual_sizes(limits)}{when}."
            )
            limits = replace(limits, past=Past(every.rows, every.trusted))
            yield Claim((), message, Reading(ROWS, batch.n_rows, limits))
