from dataclasses import replace

import pyarrow.compute as pc

from sdcli.checks.kit import CellRule, Claim, Column, Consequence, Figure, FigureScale, Kind, Level, Tally
from sdcli.tables.arrow import to_mask
from sdcli.tables.forms import is_garbled, ungarbled


class GarbledText(CellRule):
    """Text was decoded with the wrong encoding, so that é has become Ã© or �.

    Example: town is garbled in 0.5% of 1,000 rows, as by a wrong encoding ('OrlÃ©ans' instead of 'Orléans');
    usually in none.

    In a feed or a file: Every garbled cell counts. In a feed the margin is 0.5%, even in small batches. It
    only warns if the column also has intact accents.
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
