"""A model that checks batches, and keeps up with them."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from sdcli.checks.choices import Choices
from sdcli.checks.meeting import Examiner, Meeting
from sdcli.checks.new_rows import AddedRows, added_rows
from sdcli.checks.result import Cells, CheckResult, Finding, Level
from sdcli.checks.rules import METRICS, RULES
from sdcli.checks.rules.freshness_future import FuturePeriod
from sdcli.checks.rules.references_orphans import OrphanedRows
from sdcli.errors import Notice
from sdcli.frozen import frozen
from sdcli.history.appended import with_new_rows
from sdcli.history.arrival import is_out_of_reach
from sdcli.history.changes import accepting, for_scoring, numbers_set_aside
from sdcli.history.forget import as_forgotten, find_batch, forget, is_undone, without_names
from sdcli.history.growing import Growing
from sdcli.history.learn import logged
from sdcli.history.log import (
    ACCEPTED,
    FAILED,
    FORGOTTEN,
    LogEntry,
    has_cause_to_pass,
    is_earlier_failure,
    is_within,
    last_entry,
    retry_window,
)
from sdcli.history.opening import history_of, with_history
from sdcli.history.refit import is_refit_due, refit
from sdcli.history.rhythm import time_of_iso
from sdcli.history.scan import Measured
from sdcli.history.store import History, PastBatch
from sdcli.model.model import AnyModel, Model
from sdcli.section import reading
from sdcli.settings import Check, CheckSettings
from sdcli.tables.table import Table
from sdcli.tables.times.calendar import time_in_words
from sdcli.text import counted, listed

# So many of a batch's findings are kept for a retry.
_MOST_KEPT_FINDINGS = 10
# These depend on another table or on the clock, so they may end although their batch stays the same.
_PASSING_BY_THEMSELVES = (OrphanedRows.name, FuturePeriod.name)


@frozen(eq=False)
class _Night:
    """A batch that has been judged, and the rows that it adds to the last one, if it is that with more."""

    examiner: Examiner
    meeting: Meeting
    of_file: CheckResult
    added: AddedRows | None

    @classmethod
    def of(cls, examiner: Examiner, meeting: Meeting) -> "_Night":
        added = added_rows(examiner, meeting)
        rules = [rule for rule in RULES if not (added and added.takes_over(rule, examiner.settings))]
        return cls(examiner, meeting, examiner.judge(meeting, rules), added)

    @cached_property
    def result(self) -> CheckResult:
        return self.added.beside(self.of_file) if self.added else self.of_file

    def learned(self, record: PastBatch) -> History:
        history = self.examiner.learned(self.meeting, self.of_file, record)
        if self.added:
            return self.added.learned(history, record)
        return with_new_rows(history, history.appended) if history.appended else history


class Feed:
    """reading_options : as they were given. With other options, the same batch may get another verdict.
    retries_failures : each batch that fails will be checked again every night, as a growing table's are
    """

    def __init__(
        self,
        model: AnyModel,
        settings: CheckSettings,
        threads: int | None = None,
        reading_options: Sequence[str] = (),
        *,
        retries_failures: bool = False,
    ) -> None:
        self._model = model
        self._settings = settings
        self._threads = threads
        self._history = self._saved = history_of(model)
        self._scored = _scored_columns(model)
        self._retries_failures = retries_failures or self.growing is not None

        known = [*self._history.ignored]
        for column in self._history.columns:
            known += [column.name, *column.former_names]
        known += model.features.columns if isinstance(model, Model) else model.columns
        self._choices = Choices(settings, RULES, known)
        #: The texts of the batches that `score` has yet to learn from, or None if it is up to date.
        self._unfitted: dict[float, str] | None = None
        # Batches that are checked in one go are one update.
        self._now = settings.clock()
        self._options = zlib.crc32(ascii((settings, *reading_options)).encode())

    @property
    def has_changed(self) -> bool:
        return self._history is not self._saved

    @property
    def history(self) -> History:
        return self._history

    @property
    def growing(self) -> Growing | None:
        return self._history.growing

    def keep(self, growing: Growing) -> None:
        if growing != self._history.growing:
            self._history = replace(self._history, growing=growing)

    @property
    def model(self) -> AnyModel:
        """With all that has been learned."""
        return with_history(self._fitted(), self._history) if self.has_changed else self._model

    @property
    def notices(self) -> list[Notice]:
        """What the user should know of `model`."""
        now = _scored_columns(self._fitted())
        places = set(map(self._history.place, now))
        unscored = [name for name in self._scored if self._history.place(name) not in places]
        if not unscored:
            return []
        text = (
            f"`score` no longer uses {listed(unscored)}. It goes without a column that has lately been "
            "missing, blank, of another kind or too varied, until that ends."
        )
        return [Notice(text, warning=True)]

    def check(self, table: Table, *, update: bool = False) -> CheckResult:
        """update : learn from the batch unless it fails"""
        examiner = self._examiner(updates=update)
        batch = examiner.measure(table, self._history)
        entry = last_entry(self._history.log, batch.mark)
        is_retry = entry is not None and is_within(retry_window(self._history.log), entry, self._now)
        if update and entry and entry.is_learned and self._settings.is_snapshot:
            return self._unchanged(examiner, table, batch, entry)
        if update and entry and is_retry and entry.is_learned:
            return self._retried(examiner, table, batch, entry)
        if not update and batch.mark in self._history.marks:
            return self._judge_past(examiner, table, batch)
        if is_out_of_reach(table, self._history):
            result = self._unless_it_failed(self._judge_past(examiner, table, batch), entry)
            if update and result.status is Level.FAIL:
                self._log(batch, result, FAILED, 0)
            return result

        night = _Night.of(examiner, examiner.meet(table, self._history, batch, is_accepted=False))
        result = self._unless_it_failed(night.result, entry)
        if update and result.status is not Level.FAIL:
            # A period that is empty as usual is kept only as a gap between the others.
            if batch.n_rows or table.span is None or night.meeting.place.replaced:
                self._log(batch, result, result.status, self._learn(night, is_trusted=False))
        elif update and not (entry and is_retry and entry.verdict == FAILED):
            if not night.meeting.place.replaced:
                self._history = examiner.after_failure(night.meeting, result)
            self._log(batch, result, FAILED, 0)
        return replace(result, notices=(*_arrival_notices(night.meeting), *result.notices))

    def accept(self, table: Table) -> CheckResult:
        """Make the batch history, and what it fails on normal. Return what that is."""
        examiner = self._examiner(updates=True)
        batch = examiner.measure(table, self._history)
        entry = last_entry(self._history.log, batch.mark)
        is_new = batch.mark not in self._history.marks or (entry and entry.verdict == FAILED)
        if is_new and not is_out_of_reach(table, self._history):
            night = _Night.of(examiner, examiner.meet(table, self._history, batch, is_accepted=True))
            self._log(batch, night.result, ACCEPTED, self._learn(night, is_trusted=True))
            return night.result

        result = self._judge_past(examiner, table, batch)
        number = max((each.number for each in self._history.batches if each.mark == batch.mark), default=0)
        before, self._history = self._history, accepting(self._history, number)
        if self._history.changes != before.changes:
            self._unfitted = batch.scan.texts
        if not (entry and entry.verdict == ACCEPTED):
            self._log(batch, result, ACCEPTED, number)
        return result

    def forget(self, name: str | None, period: str | None) -> Notice:
        """Take the last batch of this name, or of this period, out of the history. Say what was done."""
        batch = find_batch(self._history, name, period)
        aside_before = numbers_set_aside(self._history)
        self._history = as_forgotten(forget(self._history, batch.number, METRICS), batch.number, FORGOTTEN)
        if self.growing and batch.period is not None:
            self.keep(self.growing.with_pending(batch.period, self.growing.after(batch.period)))
        # `score` finds its columns by the names that the batch gave them, one last time.
        self._unfitted = self._unfitted or {}
        self._fitted()
        self._scored = [self._history.present_name(name) for name in self._scored]
        self._history = without_names(self._history, batch.renamed)
        n_more = len(numbers_set_aside(self._history) - aside_before)
        more = f", and set aside {counted(n_more, 'other batch', 'other batches')} like it" if n_more else ""
        return Notice(f"Forgot {batch.name}{more}.")

    def _fitted(self) -> AnyModel:
        if self._unfitted is not None and isinstance(self._model, Model):
            self._model = refit(self._model, for_scoring(self._history), self._unfitted, self._threads)
            self._unfitted = None
        return self._model

    def _examiner(self, *, updates: bool) -> Examiner:
        settings = replace(self._settings, updates=updates)
        return Examiner(self._fitted(), settings, self._choices, self._threads)

    def _judge_past(self, examiner: Examiner, table: Table, batch: Measured) -> CheckResult:
        """The history holds the batch already, so it does not follow the last one."""
        meeting = Meeting(table, self._history, examiner.own_place(batch), batch)
        return examiner.judge(meeting, [rule for rule in RULES if not rule.follows_last])

    def _retried(self, examiner: Examiner, table: Table, batch: Measured, entry: LogEntry) -> CheckResult:
        result = self._judge_past(examiner, table, batch)
        learned = f"{batch.scan.name} was learned a short while ago"
        if entry.verdict == Level.PASS and is_undone(self._history, entry.number):
            notice = Notice(f"{learned}, after an accept that has been forgotten since. It is judged again.")
            return replace(result, notices=(notice,))
        if entry.options in (None, self._options):
            notice = Notice(
                f"{learned}, so this is a retry: the verdict is the same. Its cells are not listed again."
            )
            findings = _findings_in(entry)
            return replace(result, findings=findings, notices=(notice,), comparisons=(), listing=Cells())
        notice = Notice(f"{learned}, under other options. It is judged again, and stays learned.")
        return replace(self._with_earlier(result, entry), notices=(notice,))

    def _unchanged(self, examiner: Examiner, table: Table, batch: Measured, entry: LogEntry) -> CheckResult:
        """A snapshot that is learned is judged again, since a table that it refers to may have changed."""
        result = self._with_earlier(self._judge_past(examiner, table, batch), entry)
        if any(each.level is Level.FAIL and each.check is Check.REFERENCES for each in result.findings):
            self._log(batch, result, FAILED, 0)  # so that an accept learns it anew
        return result

    def _unless_it_failed(self, result: CheckResult, entry: LogEntry | None) -> CheckResult:
        """A failure that is judged again each night must not fade as the history moves on.

        entry : the last of this very batch
        """
        if entry is None or entry.verdict != FAILED or entry.options != self._options:
            return result
        if result.status is Level.FAIL or not result.rows or has_cause_to_pass(self._history.log, entry):
            return result
        faults = [each for each in _findings_in(entry) if each.rule not in _PASSING_BY_THEMSELVES]
        if not faults:
            return result
        others = [each for each in result.findings if each.rule not in {fault.rule for fault in faults}]
        notice = Notice(f"{result.batch} has not changed since it failed, so that verdict stands.")
        return replace(result, findings=(*faults, *others), notices=(*result.notices, notice))

    def _with_earlier(self, result: CheckResult, entry: LogEntry) -> CheckResult:
        """What was new in the batch is now history, so only the log can still show it."""
        found_again = {each.rule for each in result.findings}
        earlier = [self._as_chosen(each) for each in _findings_in(entry) if each.rule not in found_again]
        every = [each for each in (*result.findings, *earlier) if each.level is not Level.PASS]
        every.sort(key=lambda each: each.level is not Level.FAIL)
        return replace(result, findings=tuple(every))

    def _as_chosen(self, finding: Finding) -> Finding:
        """Give a finding of the log the level that this run's options give it."""
        column = next(iter(finding.columns), None)
        chosen = (self._choices.level(rule, column) for rule in RULES if rule.name == finding.rule)
        return replace(finding, level=next(chosen, None) or finding.level)

    def _learn(self, night: _Night, *, is_trusted: bool) -> int:
        """Return the batch's number."""
        batch, number = night.meeting.batch, self._history.n_learned + 1
        record = PastBatch(
            batch.scan.name, batch.n_rows, is_trusted=is_trusted, mark=batch.mark, number=number
        )
        if span := night.meeting.table.span:
            record = replace(record, period=span.start)
        was_changing = any(not each.is_over for each in self._history.changes)
        self._history = night.learned(record)
        if not batch.n_rows or not isinstance(self._model, Model):
            return number
        self._history = replace(self._history, n_unfitted=self._history.n_unfitted + 1)
        is_news = is_trusted or was_changing or night.result.findings or night.meeting.place.replaced
        if is_news or is_refit_due(self._model, batch, self._history):
            self._unfitted = (self._unfitted or {}) | batch.scan.texts
            self._history = replace(self._history, n_unfitted=0)
        return number

    def _log(self, batch: Measured, result: CheckResult, verdict: str, number: int) -> None:
        rules = tuple(dict.fromkeys(each.rule for each in result.findings))
        is_kept = verdict == Level.WARN or (verdict == FAILED and self._retries_failures)
        kept = [each for each in result.findings if is_kept and each.level == verdict]
        findings = tuple(each.to_dict() for each in kept[:_MOST_KEPT_FINDINGS])
        entry = LogEntry(batch.scan.name, self._now, batch.n_rows, str(verdict), rules, batch.mark, findings)
        entry = replace(entry, number=number, period=time_of_iso(result.period) if result.period else None)
        if verdict != ACCEPTED:
            entry = replace(entry, options=self._options)
        if self._retries_failures:  # one that fails every night would push all others out of the log
            log = [each for each in self._history.log if not is_earlier_failure(each, entry)]
            self._history = replace(self._history, log=tuple(log))
        self._history = logged(self._history, entry)


def _findings_in(entry: LogEntry) -> tuple[Finding, ...]:
    with reading("The model"):
        return tuple(map(Finding.from_dict, entry.findings))


def _arrival_notices(meeting: Meeting) -> list[Notice]:
    name, place = meeting.table.name, meeting.place
    if meeting.table.span and place.replaced:
        learned = counted(place.replaced.n_rows, "row")
        return [Notice(f"{name} has changed since it was learned with {learned}, and is judged again.")]
    if meeting.table.span:
        return []
    period = time_in_words(place.period.start) if place.period else ""
    if place.replaced:
        earlier = f"the earlier batch, which had {counted(place.replaced.n_rows, 'row')}"
        return [Notice(f"{name} is a reload of {period}, and is judged in place of {earlier}.")]
    if place.later:
        return [Notice(f"{name} is late, and is judged against the batches before {period}.")]
    return []


def _scored_columns(model: AnyModel) -> list[str]:
    return model.features.names if isinstance(model, Model) else []
