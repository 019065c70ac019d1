"""Whether the rows that repeat in a table alone are copies, or alike by chance."""

import math

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.columns.names import names_an_id
from sdcli.columns.spec import Kind
from sdcli.stats.formulas import find_formulas_in_draw
from sdcli.stats.quantiles import FEW_VALUES
from sdcli.stats.repeats import comparable, row_hashes

# A column is like an id if it has this share as many values as the table has distinct rows.
_UNIQUE = 0.9
# Repeats count if chance gives them no more often than this, and under half as many.
_MOST_CHANCE, _LEAST_EXCESS = 0.01, 2
# So many pairs of different rows show that one column fixes another.
_LEAST_PAIRS = 10
# Counts that are typically below this go together. So their rows repeat even where independent columns would
# give only this many rows like them.
_SMALL_COUNT, _MOST_EXPECTED = 30, 0.001


def repeats_by_chance(survey: Survey) -> bool:
    from scipy.special import pdtrc

    rows = comparable(survey.sample.read.values)
    _, first, counts = np.unique(row_hashes(rows), return_index=True, return_counts=True)
    sizes = [len(np.unique(column)) for column in rows.T]
    is_unique = [size >= _UNIQUE * len(first) for size in sizes]
    if any(is_unique[each.place] and names_an_id(each.name) for each in survey.columns):
        return False
    is_small = [sizes[each.place] <= FEW_VALUES or _are_small_counts(each) for each in survey.columns]
    if all(is_small) and _are_common(rows, first[counts > 1]):
        return True

    computed = _computed_columns(survey)
    free = [j for j in range(rows.shape[1]) if j not in computed]
    varied = int(np.argmax([sizes[j] for j in free]))
    n_tried, share_alike = _pairs_and_chance(rows[:, free], varied)
    n_found = _n_equal_pairs(rows)
    n_expected = max(n_tried, 1) * share_alike
    if not n_found:
        # The sample holds no repeat. Pairs grow as the square of the rows, so the whole table may hold many.
        n_found = survey.copies.count
        n_expected *= (survey.n_rows / len(rows)) ** 2
    is_few = n_found < _LEAST_EXCESS * n_expected
    return bool(is_few or pdtrc(n_found - 1, n_expected) > _MOST_CHANCE)


def _computed_columns(survey: Survey) -> set[int]:
    """Rows that agree on a price and a quantity agree on their total, copies or not."""
    numbers = [each.place for each in survey.columns if each.kind is Kind.NUMBER]
    computed: set[int] = set()
    for formula in find_formulas_in_draw(survey.sample.read.values[:, numbers]):
        if computed.isdisjoint(numbers[k] for k in formula.inputs):
            computed.add(numbers[formula.target])
    return computed


def _are_small_counts(column: Column) -> bool:
    values = column.values
    is_whole = column.kind is Kind.NUMBER and not column.has_decimals
    return bool(is_whole and values.size and np.median(np.abs(values)) < _SMALL_COUNT)


def _are_common(rows: Floats, repeated: Ints) -> bool:
    """Whether the repeated rows are made of values that many rows hold."""
    n_expected = np.full(len(repeated), float(len(rows)))
    for column in rows.T:
        _, which, counts = np.unique(column, return_inverse=True, return_counts=True)
        n_expected *= counts[which[repeated]] / len(rows)
    return bool(repeated.size and np.median(n_expected) > _MOST_EXPECTED)


def _pairs_and_chance(rows: Floats, varied: int) -> tuple[int, float]:
    """Return how many pairs of rows share their most varied cell, and the chance that one shares the rest."""
    n_equal = _n_equal_pairs(rows)
    n_tried = _n_equal_pairs(rows[:, [varied]])
    others = [j for j in range(rows.shape[1]) if j != varied]
    if n_tried - n_equal >= _LEAST_PAIRS:
        # Rows of one town agree on its state, copies or not.
        others = [j for j in others if _n_equal_pairs(rows[:, [varied, j]]) < n_tried]

    n_pairs = math.comb(len(rows), 2)
    if_independent = math.prod(_n_equal_pairs(rows[:, [j]]) / n_pairs for j in others)
    among_the_rest = (_n_equal_pairs(rows[:, others]) - n_equal) / max(n_pairs - n_tried, 1)
    return n_tried, min(max(if_independent, among_the_rest), 1.0)


def _n_equal_pairs(rows: Floats) -> int:
    counts = np.unique(row_hashes(rows), return_counts=True)[1]
    return int(np.sum(counts * (counts - 1) // 2))
