"""The results of `check` in words, and as Markdown."""

import html
import re
from collections.abc import Sequence

from sdcli.checks.result import CheckResult, Level, Skipped
from sdcli.frozen import frozen
from sdcli.text import counted, printable

# Markup, and what would start a link, a mention, an emoji or a formula.
_ACTIVE = re.compile(r"[\\`*_\[\]|#!~$@]|:(?=\S)|(?<=www)\.", re.IGNORECASE)


@frozen
class Unread:
    """A batch that could not be opened or parsed."""

    batch: str
    message: str


def tally_in_words(result: CheckResult) -> str:
    """Return what follows a batch's status and name, such as `412 rows, 2 faults and 1 warning`."""
    n_failed = sum(finding.level is Level.FAIL for finding in result.findings)
    lesser = "finding" if result.is_alone and not n_failed else "warning"
    counts = {"fault": n_failed, lesser: len(result.findings) - n_failed}
    found = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    start = period_in_words(result.period) if result.period else ""
    # A period of a growing table has its start in its name.
    is_named = result.batch.removesuffix(" 00:00").endswith(f" {start}")
    period = f" for {start}" if start and not is_named else ""
    outcome = found or f"{counted(len(result.examined), 'check')} passed"
    if result.n_sheets_left_out:
        outcome += f"; {counted(result.n_sheets_left_out, 'other sheet')} left out"
    return f"{counted(result.rows, 'row')}{period}, {outcome}"


def period_in_words(start: str) -> str:
    """Shorten a time in ISO 8601 to what matters of it, such as 2025-03-31 or 2025-03-31 08:00."""
    return start.removesuffix(":00").replace("T", " ").removesuffix(" 00:00")


def limits_of(results: Sequence[CheckResult]) -> list[Skipped]:
    """Return what could not be judged in any of the batches, each once."""
    return list(dict.fromkeys(each for result in results for each in result.skipped))


def headline(results: Sequence[CheckResult], unread: Sequence[Unread]) -> str:
    levels = [result.status for result in results]
    if not (results or unread):
        return "Nothing was due."
    if len(results) == 1 and not unread and results[0].is_alone:
        n_found = len(results[0].findings)
        where = " in the one sheet that was read" if results[0].n_sheets_left_out else ""
        return (
            f"The table has {counted(n_found, 'finding')}." if n_found else f"Nothing wrong was found{where}."
        )
    if len(results) == 1 and not unread:
        verdicts = {
            Level.FAIL: "is broken",
            Level.WARN: "is usable, but has changed",
            Level.PASS: "is fit to use",
        }
        return f"The batch {verdicts[levels[0]]}."
    counts = {
        "could not be read": len(unread),
        "failed": levels.count(Level.FAIL),
        "warned": levels.count(Level.WARN),
        "passed": levels.count(Level.PASS),
    }
    nouns = (
        ("sheet", "sheets")
        if results and all(each.is_alone and each.sheet for each in results)
        else ("batch", "batches")
    )
    parts = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return f"Of {counted(len(results) + len(unread), *nouns)}, {parts}."


def markdown_summary(results: Sequence[CheckResult], unread: Sequence[Unread]) -> bytes:
    lines = [f"## {headline(results, unread)}"]
    for each in unread:
        lines += ["", f"**error** {_text(each.message)}"]
    for result in results:
        lines += ["", f"**{result.status}** {_text(result.batch)}: {tally_in_words(result)}."]
        if result.findings:
            lines += ["", "| level | check | finding | rule |", "|---|---|---|---|"]
            for found in result.findings:
                lines.append(f"| {found.level} | {found.check} | {_text(found.message)} | `{found.rule}` |")
    for skipped in limits_of(results):
        lines += ["", f"Limited: {skipped.check}. {_text(skipped.reason)}"]
    return "".join(f"{line}\n" for line in lines).encode()


def _text(text: str) -> str:
    return _ACTIVE.sub(lambda mark: "\\" + mark[0], html.escape(printable(text), quote=False))
