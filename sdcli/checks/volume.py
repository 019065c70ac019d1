"""No rows, or far fewer or more than past batches had, or a regular group that is absent."""

import math

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.case import Case
from sdcli.checks.margins import CHANCE, ends, typical
from sdcli.checks.result import Finding, Level
from sdcli.settings import Check
from sdcli.tables.times.calendar import WEEKDAYS
from sdcli.text import counted

# How far beyond the smallest and the largest past batch one may lie, at least.
_FACTOR = 1.8


def check_volume(case: Case, columns: list[int]) -> list[Finding]:
    return _wrong_size(case) or _absent_groups(case)


def _absent_groups(case: Case) -> list[Finding]:
    routine, context = case.history.routine, case.model.context
    if routine is None or context is None or context.groups is None:
        return []
    if any(case.history.names.index(name) in case.explained for name in context.groups.by):
        return []
    rows = np.pad(case.tally.groups, (0, len(context.groups)))[routine.regulars]
    by_day = case.tally.weekdays if case.tally.weekdays.any() else np.full(7, case.n_rows / 7)
    expected = routine.shares * ((routine.open_days[:, None] >> np.arange(7) & 1) @ by_day)
    is_due = expected >= 0.3 if routine.are_steady else np.exp(-expected) < CHANCE / max(len(rows), 1)
    absent = routine.regulars[is_due & (rows == 0)]
    if not absent.size:
        return []
    named = "; ".join(map(context.groups.in_words, absent[:5].tolist()))
    more = f" and {counted(len(absent) - 5, 'other group')}" if len(absent) > 5 else ""
    owed = float(expected[is_due & (rows == 0)].sum())
    message = f"No row is from {named}{more}; usually about {max(owed, 1):,.0f} of {case.n_rows:,} would be."
    return [Finding(Check.VOLUME, Level.FAIL, context.groups.by, 0, owed, message, owed / case.n_rows)]


def _wrong_size(case: Case) -> list[Finding]:
    n, history, sizes, when = case.n_rows, case.history, case.history.sizes, ""
    if (
        history.routine
        and case.tally.weekday >= 0
        and (alike := history.routine.weekdays == case.tally.weekday).sum() >= 2
    ):
        sizes, when = sizes[alike], f" on {WEEKDAYS[case.tally.weekday]}s"
    usual = typical(sizes) if history.are_deliveries else None
    if case.settings.rows is not None:
        least, most = case.settings.rows
        wanted = f"at least {least:,.0f}" if most == math.inf else f"{least:,.0f} to {most:,.0f}"
        is_wrong, usual, expectation = (
            not least <= n <= most,
            least if n < least else most,
            f"; expected {wanted}",
        )
    elif usual is not None:
        low, high, is_wrong = _judge(n, sizes)
        expectation = f"; usually {low:,.0f}" + (f" to {high:,.0f}" if high > low else "") + when
    else:
        is_wrong, expectation = n == 0, ""
    message = f"The batch has {counted(n, 'row') if n else 'no rows'}{expectation}."
    return [Finding(Check.VOLUME, Level.FAIL, (), n, usual, message)] if is_wrong else []


def _judge(n: int, sizes: Floats) -> tuple[float, float, bool]:
    """Return the usual range of sizes, and whether n is too far outside it."""
    logs = np.log(sizes)
    low, high = ends(logs)
    if len(sizes) < 15:  # one small batch may be a weekend
        low = min(low, float(logs[logs > low - math.log(20)].min()))
    spread = float(logs[(logs >= low) & (logs <= high)].std())
    factor, low, high = max(_FACTOR, math.exp(spread)), math.exp(low), math.exp(high)
    # On the scale of square roots, a count's own noise has a standard deviation of ½.
    too_few = n < low / factor and math.sqrt(n) < math.sqrt(typical(sizes)) - 2
    too_many = n > high * factor and math.sqrt(n) > math.sqrt(typical(sizes)) + 2
    return low, high, n == 0 or too_few or too_many
