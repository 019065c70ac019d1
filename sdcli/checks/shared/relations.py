"""What the rules of relations between columns share."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sdcli.checks.kit import (
    Batch,
    Bools,
    Claim,
    Column,
    Floats,
    Level,
    Marks,
    Reading,
    Rows,
    Rule,
    Tally,
    usually,
)
from sdcli.frozen import frozen
from sdcli.stats.relations import MOST_COLUMNS

#: A relation has held if no more than this share of the past rows broke it.
MOST_BROKEN = 0.002
# From none to 3% of the rows, and no fewer than so many different ones.
_MARGIN, _LEAST_ROWS = 0.17, 4


@frozen(eq=False)
class Relation:
    """breaks : takes the values of each of the columns, and marks the rows that break it
    describe : takes the values of the rows that do, and returns what they show and a remark on it
    is_firm : takes the same, and says whether the world moving could not explain them
    """

    columns: Sequence[Column]
    breaks: Callable[..., Bools]
    describe: Callable[[Floats], tuple[str, str]]
    is_firm: Callable[[Floats], bool] = lambda broken: False


def can_compare(one: Column, other: Column) -> bool:
    return one.clock.can_compare(one.place, other.place)


class RelationRule(Rule):
    """A rule that finds relations in the kept rows of past batches, and looks for rows that break them."""

    @abstractmethod
    def relations(self, columns: list[Column], past: Floats) -> Iterator[Relation]:
        """past : the kept rows of these columns"""

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        columns = [each for each in columns if each.seen.size and each.seen[0] < each.seen[-1]]
        if len(columns := [each for each in columns if not each.is_lost][:MOST_COLUMNS]) < 2:
            return
        past = batch.history.sample.values[:, [column.place for column in columns]]
        relations = self.relations(columns, np.where(np.isfinite(past), past, np.nan))
        claims = [claim for each in relations if (claim := _claim(each, batch))]
        # One wrong column breaks all its relations, and the most telling one stands for them.
        named: set[str] = set()
        for claim in sorted(claims, key=lambda each: (each.level is Level.WARN, -(each.observed or 0))):
            if named.isdisjoint(claim.columns):
                yield claim
            named.update(claim.columns)


def claim_of_table(relation: Relation, suggest: Callable[[Floats], list[str]] | None = None) -> Claim:
    """Look for the rows that break a relation which the table itself shows.

    suggest : takes their values, and says what the first column should hold. Without it, the cell that lies
        farthest out in its own column is at fault.
    """
    places = [column.place for column in relation.columns]
    usual = [column.values for column in relation.columns]

    def find(rows: Rows) -> list[Marks]:
        is_broken = relation.breaks(*(rows.values[:, j] for j in places))
        is_suspect = rows.suspect[:, places] & is_broken[:, None]
        # Where an earlier rule has the cell at fault, the row is counted with that rule's.
        taken = np.flatnonzero(is_suspect.any(axis=1))
        first_suspect = is_suspect[taken].argmax(axis=1)
        marks = [Marks(j, taken[first_suspect == k]) for k, j in enumerate(places)]

        broken = np.flatnonzero(is_broken & ~is_suspect.any(axis=1))
        values = rows.values[broken][:, places]
        if suggest:
            return [*marks, Marks(places[0], broken, suggest(values))]
        ranks = [
            np.searchsorted(each, cells) / len(each) for each, cells in zip(usual, values.T, strict=True)
        ]
        at_fault = np.abs(np.array(ranks) - 1 / 2).argmax(axis=0)
        return marks + [Marks(j, broken[at_fault == k]) for k, j in enumerate(places)]

    def describe(tally: Tally) -> str:
        what, remark = relation.describe(tally.first[None])
        example = remark[0].lower() + remark[1:].removesuffix(".")
        n_compared = tally.count + tally.n_taken + tally.n_others
        rows = tally.rows if tally.out_of else f"{tally.rows} of {n_compared:,}"
        return f"{what} in {rows} ({example})"

    names = tuple(column.name for column in relation.columns)
    return Claim(names, describe, find=find, test=relation.breaks)


def _claim(relation: Relation, batch: Batch) -> Claim | None:
    places = [column.place for column in relation.columns]
    now = batch.sample.values[:, places]
    if not (is_broken := relation.breaks(*now.T)).any():
        return None
    # Copies of one row are one event.
    n_different = len(np.unique(np.nan_to_num(batch.sample.values[is_broken][:256]), axis=0))
    reading: Reading | None = None
    if n_different >= _LEAST_ROWS:
        reading = batch.excess(
            [batch.columns[j] for j in places], relation.breaks, "share of rows that break it", _MARGIN
        )
    if reading is None:
        return None
    (what, remark), usual = relation.describe(now[is_broken]), usually(reading)
    return Claim(
        tuple(column.name for column in relation.columns),
        lambda tally: f"{what} in {tally.rows}; {usual}. {remark}",
        reading,
        lambda rows: relation.breaks(*rows.values[:, places].T),
        observed=reading.value,
        expected=reading.limits.usual,
        level=None if relation.is_firm(now[is_broken]) else Level.WARN,
    )
