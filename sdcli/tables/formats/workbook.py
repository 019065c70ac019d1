"""One sheet of an Excel workbook, as rows of values."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any
from xml.etree import ElementTree

from sdcli.errors import InputError, Notice
from sdcli.extras import require
from sdcli.tables.formats.sheet_xml import HiddenCells, hidden_cells, place_of
from sdcli.tables.sources.archive import is_workbook
from sdcli.tables.sources.source import Source
from sdcli.text import counted, listed, quoted

# The older Office formats share a container, in which this part says what the file is.
_NOT_WORKBOOKS = {
    "WordDocument": "a Word document",
    "PowerPoint Document": "a PowerPoint presentation",
    "__properties_version1.0": "an Outlook message (save its attachment first)",
}


@dataclass(frozen=True)
class Sheet:
    """A sheet's values.

    rows : from the sheet's first row and its first column in use. An empty cell is "".
    merged : the first and last (row, column) of each merged range, among `rows`
    uncalculated : the rows that hold a formula without a result, which is ""
    """

    rows: list[list[Any]]
    merged: list[tuple[tuple[int, int], tuple[int, int]]]
    uncalculated: set[int]
    notices: list[Notice]


def read_sheet(source: Source, wanted: str | None) -> Sheet:
    file = source.random_access()
    is_xml = source.head.startswith(b"PK")
    if is_xml:
        _check_archive(file, source.name)
    else:
        _refuse_other_document(file, source.name)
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
        hidden = hidden_cells(file, sheet.name) if is_xml else HiddenCells()
        uncalculated = _restore(rows, hidden, len(rows[0]))
        margin = sheet.start[1] if sheet.start else 0
        merged = [
            ((r0, c0 - margin), (r1, c1 - margin))
            for (r0, c0), (r1, c1) in sheet.merged_cell_ranges or ()
            if c0 >= margin
        ]

    notices = _uncalculated_notices(hidden.uncalculated, source.name)
    if others := listed(other.name for other in sheets if other is not sheet):
        notices.append(
            Notice(f"{source.name}: read sheet {quoted(sheet.name)}. --sheet chooses {others}.", True)
        )
    return Sheet([row[margin:] for row in rows] if margin else rows, merged, uncalculated, notices)


@contextmanager
def _readable(name: str) -> Iterator[None]:
    from python_calamine import CalamineError, PasswordError

    try:
        yield
    except PasswordError:
        raise InputError(f"{name} is protected by a password. Save a copy without one.") from None
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError) as error:
        if "limit exceeded" in str(error):
            raise InputError(
                f"{name} has a sheet that spans too many cells ({error}). Look for a stray cell far from "
                "the table, where Ctrl+End leads in Excel, and delete it. Or pass --sheet to read another."
            ) from None
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again.") from None
    except BaseException as error:
        # A panic in the Rust library is not an Exception, and its class cannot be imported.
        if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name} has a cell that cannot be read ({error}). Look for a number that is too large for "
            "its format as a date or a duration, which Excel shows as ####."
        ) from None


def _restore(rows: list[list[Any]], hidden: HiddenCells, n_columns: int) -> set[int]:
    """Put errors in their cells and blank the uncalculated formulas. Return the rows that hold the latter."""
    for cell, text in (hidden.errors | dict.fromkeys(hidden.uncalculated, "")).items():
        row, column = place_of(cell)
        if 0 <= row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    formula_rows = {place_of(cell)[0] for cell in hidden.uncalculated}
    while len(rows) in formula_rows:
        rows.append([""] * n_columns)
    return {row for row in formula_rows if 0 <= row < len(rows)}


def _uncalculated_notices(cells: list[str], name: str) -> list[Notice]:
    text = (
        f"{name}: {counted(len(cells), 'formula')} had no stored result, and counted as blank: "
        f"{listed(cells)}. To calculate them, open the workbook in Excel or LibreOffice and save it."
    )
    return [Notice(text, warning=True)] if cells else []


def _refuse_other_document(file: IO[bytes], name: str) -> None:
    content = file.read()
    if "Workbook".encode("utf-16-le") in content:
        return
    for part, what in _NOT_WORKBOOKS.items():
        if part.encode("utf-16-le") in content:
            raise InputError(f"{name} is {what}, not a table or an Excel workbook.")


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
