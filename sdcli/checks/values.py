"""A change of unit or sign, swapped columns, a repeated sentinel, or lost decimals."""

from itertools import islice

import numpy as np

from sdcli.checks.case import Case
from sdcli.checks.margins import edge, typical
from sdcli.checks.result import Finding
from sdcli.checks.sentinels import repeated_value
from sdcli.checks.swaps import swapped_columns
from sdcli.checks.units import changed_unit, partly_changed_unit
from sdcli.text import percent, rows_of


def check_values(case: Case, columns: list[int]) -> list[Finding]:
    columns = [j for j in columns if case.history.seen(j).size]
    findings = swapped_columns(case, [j for j in columns if case.filled(j).size])
    swapped = {name for finding in findings for name in finding.columns}
    kinds = (
        changed_unit,
        repeated_value,
        _changed_sign,
        partly_changed_unit,
        _changed_constant,
        _lost_decimals,
    )
    for j in columns:
        if case.name(j) not in swapped:
            found = (kind(case, j) for kind in (_infinities, *(kinds if case.filled(j).size else ())))
            findings += islice(filter(None, found), 1)
    return findings


def _infinities(case: Case, j: int) -> Finding | None:
    count = int(np.isinf(case.values[:, j]).sum())
    share = count / len(case.values)
    # Rows with an infinity are not learned from, which tells how many the history had.
    usual = max(0.0, 1 - case.model.n_rows / case.history.sizes.sum())
    if share < 0.01 + 2 * usual or not case.is_beyond_chance(count, len(case.values), usual):
        return None
    message = f"{case.name(j)} is infinite in {rows_of(share, case.n_rows)}; usually {case.usual_range(j)}."
    return case.wrong_values(j, share, usual, message, share)


def _changed_sign(case: Case, j: int) -> Finding | None:
    seen, past = case.history.seen(j), case.history.past
    sign = -1.0 if seen[len(seen) // 2] < 0 else 1.0
    seen, values = np.sort(sign * seen), sign * case.filled(j)
    usual, wrong = float(np.mean(seen < 0)), values[values < 0]
    share = len(wrong) / len(values)
    if usual > 0.1 or share < 0.04 + 4 * usual or not case.is_beyond_chance(len(wrong), len(values), usual):
        return None
    # A column that wanders may cross zero by itself, as a temperature does, unless it rests on zero.
    least = seen[len(seen) // 100] if sign < 0 else past.low[:, j].min()
    within_reach = typical(wrong) > least - 1.5 * np.ptp(past.median[:, j])
    rests_on_zero = (
        usual == 0
        and past.median[:, j].max() > 0
        and np.ptp(past.low[:, j]) < 0.3 * np.ptp(past.median[:, j])
    )
    if (within_reach and not rests_on_zero) or case.is_usual_in_context(j, share):
        return None
    word = "negative" if sign > 0 else "positive"
    message = f"{case.name(j)} is {word} in {rows_of(share, case.n_rows)}; usually {case.usual_range(j)}."
    return case.wrong_values(j, share, usual, message, share)


def _changed_constant(case: Case, j: int) -> Finding | None:
    column, median = case.history.columns[j], float(case.now.median[j])
    if column.least != column.most or column.least == 0 or abs(median / column.least - 1) < 0.5:
        return None
    message = (
        f"{column.name} is typically {case.shown(j, median)}; it always was {case.shown(j, column.least)}."
    )
    return case.wrong_values(j, median, column.least, message)


def _lost_decimals(case: Case, j: int) -> Finding | None:
    past, n = case.history.past.whole[:, j], len(case.filled(j))
    if case.now.whole[j] < 1 or edge(past) > 0.7 or not case.is_beyond_chance(n, n, edge(past)):
        return None
    message = f"{case.name(j)} holds only whole numbers; usually {percent(1 - typical(past))} have decimals."
    return case.wrong_values(j, 1.0, typical(past), message)
