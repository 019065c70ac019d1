"""A share that has crept up, judged against what the feed was when it was fitted or last accepted."""

from dataclasses import replace

import numpy as np

from sdcli.checks.kit import Batch, ChangeKind, Column, Level, Reading, Rule, Watch, share_error
from sdcli.history.anchor import LEAST_BATCHES
from sdcli.text import percent

#: A decay shows in so many batches running, this one included. Fewer are a bad day.
RUNNING = 3


class DecayRule(Rule):
    """A rule that asks of the anchor what another asks of the recent batches."""

    level = Level.WARN
    follows_last = True
    change_kind = ChangeKind.DECAY


def crept(batch: Batch, watch: Watch, column: Column | None = None) -> Reading | None:
    """Return the batch's figure, or a column's, if it and the last ones all lie above the anchor's limit."""
    j = column.place if column else None
    now = column.now(watch.figure) if column else float(batch.measured.figures.get(watch.figure, np.nan))
    if batch.anchor is None or not now > 0:
        return None
    then = batch.anchor.past(batch.history, watch.figure, j)
    if len(then.known) < LEAST_BATCHES // 2 or now <= np.median(then.known):
        return None
    past = batch.history.past(watch.figure.name, j)
    limits = watch.limits(then, share_error(batch.n_rows))
    latest = np.append(past.known[1 - RUNNING :], now)
    if limits is None or len(latest) < RUNNING or latest.min() <= limits.high:
        return None
    # The anchor may itself hold an earlier decay, so what it was like is what it was like at its end.
    usual = float(np.median(then.known[-RUNNING:]))
    return Reading(watch.figure, now, replace(limits, past=past, usual=usual))


def has_grown(batch: Batch, reading: Reading) -> str:
    """Such as "has grown from none since 3 March 2025"."""
    assert batch.anchor is not None
    usual = percent(reading.limits.usual) if reading.limits.usual else "none"
    return f"has grown from {usual} since {batch.anchor.since}"
