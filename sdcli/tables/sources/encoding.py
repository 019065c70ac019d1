"""Text in any encoding to UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from sdcli.errors import InputError, Notice
from sdcli.text import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1255", "cp1256", "koi8_r", "cp1250"]


def marked_encoding(head: bytes) -> str | None:
    """Return the Unicode encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:2000:2], head[1:2000:2]
    if 2 * odd.count(0) > len(odd) and 20 * even.count(0) < len(even):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 20 * odd.count(0) < len(odd):
        return "utf-16-be"
    return None


def looks_binary(head: bytes) -> bool:
    # Text may hold tabs, line ends, escapes, ASCII's own separators and an odd NUL.
    controls = re.findall(rb"[\x01-\x08\x0e-\x1a]", head[:4096])
    return 50 * len(controls) > len(head[:4096]) or 4 * head[:4096].count(0) > len(head[:4096])


def to_utf8(
    chunks: Iterator[bytes],
    encoding: str | None,
    source: str,
    notify: Callable[[Notice], None],
    shown: dict[str, str] | None = None,
) -> Iterator[bytes]:
    """Yield valid UTF-8 without a byte-order mark.

    With no encoding the text is UTF-8, unless its first bytes beyond ASCII show a legacy code page.

    shown : gains "encoding", once the text has shown one
    """
    decoder = _decoder(encoding or "utf-8")
    undecided, ascii_is_itself = encoding is None, _canonical(encoding or "utf-8") == "utf-8"
    line, first = 1, True
    for chunk in chain(filter(None, chunks), [b""]):
        if not (ascii_is_itself and chunk.isascii() and not decoder.getstate()[0]):
            waiting = decoder.getstate()[0]
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                # One stray byte in a file that is otherwise UTF-8 is damage, not a code page.
                if not undecided or _is_mostly_utf8(waiting + chunk):
                    raise _undecodable(error, source, encoding or "UTF-8", line) from None
                encoding, undecided = _guess_code_page(waiting + chunk), False
                notify(
                    Notice(
                        f"{source} is not UTF-8, and was read as {encoding}. "
                        "If text looks wrong, pass --encoding.",
                        True,
                    )
                )
                decoder, ascii_is_itself = _decoder(encoding), False
                try:
                    text = decoder.decode(waiting + chunk, final=not chunk)
                except UnicodeError as second:
                    raise _undecodable(second, source, encoding, line) from None
            undecided = undecided and text.isascii()
            if shown is not None and not (ascii_is_itself and text.lstrip("\ufeff").isascii()):
                shown["encoding"] = _family(encoding or "utf-8")
            chunk = text.encode(errors="replace")
        if chunk:
            line += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
            yield chunk.removeprefix(codecs.BOM_UTF8) if first else chunk
            first = False


def _canonical(encoding: str) -> str:
    try:
        b"".decode(encoding) or "a".encode(encoding)  # refuses codecs that are not text encodings
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(f"--encoding {quoted(encoding)} is unknown. Try utf-8, utf-16 or cp1252.") from None


def _family(encoding: str) -> str:
    """Code pages are guessed from few letters, so they are not told apart."""
    unicode = re.match(r"utf-\d+", _canonical(encoding))
    return unicode[0].upper() if unicode else "a legacy code page"


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    return codecs.getincrementaldecoder(_canonical(encoding))()


def _is_mostly_utf8(chunk: bytes) -> bool:
    text = chunk.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(re.findall(r"[^\x00-\x7f\ufffd]", text)) >= 4 * broken


def _guess_code_page(chunk: bytes) -> str:
    # Western text has an accented letter here and there. Other scripts have runs of them.
    runs = re.findall(rb"[\x80-\xff]+", chunk)
    if 2 * sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)):
        from charset_normalizer import from_bytes

        words = b" ".join(dict.fromkeys(re.findall(rb"[^\s,;|\"]*[\x80-\xff][^\s,;|\"]*", chunk[: 2**18])))
        for match in from_bytes(words, cp_isolation=_LEGACY):
            return match.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", chunk) else "cp1252"


def _undecodable(error: UnicodeError, source: str, encoding: str, line: int) -> InputError:
    if isinstance(error, UnicodeDecodeError):
        line += error.object[: error.start].count(b"\n")
    return InputError(
        f"{source}, line {line}: these bytes are not valid {encoding}. The file is cut off or mixes "
        "encodings: save it as UTF-8, or pass --encoding (latin-1 takes any byte)."
    )
