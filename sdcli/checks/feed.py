"""A model that checks batches, and keeps up with them."""

import time
import zlib
from collections.abc import Sequence
from dataclasses import replace

from sdcli.checks.choices import Choices
from sdcli.checks.result import Cells, CheckResult, Finding, Level
from sdcli.checks.rules import METRICS, RULES
from sdcli.checks.runner import check_batch
from sdcli.errors import Notice
from sdcli.history.learn import learn, logged, trusting
from sdcli.history.log import ACCEPTED, FAILED, LogEntry, is_within, last_entry, retry_window
from sdcli.history.opening import history_of, with_history
from sdcli.history.refit import is_refit_due, refit
from sdcli.history.scan import Measured, measure
from sdcli.history.store import PastBatch
from sdcli.model.model import AnyModel, Model, scoring_part
from sdcli.section import reading
from sdcli.settings import CheckSettings
from sdcli.tables.table import Table
from sdcli.text import listed

# So many of a batch's warnings are kept for a retry.
_MOST_KEPT_FINDINGS = 10


class Feed:
    """reading_options : as they were given. With other options, the same batch may get another verdict."""

    def __init__(
        self,
        model: AnyModel,
        settings: CheckSettings,
        threads: int | None = None,
        reading_options: Sequence[str] = (),
    ) -> None:
        self._model = model
        self._settings = settings
        self._threads = threads
        self._history = self._saved = history_of(model)
        self._scored = _scored_columns(model)

        known = [*self._history.ignored]
        for column in self._history.columns:
            known += [column.name, *column.former_names]
        known += model.features.columns if isinstance(model, Model) else model.columns
        self._choices = Choices(settings, RULES, known)
        #: The texts of the batches that `score` has yet to learn from, or None if it is up to date.
        self._unfitted: dict[float, str] | None = None
        # Batches that are checked in one go are one update.
        self._now = time.time()
        self._options = zlib.crc32(ascii((settings, *reading_options)).encode())

    @property
    def has_changed(self) -> bool:
        return self._history is not self._saved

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
        batch = self._measure(table)
        entry = last_entry(self._history.log, batch.mark)
        is_retry = entry is not None and is_within(retry_window(self._history.log), entry, self._now)
        if update and entry and is_retry and entry.verdict != FAILED:
            return self._retried(batch, entry)
        result = self._judge(batch, is_past=not update and batch.mark in self._history.marks)
        if update and result.status is not Level.FAIL:
            self._learn(batch, result, is_trusted=False)
        if update and not (is_retry and result.status is Level.FAIL):
            self._log(batch, result, result.status)
        return result

    def accept(self, table: Table) -> CheckResult:
        """Make the batch history, and what it fails on normal. Return what that is."""
        batch = self._measure(table)
        entry = last_entry(self._history.log, batch.mark)
        is_past = batch.mark in self._history.marks and not (entry and entry.verdict == FAILED)
        result = self._judge(batch, is_past=is_past)
        if is_past:
            self._history = trusting(self._history, batch.mark)
        else:
            self._learn(batch, result, is_trusted=True)
        if not (is_past and entry and entry.verdict == ACCEPTED):
            self._log(batch, result, ACCEPTED)
        return result

    def _fitted(self) -> AnyModel:
        if self._unfitted is not None and isinstance(self._model, Model):
            self._model = refit(self._model, self._history, self._unfitted, self._threads)
            self._unfitted = None
        return self._model

    def _measure(self, table: Table) -> Measured:
        model = self._fitted()
        return measure(table, self._history, model.fit_settings(self._threads), scoring_part(model), METRICS)

    def _judge(self, batch: Measured, *, is_past: bool) -> CheckResult:
        """is_past : the history holds the batch already, so it does not follow the last one"""
        rules = [rule for rule in RULES if not (is_past and rule.follows_last)]
        return check_batch(batch, rules, self._settings, self._choices)

    def _retried(self, batch: Measured, entry: LogEntry) -> CheckResult:
        result = self._judge(batch, is_past=True)
        learned = f"{batch.scan.name} was learned a short while ago"
        with reading("The model"):
            findings = tuple(map(Finding.from_dict, entry.findings))
        if entry.options in (None, self._options):
            notice = Notice(
                f"{learned}, so this is a retry: the verdict is the same. Its cells are not listed again."
            )
            return replace(result, findings=findings, notices=(notice,), comparisons=(), listing=Cells())

        # What was new in the batch is now history, so only the log can still show it.
        found_again = {each.rule for each in result.findings}
        earlier = [self._as_chosen(each) for each in findings if each.rule not in found_again]
        every = [each for each in (*result.findings, *earlier) if each.level is not Level.PASS]
        every.sort(key=lambda each: each.level is not Level.FAIL)
        notice = Notice(f"{learned}, under other options. It is judged again, and stays learned.")
        return replace(result, findings=tuple(every), notices=(notice,))

    def _as_chosen(self, finding: Finding) -> Finding:
        """Give a finding of the log the level that this run's options give it."""
        column = next(iter(finding.columns), None)
        chosen = (self._choices.level(rule, column) for rule in RULES if rule.name == finding.rule)
        return replace(finding, level=next(chosen, None) or finding.level)

    def _learn(self, batch: Measured, result: CheckResult, *, is_trusted: bool) -> None:
        # A rule may go by a figure that no metric keeps. It gains a past where it has fired.
        for each in result.findings:
            if each.figure and each.figure.name and each.observed is not None:
                batch.figures.setdefault(each.figure, each.observed)
        record = PastBatch(batch.scan.name, batch.n_rows, is_trusted=is_trusted, mark=batch.mark)
        self._history = learn(self._history, batch, record)
        if not batch.n_rows or not isinstance(self._model, Model):
            return
        self._history = replace(self._history, n_unfitted=self._history.n_unfitted + 1)
        if is_trusted or result.findings or is_refit_due(self._model, batch, self._history):
            self._unfitted = (self._unfitted or {}) | batch.scan.texts
            self._history = replace(self._history, n_unfitted=0)

    def _log(self, batch: Measured, result: CheckResult, verdict: str) -> None:
        rules = tuple(dict.fromkeys(each.rule for each in result.findings))
        kept = result.findings[:_MOST_KEPT_FINDINGS] if verdict == Level.WARN else ()
        findings = tuple(each.to_dict() for each in kept)
        entry = LogEntry(batch.scan.name, self._now, batch.n_rows, str(verdict), rules, batch.mark, findings)
        if verdict != ACCEPTED:
            entry = replace(entry, options=self._options)
        self._history = logged(self._history, entry)


def _scored_columns(model: AnyModel) -> list[str]:
    return model.features.names if isinstance(model, Model) else []
