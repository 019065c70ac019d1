"""The words that stand for "no value". How surely one does so depends on what its column holds."""

import re

_FORMULA_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!")
#: What programs write, and nobody means as a value.
_ANYWHERE = ("null", "nan", "n/a", *_FORMULA_ERRORS)
#: Among text these may be meant: NA is a region, and none an answer.
_AMONG_NUMBERS = ("", "na", "none", "-", "?", "<na>")
#: Among numbers these are faults, like any other word.
_AMONG_TEXT = ("empty", "undefined", "[object object]")
#: What people write. Only a column in which one is common shows that it is no value.
_BY_HAND = ("nil", "unknown", "missing", "redacted", "no data", "not available", "n.a.", "n.d.")
_ERROR_MESSAGE = re.compile(r"\b(error|exception|timed? ?out|not found|denied)\b")

#: Every command reads these as gaps among numbers and dates, in any case. Saved models depend on the list.
MISSING_TOKENS = frozenset((*_ANYWHERE, *_AMONG_NUMBERS))
#: A regular expression for the cells that are a gap even among text.
NULL_WORD = f"(?i)^({'|'.join(re.escape(word) for word in (*_ANYWHERE, *_AMONG_TEXT))})$"
SPREADSHEET_ERROR = f"(?i)^({'|'.join(map(re.escape, _FORMULA_ERRORS))})$"


def is_dash(cell: str) -> bool:
    """Whether the cell holds only signs, such as – or ..."""
    return bool(cell) and not re.search(r"\w", cell)


def says_no_value(cell: str) -> bool:
    """Whether people write this where they have no value, or a program after an error."""
    text = cell.strip().lower()
    words = (*MISSING_TOKENS, *_AMONG_TEXT, *_BY_HAND)
    is_listed = text in words or text.strip("<>()[]*_ ") in words
    return is_listed or is_dash(text) or bool(_ERROR_MESSAGE.search(text))
