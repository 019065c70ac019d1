import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sdcli.checks.kit import Bools, CellRule, Claim, Column, Consequence, Ints, Kind
from sdcli.tables.arrow import from_strings, matching, to_mask
from sdcli.tables.missing import NULL_WORD

# A column is in capitals if this share of its cells are.
_CAPITALS = 0.7
# One small letter in a word of capitals. McCOY, 1st and the plural of an abbreviation have one by right.
_ONE_SMALL = r"^[^a-z]*([A-Z][a-z][A-Z]|\b[a-z][A-Z]{2}|[A-Z]{2}[a-rt-z])[^a-z]*$"
_BY_RIGHT = r"\b(Mc|De|Le|La|Di|Du|St|Ph)[A-Z]"
# Shorter texts may mean different things in either case, as m and M do.
_SHORTEST = 2


class StrayCase(CellRule):
    """A text differs from a more common one only in case or spacing.

    Example: city has stray case or spacing in 1 row ('SALEM' instead of 'Salem').

    In a feed or a file: It also finds one small letter in a column of capitals. Free-text notes are left
    alone.
    """

    name = "format.case"
    consequence = Consequence.LOOKS
    kinds = frozenset({Kind.TEXT})

    def marks(self, column: Column) -> Claim | None:
        if column.holds_notes:
            return None
        cells, counts = column.counted()
        meant, usual = _usual_spellings(cells, counts)
        known = from_strings(list(meant))
        is_in_capitals = column.share(r"^[^a-z]*[A-Z][^a-z]*$") >= _CAPITALS

        def marks(cells: pa.Array) -> Bools:
            found = to_mask(pc.is_in(_folded(cells), known)) & ~to_mask(pc.is_in(cells, usual))
            if is_in_capitals:
                small, right = (matching(cells, each) for each in (_ONE_SMALL, _BY_RIGHT))
                found |= small & ~right
            return found

        if not (meant or is_in_capitals):
            return None
        claim = column.where_text(
            marks,
            lambda tally: f"{column.name} has stray case or spacing in {tally.rows} ({tally.such_as})",
            lambda cell: meant.get(_folded(from_strings([cell]))[0].as_py()),
        )
        return replace(claim, topic="stray case or spacing")


def _usual_spellings(cells: pa.Array, counts: Ints) -> tuple[dict[str, str], pa.Array]:
    """Return the commonest spelling of each repeated text, and all the spellings that are as common."""
    repeated = cells[: np.count_nonzero(counts > 1)]
    meant, most, usual = dict[str, str](), dict[str, int](), list[str]()
    for key, cell, count in zip(_folded(repeated).to_pylist(), repeated.to_pylist(), counts, strict=False):
        is_value = len(key) >= _SHORTEST and not re.match(NULL_WORD, key)
        if is_value and count == most.setdefault(key, count):
            meant.setdefault(key, cell)
            usual.append(cell)
    return meant, from_strings(usual)


def _folded(cells: pa.Array) -> pa.Array:
    """A space between digits is no matter of spelling."""
    return pc.replace_substring_regex(pc.utf8_lower(cells), r"(\D) +| +(\D)", r"\1\2")
