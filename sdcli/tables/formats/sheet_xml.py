"""The cells of an xlsx sheet that calamine does not tell from empty ones."""

import posixpath
import re
import zipfile
from dataclasses import field
from typing import IO
from xml.etree import ElementTree

from sdcli.frozen import frozen

_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*\br="([A-Z]+\d+)"[^>]*>(?:.{0,2000}?<(?:\w+:)?v>(#[^<]*)<)?',
    re.DOTALL,
)
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_FORMULA_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+\d+)")([^>]*)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)'
    rb"\s*(?:(<(?:\w+:)?(?:v|is)\b[^>]*>)([^<]*))?"
)


@frozen
class HiddenCells:
    """Each by its name, such as B7.

    errors : cells like #DIV/0!
    uncalculated : formulas without a stored result
    """

    errors: dict[str, str] = field(default_factory=dict)
    uncalculated: list[str] = field(default_factory=list)


def hidden_cells(file: IO[bytes], sheet_name: str) -> HiddenCells:
    with zipfile.ZipFile(file) as archive:
        try:
            workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            sheet = next(each for each in workbook.iterfind(".//{*}sheet") if each.get("name") == sheet_name)
            key = next(value for name, value in sheet.items() if name.endswith("}id"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            target = next(link.get("Target", "") for link in links if link.get("Id") == key)
            content = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
        except (KeyError, StopIteration):  # not the XML kind of workbook
            return HiddenCells()
    errors = _ERROR_CELL.findall(content) if b't="e"' in content else []
    awaits_calculation = workbook.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    return HiddenCells(
        {name.decode(): text.decode(errors="replace") or "#N/A" for name, text in errors},
        _uncalculated(content, awaits_calculation=awaits_calculation),
    )


def place_of(cell: str) -> tuple[int, int]:
    """Return the row and the column of a cell such as B7, from 0."""
    letters = cell.rstrip("0123456789")
    column = sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
    return int(cell[len(letters) :]) - 1, column - 1


def letters_of(column: int) -> str:
    """Return a column's letters, such as AB for 27."""
    before, last = divmod(column, 26)
    return (letters_of(before - 1) if before else "") + chr(ord("A") + last)


def _uncalculated(content: bytes, *, awaits_calculation: bool) -> list[str]:
    formulas = _FORMULA_CELL.findall(content) if _FORMULA.search(content) else []
    # XlsxWriter stores 0 for every formula, and asks Excel to calculate them when it opens the file.
    if awaits_calculation and all(value == b"0" for *_, value in formulas):
        return [name.decode() for name, *_ in formulas]
    return [
        name.decode()
        for name, attributes, tag, value in formulas
        # The result of a formula may be empty text.
        if not value.strip() and not (tag and re.search(rb'\bt="(str|inlineStr)"', attributes))
    ]
