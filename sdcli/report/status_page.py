"""A project's tables by their periods, and the findings that are open, as one HTML page."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np

from sdcli.frozen import frozen
from sdcli.history.growing import RHYTHMS
from sdcli.history.log import ACCEPTED, FITTED
from sdcli.history.rhythm import iso_time, time_of_iso
from sdcli.project.config import Project
from sdcli.project.ledger import ERROR, WAITING, AcceptCommand, Entry, Ledger
from sdcli.report.check_text import period_in_words
from sdcli.report.page import page
from sdcli.settings import Every
from sdcli.text import and_list, counted

#: So many periods fit beside each other on a phone.
N_PERIODS = 28
_MOST_OPEN = 3
# The worst come first.
_STATUSES = {
    ERROR: "could not be checked",
    "fail": "failed",
    "warn": "warned",
    "pass": "had no open finding",
    WAITING: "had nothing to fit on yet",
}
_VERDICTS = ("fail", "warn", ACCEPTED, "pass", FITTED)
_TONES = {ERROR: "finding", "fail": "finding", "warn": "warning", "pass": "clear", WAITING: "neutral"}


@frozen
class _Square:
    """verdict : empty where the table has no batch"""

    verdict: str
    title: str


@frozen
class _TableLine:
    """number : its place among all the tables, which its findings are found by
    findings : its open entries, the newest first, each with the command that accepts it
    """

    name: str
    number: int
    status: str
    last: str
    squares: list[_Square]
    errors: tuple[str, ...]
    findings: list[tuple[Entry, str | None]]


def status_page(
    project: Project,
    ledgers: Mapping[str, Ledger],
    accept: AcceptCommand,
    present: datetime,
    command: str,
) -> bytes:
    names = sorted(ledgers, key=lambda name: list(_STATUSES).index(ledgers[name].status))
    lines, grids = {}, []
    for every in (Every.DAY, Every.HOUR, Every.WEEK, Every.MONTH):
        own = [name for name in names if (project.tables[name].fit.every or Every.DAY) is every]
        by_period = {name: _by_period(ledgers[name], every) for name in own}
        known = [period for each in by_period.values() for period in each]
        # A batch that is dated in the future must not push all the others off the page.
        newest = max(
            (each for each in known if each <= present.isoformat()), default=max(known, default=None)
        )
        periods = _up_to(newest, every) if newest else []
        for name in own:
            ledger = ledgers[name]
            squares = [_square(by_period[name].get(period, []), period, every) for period in periods]
            findings = [
                (each, None if each.accept is None else accept(name, each.accept))
                for each in reversed(ledger.open_entries)
            ]
            number, last = names.index(name), _last_batch(ledger)
            lines[name] = _TableLine(name, number, ledger.status, last, squares, ledger.errors, findings)
        if own:
            ends = [_in_words(period, every) for period in periods[:1] + periods[-1:]]
            grids.append((every, ends, [lines[name] for name in own]))

    return page(
        "status.html",
        subject=f"{project.path}, as of {present:%Y-%m-%d %H:%M}",
        verdict=_headline([ledgers[name].status for name in names]),
        tone=_TONES[ledgers[names[0]].status],
        grids=grids,
        troubled=[lines[name] for name in names if lines[name].errors or lines[name].findings],
        verdicts=_VERDICTS,
        n_periods=N_PERIODS,
        most_open=_MOST_OPEN,
        counted=counted,
        notices=[],
        settings=[],
        command=command,
    )


def _headline(statuses: list[str]) -> str:
    if set(statuses) == {"pass"}:
        return "The table has no open finding." if len(statuses) == 1 else "No table has an open finding."
    parts = [f"{statuses.count(status):,} {_STATUSES[status]}" for status in dict.fromkeys(statuses)]
    return f"Of {counted(len(statuses), 'table')}, {and_list(parts)}."


def _by_period(ledger: Ledger, every: Every) -> dict[str, list[Entry]]:
    """A failure of empty periods is in each of the last ones that it covers."""
    found: dict[str, list[Entry]] = {}
    for entry in (each for each in ledger.entries if each.verdict in _VERDICTS):
        first = entry.period if every is not Every.DAY else f"{entry.period[:10]}T00:00:00"
        periods = [first]
        if entry.last:
            periods += [period for period in _up_to(entry.last, every) if period > first]
        for period in periods:
            found.setdefault(period, []).append(entry)
    return found


def _up_to(last: str, every: Every) -> list[str]:
    starts = RHYTHMS[every].after(time_of_iso(last), np.arange(1.0 - N_PERIODS, 1))
    return list(map(iso_time, starts.tolist()))


def _square(entries: list[Entry], period: str, every: Every) -> _Square:
    when = _in_words(period, every)
    if not entries:
        return _Square("", f"{when}: no batch")
    verdict = min((each.verdict for each in entries), key=_VERDICTS.index)
    rows = counted(sum(each.rows for each in entries), "row")
    rules = dict.fromkeys(line.rule for each in entries for line in each.findings)
    return _Square(verdict, f"{when}: {verdict}, {rows}" + (f" ({', '.join(rules)})" if rules else ""))


def _last_batch(ledger: Ledger) -> str:
    if (entry := ledger.last_batch) is None:
        return "no batch yet"
    return f"{counted(entry.rows, 'row')}, {period_in_words(entry.last or entry.period)}"


def _in_words(period: str, every: Every) -> str:
    return RHYTHMS[every].in_words(time_of_iso(period))
