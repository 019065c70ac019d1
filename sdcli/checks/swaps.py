"""For the `values` check: two columns that hold each other's values."""

from itertools import combinations

import numpy as np

from sdcli.checks.case import Case
from sdcli.checks.margins import typical
from sdcli.checks.result import Finding, Level
from sdcli.checks.units import unit_factor
from sdcli.model.history.tally import distance
from sdcli.settings import Check

_MOST_SUSPECTS = 40
_LEAST_DISTANCE = 0.25


def swapped_columns(case: Case, columns: list[int]) -> list[Finding]:
    moved = {j: distance(case.filled(j), case.history.seen(j)) for j in columns}
    suspects = sorted((j for j in columns if moved[j] > _LEAST_DISTANCE), key=lambda j: -moved[j])
    if len(suspects) == 1:  # in its season, one of two swapped columns can look like its history
        suspects += sorted(set(columns) - set(suspects), key=lambda j: -moved[j])[:5]
    gains = {}
    for a, b in combinations(sorted(suspects[:_MOST_SUSPECTS]), 2):
        crossed = distance(case.filled(a), case.history.seen(b)) + distance(
            case.filled(b), case.history.seen(a)
        )
        if _are_swapped(case, a, b, moved[a] + moved[b], crossed):
            gains[a, b] = moved[a] + moved[b] - crossed
    findings, taken = [], set[int]()
    for a, b in sorted(gains, key=lambda pair: -gains[pair]):
        if not taken & {a, b} and not (case.is_usual_in_context(a, 1.0) and case.is_usual_in_context(b, 1.0)):
            taken |= {a, b}
            findings.append(_finding(case, a, b))
    return findings


def _are_swapped(case: Case, a: int, b: int, own: float, crossed: float) -> bool:
    """own, crossed : the two columns' distances from their own histories, and from each other's, added up"""
    before, now = (
        rows[~np.isnan(rows[:, [a, b]]).any(axis=1)] for rows in (case.history.sample, case.values)
    )
    if not (len(before) and len(now)) or unit_factor(case, a, b) or unit_factor(case, b, a):
        return False
    if np.mean(before[:, a] < before[:, b]) < np.mean(before[:, a] > before[:, b]):
        a, b = b, a
    usual, count = float(np.mean(before[:, a] > before[:, b])), int(np.count_nonzero(now[:, a] > now[:, b]))
    is_reversed = usual < 0.35 and np.mean(now[:, a] < now[:, b]) <= usual + 0.15
    if not (is_reversed and case.is_beyond_chance(count, len(now), usual)):
        return False
    # Which of the two is larger does not follow the seasons as their levels do.
    if usual < 0.005 and count > 0.95 * len(now) and crossed < own + 0.1:
        return True
    wandering = sum(typical(case.history.past.distance[:, j]) for j in (a, b))
    return crossed < 0.6 * own and own > wandering + 0.3


def _finding(case: Case, a: int, b: int) -> Finding:
    first, second = (
        f"{case.name(j)} is typically {case.shown(j, case.now.median[j])}, usually {case.usual_range(j)}"
        for j in (a, b)
    )
    message = f"{case.name(a)} and {case.name(b)} look swapped: {first}; {second}."
    observed, expected = float(case.now.median[a]), typical(case.history.past.median[:, a])
    return Finding(Check.VALUES, Level.FAIL, (case.name(a), case.name(b)), observed, expected, message)
