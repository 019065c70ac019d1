from collections.abc import Iterator

import numpy as np

from sdcli.checks.kit import Batch, Claim, Column, Consequence, Floats, Kind, Marks, Rows, Tally
from sdcli.checks.shared.mappings import BLANK, Mapping, mappings_among, may_be_blank, with_blanks
from sdcli.checks.shared.relations import MOST_BROKEN, Relation, RelationRule
from sdcli.stats.relations import Pairs, find_mappings
from sdcli.tables.arrow import from_numpy, matching
from sdcli.text import contrasted, quoted

# The world moves a key or two at a time. It takes so many keys to make a fault.
_LEAST_KEYS = 3


class BrokenMapping(RelationRule):
    """One column usually determines another, as a city does its state, but some rows disagree.

    Example: state is not the usual one for its city in 1 row ('NV' instead of 'OR' where city is 'Bend').

    In a feed: It warns from about 3% of the rows. In the example, it fails if three cities or more each have
    several states, or if they disagree in most rows.

    In a file: A row must be outvoted three to one. A second value in five rows is taken as intended.
    """

    name = "relations.mapping"
    consequence = Consequence.NAMES
    kinds = frozenset({Kind.TEXT})
    #: A past shows far better than one batch which columns fix each other.
    suspects_in_feeds = False

    def relations(self, columns: list[Column], past: Floats) -> Iterator[Relation]:
        ages, lasting = columns[0].batch.history.sample.ages * 1.0, dict[int, Floats]()
        counters = {j for j, column in enumerate(columns) if column.spec.counts_rows}
        for a, b in find_mappings(past, MOST_BROKEN):
            if a in counters or b in counters:
                continue
            # A key of one batch alone, such as an order's number, may mean something else in the next.
            if a not in lasting:
                is_lasting = np.isin(past[:, a], Pairs.of(past[:, a], ages).keys_with_several())
                lasting[a] = np.where(is_lasting, past[:, a], np.nan)
            yield _mapping(columns[a], columns[b], Pairs.of(lasting[a], past[:, b]))

    cell_kinds = frozenset({Kind.TEXT, Kind.NUMBER, Kind.DATE})

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        columns = batch.related(columns)
        mappings = mappings_among(columns) if len(columns) > 1 else []
        for column in columns:
            if fixing := [each for each in mappings if each.value is column]:
                yield _outvoted(column, fixing)


def _mapping(key: Column, value: Column, known: Pairs) -> Relation:
    def describe(broken: Floats) -> tuple[str, str]:
        one, now = broken[0].tolist()
        what = f"{value.name} is not the one that goes with its {key.name}"
        has, had = value.text(now), value.text(known.value_of(one))
        if has is None or had is None or key.text(one) is None:
            return what, f"Usually {key.name} fixes {value.name}."
        has, had = contrasted(has, had)
        return what, f"{key.shown(one)} has {has}, and had {had}."

    def is_firm(broken: Floats) -> bool:
        keys = np.unique(broken[:, 0])
        n_split = np.isin(keys, Pairs.of(key.cells, value.cells).keys_with_several()).sum()
        return bool(n_split >= _LEAST_KEYS or (len(keys) >= _LEAST_KEYS and 2 * len(broken) > len(key.cells)))

    return Relation([key, value], known.are_new, describe, is_firm)


def _outvoted(column: Column, mappings: list[Mapping]) -> Claim:
    """Each column that fixes this one votes for or against a cell."""
    texts = column.batch.sample.text(column.place)
    # Where most rows have a dash for a value, one that has a value is not wrong.
    is_value = matching(texts, r"[\pL\d]")
    mappings.sort(key=lambda each: -len(each.keys))
    is_optional = may_be_blank(column)

    def find(rows: Rows) -> list[Marks]:
        values = with_blanks(rows, column)
        is_judged = ~np.isnan(values) & ~(is_optional & (values == BLANK))
        against, rights, voters = np.zeros((3, len(rows)), dtype=int)
        for k, each in enumerate(mappings):
            keys = rows.sound[:, each.key.place]
            places, is_known = each.places(keys)
            agrees = is_known & (values == each.usual[places])
            odd = np.flatnonzero(is_known & ~agrees & is_judged)
            odd = odd[each.outvoted(keys[odd], values[odd], places[odd])]
            against -= agrees
            against[odd] += 1
            rights[odd], voters[odd] = each.rows[places[odd]], k
        marked = np.flatnonzero((against > 0) & is_value[rights])
        names = [mappings[k].key.name for k in voters[marked].tolist()]
        return [Marks(column.place, marked, texts.take(from_numpy(rights[marked])).to_pylist(), names)]

    def describe(tally: Tally) -> str:
        keys = " or ".join(tally.remarks)
        first, key = tally.whole_rows[0], next(iter(tally.remarks))
        has, usual = contrasted(first.cells[column.name], first.suggestion or "")
        example = f"{has} instead of {usual} where {key} is {quoted(first.cells[key])}"
        cited = example if tally.count == 1 else f"such as {example}"
        return f"{column.name} is not the usual one for its {keys} in {tally.rows} ({cited})"

    return Claim((column.name,), describe, find=find, witnesses=tuple(each.key.name for each in mappings))
