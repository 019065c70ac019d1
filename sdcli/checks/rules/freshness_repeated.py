from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.checks.claim import Claim, Reading
from sdcli.checks.result import Level
from sdcli.checks.rule import Rule
from sdcli.checks.views import BatchView, ColumnView, Watch
from sdcli.history.limits import Past, share_error
from sdcli.history.metrics.calendar import Calendar
from sdcli.history.metrics.overlap import OVERLAP, Overlap
from sdcli.history.store import History
from sdcli.settings import CheckSettings
from sdcli.text import percent

# A batch is a copy if this share of its rows are, and that needs at least so many different rows.
_COPY, _LEAST_ROWS = 0.9, 5
# From this many batches on, the past shows how much overlap is usual. Before that, only a copy is found.
_LEAST_BATCHES = 3


class RepeatedBatch(Rule):
    """The rows of an earlier batch have come again, with or without new dates.

    Some overlap is usual in a snapshot, and some feeds repeat after every weekend: their past shows that. A
    copy on another weekday than the usual ones is then a warning. Without `--update`, a past batch under its
    own name is no fault.
    """

    name, metrics, follows_last = "freshness.repeated", (Overlap, Calendar), True
    watch = Watch(OVERLAP, margin=0.3, widest=0.3, assumed=0.0)

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        return (
            None
            if Overlap.name in history.memory
            else "It begins once the model has learned a batch with --update."
        )

    def judge(self, batch: BatchView, columns: list[ColumnView]) -> Iterator[Claim]:
        overlap = batch.measured.metric(Overlap)
        if not batch.measured.figures.get(OVERLAP) or overlap.n_compared < _LEAST_ROWS:
            return
        reading = batch.reading(self.watch, share_error(overlap.n_compared))
        if reading is None or (reading.value < _COPY and reading.limits.n_batches < _LEAST_BATCHES):
            return
        is_new_copy = reading.value == 1 and reading.limits.most < _COPY
        if reading.is_high or is_new_copy:
            yield _claim(reading, overlap, batch.n_rows, None if reading.value >= 1 / 2 else Level.WARN)
        elif reading.value == 1 and (on_weekday := self._on_this_weekday(batch, reading)):
            yield _claim(on_weekday, overlap, batch.n_rows, Level.WARN, " on this weekday")

    def _on_this_weekday(self, batch: BatchView, reading: Reading) -> Reading | None:
        calendar, past = batch.measured.metric(Calendar), reading.limits.past
        files = np.flatnonzero([not each.is_fold for each in batch.history.batches])[-len(calendar.days) :]
        alike = files[(calendar.days[-len(files) :] - calendar.day) % 7 == 0]
        limits = self.watch.limits(Past(past.values[alike], past.trusted[alike]))
        is_unusual = limits and limits.n_batches >= _LEAST_BATCHES and limits.most < _COPY
        return Reading(OVERLAP, 1.0, replace(limits, past=past)) if limits and is_unusual else None


def _claim(reading: Reading, overlap: Overlap, n_rows: int, level: Level | None, when: str = "") -> Claim:
    share = "The rows" if reading.value == 1 else f"About {percent(reading.value)} of the rows"
    usual = f"at most {percent(reading.limits.most)}" if reading.limits.most else "none"
    message = (
        f"{share} were already in an earlier batch, {overlap.source}, with these dates or others; "
        f"usually {usual} are{when}."
    )
    # Only a sketch is kept of the earlier batch, so its rows are known only where all have come again.
    where = (lambda rows: np.ones(len(rows), dtype=bool)) if reading.value == 1 else None
    return Claim((), message, reading, where, n_touched=round(reading.value * n_rows), level=level)
