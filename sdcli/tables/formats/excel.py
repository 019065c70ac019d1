"""Excel workbooks. A sheet becomes CSV text, so that titles, headers and numbers are found in one way."""

import csv
import io
import re
import zipfile
from dataclasses import replace
from datetime import datetime, time
from typing import IO, Any

from sdcli.errors import InputError, Notice
from sdcli.extras import require
from sdcli.settings import ReadSettings
from sdcli.tables.formats.delimited.table import DelimitedTable
from sdcli.tables.sources.source import CHUNK_BYTES, Source
from sdcli.tables.table import Table
from sdcli.text import listed, quoted


def open_workbook(source: Source, settings: ReadSettings) -> Table:
    file = source.random_access()
    _check_archive(file, source.name)
    require("excel", f"Reading {source.name}")
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        visible = [
            sheet.name for sheet in workbook.sheets_metadata if str(sheet.visible).endswith(".Visible")
        ]
        wanted = (
            visible if settings.sheet is None else [_sheet_name(settings.sheet, workbook.sheet_names, source)]
        )
        sheets = [sheet for name in wanted if (sheet := workbook.get_sheet_by_name(name)).start is not None]
        if not sheets:
            raise InputError(f"{source.name} is empty: no sheet that was read holds a table.")
        # A cover sheet or a page of notes may come first.
        sheet = next((sheet for sheet in sheets if _has_numbers(sheet.to_python(nrows=200))), sheets[0])
        rows = sheet.to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"{source.name} is a damaged Excel workbook ({error}). Save it again.") from None

    margin = sheet.start[1] if sheet.start else 0
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_cell_text(cell) for cell in row[margin:]] if any(cell != "" for cell in row) else [] for row in rows
    )
    data = text.getvalue().encode(errors="replace")
    table = DelimitedTable(
        source.name,
        lambda notify: (data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES)),
        replace(settings, delimiter=","),
    )
    if len(sheets) > 1:
        others = listed(other.name for other in sheets if other is not sheet)
        table.notices.append(
            Notice(f"{source.name}: read sheet {quoted(sheet.name)}. --sheet chooses {others}.", True)
        )
    return table


def _check_archive(file: IO[bytes], name: str) -> None:
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError(
            f"{name} is a cut-off or damaged Excel workbook or zip archive. Copy it again."
        ) from None
    if not any(re.match(r"xl/workbook\.|content\.xml", member) for member in members):
        raise InputError(f"{name} is a zip archive, not a table or an Excel workbook. Unpack it first.")


def _sheet_name(wanted: str, names: list[str], source: Source) -> str:
    if wanted in names:
        return wanted
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{source.name} has no sheet {quoted(wanted)}. Its sheets are {listed(names)}.")


def _has_numbers(rows: list[list[Any]]) -> bool:
    return sum(any(type(cell) in (int, float) for cell in row) for row in rows) >= 3


def _cell_text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell)
