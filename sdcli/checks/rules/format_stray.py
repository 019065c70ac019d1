from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pyarrow.compute as pc

from sdcli.arrays import Bools
from sdcli.checks.alone.column import Column
from sdcli.checks.alone.rows import TableRows
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion, of_cells
from sdcli.checks.result import Level
from sdcli.checks.rule import Rule
from sdcli.columns.spec import Kind
from sdcli.tables.arrow import to_mask

# Beyond this share of a column's cells, they are how it is written.
_MOST_SHARE = 0.1
_MARKS = "*†#?~^|"
_ENDS_IN_DASH = r"\d\s*-\s*$"
_Mend = Callable[[str], str | None]
_IN_TEXT: dict[str, tuple[str, _Mend]] = {
    "has stray marks": (rf"[{_MARKS}]{{2}}\s*$", lambda cell: cell.strip().rstrip(_MARKS).strip() or None),
    "has stray spaces": (r"^[\s\xa0]+\S|\S[\s\xa0]+$", str.strip),
}
_IN_NUMBERS: dict[str, tuple[str, _Mend]] = {
    "ends in a dash, which may or may not be a minus sign,": (_ENDS_IN_DASH, lambda cell: None),
}


class StrayCharacters(Rule):
    """A few of a column's texts begin or end with a space, or end with marks such as ** or ??.

    Other programs then take them for other values. It also finds numbers that end in a dash, as
    '1860-' does. It says nothing where over 10% of the rows do, nor of free-text notes.
    """

    name, level, kinds = "format.stray", Level.WARN, frozenset({Kind.TEXT, Kind.NUMBER})

    def judge_alone(self, survey: Survey, columns: list[Column]) -> Iterator[Suspicion]:
        for column in columns:
            for what, (pattern, mend) in _strays_of(column).items():
                if _matches(column, pattern, column.sample).mean() <= _MOST_SHARE:
                    yield _stray(column, what, pattern, mend)


def _strays_of(column: Column) -> dict[str, tuple[str, _Mend]]:
    if column.kind is Kind.TEXT:
        return {} if column.holds_notes else _IN_TEXT
    # Turning every number into text is slow, so only a column whose sample has a dash is searched.
    has_dash = (column.values < 0).any() and _matches(column, _ENDS_IN_DASH, column.sample).any()
    return _IN_NUMBERS if has_dash else {}


def _stray(column: Column, what: str, pattern: str, mend: _Mend) -> Suspicion:
    return of_cells(
        column,
        partial(_matches, column, pattern),
        lambda tally: f"{column.name} {what} in {tally.rows} ({tally.such_as})",
        mend,
    )


def _matches(column: Column, pattern: str, rows: TableRows) -> Bools:
    cells, which = rows.distinct_as_written(column.place)
    return np.asarray(to_mask(pc.match_substring_regex(cells, pattern))[which])
