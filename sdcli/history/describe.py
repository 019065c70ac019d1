"""A model's history in words and in plain values."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

from sdcli.history.appended import feed_timeline, grows_by_appending, starts_by_number
from sdcli.history.changes import all_changes, numbers_set_aside
from sdcli.history.metrics.calendar import Calendar
from sdcli.history.metrics.segments import followed_segments
from sdcli.history.rhythm import iso_time
from sdcli.history.store import LEAST_FILES, History
from sdcli.tables.times.calendar import time_in_words
from sdcli.text import counted, listed

_LAST_BATCHES = 10
# By whether a change was accepted, and whether it is over.
_STATES = {
    (False, False): "still warned of",
    (True, False): "accepted",
    (True, True): "set aside as a one-off",
    (False, True): "set aside",
}


class BatchLine(NamedTuple):
    """A batch of the log, for people. when : in UTC"""

    name: str
    period: str
    when: str
    rows: str
    verdict: str
    rules: str


def history_facts(history: History) -> dict[str, Any]:
    """Return its keys of `sdcli info --json`."""
    starts, aside = _starts(history), numbers_set_aside(history)
    batches = [
        {
            "batch": each.name,
            "time": _when(each.time, "%Y-%m-%dT%H:%M:%SZ"),
            "rows": each.n_rows,
            "verdict": str(each.verdict),
            "rules": list(each.rules),
            "period": None if start is None else iso_time(start),
            "set_aside": each.number in aside,
        }
        for each, start in zip(history.log, starts, strict=True)
    ]
    found = feed_timeline(history)
    pending = history.growing.pending if history.growing else ()
    return {
        "past_batches": _count(history),
        "key": list(history.key),
        "last_batches": batches,
        "periods": found and {"column": found[0].names[found[1].column], "length": found[1].rhythm.name},
        "every": history.growing and history.growing.every,
        "not_learned": [{"start": iso_time(low), "end": iso_time(high)} for low, high in pending],
        "holidays": history.holidays,
        "grows_by_appending": grows_by_appending(history),
        "segments": followed_segments(history),
        "changes": [each._asdict() for each in change_lines(history)],
    }


def history_lines(history: History) -> list[tuple[str, str]]:
    lines = [("past batches", _past_in_words(history))]
    if found := feed_timeline(history):
        dated, timeline = found
        latest = timeline.rhythm.in_words(timeline.known.max())
        lines.append(
            ("period", f"{timeline.rhythm.name}, by {dated.names[timeline.column]}; the latest is {latest}")
        )
    if history.growing and history.growing.pending:
        lines.append(("not learned", history.growing.pending_in_words()))
    if grows_by_appending(history):
        lines.append(("new rows", "judged on their own too, since the file grows by appending"))
    if history.holidays:
        lines.append(("holidays", history.holidays))
    if history.key:
        lines.append(("row key", ", ".join(history.key)))
    if segments := followed_segments(history):
        lines.append(("segments", ", ".join(f"{name} ({count:,})" for name, count in segments.items())))
    for each in change_lines(history)[-_LAST_BATCHES:]:
        where = f" in {', '.join(each.columns)}" if each.columns else ""
        lines.append((each.state, f"{each.rule}{where}: {listed(each.batches, 3)}"))
    return lines


class ChangeLine(NamedTuple):
    """state : one of `_STATES`; batches : the names of those that are still on record"""

    state: str
    rule: str
    columns: list[str]
    batches: list[str]


def change_lines(history: History) -> list[ChangeLine]:
    """Return the changes that have not become normal, the oldest first."""
    names = {each.number: each.name for each in history.files}
    lines = []
    for change in all_changes(history):
        if batches := [names[number] for number in change.batches if number in names]:
            state = _STATES[change.is_accepted, change.is_over]
            lines.append(ChangeLine(state, change.rule, list(change.columns), batches))
    return lines


def last_batches(history: History, most: int = _LAST_BATCHES) -> list[BatchLine]:
    """The oldest comes first."""
    aside = numbers_set_aside(history)
    lines = []
    for each, start in zip(history.log[-most:], _starts(history)[-most:], strict=True):
        period = "" if start is None else time_in_words(start)
        rules = ", ".join(each.rules) + (" (set aside)" if each.number in aside else "")
        when = _when(each.time, "%Y-%m-%d %H:%M") or ""
        lines.append(BatchLine(each.name, period, when, f"{each.n_rows:,}", str(each.verdict), rules.strip()))
    return lines


def _starts(history: History) -> list[float | None]:
    """Return the start of the period of each batch in the log. That of a fitted one is found only later."""
    starts = starts_by_number(history)
    return [starts.get(each.number, each.period) for each in history.log]


def _when(time: float, form: str) -> str | None:
    """A batch that was fitted may have no time."""
    try:
        return datetime.fromtimestamp(time, UTC).strftime(form) if time else None
    except (OverflowError, OSError, ValueError):
        return None


def _past_in_words(history: History) -> str:
    sizes = [batch.n_rows for batch in history.files]
    if len(sizes) < LEAST_FILES:
        return f"{_count(history)}, cut from the rows"
    usual = f"{min(sizes):,} to {max(sizes):,}" if min(sizes) < max(sizes) else f"{sizes[0]:,}"
    return f"{counted(_count(history), batch_noun(history))}, lately of {usual} rows"


def batch_noun(history: History) -> str:
    return history.growing.every if history.growing else "file"


def count_files(history: History) -> int:
    return len(history.files) if len(history.files) < LEAST_FILES else _count(history)


def count_rows(history: History) -> int:
    """Return the rows of the files that `count_files` counts."""
    return int(history.memory[Calendar.name][""].arrays["batches"][0].sum())


def _count(history: History) -> int:
    if len(history.files) < LEAST_FILES:
        return sum(batch.is_fold for batch in history.batches) or len(history.batches)
    return int(history.memory[Calendar.name][""].arrays["batches"].shape[1])
