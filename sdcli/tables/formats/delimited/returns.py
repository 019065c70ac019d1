"""Carriage returns that stand inside a row, in a file whose lines end in a line feed."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from sdcli.errors import InputError, Notice
from sdcli.settings import ReadSettings
from sdcli.tables.formats.delimited.dialect import Dialect, guess_dialect
from sdcli.tables.formats.delimited.splitting import split_cells
from sdcli.tables.formats.remarks import is_comment

_INNER_RETURN = re.compile(rb"\r(?<=[^\r\n]\r)\r*+[^\n]")
_QUOTED_OR_RETURNS = re.compile(rb'("(?:[^"]|"")*+")|\r++(?!\Z)')
_SEPARATOR = re.compile(rb"[,;|\t]")
#: A row with a stray return is put together only up to this length. A longer line is a file of such returns.
_LONGEST_ROW = 2**20


def dialect_past_returns(sample: str, settings: ReadSettings, source: str) -> Dialect:
    """Guess the dialect, which a stray return in the header or in the first rows must not mislead."""
    data = sample.encode()
    lines = data.split(b"\n")[:-1]
    if _INNER_RETURN.search(data) and len(lines) > 2:
        joined = b"".join((line if _is_several_rows(line) else _joined(line)) + b"\n" for line in lines)
        with suppress(InputError):
            trial = guess_dialect(joined.decode(), settings, source)
            if 2 * sum(_is_one_row(line, trial) for line in lines) > len(lines):
                sample = _without_strays(b"\n".join([*lines, b""]), trial).decode()
    return guess_dialect(sample, settings, source)


def without_stray_returns(
    chunks: Iterator[bytes], dialect: Dialect, source: str, notify: Callable[[Notice], None]
) -> Iterator[bytes]:
    """Drop the returns of a line that has exactly a row's cells with them, and so cannot be several rows."""
    rest, has_line_feeds = b"", False
    for chunk in chunks:
        data = rest + chunk
        end = data.rfind(b"\n") + 1
        has_line_feeds |= end > 0
        if not has_line_feeds or len(data) - end > _LONGEST_ROW:
            end = len(data)
        lines, rest = data[:end], data[end:]
        if len(mended := _without_strays(lines, dialect)) != len(lines):
            notify(Notice(f"{source}: dropped a carriage return that stood inside a row."))
        if mended:
            yield mended
    if rest:
        yield _without_strays(rest + b"\n", dialect)[:-1]


def _without_strays(data: bytes, dialect: Dialect) -> bytes:
    if b"\r" not in data or not _INNER_RETURN.search(data):
        return data
    *lines, unfinished = data.split(b"\n")
    mended = (
        _joined(line) if _INNER_RETURN.search(line) and _is_one_row(line, dialect) else line for line in lines
    )
    return b"\n".join([*mended, unfinished])


def _is_one_row(line: bytes, dialect: Dialect) -> bool:
    text = _joined(line).decode(errors="replace")
    # An odd quote may close a cell that began on a line above, and the return may be part of that cell.
    if dialect.gap or is_comment(text) or text.count('"') % 2:
        return False
    return len(split_cells(text, dialect.delimiter) or ()) == dialect.header.width > 1


def _is_several_rows(line: bytes) -> bool:
    pieces = [piece for piece in line.split(b"\r") if piece]
    counts = {len(_SEPARATOR.findall(piece)) for piece in pieces}
    return len(counts) == 1 and not any(map(_SEPARATOR.match, pieces[1:]))


def _joined(line: bytes) -> bytes:
    return _QUOTED_OR_RETURNS.sub(lambda match: match[1] or b"", line)
