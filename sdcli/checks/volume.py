"""No rows, or far fewer or more than past batches had."""

import math

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.case import Case
from sdcli.checks.margins import ends, typical
from sdcli.checks.result import Finding, Level
from sdcli.settings import Check
from sdcli.text import counted

# How far beyond the smallest and the largest past batch one may lie, at least.
_FACTOR = 1.8


def check_volume(case: Case, columns: list[int]) -> list[Finding]:
    n, history = case.n_rows, case.history
    usual = typical(history.sizes) if history.are_deliveries else None
    if case.settings.rows is not None:
        least, most = case.settings.rows
        wanted = f"at least {least:,.0f}" if most == math.inf else f"{least:,.0f} to {most:,.0f}"
        is_wrong, usual, expectation = (
            not least <= n <= most,
            least if n < least else most,
            f"; expected {wanted}",
        )
    elif usual is not None:
        low, high, is_wrong = _judge(n, history.sizes)
        expectation = f"; usually {low:,.0f}" + (f" to {high:,.0f}" if high > low else "")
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
