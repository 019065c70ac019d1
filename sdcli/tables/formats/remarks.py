"""Lines of a text file that are not rows."""

import re

_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # not a spreadsheet's error value
_RULE = re.compile(r"[\s|+:=-]*[-=]{3}[\s|+:=-]*|\s*```\w*\s*")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_rule(line: str) -> bool:
    """Whether a line is a row of dashes or a code fence."""
    return bool(_RULE.fullmatch(line))


def is_decoration(line: str) -> bool:
    """Whether a line that is not a row can be passed over: blank, a comment, a rule or a code fence."""
    return not line.strip(" \t\r\n\x00\x1a") or is_comment(line) or is_rule(line)


def is_remark(line: str) -> bool:
    """Whether a line of JSON Lines can be passed over."""
    return line.lstrip().startswith("//") or is_decoration(line)
