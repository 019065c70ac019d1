"""From claims to findings: a second pass over the batch counts the rows behind each."""

from collections.abc import Sequence

import numpy as np

from sdcli.checks.claim import Claim
from sdcli.checks.result import Finding, Level
from sdcli.checks.rule import Rule
from sdcli.checks.views import BatchView
from sdcli.settings import Check
from sdcli.tables.table import Table
from sdcli.text import rows_of


def finish(claims: Sequence[tuple[Rule, Claim, Level]], batch: BatchView, table: Table) -> list[Finding]:
    """Return the findings, the worst first."""
    counts = np.zeros(len(claims), dtype=int)
    if any(claim.where for _, claim, _ in claims):
        for rows in batch.measured.read_again(table):
            counts += [claim.where(rows).sum() if claim.where else 0 for _, claim, _ in claims]
    findings = [
        _finding(*each, count, batch.n_rows) for each, count in zip(claims, counts.tolist(), strict=True)
    ]
    order = list(Check)
    return sorted(
        findings, key=lambda each: (each.level is not Level.FAIL, -each.count, order.index(each.check))
    )


def _finding(rule: Rule, claim: Claim, level: Level, count: int, n_rows: int) -> Finding:
    observed, expected, reading = claim.observed, claim.expected, claim.reading
    if reading is not None and observed is None:
        observed, expected = reading.value, reading.limits.usual
    message = (
        claim.message if isinstance(claim.message, str) else claim.message(rows_of(count / n_rows, n_rows))
    )
    if claim.where is None:
        count = n_rows if claim.n_touched is None else claim.n_touched
    return Finding(rule.check, level, claim.columns, observed, expected, message, rule.name, count)
