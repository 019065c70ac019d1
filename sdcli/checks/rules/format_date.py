from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.checks.kit import Bools, CellRule, Claim, Column, ColumnRule, Consequence, Kind, Level, filled
from sdcli.history.metrics.conventions import Conventions
from sdcli.tables.arrow import distinct_cells, from_strings, to_mask
from sdcli.tables.forms import FINE, date_spelling, masks
from sdcli.text import quoted

_LEAST_SHARE = 0.02


class ChangedDateSpelling(CellRule, ColumnRule):
    """A column's dates are written in a new way, or in several ways.

    Example: day is most often written like '2025-03-07', but not in 4 rows ('03/25/2025').

    In a feed: A new way warns until one such batch is learned.

    In a file: A second way must fill at least 2% of the dates.
    """

    name = "format.date"
    consequence = Consequence.NAMES
    level = Level.WARN
    kinds = frozenset({Kind.DATE})
    metrics = (Conventions,)
    explains = ()

    def judge_column(self, column: Column) -> Claim | None:
        if not (changes := column.batch.metric(Conventions).changes(column.name)):
            return None
        now, before = changes[0]
        message = f"{column.name} is now written like {now.shown}, and was written like {before.shown}."
        return column.claim(message, None, filled)

    def marks(self, column: Column) -> Claim | None:
        cells, counts = column.counted()
        found, which = distinct_cells(masks(cells, FINE))
        spellings = [date_spelling(mask) for mask in found.to_pylist()]
        ways = Counter[str]()
        for spelling, count in zip(spellings, np.bincount(which, counts).tolist(), strict=True):
            ways[spelling] += int(count)
        usual = max(ways, key=ways.__getitem__, default="")
        # A date without its time is spelled alike, and a way that is rare has another rule.
        others = {
            way
            for way, count in ways.items()
            if not (way.startswith(usual) or usual.startswith(way)) and count >= _LEAST_SHARE * ways.total()
        }
        if not others:
            return None
        example = cells[which.tolist().index(spellings.index(usual))].as_py()

        def marks(cells: pa.Array) -> Bools:
            found = masks(cells, FINE)
            odd = [mask for mask in pc.unique(found).to_pylist() if date_spelling(mask) in others]
            return to_mask(pc.is_in(found, from_strings(odd)))

        return column.where_text(
            marks,
            lambda tally: (
                f"{column.name} is most often written like {quoted(example)}, but not in {tally.rows} "
                f"({tally.such_as})"
            ),
        )
