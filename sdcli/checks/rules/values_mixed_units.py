from collections.abc import Callable

import numpy as np

from sdcli.checks.kit import Bools, CellRule, Claim, Column, ColumnRule, Floats, Kind, Tally
from sdcli.columns.names import words_of
from sdcli.columns.quantities import Notation
from sdcli.stats.scales import two_scales

# A value is far out if it is this many times larger, or smaller, than all but this share of the past ones.
_LARGER, _SMALLER, _TAIL = 4, 10, 0.005
#: From none to 4% of the rows.
_MARGIN = 0.2
# A column that is 0 in more rows than this comes in bursts, such as rain, and has no usual size.
_MOSTLY_ZERO = 0.75
# A table with such a column of text has several units by design.
_UNIT_WORDS = {"unit", "units", "uom", "currency", "metric", "measure", "variable", "indicator", "parameter"}


class MixedUnits(CellRule, ColumnRule):
    """Some of a column's numbers seem to be in another unit.

    Example: weight is far too large in 4.4% of 1,000 rows, as in another unit: around 900, usually 7 to 11.

    In a feed: About 4% of the rows must be over 4 times larger, or 10 times smaller, than nearly all past
    values.

    In a file: The values must form two groups, one about 100, 1,000 or more times the other. The smaller
    group needs 3% of the rows and 15 different values. A `unit` or `currency` column excuses them.
    """

    name = "values.mixed_units"
    kinds = frozenset({Kind.NUMBER})
    shows_in_bars = True
    joins_columns = True
    suspects_in_feeds = False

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

    def marks(self, column: Column) -> Claim | None:
        if column.spec.notation is Notation.SUFFIX:
            return None  # 12k and 12M say which they mean
        scales = two_scales(np.sort(np.abs(column.values[column.values != 0])))
        if scales is None or not column.is_rounded or any(map(_names_units, column.batch.columns)):
            return None
        factor = f"{scales.factor:,.0f}"

        def describe(tally: Tally) -> str:
            size = f"{factor} times" if scales.are_large else f"1/{factor} of"
            others = f"in {tally.n_others:,} it is {column.exact(tally.low)} to {column.exact(tally.high)}"
            rows = f"{tally.rows} ({tally.such_as})"
            return f"{column.name} is about {size} its usual size in {rows}, as in another unit; {others}"

        if scales.are_large:
            return column.where(lambda values: np.abs(values) > scales.border, describe)
        return column.where(lambda values: (np.abs(values) < scales.border) & (values != 0), describe)


def _names_units(column: Column) -> bool:
    is_named = not _UNIT_WORDS.isdisjoint(words_of(column.name).split())
    return is_named and column.kind is Kind.TEXT and len(column.counted()[1]) > 1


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
