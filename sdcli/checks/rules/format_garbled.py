from dataclasses import replace

import pyarrow.compute as pc

from sdcli.checks.kit import CellRule, Claim, Column, Consequence, Figure, FigureScale, Kind, Level, Tally
from sdcli.tables.arrow import to_mask
from sdcli.tables.forms import is_garbled, ungarbled


class GarbledText(CellRule):
    """Text has been decoded with the wrong encoding on its way, so that é has become Ã© or �.

    A batch only gets a warning where the column also holds sound letters beyond ASCII, since then the fault
    lies in some records and not in the whole feed.
    """

    name = "format.garbled"
    consequence = Consequence.NAMES
    kinds = frozenset({Kind.TEXT})
    #: From none to 0.5% of the rows: only the values with an accent can show it.
    margin = 0.07
    is_sure = True
    #: Released models have kept it under this name.
    marked_share = Figure("garbled", "share of rows with garbled text", FigureScale.SHARE)

    def marks(self, column: Column) -> Claim:
        def describe(tally: Tally) -> str:
            return f"{column.name} is garbled in {tally.rows}, as by a wrong encoding ({tally.such_as})"

        claim = column.where_rows(lambda rows: is_garbled(rows.text(column.place)), describe, ungarbled)
        cells, _ = column.batch.sample.distinct(column.place)
        is_sound = ~to_mask(pc.string_is_ascii(cells)) & ~is_garbled(cells)
        return replace(claim, level=Level.WARN) if is_sound.any() else claim
