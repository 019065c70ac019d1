"""From counted claims to the findings that a user reads."""

from collections.abc import Sequence
from dataclasses import replace

from sdcli.checks.charts import claim_trend
from sdcli.checks.counting import Found
from sdcli.checks.recurrence import change_of
from sdcli.checks.result import Finding, Level
from sdcli.checks.views import Batch
from sdcli.history.limits import usually
from sdcli.settings import Check
from sdcli.text import and_list, listed, shortened

_MOST_NAMED, _LONGEST_ID = 3, 24


def findings_of(every: Sequence[Found], batch: Batch) -> tuple[Finding, ...]:
    """Return those that are to be shown, the worst first.

    every : in the order of their rules
    """
    shown = [found for found in every if found.level is not Level.PASS]
    rules = list(dict.fromkeys(found.rule for found in shown))
    if batch.is_alone:
        shown.sort(key=lambda found: (rules.index(found.rule), -found.tally.count))

    by_cause: dict[object, list[Found]] = {}
    for found in shown:
        by_cause.setdefault(_cause(found), []).append(found)
    findings = [_finding(alike, batch) for alike in by_cause.values()]

    # The rules of a file go from the surest to the least sure. In a feed, the most rows come first.
    if not batch.is_alone:
        checks = list(Check)
        findings.sort(key=lambda each: (-each.count, checks.index(each.check)))
    findings.sort(key=lambda each: each.level is not Level.FAIL)
    return tuple(findings)


def _cause(found: Found) -> object:
    """What one rule suspects in the very same rows of several columns has one cause."""
    if found.is_suspected and found.tally.written:
        return found.rule, found.level, found.tally.count, found.tally.checksum
    return found


def _finding(alike: list[Found], batch: Batch) -> Finding:
    found = alike[0]
    claim = found.claim
    columns = tuple(dict.fromkeys(name for each in alike for name in each.claim.columns))
    count = found.tally.count
    if not claim.marks_rows:
        count = batch.n_rows if claim.n_touched is None else claim.n_touched

    observed, expected = claim.observed, claim.expected
    if claim.reading is not None and observed is None:
        observed, expected = claim.reading.value, claim.reading.limits.usual
    elif batch.is_alone:
        observed, expected = count, 0

    if found.is_suspected:
        message = _of_suspected(found, columns[len(claim.columns) :], batch)
    else:
        found.tally.out_of = batch.n_rows
        message = claim.in_words(found.tally)
    change = change_of(found)
    return Finding(
        found.rule.check,
        found.level,
        columns,
        observed,
        expected,
        " ".join([message, *found.remarks]),
        found.rule.name,
        count,
        tuple(found.tally.examples),
        claim_trend(claim, batch.history),
        figure=claim.reading.figure if claim.reading else None,
        segment=found.segment,
        change=replace(change, columns=columns) if change else None,
    )


def _of_suspected(found: Found, more_columns: Sequence[str], batch: Batch) -> str:
    """Add to a rule's own words which rows they are about, and in a feed what the past says."""
    tally = found.tally
    reading = found.claim.reading
    is_far_more = reading is not None and not found.is_first
    if is_far_more:
        tally.out_of = batch.n_rows

    message = found.claim.in_words(tally)
    if more_columns:
        message += f", and likewise {listed(more_columns, _MOST_NAMED)}"
    if reading is not None and is_far_more:
        message += f"; {usually(reading)}"
    elif tally.count:
        message += f": {_first_rows(found)}"
    message += "."

    if tally.n_taken and batch.is_alone:
        message += f" Another finding has {tally.n_taken:,} more."
    elif tally.n_taken:
        message += f" Another rule has {tally.n_taken:,} more."
    if reading is not None and not is_far_more:
        n = reading.n_counted
        message += (
            f" None of the last {n} batches showed this." if n > 1 else " The last batch did not show this."
        )
    return message


def _first_rows(found: Found) -> str:
    """Such as "rows 3 (A-17), 9 (A-23) and 2 more"."""
    tally = found.tally
    rows = []
    for number, row_id in tally.ids.items():
        name = f" ({shortened(row_id.strip(), _LONGEST_ID)})" if row_id else ""
        rows.append(f"{number:,}{name}")
    if tally.count > len(rows):
        rows.append(f"{tally.count - len(rows):,} more")
    return f"{'row' if tally.count == 1 else 'rows'} {and_list(rows)}"
