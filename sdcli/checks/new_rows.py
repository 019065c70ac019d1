"""The rows that a growing file has gained. They are judged as a batch of their own, beside the whole file."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from sdcli.checks.meeting import Examiner, Meeting
from sdcli.checks.result import Cells, CheckResult, Finding, Level
from sdcli.checks.rule import Rule
from sdcli.checks.rules import RULES
from sdcli.frozen import frozen
from sdcli.history.appended import grows_by_appending, new_rows, of_new_rows, with_new_rows
from sdcli.history.store import LEAST_FILES, History, PastBatch
from sdcli.settings import Check, CheckSettings
from sdcli.tables.arrow import from_numpy
from sdcli.text import counted

# A growing file's size, its share of new values and how far its medians move depend on how long it has grown.
_BY_AGE = {Check.VOLUME, Check.CATEGORIES, Check.DRIFT}


@frozen(eq=False)
class AddedRows:
    examiner: Examiner
    meeting: Meeting
    result: CheckResult

    def takes_over(self, rule: Rule, settings: CheckSettings) -> bool:
        """Whether a rule is to leave the whole file alone, since the new rows show it more."""
        if not (self.meeting.place.period and len(self.meeting.history.files) >= LEAST_FILES):
            return False
        if rule.check is Check.VOLUME and settings.rows:
            return False
        has_started_over = not self.meeting.table.n_before
        return rule.judges_new_rows and (has_started_over or rule.check in _BY_AGE)

    def beside(self, whole: CheckResult) -> CheckResult:
        """Return the result of the whole file with these findings, so that one cause is still one finding."""
        own = [
            each for each in self.result.findings if not any(_covers(other, each) for other in whole.findings)
        ]
        others = [each for each in whole.findings if not any(_is_same(other, each) for other in own)]
        findings = [*map(self._as_of_new_rows, own), *others]
        findings.sort(key=lambda each: each.level is not Level.FAIL)
        return replace(
            whole,
            findings=tuple(findings),
            examined=self.result.examined | whole.examined,
            comparisons=(*whole.comparisons, *self.result.comparisons),
            listing=Cells(_Listing((whole.listing, others), (self.result.listing, own))),
            period=whole.period or self.result.period,
        )

    def _as_of_new_rows(self, finding: Finding) -> Finding:
        if finding.check is Check.VOLUME and not finding.columns:
            return finding  # it says how many the file has gained
        return replace(finding, message=f"In the {counted(self.result.rows, 'new row')}: {finding.message}")

    def learned(self, history: History, record: PastBatch) -> History:
        """history : that of the whole file"""
        own_record = replace(record, n_rows=self.result.rows)
        return with_new_rows(history, self.examiner.learned(self.meeting, self.result, own_record))


def added_rows(examiner: Examiner, whole: Meeting) -> AddedRows | None:
    """Return None unless the batch is the last one with rows added, or starts over."""
    table = new_rows(whole.batch)
    if table is None or whole.place.later:
        return None
    history = of_new_rows(whole.history)
    settings = replace(examiner.settings, rows=None, expect=(), unique=())
    if settings.is_snapshot:  # it may gain any number of rows
        settings = replace(settings, inapplicable=(*settings.inapplicable, Check.VOLUME))
    examiner = replace(examiner, settings=settings)
    batch = examiner.measure(table, history)
    meeting = Meeting(table, history, examiner.own_place(batch), batch)
    rules = [rule for rule in RULES if rule.judges_new_rows and grows_by_appending(whole.history)]
    return AddedRows(examiner, meeting, examiner.judge(meeting, rules))


def _is_same(one: Finding, other: Finding) -> bool:
    return not set(one.columns).isdisjoint(other.columns) if one.columns else one.check is other.check


def _covers(of_file: Finding, of_new_rows: Finding) -> bool:
    """A fault of the whole file says more than that its new rows have it too."""
    return of_file.level is Level.FAIL and _is_same(of_file, of_new_rows)


class _Listing:
    """The cells of several results, as far as they belong to the findings that are shown of each."""

    def __init__(self, *parts: tuple[Cells, list[Finding]]) -> None:
        self._parts = parts

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        for cells, findings in self._parts:
            shown = {(each.rule, name) for each in findings for name in (*each.columns, None)}
            whole_rows = {each.rule for each in findings if not each.columns}
            for chunk in cells:
                pairs = zip(chunk["rule"].to_pylist(), chunk["column"].to_pylist(), strict=True)
                is_shown = [pair in shown or pair[0] in whole_rows for pair in pairs]
                yield chunk.filter(from_numpy(np.array(is_shown, dtype=bool)))
