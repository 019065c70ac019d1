from collections.abc import Callable

import numpy as np

from sdcli.checks.kit import Bools, Claim, Column, ColumnRule, Floats, Kind

# A value is far out if it is this many times larger, or smaller, than all but this share of the past ones.
_LARGER, _SMALLER, _TAIL = 4, 10, 0.005
#: From none to 4% of the rows.
_MARGIN = 0.2
# A column that is 0 in more rows than this comes in bursts, such as rain, and has no usual size.
_MOSTLY_ZERO = 0.75


class MixedUnits(ColumnRule):
    """Some of a column's values are far too large or too small, as when one source sends cents.

    At least 4% of the rows must be 4 times larger, or 10 times smaller, than nearly all past values.
    """

    name = "values.mixed_units"
    kinds = frozenset({Kind.NUMBER})
    shows_in_bars = True
    joins_columns = True

    def judge_column(self, column: Column) -> Claim | None:
        sizes = np.sort(np.abs(column.seen[column.seen != 0]))
        if len(sizes) <= (1 - _MOSTLY_ZERO) * len(column.seen):
            return None
        least, most = sizes[int(_TAIL * len(sizes))], sizes[-1 - int(_TAIL * len(sizes))]

        def too_large(values: Floats) -> Bools:
            return np.asarray(np.abs(values) / _LARGER > most)

        def too_small(values: Floats) -> Bools:
            return np.asarray((values > 0) & (values < least / _SMALLER) & (column.seen[0] > 0))

        return _claim(column, too_large, "large") or _claim(column, too_small, "small")


def _claim(column: Column, marks: Callable[[Floats], Bools], word: str) -> Claim | None:
    reading = column.batch.excess([column], marks, f"share of values that are far too {word}", _MARGIN)
    if reading is None or column.is_usual_in_context(reading.value):
        return None
    marked = column.cells[marks(column.cells)]
    around = column.shown(np.sort(marked)[len(marked) // 2])
    return column.claim(
        lambda tally: (
            f"{column.name} is far too {word} in {tally.rows}, as in another unit: around {around}, usually "
            f"{column.usual_range}."
        ),
        reading,
        marks,
    )
