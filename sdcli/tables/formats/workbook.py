"""One sheet of an Excel workbook, as rows of values."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any
from xml.etree import ElementTree

from sdcli.errors import InputError, Notice
from sdcli.extras import require
from sdcli.tables.sources.archive import is_workbook
from sdcli.tables.sources.source import Source
from sdcli.text import listed, quoted

_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"[^>]*>(?:.{0,2000}?<(?:\w+:)?v>(#[^<]*)<)?',
    re.DOTALL,
)


@dataclass(frozen=True)
class Sheet:
    """A sheet's values.

    rows : from the sheet's first row and its first column in use. An empty cell is "".
    merged : the first and last (row, column) of each merged range, among `rows`
    """

    rows: list[list[Any]]
    merged: list[tuple[tuple[int, int], tuple[int, int]]]
    notices: list[Notice]


def read_sheet(source: Source, wanted: str | None) -> Sheet:
    file = source.random_access()
    is_xml = source.head.startswith(b"PK")
    if is_xml:
        _check_archive(file, source.name)
    require("excel", f"Reading {source.name}", "python_calamine")
    from python_calamine import CalamineWorkbook

    with _readable(source.name):
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        names = [sheet.name for sheet in workbook.sheets_metadata if str(sheet.visible).endswith(".Visible")]
        if wanted is not None:
            names = [_sheet_name(wanted, workbook.sheet_names, source)]
        sheets = [sheet for name in names if (sheet := workbook.get_sheet_by_name(name)).start is not None]
        if not sheets:
            raise InputError(f"{source.name} is empty: no sheet that was read holds a table.")
        # A cover sheet or a page of notes may come first.
        sheet = next((sheet for sheet in sheets if _has_numbers(sheet.to_python(nrows=200))), sheets[0])
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        for row, column, text in _error_cells(file, sheet.name) if is_xml else ():
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        margin = sheet.start[1] if sheet.start else 0
        merged = [
            ((r0, c0 - margin), (r1, c1 - margin))
            for (r0, c0), (r1, c1) in sheet.merged_cell_ranges or ()
            if c0 >= margin
        ]

    notices = []
    if others := listed(other.name for other in sheets if other is not sheet):
        notices.append(
            Notice(f"{source.name}: read sheet {quoted(sheet.name)}. --sheet chooses {others}.", True)
        )
    return Sheet([row[margin:] for row in rows] if margin else rows, merged, notices)


@contextmanager
def _readable(name: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError) as error:
        raise InputError(
            f"{name} is a damaged or password-protected workbook ({error}). Save it again."
        ) from None
    except BaseException as error:
        # A panic in the Rust library is not an Exception, and its class cannot be imported.
        if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name} has a cell that cannot be read ({error}). Look for a number that is too large for "
            "its format as a date or a duration, which Excel shows as ####."
        ) from None


def _error_cells(file: IO[bytes], sheet_name: str) -> Iterator[tuple[int, int, str]]:
    """Yield the row, column and text of each cell like #DIV/0!, which calamine gives as empty."""
    with zipfile.ZipFile(file) as archive:
        try:
            sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            sheet = next(sheet for sheet in sheets if sheet.get("name") == sheet_name)
            key = next(value for name, value in sheet.items() if name.endswith("}id"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            target = next(link.get("Target", "") for link in links if link.get("Id") == key)
            content = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
        except (KeyError, StopIteration):  # not the XML kind of workbook
            return
    for letters, row, text in _ERROR_CELL.findall(content) if b't="e"' in content else ():
        column = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
        yield int(row) - 1, column - 1, text.decode(errors="replace") or "#N/A"


def _check_archive(file: IO[bytes], name: str) -> None:
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError(
            f"{name} is a cut-off or damaged Excel workbook or zip archive. Copy it again."
        ) from None
    if not is_workbook(members):
        raise InputError(f"{name} is a zip archive, not a table or an Excel workbook. Unpack it first.")


def _sheet_name(wanted: str, names: list[str], source: Source) -> str:
    if wanted in names:
        return wanted
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{source.name} has no sheet {quoted(wanted)}. Its sheets are {listed(names)}.")


def _has_numbers(rows: list[list[Any]]) -> bool:
    return sum(any(type(cell) in (int, float) for cell in row) for row in rows) >= 3
