"""Running every rule on a batch, so that one cause gives one finding. It knows no rule by name."""

from collections.abc import Iterator, Sequence

from sdcli.checks.choices import Choices
from sdcli.checks.comparisons import comparison
from sdcli.checks.counting import finish
from sdcli.checks.notices import context_notices
from sdcli.checks.result import CheckResult, Level, Skipped
from sdcli.checks.rule import Fired, Rule
from sdcli.checks.views import BatchView, ColumnView
from sdcli.history.store import History
from sdcli.settings import Check, CheckSettings

_MOST_COMPARISONS = 12


def run_rules(rules: Sequence[Rule], choices: Choices, batch: BatchView) -> CheckResult:
    fired: list[Fired] = []
    examined: dict[Check, set[str]] = {}
    for rule in rules:
        if rule.needs_rows and not batch.n_rows:
            continue
        columns = [column for column in batch.columns if rule.looks_at(column)]
        wanted = [
            each.name for each in columns if rule.kinds and choices.level(rule, each.name) is not Level.PASS
        ]
        if (wanted or choices.level(rule) is not Level.PASS) and rule.has_past(batch.history):
            examined.setdefault(rule.check, set()).update(wanted)
        fired += list(_judge(rule, choices, batch, columns, fired))
    findings, cells = finish([each for each in fired if each.level is not Level.PASS], batch.measured)
    in_bars = {rule.name for rule in rules if rule.shows_in_bars}
    named = {name: batch.column(name) for each in findings if each.rule in in_bars for name in each.columns}
    drawn = [column for column in named.values() if column and not (column.is_lost or column.is_new)]
    return CheckResult(
        batch.measured.scan.name,
        batch.n_rows,
        tuple(findings),
        limitations(
            [rule for rule in rules if choices.level(rule) is not Level.PASS], batch.history, batch.settings
        ),
        {
            check: tuple(column.name for column in batch.columns if column.name in examined[check])
            for check in Check
            if check in examined
        },
        tuple(map(comparison, drawn[: _MOST_COMPARISONS if batch.n_rows else 0])),
        tuple(context_notices(batch, {name for each in findings for name in each.columns})),
        cells,
    )


def _judge(
    rule: Rule, choices: Choices, batch: BatchView, columns: list[ColumnView], earlier: list[Fired]
) -> Iterator[Fired]:
    """A fault silences later rules. A warning silences only warnings, so that it never hides a fault."""
    faults, warnings = ([each for each in earlier if each.is_fault is wanted] for wanted in (True, False))
    by_level: dict[Level | None, list[ColumnView]] = {} if rule.kinds else {choices.level(rule): []}
    if any(each.silences(rule) for each in faults):
        return
    for column in columns:
        if not any(each.silences(rule, column.name) for each in faults):
            by_level.setdefault(choices.level(rule, column.name if rule.kinds else None), []).append(column)
    for level, chosen in by_level.items():
        for claim in rule.judge(batch, chosen) if level is not Level.PASS or rule.explains else ():
            fired = Fired(rule, claim, level or claim.level or rule.level)
            if fired.is_fault or not any(each.silences(rule, *claim.columns) for each in warnings):
                yield fired


def limitations(rules: Sequence[Rule], history: History, settings: CheckSettings) -> tuple[Skipped, ...]:
    """Return what these rules cannot judge with this history, once for each check."""
    reasons: dict[Check, str] = {}
    for rule in rules:
        if reason := rule.limitation(history, settings):
            reasons.setdefault(rule.check, reason)
    return tuple(Skipped(check, reasons[check]) for check in Check if check in reasons)
