"""The last batches that a model has met, and their verdicts."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from sdcli.tables.times.calendar import HOUR

FITTED, FAILED, ACCEPTED = "fitted", "fail", "accepted"
# The usual time between updates is known from this many of them.
_LEAST_UPDATES = 4


@dataclass(frozen=True)
class LogEntry:
    """time : when it was met, in Unix seconds. It is 0 for a fitted one, so that the same fit gives the same
        file.
    verdict : fitted, pass, warn, fail or accepted
    rules : those that fired
    mark : the same for the same name with the same rows
    findings : as in JSON, for a retry of a batch that has been learned since
    """

    name: str
    time: float
    n_rows: int
    verdict: str
    rules: tuple[str, ...] = ()
    mark: int = 0
    findings: tuple[dict[str, Any], ...] = ()


def mark_of(name: str, digest: bytes) -> int:
    """A file may be named by any path. Its folder counts only if that, and not its own name, is numbered."""
    *folders, file = re.split(r"[/\\]", name.rstrip("/\\"))
    if folders and not re.search(r"\d", file) and re.search(r"\d-?\d\d|=", folders[-1]):
        file = f"{folders[-1]}/{file}"
    return int.from_bytes(hashlib.sha256(file.encode(errors="replace") + digest).digest()[:6])


def last_entry(log: Sequence[LogEntry], mark: int) -> LogEntry | None:
    return next((entry for entry in reversed(log) if entry.mark == mark), None)


def is_soon(log: Sequence[LogEntry], entry: LogEntry, now: float) -> bool:
    """Whether the same batch now is a retry: within an hour, or half the usual time between updates."""
    times = sorted({each.time for each in log if each.verdict not in (FITTED, ACCEPTED)})
    gaps = sorted(later - earlier for earlier, later in pairwise(times))
    soon = min(HOUR, gaps[len(gaps) // 2] / 2) if len(times) >= _LEAST_UPDATES else HOUR
    return now - entry.time <= soon
