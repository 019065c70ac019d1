"""One batch against one history: its place there, its verdict, and the history that has learned it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from sdcli.checks.choices import Choices
from sdcli.checks.result import CheckResult, Level
from sdcli.checks.rule import Rule
from sdcli.checks.rules import METRICS, RULES
from sdcli.checks.runner import check_batch
from sdcli.frozen import frozen
from sdcli.history.anchor import anchored, has_anchor
from sdcli.history.arrival import Place, place_of
from sdcli.history.changes import (
    are_alike,
    as_usual,
    followed,
    for_scoring,
    is_normal,
    with_changes,
    with_late,
    without_values_of,
)
from sdcli.history.forget import as_forgotten, without
from sdcli.history.learn import learn, learn_late
from sdcli.history.log import REPLACED
from sdcli.history.metrics.dates import Dates
from sdcli.history.periods import newest_time, period_of
from sdcli.history.refit import refit
from sdcli.history.rhythm import iso_time
from sdcli.history.scan import Measured, measure
from sdcli.history.store import Change, ChangeKind, History, PastBatch
from sdcli.model.model import AnyModel, scoring_part
from sdcli.settings import CheckSettings, FitSettings
from sdcli.tables.table import Table

# A batch of under this share of the usual rows, such as a Sunday's, does not show that a change is over.
_TOO_SMALL = 0.25


@frozen(eq=False)
class Meeting:
    """history : the one that the batch would join, without a batch that it replaces
    batch : measured against the past batches that come before it
    """

    table: Table
    history: History
    place: Place
    batch: Measured


@frozen(eq=False)
class Examiner:
    """Measures and judges batches under one model and one set of options."""

    model: AnyModel
    settings: CheckSettings
    choices: Choices
    threads: int | None

    def measure(self, table: Table, history: History) -> Measured:
        return measure(table, as_usual(history), self._measuring, scoring_part(self.model), METRICS)

    @property
    def _measuring(self) -> FitSettings:
        return replace(self.model.fit_settings(self.threads), foreign_keys=self.settings.foreign_keys)

    def meet(self, table: Table, history: History, batch: Measured, *, is_accepted: bool) -> Meeting:
        """batch : the table, measured against the whole history. That shows where it belongs."""
        place = Place() if self.settings.is_snapshot else place_of(batch, history, is_accepted=is_accepted)
        if place.replaced:
            number = place.replaced.number
            history = as_forgotten(without(history, [number], METRICS), number, REPLACED)
        if place.replaced or place.later:
            batch = self.measure(table, without(history, place.later, METRICS))
        return Meeting(table, history, place, batch)

    def own_place(self, batch: Measured) -> Place:
        """Return the place of a batch that is judged where it stands. A snapshot has no period."""
        return Place(None if self.settings.is_snapshot else period_of(batch))

    def judge(self, meeting: Meeting, rules: Sequence[Rule]) -> CheckResult:
        result = check_batch(meeting.batch, rules, self.settings, self.choices)
        period = meeting.table.span or meeting.place.period
        dates = meeting.batch.metric(Dates).remember({}, PastBatch(result.batch, result.rows))
        newest = newest_time(meeting.history, dates)
        return replace(result, period=iso_time(period.start) if period else None, newest=newest)

    def learned(self, meeting: Meeting, result: CheckResult, record: PastBatch) -> History:
        batch = meeting.batch
        # A rule may go by a figure that no metric keeps. It gains a past where it has fired.
        for each in result.findings:
            if each.figure and each.figure.name and each.observed is not None:
                batch.figures.setdefault(each.figure, each.observed)
        shown = _changes_in(result, record)
        if not meeting.place.later:
            changes = self._followed(meeting, shown, record)
            history = with_changes(learn(meeting.history, batch, record), changes, METRICS)
            return anchored(history) if record.is_trusted or _needs_anchor(history, changes) else history

        # Its figures stay as they were judged. What the metrics remember must build on the later batches too.
        among_all = self.measure(meeting.table, meeting.history)
        among_all.figures.clear()
        among_all.figures.update(batch.figures)
        history = learn_late(meeting.history, among_all, record, len(meeting.place.later))
        return with_changes(history, with_late(history.changes, shown), METRICS)

    def after_failure(self, meeting: Meeting, result: CheckResult) -> History:
        """A batch that fails for another reason may still show that an accepted change is over."""
        history = meeting.history
        faults = [each for each in result.findings if each.level is Level.FAIL]
        if meeting.place.later or not all(each.columns for each in faults):
            return history
        at_fault = {name for each in faults for name in each.columns}
        accepted = [
            each for each in history.changes if not each.is_set_aside and at_fault.isdisjoint(each.columns)
        ]
        if not accepted:
            return history
        record = PastBatch(result.batch, result.rows)
        after = self._followed(meeting, _changes_in(result, record), record)
        changes = [
            later if each in accepted and later.is_over else each
            for each, later in zip(history.changes, after, strict=False)
        ]
        return with_changes(history, changes, METRICS)

    def _followed(self, meeting: Meeting, shown: list[Change], record: PastBatch) -> list[Change]:
        """Return the history's changes after this batch, which shows these."""
        history = meeting.history
        lasting = [each for each in history.changes if not each.is_over]
        undecided = [each for each in lasting if record.n_rows < _TOO_SMALL * _size_of(each, history)]
        accepted = [each for each in lasting if each.is_accepted and each not in undecided]
        # A change that was accepted is no finding now. It would be one without the batches that showed it.
        unseen = [each for each in accepted if not any(are_alike(each, other) for other in shown)]
        if unseen:
            again = _changes_in(self._judge_without(meeting, unseen), replace(record, is_trusted=False))
            shown = shown + [each for each in again if any(are_alike(each, other) for other in unseen)]
        return followed(history.changes, shown, undecided)

    def _judge_without(self, meeting: Meeting, changes: list[Change]) -> CheckResult:
        model = scoring_part(self.model)
        if model and any(each.kind is ChangeKind.ROWS for each in changes):
            model = refit(model, for_scoring(meeting.history, changes), {}, self.threads)
        history = as_usual(without_values_of(meeting.history, changes, METRICS), changes)
        batch = measure(meeting.table, history, self._measuring, model, METRICS)
        rules = [rule for rule in RULES if any(each.rule == rule.name for each in changes)]
        settings = replace(self.settings, choices=(), rows=None, expect=(), unique=(), updates=True)
        return check_batch(batch, rules, settings, Choices(settings, rules, ()))


def _changes_in(result: CheckResult, record: PastBatch) -> list[Change]:
    changes = [each.change for each in result.findings if each.change]
    return [replace(each, batches=(record.number,), is_accepted=record.is_trusted) for each in changes]


def _needs_anchor(history: History, changes: list[Change]) -> bool:
    """A change that has become normal is no decay. But it must not end the warning of one that goes on."""
    has_settled = any(is_normal(each) and not each.is_mere_drift for each in changes)
    is_decaying = any(each.kind is ChangeKind.DECAY for each in history.changes)
    return (has_settled and not is_decaying) or not has_anchor(history)


def _size_of(change: Change, history: History) -> float:
    """Return the rows of the batches that showed it, or of a usual batch if that has fewer."""
    sizes = [each.n_rows for each in history.files if each.number in change.batches]
    return min(*sizes, math.inf, median([each.n_rows for each in history.files] or [0]))
