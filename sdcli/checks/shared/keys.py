"""What the rules of `keys` share."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from sdcli.checks.kit import (
    Batch,
    Bools,
    ChangeKind,
    CheckSettings,
    Claim,
    Column,
    ColumnRule,
    Floats,
    History,
    Kind,
    Level,
    Reading,
    Rows,
)
from sdcli.checks.shared.early_stop import early_stop
from sdcli.checks.shared.volume import volume_claim, volume_reading
from sdcli.history.log import FAILED
from sdcli.history.metrics.keys import Keys
from sdcli.settings import Check
from sdcli.text import listed

#: A figure of the keys is used only once it has been steady in so many batches.
LEAST_BATCHES = 5


class KeyRule(ColumnRule):
    """A rule that compares each key's value with its last one."""

    kinds = frozenset({Kind.NUMBER})
    metrics = (Keys,)
    follows_last = True
    change_kind = ChangeKind.STEP

    def has_past(self, history: History) -> bool:
        return bool(history.key)

    def limitation(self, history: History, settings: CheckSettings) -> str | None:
        return None  # most feeds have no key

    def judge(self, batch: Batch, columns: list[Column]) -> Iterator[Claim]:
        """Columns that go wrong together have one cause, so the worst of them speaks for all."""
        claims = sorted(super().judge(batch, columns), key=lambda each: each.level is Level.WARN)
        if claims and is_short_load(batch):
            return
        if len(claims) < 2:
            yield from claims
            return
        names = tuple(each.columns[0] for each in claims)
        marks = [each.where for each in claims if each.where]
        yield replace(
            claims[0],
            columns=names,
            message=f"{claims[0].message} So {'has' if len(names) == 2 else 'have'} {listed(names[1:])}.",
            where=lambda rows: np.column_stack([where(rows) for where in marks]),
        )

    def steady_reading(self, column: Column, sampling_error: float = 0.0) -> Reading | None:
        assert self.watch is not None
        reading = column.reading(self.watch, sampling_error)
        return reading if reading and reading.limits.n_batches >= LEAST_BATCHES else None


def is_short_load(batch: Batch) -> bool:
    """Whether the batch fails for having too few rows, and that says it better than its lost keys would.

    So it does if the key only numbers the rows, most rows are missing, or the period is unfinished.
    """
    keys = batch.metric(Keys)
    key = [batch.columns[j] for j in keys.columns]
    only_counts = len(key) == 1 and key[0].spec.counts_rows and not batch.history.is_key_given
    chosen = {choice.target.partition(".")[0] for choice in batch.settings.choices}
    if batch.settings.rows or chosen & {Check.VOLUME, Check.KEYS}:
        return False
    if Check.FRESHNESS not in chosen and early_stop(batch):
        return True
    if not (only_counts or 2 * len(keys.now.hashes) < keys.n_last):
        return False
    reading, when = volume_reading(batch)
    return (
        reading is not None and reading.is_low and volume_claim(batch, reading, when).level is not Level.WARN
    )


def n_steps(batch: Batch) -> int:
    """Return how many batches' time has passed since the last one: those that failed since count too."""
    return 1 + len(list(takewhile(lambda entry: entry.verdict == FAILED, reversed(batch.history.log))))


def key_in_words(batch: Batch, row: Floats) -> str | None:
    """Return one row's key, such as "('Ohio', 'US')", if its text was kept."""
    columns = [batch.columns[j] for j in batch.metric(Keys).columns]
    cells = [(each, row[each.place]) for each in columns if not np.isnan(row[each.place])]
    if any(each.kind is Kind.TEXT and each.text(value) is None for each, value in cells):
        return None
    words = ", ".join(each.exact(value) for each, value in cells)
    return f"({words})" if len(cells) > 1 else words or "the blank key"


def pairs_of(column: Column) -> tuple[Floats, Floats]:
    """Return the column's last and present value for each key that is followed."""
    keys = column.batch.metric(Keys)
    assert keys.last is not None
    return keys.last.before(keys.now.hashes)[:, column.place], keys.now.values[:, column.place]


def example(column: Column, sizes: Floats) -> str:
    """Return the change of the key that has the greatest size, such as "for 'Ohio' from 103 to 12"."""
    k, (before, now) = int(np.nanargmax(sizes)), pairs_of(column)
    key = key_in_words(column.batch, column.batch.metric(Keys).now.values[k])
    return f"for {key or 'one'} from {column.exact(before[k])} to {column.exact(now[k])}"


def key_claim(
    column: Column,
    message: str,
    reading: Reading,
    marks: Callable[[Floats, Floats], Bools],
    level: Level | None = None,
) -> Claim:
    """marks : takes the last values and the present ones"""
    keys = column.batch.metric(Keys)

    def where(rows: Rows) -> Bools:
        assert keys.last is not None
        return marks(keys.last.before(keys.hashes(rows))[:, column.place], rows.values[:, column.place])

    return Claim((column.name,), message, reading, where, level=level)
