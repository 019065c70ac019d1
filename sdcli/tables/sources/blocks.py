"""Cutting UTF-8 text into whole records, where a quoted cell may hold line breaks."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sdcli.arrays import Ints
from sdcli.errors import InputError
from sdcli.frozen import frozen

MAX_RECORD_BYTES = 16 * 2**20
_QUOTE, _LF, _CR = b'"\n\r'


@frozen
class TextBlock:
    """Whole records, and the number of the line that they start on."""

    data: bytes
    line: int


def count_lines(data: bytes) -> int:
    if b"\r" not in data:
        return int(np.count_nonzero(np.frombuffer(data, np.uint8) == _LF))
    return data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n")


def _quote_marks(text: Ints, delimiter: str) -> Ints:
    """Return where the quotes are that open or close a cell. The one in `5" pipe` does neither."""
    quotes = np.flatnonzero(text == _QUOTE)
    before = np.where(quotes > 0, text[quotes - 1], _LF)
    starts_cell = np.isin(before, [ord(delimiter), _LF, _CR])
    if (starts_cell | (before == _QUOTE))[::2].all():
        return quotes
    marks: list[int] = []
    for at, may_open in zip(quotes.tolist(), starts_cell.tolist(), strict=True):
        if len(marks) % 2 or may_open or (marks and marks[-1] == at - 1):
            marks.append(at)
    return np.array(marks, dtype=np.intp)


def record_ends(data: bytes, delimiter: str | None) -> Ints:
    """Return the offset after each line end that closes a record. Quotes count only with a delimiter."""
    text = np.frombuffer(data, np.uint8)
    breaks = text == _LF
    if b"\r" in data:
        breaks |= (text == _CR) & ~np.append(breaks[1:], False)
    ends = np.flatnonzero(breaks)
    if delimiter and b'"' in data:
        ends = ends[np.searchsorted(_quote_marks(text, delimiter), ends) % 2 == 0]
    return ends + 1


def split_records(block: TextBlock, delimiter: str | None) -> Iterator[TextBlock]:
    """Yield each record with its line end."""
    start, line = 0, block.line
    for end in record_ends(block.data, delimiter).tolist():
        record = block.data[start:end]
        yield TextBlock(record, line)
        start, line = end, line + record.count(b"\n") + record.count(b"\r") - record.count(b"\r\n")


def split_long(block: TextBlock, delimiter: str | None, most: int) -> Iterator[TextBlock]:
    """Yield a block in parts of at most so many records."""
    if count_lines(block.data) <= most:
        yield block
        return
    cuts = record_ends(block.data, delimiter)[most - 1 : -1 : most].tolist()
    line = block.line
    for start, end in pairwise([0, *cuts, len(block.data)]):
        part = TextBlock(block.data[start:end], line)
        yield part
        line += count_lines(part.data)


def too_long(source: str, line: int) -> InputError:
    return InputError(
        f"{source}, line {line}: this record is longer than the limit of 16 MiB. "
        "Look for a quote that is never closed."
    )


def blocks(chunks: Iterator[bytes], delimiter: str | None, source: str, line: int = 1) -> Iterator[TextBlock]:
    """Regroup chunks into blocks that end with a record's line end."""
    rest = b""
    for chunk in chunks:
        data = rest + chunk
        # A final CR may be half of a CRLF.
        whole = data[:-1] if data.endswith(b"\r") else data
        if len(data) > MAX_RECORD_BYTES or (delimiter and b'"' in data):
            ends = record_ends(whole, delimiter)
            if np.diff(ends, prepend=0, append=len(data)).max() > MAX_RECORD_BYTES + 2:
                raise too_long(source, line)
            cut = int(ends[-1]) if ends.size else 0
        else:
            cut = max(whole.rfind(b"\n"), whole.rfind(b"\r", -65_536 if b"\n" in whole else 0)) + 1
        if cut:
            block = TextBlock(data[:cut], line)
            yield block
            line += count_lines(block.data)
        rest = data[cut:]
    if rest:
        if not record_ends(rest + b"\n", delimiter).size:
            raise InputError(
                f"{source}, line {line}: a quote opens here and never closes. The file may be cut off."
            )
        yield TextBlock(rest + b"\n", line)
