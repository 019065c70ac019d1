from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Bools, CellRule, Claim, Column, Consequence, Floats, Kind, Rows
from sdcli.columns.names import names_a_label, names_an_id
from sdcli.history.metrics.repeats import RowCopies
from sdcli.stats.relations import agreements
from sdcli.stats.repeats import comparable, row_hashes
from sdcli.tables.times.calendar import may_be_clock_change

# A column whose values usually repeat in more rows than this never was an id.
_MOST_SHARE = 0.02
# The rows of an id agree on another column this much more than by chance, as Cohen's κ.
_AGREES = 0.9
# That no rows share both an id and another cell means something if chance would give so many.
_LEAST_BY_CHANCE = 7


class RepeatedId(CellRule):
    """Two different rows have the same id.

    Example: order_id repeats that of an earlier row in 1 row ('A0199').

    In a feed: A column counts as an id by its name or as the first column, if at most 2% of its values
    usually repeat. So does a time that is unique to each row.

    In a file: It finds repeats in up to 45% of the rows, unless the id groups rows, as an order's id groups
    its lines.
    """

    name = "duplicates.id"
    consequence = Consequence.ROWS
    kinds = frozenset({Kind.TEXT, Kind.DATE})
    metrics = (RowCopies,)

    def looks_at(self, column: Column) -> bool:
        return False  # so that a feed's `duplicates` stays one test case in JUnit

    def marks(self, column: Column) -> Claim | None:
        batch = column.batch
        copies = batch.metric(RowCopies)
        ids = copies.of_ids.get(column.place)
        if ids is None or ids.count <= copies.of_rows.count:
            return None

        def is_repeat(rows: Rows) -> Bools:
            repeats = ids.among(rows.numbers - 1) & ~copies.of_rows.among(rows.numbers - 1)
            if column.kind is Kind.DATE and column.place not in column.clock.first_offsets:
                repeats &= ~may_be_clock_change(rows.values[:, column.place])
            return repeats

        claim = column.where_rows(is_repeat, "repeats that of an earlier row")
        is_rare = ids.count - copies.of_rows.count <= max(_MOST_SHARE * batch.n_rows, 1)
        is_plain = is_rare or (batch.is_alone and _is_surely_an_id(column))
        past = column.past(self.marked_share).known
        is_usual = 2 * np.count_nonzero(past > _MOST_SHARE) > len(batch.history.files)
        return replace(
            claim,
            is_plain=is_plain,
            originals=ids.originals,
            is_excused=lambda: bool(is_usual) or _repeats_in_kept_rows(column),
        )


def _repeats_in_kept_rows(column: Column) -> bool:
    """No repeats were counted in a batch that had too many for the column to be taken for an id."""
    history = column.batch.history
    if column.is_new or not history.batches:
        return False
    numbers, values = history.of_kept_rows(history.numbers * 1.0), history.sample.values[:, column.place]
    is_known = ~np.isnan(numbers + values)
    n_rows = len(
        np.unique(row_hashes(comparable(np.column_stack([numbers, history.sample.values])[is_known])))
    )
    n_ids = len(np.unique(row_hashes(comparable(np.column_stack([numbers, values])[is_known]))))
    return n_rows - n_ids > _MOST_SHARE * n_rows


def _is_surely_an_id(column: Column) -> bool:
    """Sorted measurements in a first column look like one too."""
    is_named = names_an_id(column.name) or names_a_label(column.name)
    return (is_named or column.spec.label is None) and not _names_groups_of_rows(column)


def _names_groups_of_rows(column: Column) -> bool:
    """Whether it stands for something that has several rows, such as an order or a customer."""
    batch = column.batch
    others = [each for each in batch.columns if each is not column and each.values.size]
    if not others:
        return False
    if column.place and any(map(_is_sound_id, others)):
        return True

    is_original = ~batch.metric(RowCopies).of_rows.among(batch.sample.numbers - 1)
    wanted = is_original & ~np.isnan(column.cells)
    ids = column.cells[wanted]
    values = np.column_stack([each.cells for each in others])[wanted]
    n_repeats = len(ids) - len(np.unique(ids))
    if any(_completes_key(ids, cells, n_repeats) for cells in values.T):
        return True

    # A record that was entered again lies anywhere, and agrees with the first one in most columns.
    (kappas,) = agreements(ids[:, None], values)
    agrees = kappas[~np.isnan(kappas)] >= _AGREES
    are_adjacent = 2 * np.count_nonzero(np.diff(ids) == 0) > n_repeats
    return bool(agrees.any() and (are_adjacent or agrees.mean() < 1 / 2))


def _is_sound_id(column: Column) -> bool:
    copies = column.batch.metric(RowCopies)
    ids = copies.of_ids.get(column.place)
    is_named = names_an_id(column.name) and not column.spec.counts_rows
    return is_named and ids is not None and ids.count <= copies.of_rows.count


def _completes_key(ids: Floats, cells: Floats, n_repeats: int) -> bool:
    """Whether an id occurs once for each value of another column, such as a year, and not by chance."""
    _, counts = np.unique(cells, return_counts=True)
    n_by_chance = n_repeats * np.sum((counts / len(cells)) ** 2)
    pairs = row_hashes(comparable(np.column_stack([ids, cells])))
    return bool(n_by_chance >= _LEAST_BY_CHANCE and len(np.unique(pairs)) == len(ids))
