"""For the `values` check: one value that stands in for many."""

import re

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.case import Case
from sdcli.checks.margins import edge
from sdcli.checks.result import Finding
from sdcli.stats.quantiles import distinct_counts
from sdcli.text import rows_of

_FILLER = re.compile(r"-?9{2,}(\.9+)?|-1|0")
_LEAST_SHARE = 0.005


def repeated_value(case: Case, j: int) -> Finding | None:
    values, counts = distinct_counts(case.filled(j))
    seen = case.history.seen(j)
    repeated = np.flatnonzero(counts >= max(2, _LEAST_SHARE * counts.sum()))
    in_history = np.searchsorted(seen, values[repeated], "right") - np.searchsorted(seen, values[repeated])
    excess = counts[repeated] / (in_history + 1)
    suspects = {*repeated[np.argsort(-excess)[:3]].tolist(), *repeated[:1].tolist(), *repeated[-1:].tolist()}
    for i in sorted(suspects, key=lambda i: -counts[i]):
        usual, share = float(np.mean(seen == values[i])), float(counts[i] / counts.sum())
        if _is_apart(case, j, values, i, usual) or _is_too_common(
            case, j, float(values[i]), counts[i], usual
        ):
            if values[i] == 0 and case.is_usual_in_context(j, share):
                continue
            message = (
                f"{case.name(j)} is {values[i]:.12g} in {rows_of(share, case.n_rows)}, as if that stood for "
                f"a missing value; usually {case.usual_range(j)}."
            )
            return case.wrong_values(j, share, usual, message, share)
    return None


def _is_apart(case: Case, j: int, values: Floats, i: int, usual_share: float) -> bool:
    """Whether it lies outside the history, and far from the batch's other values or has the wrong sign."""
    seen, value, others = case.history.seen(j), float(values[i]), np.delete(values, i)
    low, high = seen[len(seen) // 100], seen[-1 - len(seen) // 100]
    if low <= value <= high or usual_share > 0.01 or low == high == 0 < value < 99:
        return False
    if (
        value < 0 <= low
        and not (others < 0).any()
        and case.history.columns[j].least in (value, abs(case.history.columns[j].least))
    ):
        return True
    gap = float(np.abs(others / 2 - value / 2).min(initial=np.inf))
    is_filler = bool(_FILLER.fullmatch(f"{value:.12g}"))
    outside = max(low / 2 - value / 2, value / 2 - high / 2)
    return bool(
        min(gap, outside) > (0.5 if is_filler else 3) * (high / 2 - low / 2) and (low < high or is_filler)
    )


def _is_too_common(case: Case, j: int, value: float, count: float, usual_share: float) -> bool:
    """Whether a column of rare values has one that many rows hold."""
    n, most = len(case.filled(j)), edge(case.history.past.top[:, j])
    is_filler = bool(_FILLER.fullmatch(f"{value:.12g}")) and usual_share < 0.002
    least_share = most + 0.02 if is_filler else 3 * most + 0.1
    return bool(count / n > least_share) and case.is_beyond_chance(
        count - 1, n - 1, usual_share if is_filler else most
    )
