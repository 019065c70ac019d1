"""A zip archive that holds one table."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator

from sdcli.errors import InputError
from sdcli.tables.sources.folders import is_table_name
from sdcli.tables.sources.source import CHUNK_BYTES, Source
from sdcli.text import listed


def unpack(source: Source) -> None:
    """Replace an archive's content by that of its one table. A workbook is left alone."""
    try:
        archive = zipfile.ZipFile(source.random_access())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError(
            f"{source.name} is a cut-off or damaged Excel workbook or zip archive. Copy it again."
        ) from None
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    if is_workbook(names):
        return
    tables = [
        name for name in names if is_table_name(name.rpartition("/")[2]) and not name.startswith("__MACOSX/")
    ]
    if len(tables) != 1:
        holds = f"several tables: {listed(tables)}" if tables else "no table"
        raise InputError(f"{source.name} is a zip archive with {holds}. Unpack it first.")
    source.replace_content(_chunks(archive, tables[0], source.name))


def is_workbook(names: list[str]) -> bool:
    return any(re.match(r"xl/workbook\.|content\.xml", name) for name in names)


def _chunks(archive: zipfile.ZipFile, name: str, source: str) -> Iterator[bytes]:
    try:
        with archive, archive.open(name) as member:
            while chunk := member.read(CHUNK_BYTES):
                yield chunk
    except RuntimeError:
        raise InputError(
            f"{source} needs a password, or a kind of compression that Python lacks. Unpack it first."
        ) from None
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError):
        raise InputError(f"{source} is a damaged zip archive. Copy it again.") from None
