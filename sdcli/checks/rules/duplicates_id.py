from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Bools, CellRule, Claim, Column, Consequence, Kind, Rows
from sdcli.history.metrics.repeats import RowCopies
from sdcli.tables.times.calendar import may_be_clock_change

# A column whose values usually repeat in more rows than this never was an id.
_MOST_SHARE = 0.02


class RepeatedId(CellRule):
    """Two different rows have the same id. In a table with one row for each time, the time counts as an id.

    A column is an id by its name, or as the first, if under 2% of its values are usually repeats. A local
    time may repeat in the night when summer time ends.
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
        past = column.past(self.marked_share).known
        is_usual = 2 * np.count_nonzero(past > _MOST_SHARE) > len(batch.history.files)
        return replace(claim, is_plain=is_rare, originals=ids.originals, is_excused=lambda: bool(is_usual))
