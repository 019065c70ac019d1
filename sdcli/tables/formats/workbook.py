"""The sheets of an Excel workbook, as rows of values."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from typing import IO, Any
from xml.etree import ElementTree

from sdcli.errors import InputError, Notice
from sdcli.extras import require
from sdcli.frozen import frozen
from sdcli.tables.formats.sheet_xml import HiddenCells, hidden_cells, letters_of, place_of
from sdcli.tables.sources.archive import is_workbook
from sdcli.tables.sources.source import Source
from sdcli.text import counted, listed, quoted

# The older Office formats share a container, in which this part says what the file is.
_NOT_WORKBOOKS = {
    "WordDocument": "a Word document",
    "PowerPoint Document": "a PowerPoint presentation",
    "__properties_version1.0": "an Outlook message (save its attachment first)",
}
#: What --sheet takes for every sheet, unless one has this name.
ALL_SHEETS = "all"


@frozen
class Sheet:
    """A sheet's values.

    rows : from the sheet's first row and its first column in use. An empty cell is "".
    margin : the empty columns before that one
    merged : the first and last (row, column) of each merged range, among `rows`
    uncalculated : the rows that hold a formula without a result, which is ""
    """

    name: str
    rows: list[list[Any]]
    margin: int
    merged: list[tuple[tuple[int, int], tuple[int, int]]]
    uncalculated: set[int]
    notices: list[Notice]

    def texts(self, row: int, columns: range) -> list[str]:
        return list(map(cell_text, self.rows[row][columns.start : columns.stop]))

    def letters(self, column: int) -> str:
        return letters_of(self.margin + column)


@frozen
class Workbook:
    """The sheets that were read.

    n_left_out : the other visible ones
    is_whole : every visible sheet was asked for
    """

    sheets: list[Sheet]
    n_left_out: int
    is_whole: bool
    notices: list[Notice]


def read_workbook(source: Source, wanted: str | None, *, may_be_whole: bool) -> Workbook:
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
        visible = [each.name for each in workbook.sheets_metadata if str(each.visible).endswith(".Visible")]
        is_whole = may_be_whole and wanted == ALL_SHEETS and wanted not in workbook.sheet_names
        names = visible if wanted is None or is_whole else [_sheet_name(wanted, workbook.sheet_names, source)]
        every = (_with_merged_cells(workbook, name) for name in names)
        filled = [sheet for sheet in every if sheet.start is not None]
        if not filled:
            raise InputError(f"{source.name} is empty: no sheet that was read holds a table.")
        chosen = filled
        if not is_whole:
            # A cover sheet or a page of notes may come first.
            chosen = [next((each for each in filled if _has_numbers(each.to_python(nrows=200))), filled[0])]
        sheets = [_values_of(each, file if is_xml else None, source.name) for each in chosen]

    notices = []
    if others := [each.name for each in filled if each not in chosen]:
        text = (
            f"{source.name}: read sheet {quoted(sheets[0].name)}. It also has {listed(others)}; see --sheet."
        )
        notices.append(Notice(text, warning=True))
    if is_whole and (hidden := [name for name in workbook.sheet_names if name not in visible]):
        notices.append(Notice(f"{source.name}: left out what is hidden. --sheet chooses {listed(hidden)}."))
    return Workbook(sheets, len(others) + len(set(visible) - set(names)), is_whole, notices)


def cell_text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell)


def _with_merged_cells(workbook: Any, name: str) -> Any:
    from python_calamine import MergedCellsNotSupported

    try:
        return workbook.get_sheet_by_name(name, load_merged_cells=True)
    except MergedCellsNotSupported:  # as in ods
        return workbook.get_sheet_by_name(name, load_merged_cells=False)


def _merged_ranges(sheet: Any) -> Any:
    from python_calamine import MergedCellsNotSupported

    try:
        return sheet.merged_cell_ranges or ()
    except MergedCellsNotSupported:
        return ()


def _values_of(sheet: Any, xml: IO[bytes] | None, source: str) -> Sheet:
    """xml : the workbook, if it is of that kind"""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    hidden = HiddenCells() if xml is None else hidden_cells(xml, sheet.name)
    uncalculated = _restore(rows, hidden, len(rows[0]))
    margin = sheet.start[1]
    merged = [
        ((r0, c0 - margin), (r1, c1 - margin)) for (r0, c0), (r1, c1) in _merged_ranges(sheet) if c0 >= margin
    ]
    rows = [row[margin:] for row in rows] if margin else rows
    return Sheet(
        sheet.name, rows, margin, merged, uncalculated, _uncalculated_notices(hidden.uncalculated, source)
    )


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
    message = f"{source.name} has no sheet {quoted(wanted)}. Its sheets are {listed(names)}."
    if wanted == ALL_SHEETS:
        message += " Only `sdcli check FILE`, without a model or a reference, takes all of them at once."
    raise InputError(message)


def _has_numbers(rows: list[list[Any]]) -> bool:
    return sum(any(type(cell) in (int, float) for cell in row) for row in rows) >= 3
