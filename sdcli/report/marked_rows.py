"""A finding's first rows as a page shows them: whole, with the wrong cells marked."""

import re
from typing import NamedTuple

from sdcli.checks.result import Finding, WholeRow
from sdcli.text import shortened

# A marked cell gets more room than the others.
_LONGEST_MARKED, _LONGEST_OTHER = 90, 28
# Spaces at either end, several in a row, and those that only look like one.
_STRAY = re.compile(r"(^\s+|\s+$|\s{2,}|[^\S ])")


class Piece(NamedTuple):
    """A part of a cell. Stray spaces are shown as dots."""

    text: str
    is_stray: bool


class ShownCell(NamedTuple):
    pieces: list[Piece]
    is_marked: bool


class ShownRow(NamedTuple):
    place: str
    suggestion: str
    cells: list[ShownCell]
    is_marked: bool


class MarkedRows(NamedTuple):
    """A small table below a finding.

    place : what the rows are known by
    names : those of the finding's own columns come first, so that they are in view on a narrow screen
    """

    place: str
    names: list[str]
    rows: list[ShownRow]
    has_suggestions: bool


def marked_rows(finding: Finding, *, in_sheet: bool) -> MarkedRows | None:
    rows = finding.whole_rows
    if not rows:
        return None
    every = list(dict.fromkeys(name for row in rows for name in row.cells))
    own = [name for row in rows for name in row.marked] + list(finding.columns)
    names = list(dict.fromkeys(name for name in [*own, *every] if name in every))
    shown = [_row(row, names, in_sheet=in_sheet) for row in rows]
    return MarkedRows("cell" if in_sheet else "row", names, shown, any(row.suggestion for row in rows))


def _row(row: WholeRow, names: list[str], *, in_sheet: bool) -> ShownRow:
    place = row.address if in_sheet and row.address else str(row.row)
    cells = [_cell(row.cells.get(name, ""), is_marked=name in row.marked) for name in names]
    return ShownRow(place, shortened(row.suggestion or "", _LONGEST_MARKED), cells, not row.marked)


def _cell(text: str, *, is_marked: bool) -> ShownCell:
    if not is_marked:
        return ShownCell([Piece(shortened(text, _LONGEST_OTHER), False)], False)
    if len(text) > _LONGEST_MARKED:  # either end may be what is wrong
        text = f"{text[: _LONGEST_MARKED // 2]}…{text[-_LONGEST_MARKED // 2 :]}"
    parts = _STRAY.split(text)
    pieces = [Piece("·" * len(part) if k % 2 else part, bool(k % 2)) for k, part in enumerate(parts) if part]
    return ShownCell(pieces, True)
