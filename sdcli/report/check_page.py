"""Checked batches as one HTML page. Its charts are plain HTML and SVG, so it needs no extra."""

from collections.abc import Sequence

from sdcli.checks.result import CheckResult, Comparison, Finding, Level
from sdcli.errors import Notice
from sdcli.report.check_text import Unread, headline, limits_of, tally_in_words
from sdcli.report.marked_rows import MarkedRows, marked_rows
from sdcli.report.page import page
from sdcli.report.trend_chart import Chart, chart
from sdcli.settings import Check
from sdcli.text import listed, percent

# So many batches get charts, and so many findings of each.
_MOST_DRAWN, _MOST_CHARTS = 20, 12

Bars = tuple[str, list[tuple[str, list[tuple[str, int]]]]]


def check_page(
    results: Sequence[CheckResult], unread: Sequence[Unread], basis: str | None, next_step: str, command: str
) -> bytes:
    """basis : the model or the reference, if there is one"""
    levels = {result.status for result in results}
    shown = [result for result in results if result.findings or result.overviews]
    worst_first = sorted(shown, key=lambda each: -list(Level).index(each.status))
    return page(
        "check.html",
        subject=listed((each.batch for each in results), 3) + (f" against {basis}" if basis else ""),
        verdict=headline(results, unread),
        tone="finding" if unread or Level.FAIL in levels else "warning" if Level.WARN in levels else "clear",
        next_step=next_step,
        checks=results[0].checks if results else [],
        eventful=[
            check
            for check in Check
            if any(each.outcome(check) not in ("pass", "not run") for each in results)
        ],
        quiet=[
            check for check in Check if {each.outcome(check) for each in results} - {"not run"} == {"pass"}
        ],
        results=results,
        unread=unread,
        sections=[
            (
                result,
                tally_in_words(result),
                _drawn(result, _MOST_CHARTS if k < _MOST_DRAWN else 0),
                _findings_by_column(result),
            )
            for k, result in enumerate(worst_first)
        ],
        notices=[Notice(f"{each.check}: {each.reason}") for each in limits_of(results)],
        percent=percent,
        settings=[],
        command=command,
    )


def _drawn(
    result: CheckResult, most: int
) -> list[tuple[Finding, MarkedRows | None, Chart | None, list[Bars]]]:
    """Return each finding with its rows, its figure, and the bars of its columns."""
    bars = {each.column: _bars(each) for each in result.comparisons}
    drawn = []
    for k, each in enumerate(result.findings):
        rows = marked_rows(each, in_sheet=result.sheet is not None) if most else None
        figure = chart(each.trend) if each.trend and k < most else None
        compared = [bars.pop(name) for name in each.columns if name in bars and k < most]
        drawn.append((each, rows, figure, compared))
    return drawn


def _findings_by_column(result: CheckResult) -> dict[str, list[tuple[int, str]]]:
    """Return the number and the rule of each column's findings."""
    found: dict[str, list[tuple[int, str]]] = {}
    for number, finding in enumerate(result.findings, 1):
        for name in finding.columns:
            found.setdefault(name, []).append((number, finding.rule))
    return found


def _bars(comparison: Comparison) -> Bars:
    """Return the column, and for each label the two shares with the lengths of their bars."""
    longest = max([*comparison.history, *comparison.batch, 1e-9])
    rows = zip(comparison.labels, comparison.history, comparison.batch, strict=True)
    return comparison.column, [
        (label, [(percent(share) if share else "", round(100 * share / longest)) for share in shares])
        for label, *shares in rows
    ]
