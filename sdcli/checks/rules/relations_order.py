from collections.abc import Iterator
from itertools import permutations

import numpy as np

from sdcli.checks.kit import Batch, Claim, Column, Floats, Kind
from sdcli.checks.shared.relations import MOST_BROKEN, Relation, RelationRule, can_compare, claim_of_table
from sdcli.columns.names import names_a_bound, names_two_ends
from sdcli.stats.mirrors import are_mirrored
from sdcli.stats.relations import find_orders

# An order is a law of the data once so many different past rows have kept it, without exception.
_LEAST_FOR_LAW = {Kind.NUMBER: 1000, Kind.DATE: 200}
# A number is bounded by another, and not merely smaller so far, if this share of the rows come this near it,
# as a share of the usual distance.
_SHARE_NEAR, _NEAR = 0.02, 0.1
# In a file alone: the share of rows that may break an order.
_MOST_ALONE = 0.05
# For each of them, so many lie as near inside it. Fewer will do for dates, and for columns named like bounds.
_INSIDE, _INSIDE_AKIN = 100, {Kind.NUMBER: 12, Kind.DATE: 3}
# Other columns must rise together this much. Less will do for those whose names state the order.
_LEAST_CORRELATION, _LEAST_NAMED_CORRELATION = 0.7, 0.3


class BrokenOrder(RelationRule):
    """Two columns are in the wrong order in some rows, such as a start after its end.

    Example: start is after end in 2 rows of 1,000 (one has 2025-03-03 against 2025-03-02).

    In a feed: It fails from about 3% of the rows, if the order held without exception in 200 past rows.
    Numbers need 1,000 rows, and must often have come close to each other. Otherwise it warns.

    In a file: It finds the wrong order in up to 5% of the rows, unless that could be chance, and in up to
    half under names such as `start` and `end`.
    """

    name = "relations.order"
    kinds = frozenset({Kind.NUMBER, Kind.DATE})

    def relations(self, columns: list[Column], past: Floats) -> Iterator[Relation]:
        for kind in Kind.NUMBER, Kind.DATE:
            chosen = [j for j, column in enumerate(columns) if column.kind is kind]
            for a, b in find_orders(past[:, chosen], MOST_BROKEN):
                lower, upper = columns[chosen[a]], columns[chosen[b]]
                if can_compare(lower, upper):
                    yield _order(lower, upper, past[:, [chosen[a], chosen[b]]])

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        for kind in Kind.DATE, Kind.NUMBER:
            if len(chosen := batch.related([each for each in columns if each.kind is kind])) < 2:
                continue
            values = np.column_stack([each.cells for each in chosen])
            pairs = [(a, b) for a, b in find_orders(values, _MOST_ALONE) if _is_bound(chosen[a], chosen[b])]
            if batch.is_alone:
                every = permutations(range(len(chosen)), 2)
                pairs += [(a, b) for a, b in every if _is_often_reversed(chosen[a], chosen[b])]
            for a, b in dict.fromkeys(pairs):
                if can_compare(chosen[a], chosen[b]):
                    yield claim_of_table(_order(chosen[a], chosen[b], values[:, [a, b]]))


def _order(lower: Column, upper: Column, past: Floats) -> Relation:
    def describe(broken: Floats) -> tuple[str, str]:
        return (
            f"{lower.name} is {'after' if lower.kind is Kind.DATE else 'above'} {upper.name}",
            f"One has {lower.exact(broken[0, 0])} against {upper.exact(broken[0, 1])}.",
        )

    return Relation([lower, upper], np.greater, describe, lambda broken: _is_law(past, lower.kind))


def _is_law(past: Floats, kind: Kind) -> bool:
    pairs = np.unique(past[~np.isnan(past).any(axis=1)], axis=0)
    gaps = pairs[:, 1] - pairs[:, 0]
    if len(pairs) < _LEAST_FOR_LAW[kind] or gaps.min() < 0:
        return False
    return kind is Kind.DATE or bool(np.mean(gaps <= _NEAR * np.median(gaps)) >= _SHARE_NEAR)


def _is_bound(lower: Column, upper: Column) -> bool:
    """Whether far more rows lie just inside the order than lie as far outside it."""
    is_akin = lower.kind is Kind.DATE or names_a_bound(lower.name, upper.name)
    both = ~np.isnan(lower.cells + upper.cells)
    gaps = upper.cells[both] - lower.cells[both]
    if not (broken := -gaps[gaps < 0]).size:
        return is_akin
    is_inside = (gaps > 0) & (gaps <= np.median(broken))
    if is_akin:
        return bool(is_inside.sum() >= _INSIDE_AKIN[lower.kind] * len(broken))

    # Beside a gap between two large numbers, that between any two small ones would be near.
    sizes = np.abs(lower.cells[both]) + np.abs(upper.cells[both])
    is_inside &= gaps <= sizes * np.median(broken / sizes[gaps < 0])
    is_close = _rank_correlation(lower, upper) >= _LEAST_CORRELATION
    return bool(is_close and is_inside.sum() >= min(_INSIDE * len(broken), len(gaps) / 2))


def _is_often_reversed(lower: Column, upper: Column) -> bool:
    """Whether many rows break an order that the names state, or have their two dates swapped."""
    in_time = lower.kind is Kind.DATE
    is_named = names_two_ends(lower.name, upper.name, in_time=in_time)
    if not (is_named or in_time):
        return False
    gaps = upper.cells - lower.cells
    gaps = gaps[np.isfinite(gaps)]
    if not 0 < np.sum(gaps < 0) < np.sum(gaps > 0):
        return False
    if in_time:
        return is_named or are_mirrored(gaps)
    # The years of a record low and of a record high have such names too.
    return abs(_rank_correlation(lower, upper)) >= _LEAST_NAMED_CORRELATION


def _rank_correlation(one: Column, other: Column) -> float:
    both = ~np.isnan(one.cells + other.cells)
    ranks = [np.argsort(np.argsort(each.cells[both])) for each in (one, other)]
    return float(np.asarray(np.corrcoef(ranks))[0, 1])
