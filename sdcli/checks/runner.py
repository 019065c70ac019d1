"""Running the rules on a measured table, so that one cause gives one finding. It knows no rule by name.

1. `suspect_cells`: each rule learns from the sample what to look for, and a pass counts that in every row.
2. In a file alone, each claim that marks a row is a finding.
3. In a feed, each rule judges the batch against its past, and suspected cells count only where they are news.
   A last pass counts the rows behind those judgements.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sdcli.checks.charts import comparisons
from sdcli.checks.choices import Choices
from sdcli.checks.counting import Count, Found, Listing, take_away
from sdcli.checks.findings import findings_of, findings_of_file
from sdcli.checks.news import LEAST_TO_FAIL, as_news, record_shares
from sdcli.checks.overview import overview_of
from sdcli.checks.recurrence import note_recurrence
from sdcli.checks.result import Cells, CheckResult, Level, Skipped
from sdcli.checks.rule import ALL, Rule
from sdcli.checks.rules import CELL_RULES, FILE_METRICS, RULES, SYMPTOMS
from sdcli.checks.views import Batch, Column
from sdcli.checks.where import note_segment
from sdcli.errors import Notice
from sdcli.history.scan import Measured, measure
from sdcli.history.store import NO_HISTORY, History
from sdcli.observer import Observer
from sdcli.settings import Check, CheckSettings, FitSettings
from sdcli.tables.names import match_names
from sdcli.tables.table import Table

# These checks go by what is usual among rows, so they fail only on so many, where other batches had so many
# times more.
_BY_SHARES = {Check.BLANKS, Check.STUCK, Check.VALUES, Check.CATEGORIES, Check.DUPLICATES, Check.RELATIONS}
_LEAST_ROWS, _BUSIER = 5, 4
# What these checks find lies in filled cells, so a few blank ones beside them do not explain it.
_OF_FILLED_CELLS = {Check.VALUES, Check.FORMAT, Check.CATEGORIES}
_OF_SPELLING = {Check.FORMAT, Check.CATEGORIES}


def check_alone(table: Table, fit: FitSettings, settings: CheckSettings, observer: Observer) -> CheckResult:
    """Check a table against itself. It must be readable more than once."""
    measured = measure(table, NO_HISTORY, fit, None, FILE_METRICS)
    names = measured.scan.table.names
    choices = Choices(settings, RULES, names, table.name)
    errors = measured.reader.errors
    observer.tell(Notice(f"Not checked: {error}", warning=True) for error in errors.values())

    wanted = match_names(fit.columns.columns, names, table.name, "named by --columns") or names
    unwanted = match_names(fit.columns.exclude, names, table.name, "named by --exclude")
    left_out = (set(names) - set(wanted)) | set(unwanted) | {names[j] for j in errors}
    batch = Batch(measured, settings, left_out)

    # A skipped rule that takes cells still runs, so that no other reports them.
    rules = [rule for rule in CELL_RULES if rule.explains or choices.level(rule) is not Level.PASS]
    suspected, count = suspect_cells(batch, rules)
    for found in suspected:
        if found.claim.marks_rows and not found.tally.count:
            continue
        if not found.claim.is_excused():
            # Only what the user has asked for can fail a file.
            own = Level.FAIL if found.claim.level is Level.FAIL or found.rule.is_stated else Level.WARN
            found.level = _chosen_level(found, choices) or own
            note_segment(found, batch)

    _drop_restated(suspected)
    examined = _examined(batch, CELL_RULES, choices)
    limits = [Skipped(check, reason) for check, reason in batch.limits.items() if check in examined]
    findings = findings_of_file(suspected, batch, count)
    cells = Cells(Listing(batch, [count]))
    result = CheckResult(
        table.name, batch.n_rows, findings, tuple(limits), examined, listing=cells, is_alone=True
    )
    return replace(result, overviews=(overview_of(batch),)).placed(table.placement)


def check_batch(
    measured: Measured, rules: Sequence[Rule], settings: CheckSettings, choices: Choices
) -> CheckResult:
    """Check a batch against its history."""
    suspected, first_count = suspect_in_batch(measured, settings)
    # To a rule that compares with the past, no cell is taken.
    batch = Batch(measured, settings)
    far_more, first_seen = _news(suspected, batch)
    if batch.scan.table.n_before:
        first_seen = []  # the whole file shows what is the first of its kind

    fired: list[Found] = []
    for rule in rules:
        if _runs(rule, batch):
            candidates = list(_judge(rule, batch, choices, fired))
            candidates += [found for found in far_more if found.rule == rule]
            fired += [found for found in candidates if not _is_explained(found, fired)]
    fired = [found for found in fired if not any(_says_it_better(other, found) for other in fired)]
    fired += _unexplained(first_seen, fired)
    for found in fired:
        if found.is_suspected:
            found.level = _chosen_level(found, choices) or _own_level(found)

    judged = [found for found in fired if not found.is_suspected and found.level is not Level.PASS]
    last_count = Count(batch, judged)
    for found in fired:
        found.is_chosen = _chosen_level(found, choices) is not None
        if found.level is Level.FAIL and not found.is_chosen and _lacks_evidence(found, batch):
            found.level = Level.WARN
        note_segment(found, batch)
        note_recurrence(found, batch)
    _drop_restated(fired)
    findings = findings_of(fired, batch)
    wanted = [rule for rule in rules if choices.level(rule) is not Level.PASS]
    in_bars = {rule.name for rule in rules if rule.shows_in_bars}
    return CheckResult(
        batch.name,
        batch.n_rows,
        findings,
        limitations(wanted, batch.history, settings),
        _examined(batch, rules, choices),
        comparisons(batch, [each for each in findings if each.rule in in_bars]),
        _context_notices(batch, {name for each in findings for name in each.columns}),
        Cells(Listing(batch, [last_count, first_count])),
    )


def suspect_cells(batch: Batch, rules: Sequence[Rule]) -> tuple[list[Found], Count]:
    """Return each rule's claims with their tallies. None is to be shown yet."""
    suspected: list[Found] = []
    for rule in rules:
        if not _runs(rule, batch):
            continue
        columns = _columns_to_suspect(rule, batch)
        if rule.check in _OF_SPELLING:
            settled = {name for each in suspected if each.claim.ends_spelling for name in each.claim.columns}
            columns = [column for column in columns if column.name not in settled]
        for claim in rule.suspect(batch, columns):
            if batch.is_alone and not claim.is_plain:
                continue
            found = Found(rule, claim, Level.PASS, is_suspected=True)
            suspected.append(found)
            if found.takes_cells:
                take_away(batch.sample, claim.marks_in(batch.sample, batch.places(claim.columns)))
    return suspected, Count(batch, suspected)


def suspect_in_batch(measured: Measured, settings: CheckSettings) -> tuple[list[Found], Count]:
    """Like `suspect_cells`, for a batch of a feed. It gains the figures that its history is to keep."""
    rules = [rule for rule in CELL_RULES if rule.suspects_in_feeds and measured.n_rows]
    unread = {measured.layout.columns[j].name for j in measured.reader.errors}
    batch = Batch(measured, settings, unread)
    suspected, count = suspect_cells(batch, rules)
    learned = [rule for rule in rules if not rule.is_stated]
    record_shares(batch, learned, [found for found in suspected if not found.rule.is_stated])
    return suspected, count


def limitations(rules: Sequence[Rule], history: History, settings: CheckSettings) -> tuple[Skipped, ...]:
    """Return what these rules cannot judge with this history, once for each check."""
    reasons: dict[Check, str] = {}
    for rule in rules:
        if rule.check not in settings.inapplicable and (reason := rule.limitation(history, settings)):
            reasons.setdefault(rule.check, reason)
    return tuple(Skipped(check, reasons[check]) for check in Check if check in reasons)


def _runs(rule: Rule, batch: Batch) -> bool:
    if rule.check in batch.settings.inapplicable:
        return False
    return rule.applies(batch.settings) and bool(batch.n_rows or not rule.needs_rows)


def _columns_to_suspect(rule: Rule, batch: Batch) -> list[Column]:
    found = [column for column in batch.columns if not column.is_lost and column.name not in batch.left_out]
    return [column for column in found if column.kind in rule.cell_kinds or not rule.kinds]


def _news(suspected: Sequence[Found], batch: Batch) -> tuple[list[Found], list[Found]]:
    """Return the claims that mark far more rows than usual, and those that only warn of their first."""
    far_more = []
    first_seen = []
    for found in suspected:
        if found.rule.is_stated:
            far_more += [found] if found.tally.count or not found.claim.marks_rows else []
            continue
        news = as_news(found, batch)
        if news is None:
            continue
        if news.is_far_more:
            found.claim = replace(found.claim, reading=news.reading)
            far_more.append(found)
        else:
            found.claim = replace(found.claim, reading=news.reading, level=Level.WARN)
            found.is_first = True
            first_seen.append(found)
    return far_more, first_seen


def _judge(rule: Rule, batch: Batch, choices: Choices, earlier: list[Found]) -> Iterator[Found]:
    """A rule does not see the columns in which an earlier one has found a fault."""
    faults = [found for found in earlier if _is_fault(found)]
    if not rule.judges or any(_silences(found, rule) for found in faults):
        return

    # The user may have chosen another level for some columns.
    by_level: dict[Level | None, list[Column]] = {} if rule.kinds else {choices.level(rule): []}
    for column in filter(rule.looks_at, batch.columns):
        if not any(_silences(found, rule, column.name) for found in faults):
            chosen = choices.level(rule, column.name if rule.kinds else None)
            by_level.setdefault(chosen, []).append(column)

    for chosen, columns in by_level.items():
        if chosen is not Level.PASS or rule.explains:
            for claim in rule.judge(batch, columns):
                yield Found(rule, claim, chosen or claim.level or rule.level)


def _says_it_better(fault: Found, warning: Found) -> bool:
    """A segment's fault is the cause of what the same check warns of in the whole batch."""
    if not (fault.level is Level.FAIL and warning.level is Level.WARN and fault.claim.segment):
        return False
    is_about = set(warning.claim.columns) <= set(fault.claim.columns)
    return fault.rule.check is warning.rule.check and is_about


def _unexplained(first_seen: list[Found], fired: list[Found]) -> list[Found]:
    """A few new marks explain nothing. Only a fault explains them, or a warning of their own check."""
    kept = []
    for found in first_seen:
        causes = [each for each in fired if _is_fault(each) or each.rule.check is found.rule.check]
        if not _is_explained(found, [each for each in causes if each.rule not in SYMPTOMS]):
            kept.append(found)
    return kept


def _is_explained(found: Found, earlier: Sequence[Found]) -> bool:
    """A fault silences later rules. A warning silences only warnings, so that it never hides a fault."""
    for other in earlier:
        if found.is_suspected and other.rule == found.rule and not other.is_suspected:
            is_about = not found.claim.columns or not set(found.claim.columns).isdisjoint(other.claim.columns)
            if is_about:
                return True
        # `judge` was not shown the columns that have a fault.
        can_silence = found.is_suspected if _is_fault(other) else not _is_fault(found)
        if can_silence and _silences(other, found.rule, *found.claim.columns):
            return True
    return False


def _silences(found: Found, later: Rule, *columns: str) -> bool:
    """Whether a later rule has nothing to add: of any of these columns, or without them, at all."""
    explains = found.rule.explains
    if later.name in explains or later.check in explains:
        return True
    # A segment that lacks its rows has changed the mix of its column.
    segment = found.claim.segment
    if segment and not found.claim.marks_rows and later.check is Check.DRIFT and segment.column in columns:
        return True
    if found.claim.leaves_most_cells and later.check in _OF_FILLED_CELLS:
        return False
    is_about = not found.claim.columns or not set(columns).isdisjoint(found.claim.columns)
    return ALL in explains and is_about


def _drop_restated(every: Sequence[Found]) -> None:
    """Where a rule of the user's marks the very same rows, a warning about its columns adds nothing."""
    stated = [found for found in every if found.rule.is_stated and found.level is not Level.PASS]
    for found in every:
        if found.level is not Level.WARN or not found.is_suspected or found.rule.is_stated:
            continue
        for own in stated:
            is_about = bool(found.claim.columns) and set(found.claim.columns) <= set(own.claim.columns)
            if is_about and found.tally.has_rows_of(own.tally):
                found.level = Level.PASS


def _lacks_evidence(found: Found, batch: Batch) -> bool:
    """A few rows may all be of one rare kind: a quiet day's, a file's new ones, or a whole history's."""
    if batch.scan.table.n_before and 0 < found.tally.count < LEAST_TO_FAIL:
        return True
    sizes = [each.n_rows for each in batch.history.batches]
    is_quiet_day = batch.n_rows < _LEAST_ROWS and max(sizes, default=0) >= _BUSIER * _LEAST_ROWS
    is_by_shares = found.rule.check in _BY_SHARES and not found.rule.is_sure
    return is_by_shares and (is_quiet_day or sum(sizes) < _LEAST_ROWS)


def _own_level(found: Found) -> Level:
    """The rule's own judgement, whatever level the user has chosen."""
    return found.claim.level or found.rule.level


def _is_fault(found: Found) -> bool:
    return _own_level(found) is Level.FAIL


def _chosen_level(found: Found, choices: Choices) -> Level | None:
    for name in (*found.claim.columns, None):
        if level := choices.level(found.rule, name):
            return level
    return None


def _examined(batch: Batch, rules: Sequence[Rule], choices: Choices) -> dict[Check, tuple[str, ...]]:
    """Return the checks that ran, and the columns that each looked at."""
    examined: dict[Check, set[str]] = {}
    for rule in rules:
        if not _runs(rule, batch):
            continue
        if not (batch.is_alone or rule.has_past(batch.history)):
            continue
        columns = _columns_to_suspect(rule, batch) if batch.is_alone else filter(rule.looks_at, batch.columns)
        names = [column.name for column in columns if rule.kinds]
        wanted = [name for name in names if choices.level(rule, name) is not Level.PASS]
        if wanted or choices.level(rule) is not Level.PASS:
            examined.setdefault(rule.check, set()).update(wanted)

    every = [column.name for column in batch.columns]
    checks = [check for check in Check if check in examined]
    return {check: tuple(name for name in every if name in examined[check]) for check in checks}


def _context_notices(batch: Batch, at_fault: set[str]) -> tuple[Notice, ...]:
    """Return what the user should know of the batch's groups and times, beside the findings."""
    context = batch.context
    if context is None or not batch.n_rows:
        return ()
    scale = batch.n_rows / len(batch.sample)
    counts = context.count_unknown(batch.sample.group_and_time)
    new, _, timeless, far = (round(count * scale) for count in counts)

    # Blanks have a rule of their own, and so has a lost or unreadable column.
    reader = batch.measured.reader
    columns = [batch.column(name) for name in context.settings.names]
    if any(each is None or each.is_lost or each.place in reader.errors for each in columns):
        new = timeless = 0
    elif columns[-1] and columns[-1].name in at_fault:
        timeless = 0
    return (*context.notices(new, 0, timeless, far), *context.zone_notices(reader.new_zones))
