"""The last batches that a model has met, and their verdicts."""

import hashlib
import math
import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

import pyarrow as pa

from sdcli.frozen import frozen
from sdcli.tables.table import Span
from sdcli.tables.times.calendar import HOUR

FITTED, FAILED, ACCEPTED = "fitted", "fail", "accepted"
#: The verdict of a batch that has been taken out of the history again, by `forget` or by a reload.
FORGOTTEN, REPLACED = "forgotten", "replaced"
# The usual time between updates is known from this many of them.
_LEAST_UPDATES = 4


@frozen
class LogEntry:
    """time : when it was met, in Unix seconds. It is 0 for a fitted one, so that the same fit gives the same
        file.
    verdict : fitted, pass, warn, fail, accepted, forgotten or replaced
    rules : those that fired
    mark : the same for the same name with the same rows
    findings : as in JSON, for a retry of a batch that has been learned since, or of a failure that stays open
    options : the same for the same options of reading and judging, or None where the verdict holds under any
    number : that of its `PastBatch`, or 0 if it is not in the history
    period : the start of its period, if that was known when it was met
    """

    name: str
    time: float
    n_rows: int
    verdict: str
    rules: tuple[str, ...] = ()
    mark: int = 0
    findings: tuple[dict[str, Any], ...] = ()
    options: int | None = None
    number: int = 0
    period: float | None = None

    @property
    def is_learned(self) -> bool:
        return self.verdict not in (FAILED, FORGOTTEN, REPLACED)


class Digest:
    """Sums up a batch's cells, a chunk at a time."""

    def __init__(self, schema: pa.Schema) -> None:
        self._buffers = hashlib.sha256(repr(schema.names).encode())
        # The same bytes mean other values under another type or dictionary.
        self._meaning = hashlib.sha256(repr(list(map(str, schema.types))).encode())
        self._encoded = [j for j, kind in enumerate(schema.types) if "dictionary<" in str(kind)]

    def add(self, cells: pa.RecordBatch) -> None:
        self._buffers.update(cells.serialize())
        if self._encoded:
            encoded, stream = cells.select(self._encoded), pa.BufferOutputStream()
            with pa.ipc.new_stream(stream, encoded.schema.remove_metadata()) as writer:
                writer.write_batch(encoded)
            self._meaning.update(stream.getvalue())

    def mark(self, name: str, known: Collection[int]) -> int:
        """known : the marks of the past batches. Those that release 0.3.0 made are of the buffers alone."""
        if (older := _mark_of(name, self._buffers.digest())) in known:
            return older
        return _mark_of(name, self._buffers.digest() + self._meaning.digest())


def mark_of_period(span: Span) -> int:
    """A database may give the same rows in another order, and under another address."""
    return _mark_of("", ascii((span.start, span.checksum)).encode())


def own_name(path: str) -> str:
    """A file may be named by any path. Its folder counts only if that, and not its own name, is numbered."""
    *folders, file = re.split(r"[/\\]", path.rstrip("/\\"))
    if folders and not re.search(r"\d", file) and re.search(r"\d-?\d\d|=", folders[-1]):
        return f"{folders[-1]}/{file}"
    return file


def _mark_of(name: str, digest: bytes) -> int:
    return int.from_bytes(hashlib.sha256(own_name(name).encode(errors="replace") + digest).digest()[:6])


def last_entry(log: Sequence[LogEntry], mark: int) -> LogEntry | None:
    return next((entry for entry in reversed(log) if entry.mark == mark), None)


def is_earlier_failure(old: LogEntry, new: LogEntry) -> bool:
    """Whether it is a failure of the same period, or without one, of the same file."""
    is_same = old.name == new.name if new.period is None else old.period == new.period
    return old.verdict == FAILED and is_same


def has_cause_to_pass(log: Sequence[LogEntry], failure: LogEntry) -> bool:
    """Whether the like has been accepted since a batch failed, or a period before it has been learned."""
    for later in log[log.index(failure) + 1 :]:
        if later.verdict == ACCEPTED and not set(later.rules).isdisjoint(failure.rules):
            return True
        if later.is_learned and (later.period or math.inf) < (failure.period or -math.inf):
            return True
    return False


def retry_window(log: Sequence[LogEntry]) -> float:
    """Return for how long the same batch is a retry: an hour, or half the usual time between updates."""
    times = sorted({each.time for each in log if each.verdict not in (FITTED, ACCEPTED)})
    gaps = sorted(later - earlier for earlier, later in pairwise(times))
    return min(HOUR, gaps[len(gaps) // 2] / 2) if len(times) >= _LEAST_UPDATES else HOUR


def is_within(window: float, entry: LogEntry, now: float) -> bool:
    """An entry may lie in the future, after a clock was set back."""
    return entry.verdict != FITTED and abs(now - entry.time) <= window
