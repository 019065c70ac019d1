from collections.abc import Iterator

import numpy as np

from sdcli.arrays import Floats
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.mappings import Mapping, mappings_among
from sdcli.checks.alone.rows import TableRows
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Marks, Suspicion
from sdcli.checks.relation import MOST_BROKEN, Relation, RelationRule
from sdcli.checks.views import ColumnView
from sdcli.history.columns import Kind
from sdcli.stats.relations import Pairs, find_mappings
from sdcli.tables.arrow import from_numpy

# The world moves a key or two at a time. It takes so many keys to make a fault.
_LEAST_KEYS = 3
# In a file alone, a column that fixes another only loosely has this much of a vote.
_LOOSE_VOTE = 0.3


class BrokenMapping(RelationRule):
    """One column has always fixed another, as a region does its country, and over 3% of the rows disagree.

    It fails if three keys or more each have several values within the batch, or most rows disagree, as after
    a wrong join. Otherwise it warns, since a key may really have moved.

    In a file alone: rows that share one column nearly all agree on another. The few that are outvoted, or
    blank, are listed with the value that the others have.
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

    kinds_alone = frozenset({Kind.TEXT, Kind.NUMBER, Kind.DATE})

    def judge_alone(self, survey: Survey, columns: list[Column]) -> Iterator[Suspicion]:
        columns = survey.related(columns)
        mappings = mappings_among(columns) if len(columns) > 1 else []
        for column in columns:
            if fixing := [each for each in mappings if each.value is column]:
                yield _outvoted(column, fixing)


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


def _outvoted(column: Column, mappings: list[Mapping]) -> Suspicion:
    """Each column that fixes this one votes for or against a cell."""
    texts = column.sample.chunk.text(column.name)
    mappings.sort(key=lambda each: (each.is_tight, -len(each.keys)))

    def find(rows: TableRows) -> list[Marks]:
        values, is_blank = rows.values[:, column.place], rows.read.blanks(column.place)
        against, (rights, voters) = np.zeros(len(rows)), np.zeros((2, len(rows)), dtype=int)
        for k, each in enumerate(mappings):
            keys = rows.values[:, each.key.place]
            places, is_known = each.places(keys)
            agrees = is_known & (values == each.usual[places])
            odd = np.flatnonzero(is_known & ~agrees & ~rows.suspect[:, column.place])
            odd = odd[is_blank[odd] | each.outvoted(keys[odd], values[odd], places[odd])]
            weight = 1.0 if each.is_tight else _LOOSE_VOTE
            against -= weight * agrees
            against[odd] += weight
            rights[odd], voters[odd] = each.rows[places[odd]], k
        marked = np.flatnonzero(against > 0)
        names = [mappings[k].key.name for k in voters[marked].tolist()]
        return [Marks(column, marked, texts.take(from_numpy(rights[marked])).to_pylist(), names)]

    return Suspicion(
        (column,),
        find,
        lambda tally: (
            f"{column.name} is not the usual one for its {tally.remark} in {tally.rows} ({tally.such_as})"
        ),
    )
