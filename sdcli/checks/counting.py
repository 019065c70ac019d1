"""From claims to findings: a second pass over the batch counts the rows behind each."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sdcli.arrays import Bools
from sdcli.checks.cells import MarkedRows, cells_of, marked_rows
from sdcli.checks.result import Cells, Example, Finding, Level
from sdcli.checks.rule import Fired
from sdcli.checks.trends import claim_trend
from sdcli.history.batch import Batch
from sdcli.history.rows import Rows
from sdcli.settings import Check
from sdcli.text import rows_of

_MOST_EXAMPLES = 5


@dataclass
class _Tally:
    fired: Fired
    count: int = 0
    examples: list[Example] = field(default_factory=list)

    def add(self, rows: Rows, batch: Batch) -> Bools:
        """Count the rows that the claim marks, and return the marks."""
        where = self.fired.claim.where
        marks = np.asarray(where(rows), dtype=bool) if where else np.zeros(0, dtype=bool)
        places = marked_rows(marks)
        first = places[: max(_MOST_EXAMPLES - len(self.examples), 0)]
        for cells in cells_of(self.fired, rows, marks, first, batch):
            self.examples += [
                Example(each["row"], each["column"], each["value"]) for each in cells.to_pylist()
            ]
        self.count += len(places)
        return marks


def finish(claims: Sequence[Fired], batch: Batch) -> tuple[list[Finding], Cells]:
    """Return the findings, the worst first, and the cells behind them."""
    tallies, cells = [_Tally(each) for each in claims], Cells()
    if any(each.claim.where for each in claims):
        marked = MarkedRows(claims, batch)
        for rows in batch.read_again():
            marked.add(rows, [tally.add(rows, batch) for tally in tallies])
        cells = Cells(marked)
    order = list(Check)
    findings = sorted(
        (_finding(tally, batch) for tally in tallies),
        key=lambda each: (each.level is not Level.FAIL, -each.count, order.index(each.check)),
    )
    return findings, cells


def _finding(tally: _Tally, batch: Batch) -> Finding:
    rule, claim, count, n_rows = tally.fired.rule, tally.fired.claim, tally.count, batch.n_rows
    observed, expected, reading = claim.observed, claim.expected, claim.reading
    if reading is not None and observed is None:
        observed, expected = reading.value, reading.limits.usual
    message = (
        claim.message if isinstance(claim.message, str) else claim.message(rows_of(count / n_rows, n_rows))
    )
    if claim.where is None:
        count = n_rows if claim.n_touched is None else claim.n_touched
    return Finding(
        rule.check,
        tally.fired.level,
        claim.columns,
        observed,
        expected,
        message,
        rule.name,
        count,
        tuple(tally.examples[:_MOST_EXAMPLES]),
        claim_trend(claim, batch.scan.history),
        figure=reading.figure if reading else None,
    )
