import html
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from sdcli.checks.kit import Bools, CellRule, Claim, Column, Consequence, Kind, Level
from sdcli.tables.arrow import matching, text_bytes

# The bytes of a letter, or a space or a sign before a word, as in an address; or an entity of HTML.
_ESCAPE = (
    r"%[C-E][0-9A-F]%[89AB][0-9A-F]|%2[0-9C][A-Za-z_]{2}|"
    r"&(amp|quot|apos|nbsp|lt|gt|#\d{2,5}|[A-Za-z](acute|grave|uml));"
)
# Addresses and markup have them by right.
_BY_RIGHT = r"://|^www\.|^/|</?[A-Za-z][^>]*>|\w=\S"


class EscapedText(CellRule):
    """A text still has URL or HTML escapes, such as `%20` or `&amp;`.

    Example: shop has HTML or URL escapes in 1 row ('B&amp;Q' instead of 'B&Q').

    In a feed or a file: Web addresses and markup are left alone.
    """

    name = "format.escaped"
    consequence = Consequence.NAMES
    level = Level.WARN
    kinds = frozenset({Kind.TEXT})

    def marks(self, column: Column) -> Claim | None:
        if column.share(_BY_RIGHT) > 1 / 2:
            return None
        claim = column.where_text(
            _is_escaped, "has HTML or URL escapes", lambda cell: html.unescape(unquote(cell))
        )
        return replace(claim, topic="HTML or URL escapes")


def _is_escaped(cells: pa.Array) -> Bools:
    written = text_bytes(cells)
    if b"%" not in written and b"&" not in written:
        return np.zeros(len(cells), dtype=bool)
    has_escape = matching(cells, _ESCAPE)
    return has_escape & ~matching(cells, _BY_RIGHT)
