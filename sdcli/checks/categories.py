"""More unseen categories than history makes likely."""

import numpy as np

from sdcli.checks.case import Case
from sdcli.checks.margins import edge, typical
from sdcli.checks.result import Finding, Level
from sdcli.settings import Check
from sdcli.text import listed, percent, rows_of


def check_categories(case: Case, columns: list[int]) -> list[Finding]:
    return [finding for j in columns if (finding := _unseen(case, j))]


def _unseen(case: Case, j: int) -> Finding | None:
    column, counts = case.history.columns[j], case.tally.counts[j]
    n_known = len(column.categories)
    n_unseen = float(counts[n_known:].sum())
    share, past = n_unseen / case.n_rows, case.history.past.unseen[:, j]
    # New categories come about as often as history's rows hold one that it saw once (Good–Turing).
    usual = max(column.counts.count(1) / sum(column.counts), typical(past))
    most = max(edge(past), usual)
    is_far = share > most + max(0.01, min(most, (1 - most) / 2))
    if not (is_far and case.is_beyond_chance(n_unseen, case.n_rows, usual)):
        return None
    names = list(case.scanner.codes[j])
    order = n_known + np.argsort(-counts[n_known : len(names)], kind="stable")
    message = (
        f"{column.name} holds {listed((names[code] for code in order), 3)} in {rows_of(share, case.n_rows)}; "
        f"usually {percent(usual) if usual else 'no rows'} hold an unseen category."
    )
    expected = np.array(column.counts) / sum(column.counts) * case.n_rows
    if gone := [names[code] for code in np.argsort(-expected) if expected[code] >= 5 and not counts[code]]:
        message += f" No row holds {listed(gone, 3)}."
    return Finding(Check.CATEGORIES, Level.FAIL, (column.name,), share, usual, message, share)
