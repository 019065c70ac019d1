"""From counted claims to the findings that a user reads."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sdcli.checks.charts import claim_trend
from sdcli.checks.claim import NamedRow
from sdcli.checks.counting import MOST_EXAMPLES, Count, Found
from sdcli.checks.recurrence import change_of
from sdcli.checks.result import Consequence, Finding, Level, WholeRow
from sdcli.checks.views import Batch
from sdcli.history.limits import usually
from sdcli.settings import Check
from sdcli.text import and_list, counted, listed, shortened

_MOST_NAMED, _LONGEST_ID = 3, 24
# Two findings are in the same rows if this share of the smaller one's are. A cancelled flight has no times,
# and a diverted one only lacks its arrival.
_SAME_ROWS = 0.85
_MOST_OF_A_TABLE = 0.7
# More findings than this on one topic would crowd out the others, so they become one.
_MOST_ON_A_TOPIC = 2
# Such a finding names so many of its columns.
_MOST_COLUMNS = 8


def findings_of(every: Sequence[Found], batch: Batch) -> tuple[Finding, ...]:
    """Return those of a batch that are to be shown: the worst first, and then those with the most rows.

    every : in the order of their rules
    """
    shown = [found for found in every if found.level is not Level.PASS]
    findings = [_finding(alike, batch) for alike in _by_cause(shown, batch)]
    checks = list(Check)
    findings.sort(key=lambda each: (each.level is not Level.FAIL, -each.count, checks.index(each.check)))
    return tuple(findings)


def findings_of_file(every: Sequence[Found], batch: Batch, count: Count) -> tuple[Finding, ...]:
    """Return those of a file alone that are to be shown: by consequence, and then from the surest rule on.

    every : in the order of their rules
    """
    shown = [found for found in every if found.level is not Level.PASS]
    rules = list(dict.fromkeys(found.rule for found in shown))
    shown.sort(key=lambda found: (rules.index(found.rule), -found.tally.count))

    topics: dict[object, list[list[Found]]] = {}
    for alike in _by_cause(shown, batch):
        first = alike[0]
        key = (first.rule, first.level, first.claim.topic) if first.claim.topic else first
        topics.setdefault(key, []).append(alike)

    findings = []
    for causes in topics.values():
        first = causes[0][0]
        is_minor = first.consequence is Consequence.LOOKS or not first.claim.is_listed
        if len(causes) > (1 if is_minor else _MOST_ON_A_TOPIC):
            members = [found for alike in causes for found in alike]
            findings.append(_of_topic(members, count.n_rows_of(members), batch))
        else:
            findings += [_finding(alike, batch) for alike in causes]
    return by_consequence(findings)


def by_consequence(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(findings, key=lambda each: (each.level is not Level.FAIL, each.consequence)))


def _of_topic(members: list[Found], n_rows: int, batch: Batch) -> Finding:
    """Return one finding for the same fault in several columns."""
    members.sort(key=lambda found: -found.tally.count)
    first, *others = members
    columns = tuple(dict.fromkeys(name for each in members for name in each.claim.columns))
    details = [first.tally.such_as] if any(text.strip() for text, _ in first.tally.written) else []
    cited = f" ({': '.join([*details, _first_rows(first, batch)])})"
    parts = [f"{first.claim.columns[0]} in {first.tally.rows}{cited}"]
    parts += [f"{each.claim.columns[0]} in {each.tally.count:,}" for each in others[: _MOST_COLUMNS - 1]]
    if len(members) > _MOST_COLUMNS:
        parts.append(counted(len(members) - _MOST_COLUMNS, "more column"))

    # Each column's first row is chosen before any column's second.
    ranked = [(k, row) for each in members for k, row in enumerate(each.tally.whole_rows)]
    chosen: dict[int, WholeRow] = {}
    for _, row in sorted(ranked, key=lambda pair: pair[0]):
        chosen.setdefault(row.row, row)
    numbers = sorted(list(chosen)[:_MOST_COLUMNS])
    whole_rows = [_with_marks(chosen[number], members, batch) for number in numbers]
    examples = sorted((cell for each in members for cell in each.tally.examples), key=lambda cell: cell.row)
    return replace(
        _finding([first], batch),
        columns=columns,
        observed=n_rows,
        message=f"{len(columns)} columns have {first.claim.topic}: {'; '.join(parts)}.",
        count=n_rows,
        examples=tuple(examples[:MOST_EXAMPLES]),
        segment=None,
        whole_rows=tuple(whole_rows),
    )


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
        return is_alike and not first.rule.is_stated and bool(a.written and b.written) and a.has_rows_of(b)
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
        whole_rows=tuple(_with_marks(row, alike, batch) for row in found.tally.whole_rows),
        consequence=found.consequence,
    )


def _with_marks(row: WholeRow, alike: list[Found], batch: Batch) -> WholeRow:
    """Mark the cells of all the columns that share a finding."""
    twins = [twin for each in alike for twin in each.tally.whole_rows if twin.row == row.row]
    cells = {name: text for twin in twins for name, text in twin.cells.items()}
    marked = [name for twin in twins for name in twin.marked]
    # The row may be among the first of one column, and a later one of another.
    for each in alike if batch.is_alone and marked else ():
        if len(each.claim.columns) == 1 and row.row - batch.scan.table.n_before in each.tally.numbers:
            marked += each.claim.columns
    return replace(row, cells=cells, marked=tuple(dict.fromkeys(marked)))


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
        message += f": {_first_rows(found, batch)}"
    message += "."

    if tally.n_taken and batch.is_alone:
        message += f" Another finding counts {tally.n_taken:,} more like that."
    elif tally.n_taken:
        message += f" Another rule counts {tally.n_taken:,} more like that."
    if reading is not None and not is_far_more:
        n = reading.n_counted
        message += (
            f" None of the last {n} batches showed this." if n > 1 else " The last batch did not show this."
        )
    return message


def _first_rows(found: Found, batch: Batch) -> str:
    """Such as "rows 3 (A-17), 5755 (A-23) and 2 more", or in a sheet "C4 (A-17) and C9 (A-23)"."""
    tally = found.tally
    rows = [_row_in_words(row, found, batch) for row in tally.named]
    if tally.count > len(rows):
        rows.append(f"{tally.count - len(rows):,} more")
    if batch.scan.table.placement:
        return and_list(rows)
    return f"{'row' if tally.count == 1 else 'rows'} {and_list(rows)}"


def _row_in_words(row: NamedRow, found: Found, batch: Batch) -> str:
    """A row's number has no thousands separator, which a list would make hard to read."""
    table = batch.scan.table
    remarks = []
    if row.id and row.id.strip() not in ("", str(row.number)):
        shown_id = shortened(row.id.strip(), _LONGEST_ID)
        # A bare number would pass for another row's.
        remarks.append(f"id {shown_id}" if shown_id.isdecimal() else shown_id)
    original = found.claim.originals.get(row.place)
    if original is not None:
        (number,) = table.numbers_in_file(np.array([original + 1])).tolist()
        shown = table.placement.lines[number - 1] if table.placement else number
        remarks.append(f"first in row {shown}")
    place = row.address if table.placement else row.number
    return f"{place} ({', '.join(remarks)})" if remarks else str(place)
