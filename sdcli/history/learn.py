"""Adding a batch to the history."""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.columns.spec import Kind
from sdcli.history.key_finding import with_key
from sdcli.history.limits import RECENT
from sdcli.history.log import FAILED, LogEntry, is_within, retry_window
from sdcli.history.metrics.calendar import MOST_DAYS
from sdcli.history.reshaping import reshaped
from sdcli.history.sample import Sample, widened
from sdcli.history.scan import Measured
from sdcli.history.store import MOST_BATCHES, History, PastBatch, spare_name
from sdcli.tables.times.calendar import HOUR, WEEK

# An accepted batch keeps this many times the rows of another, so that `score` learns a change at once.
_ACCEPTED_WEIGHT = 8
# Patterns in time need rows of so long a time, however many batches that is.
_PATTERN_TIME = 4 * WEEK
# The rows that are kept, at most. A wide table keeps fewer, but at least the last of these numbers.
_KEPT_ROWS, _KEPT_CELLS, _LEAST_KEPT_ROWS = 4096, 1_000_000, 200
# A file that stands alone is cut into so many folds, each of at least so many rows.
_FOLDS, _LEAST_FOLD_ROWS = 12, 25
# The text of a column with more values than a model can have categories, such as an id, is not kept.
_MOST_KEPT_TEXTS = 1000


def learn(history: History, batch: Measured, record: PastBatch, *, keep_rows: bool = True) -> History:
    """Return the history with one more batch, as its last."""
    learned = _with_batch(history, batch, record, keep_rows)
    return learned if record.is_fold else reshaped(with_key(learned, batch), batch)


def _with_batch(history: History, batch: Measured, record: PastBatch, keep_rows: bool = True) -> History:
    figures = _with_figures(history, batch)
    memory = dict(history.memory)
    for metric in batch.metrics.values():
        before = history.memory.get(metric.name, {})
        if metric.follows_last:
            memory[spare_name(metric.name)] = before
        if (kept := metric.remember(before, record)) or before:
            memory[metric.name] = kept
    rows = batch.shuffled.values if keep_rows else batch.shuffled.values[:0]
    learned = replace(
        history,
        columns=batch.layout.columns,
        batches=(*history.batches, record)[-MOST_BATCHES:],
        n_learned=record.number,
        spare=history.batches[-1].number if history.batches else 0,
        figures=figures,
        memory=memory,
        sample=_with_rows(history, batch, rows, record),
    )
    marks = history.marks if record.is_fold else (*history.marks, record.mark)
    return replace(learned, marks=marks[-MOST_DAYS:])


def learn_late(history: History, batch: Measured, record: PastBatch, n_later: int) -> History:
    """Return the history with a batch put before its last few, which still decide its columns and its key."""
    learned = _with_batch(history, batch, record)
    n_batches = len(learned.batches)
    order = np.insert(np.arange(n_batches - 1), max(n_batches - 1 - n_later, 0), n_batches - 1)
    ages = learned.sample.ages
    ages = np.where(ages == 0, n_later, ages - (ages <= n_later))

    memory = dict(learned.memory)
    for metric in batch.metrics.values():
        if metric.follows_last:
            # What the late batch lacks, as an empty one does, must not be filled in from those after it.
            memory[spare_name(metric.name)] = metric.remember({}, record)
            memory[metric.name] = history.memory.get(metric.name, {})
    return replace(
        learned,
        batches=tuple(learned.batches[k] for k in order),
        spare=record.number,
        figures={name: values[order] for name, values in learned.figures.items()},
        memory=memory,
        sample=replace(learned.sample, ages=ages),
    )


def _with_figures(history: History, batch: Measured) -> dict[str, Floats]:
    """A figure is NaN in the batches that lack it."""
    n_columns = len(batch.layout.columns)
    now = {figure.name: np.asarray(values, dtype=float) for figure, values in batch.figures.items()}
    figures = {}
    for name in dict.fromkeys([*history.figures, *now]):
        is_by_column = now[name].ndim == 1 if name in now else history.figures[name].ndim == 2
        shape = (n_columns,) if is_by_column else ()
        past = history.figures.get(name, np.full((len(history.batches), *shape), np.nan))
        if is_by_column:
            past = widened(past, n_columns)
        latest = now.get(name, np.full(shape, np.nan))
        figures[name] = np.concatenate([past, [latest]])[-MOST_BATCHES:]
    return figures


def logged(history: History, entry: LogEntry) -> History:
    """Whatever a retry could still ask for is kept, with its findings, however many batches a run had."""
    entries, log = (*history.log, entry), []
    window = retry_window(entries)
    for k, each in enumerate(entries):
        is_recent = k >= len(entries) - MOST_BATCHES
        if is_within(HOUR if is_recent else window, each, entry.time):
            log.append(each)
        elif is_recent:
            log.append(each if each.verdict == FAILED else replace(each, findings=()))
    return replace(history, log=tuple(log))


def learn_in_folds(history: History, batch: Measured, record: PastBatch, n_files: int) -> History:
    """Add one of too few files. Its parts stand in for past batches, to show how much those would differ."""
    rows = batch.shuffled
    n_folds = min(-(-_FOLDS // n_files), len(rows) // _LEAST_FOLD_ROWS)
    if n_folds < 2:
        return learn(history, batch, record)
    folds = _folds(batch, n_folds)
    for k in np.unique(folds).tolist():
        others = rows.values[folds != k][:_KEPT_ROWS]
        beside = replace(
            history, columns=batch.layout.columns, sample=Sample(others, np.zeros(len(others), dtype=int))
        )
        fold = batch.fold(rows.take(folds == k), beside)
        n_rows = round(batch.n_rows * fold.n_rows / len(rows))
        history = learn(history, fold, replace(record, n_rows=n_rows, is_fold=True, mark=0))
    return learn(history, batch, replace(record, is_trusted=True), keep_rows=False)


def _folds(batch: Measured, n_folds: int) -> Ints:
    """Return each sampled row's fold: by its time if it has one, or else by its place."""
    by_place = (batch.shuffled.numbers - 1) * n_folds // batch.n_rows
    times = batch.shuffled.group_and_time[:, 1]
    if not (known := np.sort(times[~np.isnan(times)])).size:
        return by_place
    cuts = known[np.arange(1, n_folds) * len(known) // n_folds]
    return np.where(np.isnan(times), by_place, np.searchsorted(cuts, times, "right"))


def _with_rows(history: History, batch: Measured, values: Floats, record: PastBatch) -> Sample:
    layout = batch.layout
    most = min(_KEPT_ROWS, max(_LEAST_KEPT_ROWS, _KEPT_CELLS // max(len(layout.columns), 1)))
    most = min(most, batch.scan.settings.method.reference_limit or most)
    # Small batches do not fill the room over the years. They keep what a fit, or the batches on record, held.
    on_record = len(values) + sum(each.n_rows for each in history.batches[1 - MOST_BATCHES :])
    weights = [_ACCEPTED_WEIGHT if each.is_trusted else 1 for each in (record, *reversed(history.batches))]
    room = min(most, max(len(history.sample), on_record))
    sample = history.sample.with_batch(
        values,
        batch.scan.texts,
        room,
        _batches_wanted(history, batch),
        weights[:RECENT],
        _shifts(batch)[: len(values)],
    )
    named = set(map(layout.place, history.key))
    texts = [j for j, column in enumerate(layout.columns) if column.kind is Kind.TEXT]
    return sample.with_texts_of(
        [j for j in texts if j in named or len(np.unique(sample.values[:, j])) <= _MOST_KEPT_TEXTS + 1]
    )


def _time_column(batch: Measured) -> int | None:
    name = batch.scan.settings.context.time
    return None if name is None else batch.layout.place(name)


def _shifts(batch: Measured) -> Floats:
    if (j := _time_column(batch)) is None:
        return np.zeros(len(batch.sample))
    return np.asarray(np.nan_to_num(batch.shuffled.values[:, j] - batch.shuffled.group_and_time[:, 1]))


def _batches_wanted(history: History, batch: Measured) -> int:
    j, times = _time_column(batch), batch.shuffled.group_and_time[:, 1]
    if j is None or j >= len(history.columns) or np.isnan(times).all():
        return RECENT
    is_recent = history.sample.values[:, j] > np.nanmedian(times) - _PATTERN_TIME
    return max(RECENT, min(int(history.sample.ages[is_recent].max(initial=0)) + 2, _KEPT_ROWS // 2))
