"""A model's history in words and in plain values."""

from datetime import UTC, datetime
from typing import Any

from sdcli.history.metrics.calendar import Calendar
from sdcli.history.store import LEAST_FILES, History

_LAST_BATCHES = 10


def history_facts(history: History) -> dict[str, Any]:
    """Return its keys of `sdcli info --json`."""
    batches = [
        {
            "batch": each.name,
            "time": _when(each.time, "%Y-%m-%dT%H:%M:%SZ"),
            "rows": each.n_rows,
            "verdict": str(each.verdict),
            "rules": list(each.rules),
        }
        for each in history.log
    ]
    return {
        "past_batches": _count(history),
        "key": list(history.key),
        "last_batches": batches,
        "holidays": history.holidays,
    }


def history_lines(history: History) -> list[tuple[str, str]]:
    key = [("row key", ", ".join(history.key))] if history.key else []
    return [("past batches", _past_in_words(history)), *key]


def last_batches(history: History, most: int = _LAST_BATCHES) -> list[tuple[str, str, str, str, str]]:
    """Return the name, time in UTC, rows, verdict and rules of each, the oldest first."""
    return [
        (
            each.name,
            _when(each.time, "%Y-%m-%d %H:%M") or "",
            f"{each.n_rows:,}",
            str(each.verdict),
            ", ".join(each.rules),
        )
        for each in history.log[-most:]
    ]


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
    return f"{_count(history):,} files, lately of {usual} rows"


def count_files(history: History) -> int:
    return len(history.files) if len(history.files) < LEAST_FILES else _count(history)


def count_rows(history: History) -> int:
    """Return the rows of the files that `count_files` counts."""
    return int(history.memory[Calendar.name][""].arrays["batches"][0].sum())


def _count(history: History) -> int:
    if len(history.files) < LEAST_FILES:
        return sum(batch.is_fold for batch in history.batches) or len(history.batches)
    return int(history.memory[Calendar.name][""].arrays["batches"].shape[1])
