"""Users' text and numbers as they stand in messages."""

import math
import re
from collections.abc import Iterable
from unicodedata import normalize

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# A secret key may hold a slash, so with a colon the user's part runs to the last @.
_USER = re.compile(r"(\b[a-z][a-z0-9+.-]{0,20}://)(?:[^/@:\s]*:\S*@|[^/@\s]*@)", re.IGNORECASE)
_QUERY = re.compile(r"(\b(?!s3:)[a-z][a-z0-9+.-]{0,20}://[^\s?#]*)[?#][^\s'\"]*=[^\s'\"]*", re.IGNORECASE)
# A key may hold #, ? and =. Only ?name= starts a query.
_S3_QUERY = re.compile(r"(\bs3://\S*?)\?[\w&-]+=[^\s'\"]*", re.IGNORECASE)
_POSTGRES = re.compile(
    r"(?P<scheme>(--[\w-]+=)?postgres[\w+]*://)((?!.*?[?&]\w*password=).*@|[^?]*@)?(?P<server>[^?]*).*",
    re.IGNORECASE | re.DOTALL,
)
# As in libpq's other form of an address, "host=db password=secret".
_KEYWORD_PASSWORD = re.compile(r"(?<!\S)password ?=.*", re.DOTALL)
# So many characters from where two texts part must be in view.
_AFTER_DIFFERENCE = 10


def shortened(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


def quoted(text: str, limit: int = 60) -> str:
    """Return user text as it is cited in a message: short, in quotes, with control characters escaped."""
    return repr(shortened(text, limit))


def contrasted(one: str, other: str, limit: int = 60) -> tuple[str, str]:
    """Return two texts as they are cited side by side. Long ones are cut so that their difference shows."""
    differences = (k for k, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    n_shared = next(differences, min(len(one), len(other)))
    if n_shared >= limit - _AFTER_DIFFERENCE and max(len(one), len(other)) > limit:
        start = n_shared - limit // 2
        one, other = f"…{one[start:]}", f"…{other[start:]}"
    if one != other and normalize("NFC", one) == normalize("NFC", other):
        return ascii(shortened(one, limit)), ascii(shortened(other, limit))  # é in its two encodings
    return quoted(one, limit), quoted(other, limit)


def listed(names: Iterable[str], limit: int = 8) -> str:
    """Return the first few names, quoted, and a count of the rest."""
    every = list(names)
    shown = ", ".join(map(quoted, every[:limit]))
    return shown if len(every) <= limit else f"{shown} and {len(every) - limit:,} more"


def nearest(word: str, known: Iterable[str]) -> str:
    """Return the known word that a mistyped one is most like."""
    from difflib import SequenceMatcher

    return max(known, key=lambda each: SequenceMatcher(None, word.lower(), each.lower()).ratio())


def and_list(texts: Iterable[str]) -> str:
    """Return "a, b and c"."""
    *first, last = texts
    return f"{', '.join(first)} and {last}" if first else last


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def percent(share: float) -> str:
    """Return "0.4%" or "37%", and never "100%" for less than all."""
    if share < 0.1:
        return f"{round(100 * share, 4):.2g}%"
    return f"{100 * share:.0f}%" if share < 0.995 or share >= 1 else f"{math.floor(1000 * share) / 10}%"


def times_as_large(log_factor: float) -> str:
    """Return "100 times" or "1/100 of"."""
    times = float(f"{math.exp(min(abs(log_factor), 700)):.2g}")
    return f"{times:,.12g} times" if log_factor > 0 else f"1/{times:,.12g} of"


def rows_of(share: float, n_rows: int) -> str:
    """Return "all 412 rows" or "37% of 412 rows"."""
    if share >= 1:
        return "the only row" if n_rows == 1 else f"all {n_rows:,} rows"
    return f"{percent(share)} of {counted(n_rows, 'row')}"


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal, break a line or reorder text."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def rounded(value: float, span: float) -> str:
    """Keep about three digits of the usual span, so that 1,000,000.4 does not read as 1e+06."""
    if not 0 < span < math.inf:
        return f"{value:.12g}"
    short = round(value, max(2 - math.floor(math.log10(span)), 0)) + 0.0
    return f"{short:.15g}" if abs(short) < 1e15 else f"{short:.4g}"


def told_apart(value: float, other: float | None = None) -> str:
    """Return a number in seven digits, or in as many more as it takes to tell it from the other."""
    for digits in range(7 if abs(value) < 1e7 else 15, 17):
        if other is None or f"{value:.{digits}g}" != f"{other:.{digits}g}":
            return f"{value:.{digits}g}"
    return repr(value)


def without_secrets(text: str) -> str:
    """Drop the user, the password, the query and the fragment of every address in a text."""
    return _S3_QUERY.sub(r"\1", _QUERY.sub(r"\1", _USER.sub(r"\1", text)))


def public_path(argument: str) -> str:
    """Like `without_secrets` for one argument, in whose address a password may hold spaces and quotes."""
    if address := _POSTGRES.fullmatch(argument):
        return address["scheme"] + address["server"]
    return without_secrets(_KEYWORD_PASSWORD.sub("password=…", argument))
