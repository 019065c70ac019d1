from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import (
    Batch,
    CheckSettings,
    Claim,
    Column,
    History,
    Level,
    Past,
    Reading,
    Rule,
    Watch,
    share_error,
)
from sdcli.history.log import FITTED
from sdcli.history.metrics.calendar import Calendar
from sdcli.history.metrics.overlap import OVERLAP, Overlap
from sdcli.tables.times.calendar import weekday_of
from sdcli.text import percent

# A batch is a copy if this share of its rows are, and that needs at least so many different rows.
_COPY, _LEAST_ROWS = 0.9, 5
# From this many batches on, the past shows how much overlap is usual. Before that, only a copy is found.
_LEAST_BATCHES = 3


class RepeatedBatch(Rule):
    """The rows of an earlier batch have come again, with or without new dates.

    Example: The rows were already in an earlier batch, past/009.csv, with these dates or others; usually none
    are.

    In a feed: Where none usually repeat, it warns from about 9% of the rows and fails from half. Usual
    repeats, as after every weekend, pass.
    """

    name = "freshness.repeated"
    metrics = (Overlap, Calendar)
    follows_last = True
    watch = Watch(OVERLAP, margin=0.3, widest=0.3, assumed=0.0)

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        return (
            None
            if Overlap.name in history.memory
            else "It begins once the model has learned a batch with --update."
        )

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        overlap = batch.metric(Overlap)
        if not batch.measured.figures.get(OVERLAP) or overlap.n_compared < _LEAST_ROWS:
            return
        # A copy on a working day may be a holiday's, so the limit is that of all days.
        past = replace(batch.history.past(OVERLAP.name), kinds=())
        limits = self.watch.limits(past, share_error(overlap.n_compared))
        reading = Reading(OVERLAP, float(batch.measured.figures[OVERLAP]), limits) if limits else None
        if reading is None or (reading.value < _COPY and reading.limits.n_batches < _LEAST_BATCHES):
            return
        if not batch.history.past(OVERLAP.name).known.size:
            # A model of one export may be that of a table that seldom changes.
            is_only_fitted = all(entry.verdict == FITTED for entry in batch.history.log)
            remark = "too few batches have come to show whether that is usual"
            claim = _claim(reading, overlap, batch.n_rows, Level.WARN if is_only_fitted else None, remark)
            yield replace(claim, is_new_level=False)
            return
        is_new_copy = reading.value == 1 and reading.limits.most < _COPY
        if reading.is_high or is_new_copy:
            # How much a feed repeats after a change that was accepted is not known yet.
            has_changed = any(not each.is_set_aside for each in batch.history.changes)
            level = None if reading.value >= (_COPY if has_changed else 1 / 2) else Level.WARN
            yield _claim(reading, overlap, batch.n_rows, level, _usually(reading))
        elif reading.value == 1 and (on_weekday := self._on_this_weekday(batch, reading)):
            yield _claim(
                on_weekday, overlap, batch.n_rows, Level.WARN, f"{_usually(on_weekday)} on this weekday"
            )

    def _on_this_weekday(self, batch: Batch, reading: Reading) -> Reading | None:
        if batch.history.likeness and batch.history.likeness.is_holiday:
            return None
        files, past = batch.metric(Calendar).past, reading.limits.past
        numbers = files.numbers[weekday_of(files.times) == weekday_of(np.array(batch.time))]
        alike = np.isin(batch.history.numbers, numbers)
        limits = self.watch.limits(Past(past.values[alike], past.trusted[alike]))
        is_unusual = limits and limits.n_batches >= _LEAST_BATCHES and limits.most < _COPY
        return Reading(OVERLAP, 1.0, replace(limits, past=past)) if limits and is_unusual else None


def _usually(reading: Reading) -> str:
    return (
        f"usually at most {percent(reading.limits.most)} are" if reading.limits.most else "usually none are"
    )


def _claim(reading: Reading, overlap: Overlap, n_rows: int, level: Level | None, remark: str) -> Claim:
    share = "The rows" if reading.value == 1 else f"About {percent(reading.value)} of the rows"
    message = (
        f"{share} were already in an earlier batch, {overlap.source}, with these dates or others; {remark}."
    )
    # Only a sketch is kept of the earlier batch, so its rows are known only where all have come again.
    where = (lambda rows: np.ones(len(rows), dtype=bool)) if reading.value == 1 else None
    return Claim((), message, reading, where, n_touched=round(reading.value * n_rows), level=level)
