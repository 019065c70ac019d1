"""A model's history in words and in plain values."""

from typing import Any

from sdcli.history.metrics.calendar import Calendar
from sdcli.history.store import LEAST_FILES, History


def history_facts(history: History) -> dict[str, Any]:
    """Return its keys of `sdcli info --json`."""
    return {"past_batches": _count(history)}


def history_lines(history: History) -> list[tuple[str, str]]:
    sizes = [batch.n_rows for batch in history.files]
    if len(sizes) < LEAST_FILES:
        return [("past batches", f"{_count(history)}, cut from the rows")]
    return [("past batches", f"{_count(history):,} files, lately of {min(sizes):,} to {max(sizes):,} rows")]


def _count(history: History) -> int:
    if len(history.files) < LEAST_FILES:
        return sum(batch.is_fold for batch in history.batches) or len(history.batches)
    return int(history.memory[Calendar.name][""].arrays["batches"].shape[1])
