"""A zip archive that holds one table."""

import bz2
import copy
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from sdcli.errors import InputError, Notice
from sdcli.tables.sources.folders import is_never_data, is_table_name
from sdcli.tables.sources.source import CHUNK_BYTES, Source
from sdcli.text import listed

#: An LZMA member says how much memory it needs. This admits the 256 MiB of 7-Zip's strongest level.
_LZMA_MEMORY_BYTES = 260 * 2**20
_LZMA_HAS_END_MARK = 0x02


def unpack(source: Source) -> None:
    """Replace an archive's content by that of its one table. A workbook is left alone."""
    try:
        archive = zipfile.ZipFile(source.random_access())
    except InputError:
        raise
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError(
            f"{source.name} is a cut-off or damaged Excel workbook or zip archive. Copy it again."
        ) from None
    if is_workbook(archive.namelist()):
        return
    table = _only_table(archive, source)
    if table.file_size > shutil.disk_usage(tempfile.gettempdir()).free:
        raise InputError(
            f"{source.name} unpacks to {table.file_size:,} bytes, more than a temporary file has room for. "
            "Set TMPDIR to a folder with more room."
        )
    source.replace_content(_chunks(archive, table, source.name))


def is_workbook(names: list[str]) -> bool:
    return any(re.match(r"xl/workbook\.|content\.xml", name) for name in names)


def _only_table(archive: zipfile.ZipFile, source: Source) -> zipfile.ZipInfo:
    """Return the member to read, and tell the source of the others."""
    if min((member.header_offset for member in archive.infolist()), default=0) > 0:
        raise InputError(
            f"{source.name} starts with a member that its index does not list, as joined zip archives do. "
            "Name each archive by itself, or unpack it first."
        )
    names = [
        name
        for name in archive.namelist()
        if not (name.endswith("/") or name.startswith("__MACOSX/") or is_never_data(name.rpartition("/")[2]))
    ]
    tables = [name for name in names if is_table_name(name.rpartition("/")[2])]
    if len(tables) != 1:
        holds = f"several tables: {listed(tables)}" if tables else "no table"
        raise InputError(f"{source.name} is a zip archive with {holds}. Unpack it first.")
    if others := [name for name in names if name != tables[0]]:
        text = f"{source.name}: passed over {listed(others)} (not named like a table; unpack it to read it)."
        source.notices.append(Notice(text, warning=True))
    return archive.getinfo(tables[0])


def _chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: str) -> Iterator[bytes]:
    try:
        with archive:
            if member.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
                yield from _in_bounded_memory(archive, member)
            else:
                with archive.open(member) as file:
                    while chunk := file.read(CHUNK_BYTES):
                        yield chunk
    except InputError:
        raise
    except RuntimeError:
        raise InputError(
            f"{source} needs a password, or a kind of compression that Python lacks. Unpack it first."
        ) from None
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError) as error:
        if isinstance(error, lzma.LZMAError) and "limit" in str(error):
            raise InputError(f"{source} has an LZMA dictionary of over 256 MiB. Unpack it first.") from None
        raise InputError(f"{source} is a damaged zip archive. Copy it again.") from None


def _in_bounded_memory(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """zipfile limits only deflate's output. Of bzip2 and LZMA, a few bytes may become gigabytes at once."""
    as_stored = copy.copy(member)
    as_stored.compress_type, as_stored.file_size = zipfile.ZIP_STORED, member.compress_size
    del as_stored.CRC  # it is that of the unpacked bytes
    with archive.open(as_stored) as file:
        decompressor: bz2.BZ2Decompressor | lzma.LZMADecompressor = (
            bz2.BZ2Decompressor() if member.compress_type == zipfile.ZIP_BZIP2 else _start_lzma(file, member)
        )
        size = checksum = 0
        while not decompressor.eof and size < member.file_size:
            packed = file.read(CHUNK_BYTES) if decompressor.needs_input else b""
            chunk = decompressor.decompress(packed, min(CHUNK_BYTES, member.file_size - size))
            if not (chunk or packed) and decompressor.needs_input:
                break
            size, checksum = size + len(chunk), zlib.crc32(chunk, checksum)
            yield chunk
    if (size, checksum) != (member.file_size, member.CRC):
        raise zipfile.BadZipFile


def _start_lzma(file: IO[bytes], member: zipfile.ZipInfo) -> lzma.LZMADecompressor:
    """A member starts with 4 bytes of its own and 5 of properties. An .lzma file has those 5 and a size."""
    decompressor = lzma.LZMADecompressor(lzma.FORMAT_ALONE, _LZMA_MEMORY_BYTES)
    unknown = b"\xff" * 8
    size = unknown if member.flag_bits & _LZMA_HAS_END_MARK else member.file_size.to_bytes(8, "little")
    decompressor.decompress(file.read(9)[4:] + size)
    return decompressor
