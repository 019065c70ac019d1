"""Taking batches out of a history again."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from sdcli.errors import InputError
from sdcli.history.appended import starts_by_number, with_new_rows
from sdcli.history.changes import all_changes
from sdcli.history.log import own_name
from sdcli.history.metric import Metric
from sdcli.history.metrics.blanks import ABSENT
from sdcli.history.metrics.calendar import MOST_DAYS
from sdcli.history.reshaping import with_names, without_columns
from sdcli.history.rhythm import period_start
from sdcli.history.store import Change, History, PastBatch, spare_name
from sdcli.section import Section, reading
from sdcli.text import counted, quoted

Memory = dict[str, dict[str, Section]]


def without(history: History, numbers: Collection[int], metrics: Sequence[type[Metric]]) -> History:
    """Return the history without the batches of these numbers. Its columns and its log stay."""
    is_kept = ~np.isin(history.numbers, list(numbers))
    if is_kept.all():
        return history
    if history.appended is not None:
        history = with_new_rows(history, without(history.appended, numbers, metrics))
    batches = tuple(each for each in history.batches if each.number not in numbers)
    # Those that were taken out before count too, since a value may have been in one of them and one of these.
    oldest = max(int(history.numbers.min()), history.n_learned - MOST_DAYS)
    gone = {*numbers, *range(oldest, history.n_learned + 1)} - {each.number for each in batches}
    lost_marks = {each.mark for each in history.batches} - {each.mark for each in batches}

    memory = _memory_without(history, gone, metrics)
    last = batches[-1].number if batches else 0
    if last != history.batches[-1].number:
        for name in (kind.name for kind in metrics if kind.follows_last):
            spare = memory.pop(spare_name(name), {})
            memory[name] = spare if last == history.spare else {}
    return replace(
        history,
        batches=batches,
        figures={name: values[is_kept] for name, values in history.figures.items()},
        memory=memory,
        sample=history.sample.without_batches(np.flatnonzero(~is_kept[::-1])),
        marks=tuple(mark for mark in history.marks if mark not in lost_marks),
        changes=_changes_without(history, numbers),
    )


def _changes_without(history: History, numbers: Collection[int]) -> tuple[Change, ...]:
    """The batches that passed on the strength of an accept are set aside once that is undone."""
    trusted = {each.number for each in history.batches if each.is_trusted and each.number not in numbers}
    changes = []
    for change in history.changes:
        rest = tuple(number for number in change.batches if number not in numbers)
        if rest != change.batches and change.is_accepted and trusted.isdisjoint(rest):
            change = replace(change, is_accepted=False, is_over=True)
        if rest:
            changes.append(replace(change, batches=rest))
    return tuple(changes)


def is_undone(history: History, number: int) -> bool:
    """Whether a batch that passed did so on the strength of an accept that has been undone."""
    return any(number in each.batches and not each.is_accepted for each in all_changes(history))


def _memory_without(history: History, gone: Collection[int], metrics: Sequence[type[Metric]]) -> Memory:
    memory = dict(history.memory)
    with reading("The model"):
        for kind in metrics:
            if kind.name in memory:
                sections = memory[kind.name].items()
                memory[kind.name] = {name: kind.forget(each, gone, history) for name, each in sections}
    return memory


def find_batch(history: History, name: str | None, period: str | None) -> PastBatch:
    """Return the last batch that has this name, or this start of its period; or else the last of all."""
    files = history.files
    if name is not None:
        found = [each for each in files if each.name == name]
        found = found or [each for each in files if own_name(each.name) == own_name(name)]
        wanted = f"named {quoted(name, 200)}"
    elif period is not None:
        found = _of_period(history, period)
        wanted = f"whose period starts at {period}"
    else:
        found, wanted = files, "that can be forgotten"
    if not found:
        raise InputError(
            f"The model's last {counted(len(files), 'batch', 'batches')} include none {wanted}. "
            "`sdcli info` lists them. A batch that failed was never learned."
        )
    batch = max(found, key=lambda each: each.number)
    if not any(each.n_rows and each.number != batch.number for each in history.batches):
        raise InputError(f"{batch.name} is the model's only batch with rows. Fit a new model instead.")
    return batch


def _of_period(history: History, period: str) -> list[PastBatch]:
    start = period_start(period)
    if not (starts := starts_by_number(history)):
        raise InputError("The model knows no periods of its batches. Name the batch instead.")
    return [each for each in history.files if starts.get(each.number) == start]


def forget(history: History, number: int, metrics: Sequence[type[Metric]]) -> History:
    """Like `without`, but also undo what the batch did to the columns.

    A column that gets its old name back has the other as a former name, until `without_names` is called.
    """
    last = history.batches[-1]
    shorter = without(history, [number], metrics)
    if last.number == number:
        renamed = [
            column for column in history.columns if column.name in last.renamed and column.former_names
        ]
        shorter = with_names(shorter, {column.name: column.former_names[0] for column in renamed})
    if ABSENT.name not in history.figures:
        return shorter
    had, has = ((each.figures[ABSENT.name] == 0).any(axis=0) for each in (history, shorter))
    return without_columns(shorter, [], np.flatnonzero(had & ~has).tolist())


def without_names(history: History, names: Collection[str]) -> History:
    """Return the history without these former names of its columns."""
    columns = []
    for column in history.columns:
        former = tuple(name for name in column.former_names if name not in names)
        columns.append(replace(column, former_names=former))
    return replace(history, columns=tuple(columns))


def as_forgotten(history: History, number: int, verdict: str) -> History:
    """Say in the log what has become of a batch."""
    log = [
        replace(each, verdict=verdict, number=0) if each.number == number else each for each in history.log
    ]
    return replace(history, log=tuple(log))
