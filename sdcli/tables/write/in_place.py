"""A table that is replaced by its scored self keeps its format."""

from pathlib import Path

from sdcli.errors import Notice, OutputError
from sdcli.settings import Format, ReadSettings
from sdcli.tables.formats.excel import ExcelTable
from sdcli.tables.formats.ipc import IpcTable
from sdcli.tables.formats.json_object import JsonObjectTable
from sdcli.tables.formats.jsonl import JsonLinesTable
from sdcli.tables.formats.parquet import ParquetTable
from sdcli.tables.opening import open_file
from sdcli.tables.sources.folders import InputFile
from sdcli.tables.sources.locate import locate
from sdcli.tables.sources.location import Location
from sdcli.tables.sources.source import Source
from sdcli.tables.table import Table
from sdcli.tables.write.formats import choose_form
from sdcli.tables.write.suffixes import codec_of
from sdcli.text import counted, quoted

_FORMATS: dict[type[Table], Format] = {
    ParquetTable: Format.PARQUET,
    IpcTable: Format.ARROW,
    JsonLinesTable: Format.JSONL,
    JsonObjectTable: Format.JSONL,
    ExcelTable: Format.XLSX,
}


def format_held(table: Table) -> Format:
    """Return the format that is nearest to a file's own. All delimited text is CSV."""
    return _FORMATS.get(type(table), Format.CSV)


def check_in_place(path: str, reading: ReadSettings, to: Format | None, *, is_asked: bool) -> list[Notice]:
    """Refuse to drop a workbook's other sheets, or to change a format unless --format asks for it."""
    place = locate(path)
    table = open_file(InputFile(place, Path(path)), reading)
    held = format_held(table)
    if held is Format.XLSX and (others := _count_sheets(place) - 1) > 0:
        raise OutputError(
            f"{place.name} has {counted(others, 'other sheet')}, which writing over it would destroy. "
            "Choose another name."
        )
    if is_asked:
        return []
    form = choose_form(table, to)
    written = Format.CSV if form.format is Format.TSV else form.format
    before, after = _described(place, table), ("compressed " if codec_of(path) else "") + written
    if before != after:
        raise OutputError(
            f"{place.name} holds {before}, and would become {after}. "
            "Choose another name, or say with --format what it is to be."
        )
    if held is Format.CSV and form.delimiter != table.delimiter:
        change = f"from {quoted(table.delimiter)} to {quoted(form.delimiter)}"
        return [Notice(f"{place.name}: the separator changes {change}, as the suffix asks.", warning=True)]
    return []


def _described(place: Location, table: Table) -> str:
    """Return the format's name for --format, or other words for a kind of it that we do not write."""
    head = Source(place).head
    with place.open() as file:
        is_compressed = not head.startswith(file.read(4))
    held = format_held(table)
    name = str(held)
    if held is Format.XLSX:
        name = name if head.startswith(b"PK") else "xls"
    elif head.startswith(b"PK\x03\x04"):
        name = f"zipped {held}"
    elif held is Format.ARROW and not head.startswith(b"ARROW1"):
        name = Format.ARROWS
    elif isinstance(table, JsonObjectTable):
        name = "a JSON object around its records"
    elif held is Format.JSONL and head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"["):
        name = "a JSON array"
    return f"compressed {name}" if is_compressed else name


def _count_sheets(place: Location) -> int:
    """Count those that hold a cell, hidden or not."""
    from python_calamine import CalamineWorkbook

    source = Source(place)
    if source.head.startswith(b"PK"):
        from sdcli.tables.sources.archive import unpack

        unpack(source)
    book = CalamineWorkbook.from_filelike(source.random_access())
    return sum(
        book.get_sheet_by_name(name, load_merged_cells=False).start is not None for name in book.sheet_names
    )
