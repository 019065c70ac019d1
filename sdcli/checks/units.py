"""For the `values` check: all of a column, or a part of it, in another unit."""

import math

import numpy as np

from sdcli.checks.case import Case
from sdcli.checks.margins import ends, typical
from sdcli.checks.result import Finding
from sdcli.model.history.tally import distance
from sdcli.text import rows_of

# A factor this large needs no other sign. A smaller one must also have scaled the column's spread.
_PLAIN_FACTOR, _LEAST_FACTOR = 7.0, 1.9


def changed_unit(case: Case, j: int) -> Finding | None:
    factor = unit_factor(case, j, j)
    if factor is None or _has_its_expected_size(case, j):
        return None
    size, usual = float(case.now.size[j]), typical(case.history.past.size[:, j])
    times = float(f"{max(factor, 1 / factor):.2g}")
    ratio = f"{times:,.12g} times" if factor > 1 else f"1/{times:,.12g} of"
    message = (
        f"{case.name(j)} is about {ratio} its usual size, as in another unit: typically "
        f"{case.shown(j, float(case.now.median[j]) or size)}, usually {case.usual_range(j)}."
    )
    return case.wrong_values(j, size, usual, message)


def _has_its_expected_size(case: Case, j: int) -> bool:
    """A wide usual range reaches down to 0, and would excuse any smaller unit."""
    if (expected := case.expected(j)) is None or not case.is_usual_in_context(j, 1.0):
        return False
    return bool(1 / 3 < typical(np.abs(expected[:, 1])) / case.now.size[j] < 3)


def unit_factor(case: Case, j: int, known: int) -> float | None:
    """Return how many times larger the batch's column j is than the history's column `known`, if too many."""
    sizes = case.history.past.size[:, known]
    if not (case.now.size[j] and sizes.any()):
        return None
    logs, now = np.log(sizes[sizes > 0]), math.log(case.now.size[j])
    low, high = ends(logs)
    beyond, log_factor = max(low - now, now - high), min(max(now - typical(logs), -700), 700)
    is_plain = abs(log_factor) > math.log(_PLAIN_FACTOR) and beyond > max(math.log(2.5), min(high - low, 1.6))
    is_clear = abs(log_factor) > math.log(_LEAST_FACTOR) and beyond > 2.5 * (high - low)
    if not (is_plain or (is_clear and _is_scaled_alike(case, j, known, log_factor))):
        return None
    values, seen = (
        np.sign(log_factor) * np.abs(each[each != 0]) for each in (case.filled(j), case.history.seen(known))
    )
    if len(values) / len(case.filled(j)) < 0.5 * len(seen) / max(len(case.history.seen(known)), 1):
        return None  # nearly all of it is 0, as light is at night, and the rest is no fair sample
    seen = np.sort(seen)
    for level in (0.5, 0.9, 1.0) if seen.size else ():
        mark = seen[int(level * (len(seen) - 1))]
        if case.is_beyond_chance((values > mark).sum(), len(values), 1 - level + 1 / len(seen)):
            return math.exp(log_factor)
    return None


def _is_scaled_alike(case: Case, j: int, known: int, log_factor: float) -> bool:
    seen, spread = case.history.seen(known), typical(case.history.past.spread[:, known])
    if (
        not (spread and case.now.spread[j] and seen.size)
        or seen[len(seen) // 50] < 0 < seen[-1 - len(seen) // 50]
    ):
        return False
    log_ratio = math.log(case.now.spread[j]) - math.log(spread)
    return abs(log_ratio - log_factor) < 0.6 * abs(log_factor) and distance(case.filled(j), seen) > 0.5


def partly_changed_unit(case: Case, j: int) -> Finding | None:
    column, values, seen = case.history.columns[j], case.filled(j), case.history.seen(j)
    if case.history.past.top[:, j].max() > 0.75:
        return None  # a column that is mostly one value comes in bursts
    sizes, known = np.abs(values[values != 0]), np.sort(np.abs(seen[seen != 0]))
    if not known.size:
        return None
    too_large = sizes / 4 > known[-1 - len(known) // 200]
    too_small = (sizes < known[len(known) // 200] / 10) & (column.least > 0)
    for far, word in ((too_large, "large"), (too_small, "small")):
        share = float(far.sum() / len(values))
        if (
            share >= 0.04
            and case.is_beyond_chance(far.sum(), len(values), 0.005)
            and not case.is_usual_in_context(j, share)
        ):
            message = (
                f"{column.name} is far too {word} in {rows_of(share, case.n_rows)}, as in another unit: "
                f"around {case.shown(j, typical(sizes[far]))}, usually {case.usual_range(j)}."
            )
            return case.wrong_values(j, share, 0.0, message, share)
    return None
