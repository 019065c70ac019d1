"""Running every check on a batch, so that one cause gives one finding."""

from collections.abc import Callable

from sdcli.checks.blanks import check_blanks
from sdcli.checks.case import Case, scan
from sdcli.checks.categories import check_categories
from sdcli.checks.comparisons import comparison
from sdcli.checks.drift import check_drift
from sdcli.checks.duplicates import check_duplicates
from sdcli.checks.result import CheckResult, Finding, Level, Skipped
from sdcli.checks.rows import check_rows
from sdcli.checks.schema import check_schema
from sdcli.checks.stuck import check_stuck
from sdcli.checks.values import check_values
from sdcli.checks.volume import check_volume
from sdcli.errors import InputError, Notice
from sdcli.model.history.history import History, Kind
from sdcli.model.history.learn import LEAST_DELIVERIES, made_up_history
from sdcli.model.history.saved import history_of
from sdcli.model.model import Model
from sdcli.settings import Check, CheckSettings
from sdcli.tables.names import folded
from sdcli.tables.table import Table
from sdcli.text import quoted

# In the order in which they explain each other: a blank column is not also stuck, nor a stuck one drifting.
_CHECKS: dict[Check, Callable[[Case, list[int]], list[Finding]]] = {
    Check.SCHEMA: check_schema,
    Check.BLANKS: check_blanks,
    Check.CATEGORIES: check_categories,
    Check.STUCK: check_stuck,
    Check.VALUES: check_values,
    Check.DUPLICATES: check_duplicates,
    Check.VOLUME: check_volume,
    Check.DRIFT: check_drift,
    Check.ROWS: check_rows,
}
_OF_THE_WHOLE_BATCH = (Check.VOLUME, Check.DUPLICATES)
_MOST_COMPARISONS = 12


class Checker:
    def __init__(self, model: Model, settings: CheckSettings, threads: int | None = None) -> None:
        self._model, self._settings, self._threads = model, settings, threads
        self._history = history_of(model) or made_up_history(model.baseline)
        self._skip = {(check, column and folded(column)) for check, column in settings.skip}
        known = set(map(folded, model.features.columns))
        for check, column in settings.skip:
            if column is not None and check in _OF_THE_WHOLE_BATCH:
                raise InputError(f"{check} is a check of the whole batch, so --skip takes no column for it.")
            if column is not None and check is not Check.SCHEMA and folded(column) not in known:
                raise InputError(
                    f"--skip names the column {quoted(column)}, which the reference does not have."
                )

    def check(self, table: Table) -> CheckResult:
        case = scan(self._model, self._history, table, self._settings, self._threads)
        case.new = [name for name in case.new if (Check.SCHEMA, folded(name)) not in self._skip]
        findings: list[Finding] = []
        examined = {}
        for check, run in _CHECKS.items():
            columns = [
                j for j in _columns_for(check, case) if (check, folded(case.name(j))) not in self._skip
            ]
            is_wanted = (check, None) not in self._skip and _can_run(check, case)
            if is_wanted:
                examined[check] = tuple(map(case.name, columns))
                findings += _without_echoes(
                    run(case, [j for j in columns if j not in case.explained]), findings, case
                )
            _note_causes(case, check, findings)
        order = list(Check)
        findings.sort(key=lambda each: (each.level is not Level.FAIL, -each.reach, order.index(each.check)))
        named = dict.fromkeys(name for finding in findings for name in finding.columns)
        place = {name: j for j, name in enumerate(self._history.names) if case.found[j] and case.n_rows}
        drawn = [place[name] for name in named if name in place][:_MOST_COMPARISONS]
        skipped = [
            each for each in _skipped(self._history, self._settings) if (each.check, None) not in self._skip
        ]
        return CheckResult(
            table.name,
            case.n_rows,
            tuple(findings),
            tuple(skipped),
            {check: examined[check] for check in Check if check in examined},
            tuple(comparison(case, j) for j in drawn),
            tuple(_notices(case)),
        )


def _notices(case: Case) -> list[Notice]:
    if (context := case.model.context) is None or not case.n_rows:
        return []
    scale = case.n_rows / len(case.values)
    new, _, timeless, far = (round(count * scale) for count in context.count_unknown(case.group_and_time))
    # Blanks have a check of their own, and so has a lost or unreadable column.
    last = case.history.names.index(context.settings.names[-1])
    if case.found[last] is None or last in case.scanner.unreadable or case.now.blank[last]:
        timeless = 0
    notices = context.notices(new if all(case.found) else 0, 0, timeless, far)
    return notices + context.zone_notices(case.scanner.new_zones)


def _can_run(check: Check, case: Case) -> bool:
    if not case.n_rows:
        return check in (Check.SCHEMA, Check.VOLUME)
    return case.history.is_complete or check not in (Check.DUPLICATES, Check.DRIFT)


def _columns_for(check: Check, case: Case) -> list[int]:
    if check in _OF_THE_WHOLE_BATCH:
        return []
    if check in (Check.ROWS, Check.DRIFT):
        return [j for j in case.feature_places().tolist() if check is Check.ROWS or case.history.seen(j).size]
    kind = {Check.VALUES: Kind.NUMBER, Check.CATEGORIES: Kind.CATEGORY}.get(check)
    return [j for j in range(len(case.found)) if kind in (None, case.kind(j))]


def _without_echoes(new: list[Finding], earlier: list[Finding], case: Case) -> list[Finding]:
    """A batch that was loaded twice is not also too large."""
    is_doubled = any(finding.check is Check.DUPLICATES for finding in earlier)
    return [
        finding
        for finding in new
        if not (
            is_doubled and finding.check is Check.VOLUME and case.n_rows > (finding.expected or case.n_rows)
        )
    ]


def _note_causes(case: Case, check: Check, findings: list[Finding]) -> None:
    named = {name for finding in findings if finding.check is check for name in finding.columns}
    case.explained |= {j for j, name in enumerate(case.history.names) if name in named}
    if check is Check.SCHEMA:  # also where the user has skipped it
        case.explained |= {j for j, name in enumerate(case.found) if name is None}
        case.explained |= {*case.scanner.words, *case.scanner.unreadable}
    if check is Check.VOLUME and (context := case.model.context):
        # Without its group or its time, a row cannot be set against what is usual for them.
        keys = {case.history.names.index(name) for name in context.settings.names}
        if any(
            case.found[j] is None or j in case.scanner.unreadable or case.now.blank[j] > 0.5 for j in keys
        ):
            case.explained |= {int(case.feature_places()[seasonal.feature]) for seasonal in context.seasonal}
    if check is Check.DUPLICATES and any(finding.check is check for finding in findings):
        case.drop_repeats()


def _skipped(history: History, settings: CheckSettings) -> list[Skipped]:
    skipped = []
    if not history.are_deliveries and settings.rows is None:
        reason = (
            "Only an empty batch is found, since the model knows no usual size. "
            f"Fit it on {LEAST_DELIVERIES} or more files, or pass --rows."
        )
        skipped.append(Skipped(Check.VOLUME, reason))
    if not history.is_complete:
        cure = "the model holds no past batches. Fit it again."
        skipped.append(Skipped(Check.BLANKS, f"Only a wholly blank column is found, since {cure}"))
        skipped += [Skipped(check, f"Not run, since {cure}") for check in (Check.DUPLICATES, Check.DRIFT)]
    return skipped
