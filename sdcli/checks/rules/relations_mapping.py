from collections.abc import Iterator

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.relation import MOST_BROKEN, Relation, RelationRule
from sdcli.checks.views import ColumnView
from sdcli.history.columns import Kind
from sdcli.stats.relations import Pairs, find_mappings

# The world moves a key or two at a time. It takes so many keys to make a fault.
_LEAST_KEYS = 3


class BrokenMapping(RelationRule):
    """One column has always fixed another, as a region does its country, and over 3% of the rows disagree.

    It fails if three keys or more each have several values within the batch, or most rows disagree, as after
    a wrong join. Otherwise it warns, since a key may really have moved.
    """

    name, kinds = "relations.mapping", frozenset({Kind.TEXT})

    def relations(self, columns: list[ColumnView], past: Floats) -> Iterator[Relation]:
        ages, lasting = columns[0].batch.history.sample.ages * 1.0, dict[int, Floats]()
        for a, b in find_mappings(past, MOST_BROKEN):
            # A key of one batch alone, such as an order's number, may mean something else in the next.
            if a not in lasting:
                is_lasting = np.isin(past[:, a], Pairs.of(past[:, a], ages).keys_with_several())
                lasting[a] = np.where(is_lasting, past[:, a], np.nan)
            yield _mapping(columns[a], columns[b], Pairs.of(lasting[a], past[:, b]))


def _mapping(key: ColumnView, value: ColumnView, known: Pairs) -> Relation:
    def describe(broken: Floats) -> tuple[str, str]:
        one, now = broken[0].tolist()
        shown = key.shown(one), value.shown(now), value.shown(known.value_of(one))
        texts = key.text(one), value.text(now), value.text(known.value_of(one))
        example = "{} has {}, and had {}.".format(*shown)
        return (
            f"{value.name} is not the one that goes with its {key.name}",
            f"In past batches, {key.name} fixed {value.name}." if None in texts else example,
        )

    def is_firm(broken: Floats) -> bool:
        keys = np.unique(broken[:, 0])
        n_split = np.isin(keys, Pairs.of(key.cells, value.cells).keys_with_several()).sum()
        return bool(n_split >= _LEAST_KEYS or (len(keys) >= _LEAST_KEYS and 2 * len(broken) > len(key.cells)))

    return Relation([key, value], known.are_new, describe, is_firm)
