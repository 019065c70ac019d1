"""One batch against one history: its place there, its verdict, and the history that has learned it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sdcli.checks.choices import Choices
from sdcli.checks.result import CheckResult
from sdcli.checks.rule import Rule
from sdcli.checks.rules import METRICS
from sdcli.checks.runner import check_batch
from sdcli.history.arrival import Place, place_of
from sdcli.history.forget import as_forgotten, without
from sdcli.history.learn import learn, learn_late
from sdcli.history.log import REPLACED
from sdcli.history.periods import iso_time
from sdcli.history.scan import Measured, measure
from sdcli.history.store import History, PastBatch
from sdcli.model.model import AnyModel, scoring_part
from sdcli.settings import CheckSettings
from sdcli.tables.table import Table


@dataclass(frozen=True, eq=False)
class Meeting:
    """history : the one that the batch would join, without a batch that it replaces
    batch : measured against the past batches that come before it
    """

    table: Table
    history: History
    place: Place
    batch: Measured


@dataclass(frozen=True, eq=False)
class Examiner:
    """Measures and judges batches under one model and one set of options."""

    model: AnyModel
    settings: CheckSettings
    choices: Choices
    threads: int | None

    def measure(self, table: Table, history: History) -> Measured:
        settings = self.model.fit_settings(self.threads)
        return measure(table, history, settings, scoring_part(self.model), METRICS)

    def meet(self, table: Table, history: History, batch: Measured, *, is_accepted: bool) -> Meeting:
        """batch : the table, measured against the whole history. That shows where it belongs."""
        place = place_of(batch, history, is_accepted=is_accepted)
        if place.replaced:
            number = place.replaced.number
            history = as_forgotten(without(history, [number], METRICS), number, REPLACED)
        if place.replaced or place.later:
            batch = self.measure(table, without(history, place.later, METRICS))
        return Meeting(table, history, place, batch)

    def judge(self, meeting: Meeting, rules: Sequence[Rule]) -> CheckResult:
        result = check_batch(meeting.batch, rules, self.settings, self.choices)
        period = meeting.place.period
        return replace(result, period=iso_time(period.start) if period else None)

    def learned(self, meeting: Meeting, result: CheckResult, record: PastBatch) -> History:
        batch = meeting.batch
        # A rule may go by a figure that no metric keeps. It gains a past where it has fired.
        for each in result.findings:
            if each.figure and each.figure.name and each.observed is not None:
                batch.figures.setdefault(each.figure, each.observed)
        if not meeting.place.later:
            return learn(meeting.history, batch, record)

        # Its figures stay as they were judged. What the metrics remember must build on the later batches too.
        among_all = self.measure(meeting.table, meeting.history)
        among_all.figures.clear()
        among_all.figures.update(batch.figures)
        return learn_late(meeting.history, among_all, record, len(meeting.place.later))
