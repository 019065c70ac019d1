from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from sdcli.checks.kit import Batch, Bools, Claim, Column, Consequence, Kind, Rows, Rule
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
    '1860-' does. It says nothing of free-text notes, nor of a file in which over 10% of the rows do.
    """

    name = "format.stray"
    consequence = Consequence.LOOKS
    kinds = frozenset({Kind.TEXT, Kind.NUMBER})

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        for column in columns:
            for what, (pattern, mend) in _strays_of(column).items():
                test = partial(_matches, column, pattern)
                is_rare = bool(test(batch.sample).mean() <= _MOST_SHARE)
                yield replace(column.where_rows(test, what, mend), is_plain=is_rare, topic="stray characters")


def _strays_of(column: Column) -> dict[str, tuple[str, _Mend]]:
    if column.kind is Kind.TEXT:
        return {} if column.holds_notes else _IN_TEXT
    # Turning every number into text is slow, so only a column whose sample has a dash is searched.
    has_dash = (column.values < 0).any() and _matches(column, _ENDS_IN_DASH, column.batch.sample).any()
    return _IN_NUMBERS if has_dash else {}


def _matches(column: Column, pattern: str, rows: Rows) -> Bools:
    cells, which = rows.distinct_as_written(column.place)
    return np.asarray(to_mask(pc.match_substring_regex(cells, pattern))[which])
