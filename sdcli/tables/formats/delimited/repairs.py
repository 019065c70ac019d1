"""Habits of some exporters, turned into plain CSV."""

import re
from collections.abc import Callable, Iterator

from sdcli.errors import Notice
from sdcli.tables.formats.delimited.dialect import Dialect
from sdcli.tables.formats.delimited.splitting import aligned_cells
from sdcli.tables.formats.remarks import is_decoration

# A quoted cell that goes on after \" is not valid CSV, so this cannot be a path that ends in a backslash.
_ESCAPED_QUOTE = re.compile(rb'(?:^|[,;|\t\r\n])"(?:[^"\\\r\n]|\\[^"])*+\\"(?:[^,;|\t\r\n"]|"[,;|\t\r\n])')
_ESCAPE = re.compile(rb'\\(["\\])')


def without_backslash_quotes(
    chunks: Iterator[bytes], source: str, notify: Callable[[Notice], None]
) -> Iterator[bytes]:
    r"""Once a file has shown that it writes a quote as \", write it as "" instead."""
    escapes, waiting = False, b""
    for chunk in chunks:
        may_escape = b"\\" in chunk and b'\\"' in chunk  # one byte is found far more quickly than two
        if not escapes and may_escape and b'\\"""' not in chunk and _ESCAPED_QUOTE.search(chunk):
            escapes = True
            notify(Notice(f'{source}: read \\" as a quote inside a cell.'))
        if escapes:
            chunk = waiting + chunk
            end = len(chunk.rstrip(b"\\"))  # what these escape is in the next chunk
            chunk, waiting = (
                _ESCAPE.sub(lambda match: b'""' if match[1] == b'"' else b"\\", chunk[:end]),
                chunk[end:],
            )
        yield chunk
    if waiting:
        yield waiting


def needs_repair(dialect: Dialect) -> bool:
    return bool(dialect.gap or dialect.spaced or dialect.terminated)


def repaired(lines: bytes, dialect: Dialect) -> bytes:
    """Return whole lines as plain CSV. Aligned text gets commas."""
    if dialect.terminated:
        lines = re.sub(rb";(?=[\r\n])", b"", lines)
    if dialect.gap:
        return _unaligned(lines, dialect.gap)
    # A space before a quote would make the quote part of the cell.
    mark = dialect.delimiter.encode()
    return lines.replace(mark + b' "', mark + b'"') if dialect.spaced else lines


def _unaligned(lines: bytes, gap: int) -> bytes:
    rows = []
    for line in re.split(r"\r\n|\r|\n", lines.decode())[:-1]:
        cells = [] if is_decoration(line) else aligned_cells(line, gap)
        rows.append(",".join('"' + cell.replace('"', '""') + '"' for cell in cells) + "\n")
    return "".join(rows).encode()
