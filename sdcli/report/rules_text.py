"""The rules in words, from their docstrings: for `sdcli rules`, and as a page of the manual."""

import textwrap

from sdcli.checks.rule import Rule
from sdcli.checks.rules import CELL_RULES, RULES
from sdcli.errors import InputError
from sdcli.settings import Check
from sdcli.text import quoted

_WIDTH = 80
_EXAMPLE = "Example"
_INTRODUCTION = """# The rules of `check`

A *rule* finds one kind of fault, and a *check* is a group of rules. A rule judges a batch of
[a feed](feeds.md) against past batches, or [a file alone](files.md), or both. The level in brackets is the
worst that it gives in a feed, and in a file alone it only warns, unless its text says otherwise. To cure a
false alarm, pass `--skip RULE` or `--warn RULE`. Most rules also take `RULE:COLUMN`.

**Limits in a feed** are those of a large batch with a steady past. They
[widen](history.md#how-the-limits-are-set) if the past has varied or the batch is small: a rise from none
usually takes at least four or five rows. The `decay` rules need a history of 14 batches first.

**Rules marked "cells"** look for [wrong cells](feeds.md#wrong-cells) in a batch just as in a file. Such
cells warn if past batches had none. They fail if they are in three rows or more and their share has risen
by the rule's *margin*: from none to about 4%. A rule with other limits states them.

A [segment](history.md#segments) is a set of rows that share a value, such as one store's. A *key* identifies
a row from batch to batch, and a [period](history.md#periods) is the time that a batch covers.
`sdcli rules --markdown` writes this page from the code.
"""


def rules_named(name: str) -> list[Rule]:
    if not (rules := [rule for rule in _in_order() if name in (rule.name, rule.check)]):
        raise InputError(f"There is no rule or check {quoted(name)}. `sdcli rules` lists them.")
    return rules


def overview() -> list[tuple[str, str, str, str]]:
    return [(rule.name, rule.level, _where(rule), _paragraphs(rule)[0]) for rule in _in_order()]


def rule_text(rule: Rule) -> str:
    target = rule.name + (":COLUMN" if rule.kinds else "")
    cure = f"If it keeps raising false alarms, pass `--skip {target}`" + (
        f", or `--warn {target}`." if rule.level == "fail" else "."
    )
    parts = [f"{label}:\n{_wrapped(text, '  ')}" for label, text in _parts(rule)]
    paragraphs = [_wrapped(_paragraphs(rule)[0]), *parts, _wrapped(cure)]
    return "\n\n".join([f"{rule.name} ({rule.level}; {_where(rule)})", *paragraphs]) + "\n"


def manual_page() -> str:
    sections = [f"## {check}\n\n" + "".join(map(_entry, rules_named(check))) for check in Check]
    return "\n".join([_INTRODUCTION, *sections])


def _entry(rule: Rule) -> str:
    marks_cells = rule in CELL_RULES and rule.suspects_in_feeds and not rule.is_stated
    level = f"{rule.level}, cells" if marks_cells else rule.level
    lines = [f"- **`{rule.name}`** ({level}). {_paragraphs(rule)[0]}"]
    lines += [f"  - {label}: {_as_code(text) if label == _EXAMPLE else text}" for label, text in _parts(rule)]
    return "\n".join(lines) + "\n"


def _as_code(message: str) -> str:
    """A message may have backticks of its own."""
    return f"`` {message} ``" if "`" in message else f"`{message}`"


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _where(rule: Rule) -> str:
    if rule not in CELL_RULES:
        return "feed"
    return "feed and file" if rule.judges or rule.suspects_in_feeds else "file"


def _in_order() -> list[Rule]:
    return sorted(RULES, key=lambda rule: list(Check).index(rule.check))


def _paragraphs(rule: Rule) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in rule.doc.split("\n\n")]


def _parts(rule: Rule) -> list[tuple[str, str]]:
    """Return the label and the text of each paragraph after the first, such as "In a feed"."""
    parts = (paragraph.partition(": ") for paragraph in _paragraphs(rule)[1:])
    return [(label, text) for label, _, text in parts]
