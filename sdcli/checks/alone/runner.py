"""Running the rules on a table alone. They learn from its sample, and then a second pass finds every cell."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from sdcli.checks.alone.column import Column
from sdcli.checks.alone.listing import Listing
from sdcli.checks.alone.rows import TableRows
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Marks, Suspicion, Tally
from sdcli.checks.choices import Choices
from sdcli.checks.result import Cells, CheckResult, Example, Finding, Level, Skipped
from sdcli.checks.rule import Rule
from sdcli.checks.rules import EVERY_RULE, FILE_RULES
from sdcli.observer import Observer
from sdcli.settings import Check, CheckSettings, FitSettings
from sdcli.stats.repeats import row_hashes
from sdcli.tables.table import Table
from sdcli.text import and_list, listed, shortened

_MOST_EXAMPLES, _MOST_NAMED_ROWS, _LONGEST_ID = 5, 3, 24


@dataclass(eq=False)
class _Found:
    """A finding in the making.

    checksum : of the numbers of all its rows
    rows : its first ones, by number and id
    """

    rule: Rule
    suspicion: Suspicion
    level: Level
    columns: list[str]
    checksum: int = 0
    tally: Tally = field(default_factory=Tally)
    examples: list[Example] = field(default_factory=list)
    rows: dict[int, str | None] = field(default_factory=dict)


def check_alone(table: Table, fit: FitSettings, settings: CheckSettings, observer: Observer) -> CheckResult:
    """table : can be read more than once"""
    survey = Survey(table, fit, settings, observer)
    choices = Choices(settings, EVERY_RULE, survey.names, table.name)
    rules = [rule for rule in FILE_RULES if survey.n_rows or not rule.needs_rows]
    counter = _Counter(survey, choices, list(_suspicions(rules, survey, choices)))
    for rows in survey.read_again() if survey.n_rows else ():
        counter.add(rows)
    findings, examined = counter.findings(), dict[Check, dict[str, None]]()
    for rule in rules:
        names = [
            each.name for each in _columns(rule, survey) if choices.level(rule, each.name) is not Level.PASS
        ]
        if choices.level(rule) is not Level.PASS:
            examined.setdefault(rule.check, {}).update(dict.fromkeys(names if rule.kinds else ()))
    return CheckResult(
        table.name,
        survey.n_rows,
        tuple(sorted(findings, key=lambda each: each.level is not Level.FAIL)),
        tuple(Skipped(check, reason) for check, reason in survey.limits.items() if check in examined),
        {check: tuple(examined[check]) for check in Check if check in examined},
        listing=Cells(counter.listing),
        is_alone=True,
    )


def _columns(rule: Rule, survey: Survey) -> list[Column]:
    return [column for column in survey.checked if column.kind in rule.kinds_alone or not rule.kinds]


def _suspicions(rules: Sequence[Rule], survey: Survey, choices: Choices) -> Iterator[tuple[Rule, Suspicion]]:
    """A skipped rule still takes its cells away, so that no other reports them."""
    for rule in rules:
        if rule.explains or choices.level(rule) is not Level.PASS:
            for suspicion in rule.judge_alone(survey, _columns(rule, survey)):
                yield rule, suspicion
                _take_away(survey.sample, suspicion.find(survey.sample) if suspicion.takes_cells else ())


def _new(marks: Marks, rows: TableRows) -> Marks:
    if marks.column is None:
        return marks.only(np.asarray(~rows.suspect[marks.places].all(axis=1)))
    return marks.only(~rows.suspect[marks.places, marks.column.place])


def _take_away(rows: TableRows, found: Iterable[Marks]) -> None:
    for marks in found:
        rows.take_away(marks.places, marks.column.place if marks.column else None)


class _Counter:
    def __init__(self, survey: Survey, choices: Choices, suspicions: list[tuple[Rule, Suspicion]]) -> None:
        self._choices, self._suspicions, self._id = choices, suspicions, next(iter(survey.ids), None)
        self._found: dict[tuple[int, str | None], _Found] = {}
        for k, (_, suspicion) in enumerate(suspicions):
            if not suspicion.is_by_column:
                self._finding_of(k, None)
        self.listing = Listing(survey.table.name)

    def add(self, rows: TableRows) -> None:
        for k, (_, suspicion) in enumerate(self._suspicions):
            every = [marks for marks in suspicion.find(rows) if marks.places.size]
            if not suspicion.is_by_column:
                _count_others(self._finding_of(k, None).tally, suspicion.columns, rows, every)
            for marks in every:
                found = self._finding_of(k, marks.column if suspicion.is_by_column else None)
                new = _new(marks, rows)
                found.tally.n_taken += len(marks.places) - len(new.places)
                if new.places.size and found.level is not Level.PASS:
                    self._count(found, rows, new)
            _take_away(rows, every if suspicion.takes_cells else [])
        self.listing.end_chunk()

    def findings(self) -> list[Finding]:
        """In the order of the rules, which is from the surest to the least sure, and then by their counts."""
        order = {rule: k for k, (rule, _) in enumerate(self._suspicions)}
        by_rows: dict[tuple[object, ...], list[_Found]] = {}
        for found in sorted(self._found.values(), key=lambda each: (order[each.rule], -each.tally.count)):
            is_shown = found.level is not Level.PASS and (
                found.tally.count or found.suspicion.n_touched is not None
            )
            if is_shown:
                # What one rule finds in the very same rows of several columns has one cause.
                rows = (found.tally.count, found.checksum) if found.tally.column else (id(found),)
                by_rows.setdefault((found.rule, found.level, *rows), []).append(found)
        return [_finding(*alike) for alike in by_rows.values()]

    def _finding_of(self, k: int, column: Column | None) -> _Found:
        rule, suspicion = self._suspicions[k]
        if (key := (k, column.name if column else None)) not in self._found:
            names = [column.name] if column else [each.name for each in suspicion.columns]
            chosen = (self._choices.level(rule, name) for name in (*names, None))
            self._found[key] = _Found(rule, suspicion, next(filter(None, chosen), suspicion.level), names)
        return self._found[key]

    def _count(self, found: _Found, rows: TableRows, marks: Marks) -> None:
        tally, column, first = found.tally, marks.column, marks.places[:_MOST_EXAMPLES]
        numbers = rows.numbers[first].tolist()
        if numbers[0] < min(found.rows, default=np.inf):
            tally.column = column
            tally.first = rows.values[first[0], [each.place for each in found.suspicion.columns]]
        tally.count += len(marks.places)
        tally.add_remarks(marks.remarks or ())
        found.checksum ^= int(np.bitwise_xor.reduce(row_hashes(rows.numbers[marks.places, None] * 1.0)))
        if column:
            tally.add_texts(rows.written(column.place, marks.places), marks.suggestions)
        values, ids = (
            [None] * len(first) if j is None else rows.written(j, first).to_pylist()
            for j in (
                column.place if column else None,
                None if column and column.place == self._id else self._id,
            )
        )
        examples = [
            Example(n, column.name if column else None, value)
            for n, value in zip(numbers, values, strict=True)
        ]
        found.examples = sorted(found.examples + examples, key=lambda each: each.row)[:_MOST_EXAMPLES]
        found.rows = dict(
            sorted((found.rows | dict(zip(numbers, ids, strict=True))).items())[:_MOST_NAMED_ROWS]
        )
        self.listing.add(found.rule, found.level, rows, marks)


def _count_others(tally: Tally, columns: Sequence[Column], rows: TableRows, found: list[Marks]) -> None:
    """A message that speaks of the other rows must be true of all of them, whatever else is wrong there."""
    if not columns:
        return
    values = rows.read.values[:, columns[0].place]
    others = np.logical_and.reduce([~np.isnan(rows.read.values[:, each.place]) for each in columns])
    for marks in found:
        others[marks.places] = False
    tally.n_others += int(np.count_nonzero(others))
    tally.low = float(values.min(where=others, initial=tally.low))
    tally.high = float(values.max(where=others, initial=tally.high))


def _finding(found: _Found, *alike: _Found) -> Finding:
    suspicion, tally = found.suspicion, found.tally
    more = [name for each in alike for name in each.columns if name not in found.columns]
    sentence = suspicion.describe(tally) + (
        f", and likewise {listed(more, _MOST_NAMED_ROWS)}" if more else ""
    )
    rows = [
        f"{n:,} ({shortened(id_.strip(), _LONGEST_ID)})" if id_ else f"{n:,}" for n, id_ in found.rows.items()
    ]
    rows += [f"{tally.count - len(rows):,} more"] if tally.count > len(rows) else []
    where = f": {'row' if tally.count == 1 else 'rows'} {and_list(rows)}" if rows else ""
    taken = f" Another finding has {tally.n_taken:,} more." if tally.n_taken else ""
    count = tally.count or suspicion.n_touched or 0
    names = tuple(dict.fromkeys([*found.columns, *more]))
    message, examples = f"{sentence}{where}.{taken}", tuple(found.examples)
    return Finding(found.rule.check, found.level, names, count, 0, message, found.rule.name, count, examples)
