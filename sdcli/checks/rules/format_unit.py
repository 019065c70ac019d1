import re
from collections import Counter
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import CellRule, Claim, Column, Consequence, Kind
from sdcli.columns.quantities import is_same_unit
from sdcli.tables.arrow import text_bytes
from sdcli.text import quoted

_PARTS = re.compile(r"([-+(]*)([$€£¥₹]?) ?[-+]?\d[\d.,]*\)?( ?[%$€£]| ?[^\W\d_][^\d]{0,20})?")
# A column holds numbers with a unit if this share of its cells do, and its first few ways cover as many.
_MOST_CELLS, _MOST_WAYS = 0.8, 6


class MixedUnitSpelling(CellRule):
    """A column writes its unit in several ways, such as 12 oz and 12 ounce.

    Example: size is not written like '8 oz' in 1 row ('12 ounce').

    In a feed or a file: At least 80% of the cells must be numbers, with or without a unit.
    """

    name = "format.unit"
    consequence = Consequence.LOOKS
    kinds = frozenset({Kind.NUMBER, Kind.TEXT})

    def marks(self, column: Column) -> Claim | None:
        if not re.search(rb"[^-+\d.,eE ]", text_bytes(column.batch.sample.text(column.place))):
            return None
        if column.share(r"^\W{0,6}\d[\d.,]*\D*$") < _MOST_CELLS:
            return None
        cells, counts = column.counted()
        ways, examples = Counter[str | None](), dict[str | None, str]()
        for cell, count in zip(cells.to_pylist(), counts.tolist(), strict=True):
            ways[way := _unit(cell)] += count
            examples.setdefault(way, cell)
        common = [(way, count) for way, count in ways.most_common(_MOST_WAYS) if way is not None]
        if sum(count for _, count in common) < _MOST_CELLS * counts.sum():
            return None
        usual = min((way for way, count in common if 2 * count > common[0][1]), key=len)
        if not (others := {way for way in ways if way is not None and _is_other_spelling(way, usual)}):
            return None
        claim = column.where_text(
            lambda cells: np.array([_unit(cell) in others for cell in cells.to_pylist()], dtype=bool),
            lambda tally: (
                f"{column.name} is not written like {quoted(examples[usual])} in {tally.rows} "
                f"({tally.such_as})"
            ),
        )
        return replace(claim, topic="a unit that is written in several ways")


def _unit(cell: str) -> str | None:
    parts = _PARTS.fullmatch(cell)
    return parts and parts[2] + (parts[3] or "").strip()


def _is_other_spelling(unit: str, usual: str) -> bool:
    """A plural is none, and nor is the letter of 12A among house numbers."""
    if unit.removesuffix("s") == usual.removesuffix("s"):
        return False
    is_currency = not usual and re.fullmatch("[A-Z]{3}", unit)
    if is_currency or not (unit[:1].isalpha() or usual[:1].isalpha()):
        return True
    return is_same_unit(unit, usual)
