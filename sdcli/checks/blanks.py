"""A column that is much emptier than it used to be."""

import numpy as np

from sdcli.checks.case import Case
from sdcli.checks.margins import edge
from sdcli.checks.result import Finding, Level
from sdcli.settings import Check
from sdcli.text import percent, rows_of


def check_blanks(case: Case, columns: list[int]) -> list[Finding]:
    findings = []
    for j in columns:
        share, past = float(case.now.blank[j]), case.history.past.blank[:, j]
        # Without a history, all that is known of a feature is that it was not wholly blank.
        most = edge(past) if case.history.is_complete else 0.9
        usual = float(np.average(past[past <= most], weights=case.history.sizes[past <= most]))
        is_far = share > most + max(0.04 * (1 - most), 0.6 * min(most, 1 - most))
        if is_far and case.is_beyond_chance(case.tally.blanks[j], case.n_rows, usual):
            usually = (
                f"; usually in {percent(usual) if usual else 'none'}" if case.history.is_complete else ""
            )
            message = f"{case.name(j)} is blank in {rows_of(share, case.n_rows)}{usually}."
            findings.append(Finding(Check.BLANKS, Level.FAIL, (case.name(j),), share, usual, message, share))
    return findings
