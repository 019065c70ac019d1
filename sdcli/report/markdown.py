"""Checked batches as Markdown, for a CI job's summary."""

import html
import re
from collections.abc import Sequence

from sdcli.checks.result import CheckResult
from sdcli.report.check_text import Unread, headline, limits_of, tally_in_words
from sdcli.text import printable

# Markup, and what would start a link, a mention, an emoji or a formula.
_ACTIVE = re.compile(r"[\\`*_\[\]|#!~$@]|:(?=\S)|(?<=www)\.", re.IGNORECASE)


def markdown_summary(results: Sequence[CheckResult], unread: Sequence[Unread]) -> bytes:
    lines = [f"## {headline(results, unread)}"]
    for each in unread:
        lines += ["", f"**error** {_text(each.message)}"]
    for result in results:
        lines += ["", f"**{result.status}** {_text(result.batch)}: {tally_in_words(result)}."]
        if result.findings:
            lines += ["", "| level | check | finding |", "|---|---|---|"]
            lines += [f"| {each.level} | {each.check} | {_text(each.message)} |" for each in result.findings]
    for skipped in limits_of(results):
        lines += ["", f"Limited: {skipped.check}. {_text(skipped.reason)}"]
    return "".join(f"{line}\n" for line in lines).encode()


def _text(text: str) -> str:
    return _ACTIVE.sub(lambda mark: "\\" + mark[0], html.escape(printable(text), quote=False))
