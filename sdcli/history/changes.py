"""Changes that batches were learned with, and when they become normal.

A change that was warned of is set aside until it has lasted `LASTING` batches. One that was accepted is
normal at once, and is set aside if the old normal comes back before then.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sdcli.history.anchor import anchored
from sdcli.history.likeness import Likeness
from sdcli.history.limits import RECENT
from sdcli.history.metric import Metric
from sdcli.history.metrics.calendar import MOST_DAYS
from sdcli.history.store import MOST_BATCHES, Change, ChangeKind, History
from sdcli.section import reading

#: A week of daily batches, so that whoever looks once a week sees the warning.
LASTING = 7
# A decay goes on if it has grown by this much on its scale: 5% of the rows, or from 20% blanks to 24%.
_GROWTH = 0.05
# It bounds the model's size.
_MOST_CHANGES = 200


def are_alike(one: Change, other: Change) -> bool:
    """Whether they are the same finding, though it may have spread to more columns."""
    shares_column = one.columns == other.columns or not set(one.columns).isdisjoint(other.columns)
    shares_segment = one.segment == other.segment or None in (one.segment, other.segment)
    return one.rule == other.rule and shares_column and shares_segment


def is_normal(change: Change) -> bool:
    """Whether it has lasted for so long that nothing need be kept of it."""
    # A decay ends in a new anchor, all of whose batches must be at the new level. Nor would a week's growth
    # stand out from the noise.
    n_needed = RECENT if change.kind is ChangeKind.DECAY and not change.is_accepted else LASTING
    return not change.is_over and len(change.batches) >= n_needed


def all_changes(history: History) -> tuple[Change, ...]:
    """With those in the new rows of a growing file."""
    return history.changes + (history.appended.changes if history.appended else ())


def numbers_set_aside(history: History) -> set[int]:
    aside = [each for each in all_changes(history) if each.is_set_aside and each.kind is not ChangeKind.DECAY]
    return {number for each in aside for number in each.batches}


def as_usual(history: History, also: Sequence[Change] = ()) -> History:
    """Return the history that a batch is judged against: without what is set aside.

    also : more changes to leave out
    """
    aside = (*(each for each in history.changes if each.is_set_aside), *also)
    return _with_hidden_rows(replace(history, aside=aside)) if aside else history


def for_period(usual: History, likeness: Likeness) -> History:
    """Return a history from `as_usual` as it is for a batch of one period."""
    return _with_hidden_rows(replace(usual, likeness=likeness))


def _with_hidden_rows(history: History) -> History:
    names = {name for each in history.aside if each.hides_rows for name in each.columns}
    places = [j for j in map(history.place, names) if j is not None]
    if not places:
        return history
    recorded = history.sample.values if history.sample.recorded is None else history.sample.recorded
    values = recorded.copy()
    for j in places:
        values[history.hidden_rows(j), j] = np.nan
    return replace(history, sample=replace(history.sample, values=values, recorded=recorded))


def for_scoring(history: History, also: Sequence[Change] = ()) -> History:
    """Return the history that `score` learns from: without one-offs, or odd rows still warned of."""
    normal = {number for each in history.changes if not each.is_set_aside for number in each.batches}
    left_out = []
    for change in history.changes:
        is_odd = change.kind is ChangeKind.ROWS and change.is_set_aside
        if is_odd or (change.is_over and change.hides_rows):
            left_out.append(replace(change, batches=tuple(set(change.batches) - normal)))
    is_left_out = history.rows_of([*left_out, *also])
    return history if is_left_out.all() else replace(history, sample=history.sample.only(~is_left_out))


def without_values_of(
    history: History, changes: Iterable[Change], metrics: Sequence[type[Metric]]
) -> History:
    """Strike the categories, forms and spellings that only these changes brought to their columns."""
    memory = {name: dict(sections) for name, sections in history.memory.items()}
    with reading("The model"):
        for change in changes:
            names = [history.present_name(name) for name in change.columns] or [""]
            for kind in metrics:
                sections = memory.get(kind.name, {}) if kind.lists_values else {}
                for name in sections.keys() & names:
                    sections[name] = kind.forget(sections[name], change.batches, history)
    return replace(history, memory=memory)


def followed(changes: Sequence[Change], shown: Sequence[Change], undecided: Sequence[Change]) -> list[Change]:
    """Return the changes after one more batch.

    shown : those that the batch shows, each with its number alone
    undecided : those of which it says nothing
    """
    after = []
    new = list(shown)
    for change in changes:
        again = [each for each in new if are_alike(change, each)] if not change.is_over else []
        new = [each for each in new if each not in again]
        for each in again:
            change = _joined(change, each)
        after.append(change if again or change in undecided else replace(change, is_over=True))
    return after + new


def with_late(changes: Sequence[Change], shown: Sequence[Change]) -> list[Change]:
    """Return the changes after a late batch. What it shows is over, unless the batches since show it too."""
    lasting = [each for each in changes if not each.is_over]
    after = followed(changes, shown, lasting)
    return after[: len(changes)] + [replace(each, is_over=True) for each in after[len(changes) :]]


def accepting(history: History, number: int) -> History:
    """Say that a batch which has been learned is right, with all that it showed."""
    if history.appended and (appended := accepting(history.appended, number)) is not history.appended:
        history = replace(history, appended=appended)
    batches = [
        replace(each, is_trusted=True) if each.number == number and not each.is_fold else each
        for each in history.batches
    ]
    changes = [
        replace(each, is_accepted=True) if number in each.batches else each for each in history.changes
    ]
    if (tuple(batches), tuple(changes)) == (history.batches, history.changes):
        return history
    return anchored(replace(history, batches=tuple(batches), changes=tuple(changes)))


def with_changes(history: History, changes: Sequence[Change], metrics: Sequence[type[Metric]]) -> History:
    """Keep these changes, apart from those that have become normal or are long past."""
    ended = [each for each in changes if each.is_one_off and each not in history.changes]
    one_offs = [each for each in ended if each.hides_rows]
    history = without_values_of(history, one_offs, metrics)

    kept = []
    for change in changes:
        age = history.n_learned - max(change.batches)
        # A drift that has passed by itself is how far the feed moves, and so is a decay.
        is_usual = is_normal(change) or (
            change.is_over and (change.is_mere_drift or change.kind is ChangeKind.DECAY)
        )
        if not is_usual and age < (MOST_DAYS if change.is_accepted else MOST_BATCHES):
            kept.append(change)
    return replace(history, changes=tuple(kept[-_MOST_CHANGES:]))


def _joined(change: Change, later: Change) -> Change:
    if change.kind is ChangeKind.DECAY and not later.is_accepted:
        has_grown = abs(later.departure or 0) > abs(change.departure or 0) + _GROWTH
        return later if has_grown else replace(change, batches=change.batches + later.batches)
    departures = [each for each in (change.departure, later.departure) if each is not None]
    return replace(
        change,
        columns=tuple(dict.fromkeys(change.columns + later.columns)),
        batches=tuple(dict.fromkeys(change.batches + later.batches)),
        departure=max(departures, key=abs, default=None),
        is_accepted=change.is_accepted or later.is_accepted,
    )
