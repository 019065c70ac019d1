from collections.abc import Iterator

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.relation import MOST_BROKEN, Relation, RelationRule
from sdcli.checks.views import ColumnView
from sdcli.history.columns import Kind
from sdcli.stats.relations import find_orders

# An order is a law of the data once so many different past rows have kept it, without exception.
_LEAST_FOR_LAW = {Kind.NUMBER: 1000, Kind.DATE: 200}
# A number is bounded by another, and not merely smaller so far, if this share of the rows come this near it,
# as a share of the usual distance.
_SHARE_NEAR, _NEAR = 0.02, 0.1


class BrokenOrder(RelationRule):
    """One number is above another, or one date after another, in over 3% of the rows, and never used to be.

    It looks only at columns whose ranges overlap, such as a refund and its amount. It fails if hundreds of
    past rows kept the order without exception, and numbers often came close to their bound. Otherwise it
    warns, since one figure may simply have overtaken another.
    """

    name, kinds = "relations.order", frozenset({Kind.NUMBER, Kind.DATE})

    def relations(self, columns: list[ColumnView], past: Floats) -> Iterator[Relation]:
        for kind in Kind.NUMBER, Kind.DATE:
            chosen = [j for j, column in enumerate(columns) if column.kind is kind]
            for a, b in find_orders(past[:, chosen], MOST_BROKEN):
                yield _order(columns[chosen[a]], columns[chosen[b]], past[:, [chosen[a], chosen[b]]])


def _order(lower: ColumnView, upper: ColumnView, past: Floats) -> Relation:
    def describe(broken: Floats) -> tuple[str, str]:
        return (
            f"{lower.name} is {'after' if lower.kind is Kind.DATE else 'above'} {upper.name}",
            f"One has {lower.shown(broken[0, 0])} against {upper.shown(broken[0, 1])}.",
        )

    return Relation([lower, upper], np.greater, describe, lambda broken: _is_law(past, lower.kind))


def _is_law(past: Floats, kind: Kind) -> bool:
    pairs = np.unique(past[~np.isnan(past).any(axis=1)], axis=0)
    gaps = pairs[:, 1] - pairs[:, 0]
    if len(pairs) < _LEAST_FOR_LAW[kind] or gaps.min() < 0:
        return False
    return kind is Kind.DATE or bool(np.mean(gaps <= _NEAR * np.median(gaps)) >= _SHARE_NEAR)
