"""The rules in words, from their docstrings: for `sdcli rules`, and as a page of the manual."""

import textwrap

from sdcli.checks.rule import Rule
from sdcli.checks.rules import CELL_RULES, RULES
from sdcli.errors import InputError
from sdcli.settings import Check
from sdcli.text import quoted

_WIDTH = 80
_INTRODUCTION = """# The rules of `check`

A *check* is a group of rules, and a *rule* finds one kind of fault. Most are for [a feed](feeds.md) with a
history, and many for [a file alone](files.md). A rule's level is the worst that it says of a batch. In a
file alone its findings are warnings, and so are [a feed's first few wrong cells](feeds.md#wrong-cells).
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
    paragraphs = [textwrap.fill(text, _WIDTH, break_on_hyphens=False) for text in (*_paragraphs(rule), cure)]
    return "\n\n".join([f"{rule.name} ({rule.level}; {_where(rule)})", *paragraphs]) + "\n"


def manual_page() -> str:
    parts = [_INTRODUCTION]
    for check in Check:
        parts.append(f"## {check}\n")
        for rule in rules_named(check):
            first, *rest = _paragraphs(rule)
            parts.append(
                " ".join([f"**`{rule.name}`** ({rule.level}; {_where(rule)}).", first, *rest]) + "\n"
            )
    return "\n".join(parts)


def _where(rule: Rule) -> str:
    if rule not in CELL_RULES:
        return "feed"
    return "feed and file" if rule.judges or rule.suspects_in_feeds else "file"


def _in_order() -> list[Rule]:
    return sorted(RULES, key=lambda rule: list(Check).index(rule.check))


def _paragraphs(rule: Rule) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in rule.doc.split("\n\n")]
