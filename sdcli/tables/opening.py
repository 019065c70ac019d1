"""The one way in: what a file is, told from its content."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from sdcli.errors import InputError, Notice
from sdcli.settings import ReadSettings
from sdcli.tables.databases.opening import database_kind, database_table, kind_by_start
from sdcli.tables.formats.delimited.table import DelimitedTable
from sdcli.tables.formats.remarks import is_remark
from sdcli.tables.joined import JoinedTable
from sdcli.tables.sources.encoding import looks_binary, marked_encoding, to_utf8
from sdcli.tables.sources.folders import InputFile, find_files
from sdcli.tables.sources.source import Source
from sdcli.tables.table import Table
from sdcli.text import public_path, quoted

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NOT_TABLES = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"\x7fELF": "a program",
    b"\xfd7zXZ": "an xz archive",
    b"\x93NUMPY": "a NumPy array file",
    b"FEA1": "a Feather file of version 1 (save it again as version 2)",
    b"\x89SDCLI": "an sdcli model (pass it with --model)",
    b"<!DOCTYPE html": "a web page",
    b"<?xml": "an XML document",
}
_Text = Callable[[Callable[[Notice], None]], Iterator[bytes]]


def open_table(paths: Sequence[str], settings: ReadSettings, *, twice: bool = False) -> Table:
    """Open files, folders or `-` as one table; or a table of one database.

    twice : the table will be read more than once
    """
    if names_database(paths):
        return database_table(paths[0], settings, twice=twice)
    name = paths[0] if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more"
    listing = find_files(paths)
    table = open_files(name, listing.files, settings, twice=twice)
    table.notices[:0] = listing.notices
    return table


def names_database(paths: Sequence[str]) -> bool:
    databases = list(filter(database_kind, paths))
    if databases and len(paths) > 1:
        raise InputError(
            f"{public_path(databases[0])} is a database, which cannot be joined with other inputs. "
            "Name it alone."
        )
    return bool(databases)


def open_files(
    name: str, files: Sequence[InputFile], settings: ReadSettings, *, twice: bool = False
) -> Table:
    if len(files) == 1 and not files[0].keys:
        return open_file(files[0], settings, twice=twice)
    if twice and (pipes := [file.location.name for file in files if file.location.is_pipe]):
        raise InputError(
            f"{pipes[0]} is a pipe, which cannot be one of several inputs without --model or --reference."
        )
    # Each of several files is one table.
    return JoinedTable(name, files, partial(open_file, settings=replace(settings, finds_layout=False)))


def open_file(
    file: InputFile, settings: ReadSettings, *, twice: bool = False, row_groups: Sequence[int] | None = None
) -> Table:
    source = Source(file.location)
    if source.head.startswith(_ZIP):
        from sdcli.tables.sources.archive import unpack

        unpack(source)
    if not source.head:
        raise InputError(f"{source.name} is empty: it holds no table.")
    if kind := kind_by_start(source.head):
        raise InputError(
            f"{source.name} is a database of {kind}. sdcli reads one only as a plain file on this machine, "
            "named by itself, and never writes to it."
        )
    table = _open_binary(source, settings, row_groups) or _open_text(source, settings, twice=twice)
    table.notices[:0] = source.notices
    source.notices = table.notices  # for what only reading shows
    return table


def _open_binary(source: Source, settings: ReadSettings, row_groups: Sequence[int] | None) -> Table | None:
    head = source.head
    if head.startswith(b"PAR1") and (
        len(head) < 8 or (not head[4:5].isalnum() and head[4:5] not in b",;|\t _\r\n")
    ):
        from sdcli.tables.formats.parquet import ParquetTable

        return ParquetTable(source, settings, row_groups)
    if head.startswith((_ZIP, _OLD_OFFICE)):
        from sdcli.tables.formats.excel import open_workbook

        return open_workbook(source, settings)
    if head.startswith(b"ARROW1\0\0") or (head.startswith(b"\xff\xff\xff\xff") and head[7:8] == b"\0"):
        from sdcli.tables.formats.ipc import IpcTable

        return IpcTable(source, settings)
    return None


def _open_text(source: Source, settings: ReadSettings, *, twice: bool) -> Table:
    head = source.head
    encoding = marked_encoding(head) or settings.encoding
    what = next((what for magic, what in _NOT_TABLES.items() if head.startswith(magic)), None)
    if what or (encoding is None and looks_binary(head)):
        raise InputError(
            f"{source.name} is {what or 'a binary file'}, not a table. "
            "sdcli reads CSV, TSV, Parquet, JSON, Arrow, Excel, SQLite and DuckDB."
        )
    encoding = settings.encoding or encoding
    if twice:
        source.keep()  # only now, since a stream that is no table may never end

    conventions: dict[str, str] = {}

    def text(notify: Callable[[Notice], None]) -> Iterator[bytes]:
        return to_utf8(source.chunks(), encoding, source.name, notify, conventions)

    lines = head[:4096].decode(marked_encoding(head) or "utf-8", "ignore").lstrip("\ufeff").splitlines()
    start = "".join("".join(line for line in lines if not is_remark(line)).split())
    is_array = start.startswith(('[{"', "[{}")) or start == "[]"
    if (is_array or start.startswith(('{"', "{}"))) and settings.delimiter is None:
        preview = to_utf8(source.preview(), encoding, source.name, lambda notice: None, {})
        table = _open_json(source, text, None if is_array else preview, settings)
    else:
        table = DelimitedTable(source.name, text, settings, lambda: source.fraction)
    conventions |= table.conventions
    table.is_finite, table.conventions = source.rereadable, conventions
    return table


def _open_json(source: Source, text: _Text, preview: Iterator[bytes] | None, settings: ReadSettings) -> Table:
    """preview : the text of a file that starts with an object, and None for an array"""
    from sdcli.tables.formats.json_object import JsonObjectTable, find_records
    from sdcli.tables.formats.jsonl import JsonLinesTable

    def progress() -> float | None:
        return source.fraction

    name = source.name
    if preview is None:
        return JsonLinesTable(name, text, settings, progress, rereadable=source.rereadable, is_array=True)
    array = find_records(name, source.head, preview, settings, source.notices.append)
    if array is None:
        return JsonLinesTable(name, text, settings, progress, rereadable=source.rereadable)

    def records(notify: Callable[[Notice], None]) -> Iterator[bytes]:
        return array.cut_from(text(notify))

    source.keep()
    table = JsonObjectTable(name, records, settings, progress, rereadable=True, is_array=True)
    table.records = array.path
    if not array.is_empty:
        table.conventions["array of records"] = quoted(array.path)
    return table
