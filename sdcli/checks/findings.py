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
# Two findings are in the same rows if this share of the smaller one's are. A cancelled flight has no times,
# and a diverted one only lacks its arrival.
_SAME_ROWS = 0.85
_MOST_OF_A_TABLE = 0.7


def findings_of(every: Sequence[Found], batch: Batch) -> tuple[Finding, ...]:
    """Return those that are to be shown, the worst first.

    every : in the order of their rules
    """
    shown = [found for found in every if found.level is not Level.PASS]
    rules = list(dict.fromkeys(found.rule for found in shown))
    if batch.is_alone:
        shown.sort(key=lambda found: (rules.index(found.rule), -found.tally.count))

    findings = [_finding(alike, batch) for alike in _by_cause(shown, batch)]

    # The rules of a file go from the surest to the least sure. In a feed, the most rows come first.
    if not batch.is_alone:
        checks = list(Check)
        findings.sort(key=lambda each: (-each.count, checks.index(each.check)))
    findings.sort(key=lambda each: each.level is not Level.FAIL)
    return tuple(findings)


def _by_cause(shown: list[Found], batch: Batch) -> list[list[Found]]:
    """Return them in groups, in their order. The first of each group speaks for it."""
    # That two columns are wrong throughout does not show that they have one cause.
    whole = [each for each in shown if each.rule.joins_columns and each.tally.count == batch.n_rows]
    apart = whole if len(whole) == 2 else []
    causes: list[list[Found]] = []
    judged = sorted((each for each in shown if not each.is_suspected), key=lambda each: -each.tally.count)
    for found in judged + [each for each in shown if each.is_suspected]:
        alike = next((each for each in causes if _has_one_cause(each[0], found, batch)), None)
        if alike is None or found in apart:
            causes.append([found])
        else:
            alike.append(found)
            found.level = alike[0].level  # as --cells has it
    return sorted(causes, key=lambda alike: shown.index(alike[0]))


def _has_one_cause(first: Found, other: Found, batch: Batch) -> bool:
    """What one rule finds in the same rows of several columns has one cause, and so do missing values.

    first : has no fewer rows than the other
    """
    is_alike = (first.rule, first.level, first.is_suspected) == (other.rule, other.level, other.is_suspected)
    a, b = first.tally, other.tally
    if first.is_suspected:
        return is_alike and bool(a.written and b.written) and (a.count, a.checksum) == (b.count, b.checksum)
    is_no_worse = (other.level is Level.WARN or first.is_known) and not other.is_chosen
    are_missing = (
        first.claim.is_missing and other.claim.is_missing and (other.level is first.level or is_no_worse)
    )
    if not (first.rule.joins_columns and (is_alike or are_missing) and a.count and b.count):
        return False
    last = min(a.numbers[-1], b.numbers[-1]) if a.count > len(a.numbers) else batch.n_rows
    compared = [number for number in b.numbers if number <= last]
    is_within = len(set(a.numbers).intersection(compared)) >= _SAME_ROWS * max(len(compared), 1)
    # Any rows lie within those of a column that is wrong nearly throughout.
    return is_within and (b.count >= _SAME_ROWS * a.count or a.count <= _MOST_OF_A_TABLE * batch.n_rows)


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
    remarks = found.remarks
    if len(columns) > len(claim.columns) and not found.is_suspected:
        is_same = all(each.tally.checksum == found.tally.checksum for each in alike)
        rows = "the same rows" if is_same else "mostly those rows"
        remarks = [f"Likewise {listed(columns[1:])}, in {rows}.", *remarks]
    change = change_of(found)
    return Finding(
        found.rule.check,
        found.level,
        columns,
        observed,
        expected,
        " ".join([message, *remarks]),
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
