from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import pyarrow.compute as pc

from sdcli.checks.kit import Batch, Bools, Claim, Column, Consequence, Kind, Rows, Rule
from sdcli.tables.arrow import matching, may_hold_near_end, remembering, spread

# Beyond this share of a column's cells, they are how it is written.
_MOST_SHARE = 0.5
_MARKS = "*†#?~^|"
_ENDS_IN_DASH = r"\d\s*-\s*$"
_Mend = Callable[[str], str | None]
_IN_TEXT: dict[str, tuple[str, _Mend]] = {
    "has stray marks": (
        rf"[^\s{_MARKS}]\s*[{_MARKS}]{{2,}}\s*$",
        lambda cell: cell.strip().rstrip(_MARKS).strip() or None,
    ),
    "has stray spaces": (r"^[\s\xa0]+\S|\S[\s\xa0]+$", str.strip),
}
_IN_NUMBERS: dict[str, tuple[str, _Mend]] = {
    "ends in a dash, which may or may not be a minus sign,": (_ENDS_IN_DASH, lambda cell: None),
}


class StrayCharacters(Rule):
    """Some texts begin or end with a space, or end with marks such as `**`.

    Example: city has stray spaces in 1 row ('Salem ' instead of 'Salem').

    In a feed or a file: It also finds numbers that end in a dash. Free-text notes are left alone.
    """

    name = "format.stray"
    consequence = Consequence.LOOKS
    kinds = frozenset({Kind.TEXT, Kind.NUMBER})

    def suspect(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        for column in columns:
            for what, (pattern, mend) in _strays_of(column).items():
                test = _matcher(column, pattern)
                claim = replace(column.where_rows(test, what, mend), topic="stray characters")
                if column.kind is Kind.NUMBER:
                    claim = replace(claim, topic=None, consequence=Consequence.NUMBERS)
                yield column.unless_common(claim, test(batch.sample).mean() > _MOST_SHARE)


def _strays_of(column: Column) -> dict[str, tuple[str, _Mend]]:
    if column.kind is Kind.TEXT:
        # A space after every separator is how the file is written.
        follows_space = _matcher(column, r"^ |^$")(column.batch.sample).all()
        return {} if column.holds_notes or follows_space else _IN_TEXT
    # Turning every number into text is slow, so only a column whose sample has a dash is searched.
    has_dash = (column.values < 0).any() and _has_last_dash(column)
    return _IN_NUMBERS if has_dash else {}


def _has_last_dash(column: Column) -> bool:
    cells = pc.utf8_rtrim_whitespace(column.batch.sample.text(column.place))
    return may_hold_near_end(cells, b"-", [1]) and bool(matching(cells, _ENDS_IN_DASH).any())


def _matcher(column: Column, pattern: str) -> Callable[[Rows], Bools]:
    test = remembering(partial(matching, pattern=pattern))

    def marks(rows: Rows) -> Bools:
        cells, which = rows.distinct_as_written(column.place)
        return spread(test(cells), which)

    return marks
