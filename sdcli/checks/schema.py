"""A column that is lost, is new, or no longer holds its type."""

from sdcli.checks.case import Case
from sdcli.checks.result import Finding, Level
from sdcli.settings import Check
from sdcli.tables.names import is_unnamed
from sdcli.text import counted, listed, quoted


def check_schema(case: Case, columns: list[int]) -> list[Finding]:
    lost = [case.name(j) for j in columns if case.found[j] is None and not _was_only_a_separator(case, j)]
    findings = [finding for j in columns if (finding := _changed_type(case, j))]
    if lost:
        instead = (
            f" The batch has {listed(case.new)} instead, which the history does not." if case.new else ""
        )
        named = ", ".join(lost[:8]) + (f" and {len(lost) - 8:,} more" if len(lost) > 8 else "")
        message = f"{named} {'is' if len(lost) == 1 else 'are'} missing from the batch.{instead}"
        findings.insert(0, Finding(Check.SCHEMA, Level.FAIL, tuple(lost), 0, len(lost), message))
    elif case.new:
        message = f"The batch has {counted(len(case.new), 'new column')}: {listed(case.new)}."
        findings.append(Finding(Check.SCHEMA, Level.WARN, tuple(case.new), len(case.new), 0, message, 0.0))
    return findings


def _was_only_a_separator(case: Case, j: int) -> bool:
    return is_unnamed(case.name(j)) and bool((case.history.past.blank[:, j] == 1).all())


def _changed_type(case: Case, j: int) -> Finding | None:
    name, scanner, share = case.name(j), case.scanner, 1.0
    if words := scanner.words.get(j):
        share = words.n_words / case.n_rows
        examples = listed(words.distinct[:4])
        message = f"{name} holds words in {counted(words.n_words, 'row')} ({examples}); usually numbers."
    elif j in scanner.unreadable:
        message = scanner.unreadable[j]
    elif j in scanner.not_dates:
        message = f"{name} holds cells like {quoted(scanner.not_dates[j])}; usually dates."
    else:
        return None
    return Finding(Check.SCHEMA, Level.FAIL, (name,), share, 0.0, message, share)
