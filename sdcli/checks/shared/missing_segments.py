"""The regular segments that a batch lacks, for the rules that speak of missing rows."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdcli.checks.kit import (
    Batch,
    Bools,
    Claim,
    Figure,
    FigureScale,
    Floats,
    Ints,
    Level,
    Past,
    Reading,
    find_limits,
)
from sdcli.checks.shared.segments import LEAST_BATCHES, Division, divisions, least_surprise, most_telling
from sdcli.history.likeness import is_within_days
from sdcli.history.metrics.calendar import ROWS
from sdcli.stats.tails import shortfall_surprise
from sdcli.tables.times.calendar import weekday_of
from sdcli.text import counted, listed

# A segment is regular if it was in each of the last so many batches, apart from weekdays on which it never
# is.
_LATEST = 14
# A batch of under this share of the usual rows may lack any segment.
_TINY = 0.25
# A segment is short below this share of the least that it has had.
_SHORT = 0.5
# A list is fixed if regular segments hold this share of its rows, and their counts vary by under this share
# of what chance would give. Even one row's absence is then no chance.
_FIXED, _STEADY = 0.9, 0.05
# A segment's own variance counts beside that of its column, which has the weight of so many batches.
_PRIOR_BATCHES = 4
# Segments come and go in a column that has lost so many, each after so many batches running.
_LOSSES, _RUN = 2, 3
# The loss of a smaller share of the rows, or of fewer rows of a list that is not fixed, only warns.
_SHARE_TO_FAIL, _ROWS_TO_FAIL = 0.02, 20
_MOST_NAMED = 5


def missing_segments(batch: Batch) -> list[Claim]:
    """Return a claim for each column in which regular segments have no rows, or far too few."""
    return list(filter(None, map(_missing, divisions(batch))))


def with_missing_segment(claim: Claim, batch: Batch, n_missing: float) -> Claim:
    """Add to a claim about missing rows the segment that most of them belong to, if there is one."""
    missing = most_telling(each for each in missing_segments(batch) if each.segment)
    if missing is None or 2 * (missing.n_touched or 0) <= n_missing:
        return claim
    return replace(claim, message=f"{claim.message} {missing.message}", segment=missing.segment)


def is_tiny(batch: Batch) -> bool:
    """Whether the batch is so small that the rules of its size speak for all of its segments."""
    sizes = batch.history.past(ROWS.name).known[-_LATEST:]
    return bool(sizes.size and batch.n_rows < _TINY * np.median(sizes))


class _Expected(NamedTuple):
    """What the past says of each segment's rows in this batch. One that is not regular has a share of 0.

    least : the fewest that it has had, scaled to the size of this batch
    dispersion : the variance of its count over the mean
    is_fixed : the column is a fixed list
    """

    shares: Floats
    least: Floats
    dispersion: Floats
    is_fixed: bool


def _missing(division: Division) -> Claim | None:
    batch = division.column.batch
    counts, now = division.past.counts, division.now.counts[0]
    sizes = np.nan_to_num(division.of_batches(batch.history.past(ROWS.name).values))
    is_usable = division.is_usable(division.column) & (sizes > _TINY * np.median(sizes))
    is_due = _due_of_regulars(division, is_usable)
    if not (is_due.any(axis=0) & (now < counts.max(axis=0))).any():
        return None

    expected = _expected(counts, sizes, is_due, batch.n_rows)
    rows = expected.shares * batch.n_rows
    surprise = shortfall_surprise(now, (expected.least + rows) / 2, expected.dispersion)
    is_sure = expected.is_fixed | (surprise > least_surprise(batch))
    is_large = expected.shares > 2 * _share_that_comes_and_goes(counts[is_usable])
    short = np.flatnonzero((now < _SHORT * expected.least) & is_sure & is_large)
    if not short.size:
        return None

    short = short[np.argsort(now[short] - rows[short], kind="stable")]
    worst = short[0]
    due_counts = np.where(is_due, counts, np.nan)
    past = division.past_of(due_counts[:, worst], division.column)
    claim = _claim(division, short, past, np.nanmean(due_counts[:, short], axis=0))
    is_gone = not now[worst] and expected.shares[worst] >= _SHARE_TO_FAIL
    # The owner of a table that is looked at whole may well delete an entry.
    is_list = expected.is_fixed and not batch.settings.is_snapshot
    is_fault = is_gone and (is_list or rows[worst] >= _ROWS_TO_FAIL)
    return claim if is_fault else replace(claim, level=Level.WARN)


def _expected(counts: Floats, sizes: Floats, is_due: Bools, n_rows: int) -> _Expected:
    """counts, is_due : (n_batches, n_segments); sizes : the rows of those batches"""
    n_due = np.maximum(is_due.sum(axis=0), 1)
    shares = np.where(is_due, counts / np.maximum(sizes, 1)[:, None], 0)
    usual = shares.sum(axis=0) / n_due
    least = np.where(is_due, shares, 1).min(axis=0) * n_rows

    predicted = np.where(is_due, usual * sizes[:, None], 1)
    squares = np.where(is_due, (counts - predicted) ** 2 / predicted, 0).sum(axis=0)
    pooled = float(np.mean((squares / n_due)[usual > 0]))
    dispersion = (squares + _PRIOR_BATCHES * pooled) / (n_due - 1 + _PRIOR_BATCHES)
    is_fixed = bool(usual.sum() >= _FIXED and pooled < _STEADY)
    return _Expected(usual, least, np.maximum(dispersion, _STEADY), is_fixed)


def _due_of_regulars(division: Division, is_usable: Bools) -> Bools:
    """Mark the latest batches in which each segment was due, if it is regular and is due now."""
    is_due, is_due_now = _due(division, is_usable)
    first = np.flatnonzero(is_usable)[-_LATEST:].min(initial=len(is_due))
    is_due[:first] = False
    has_always_come = ((division.past.counts > 0) | ~is_due).all(axis=0)
    return np.asarray(is_due & is_due_now & has_always_come & (is_due.sum(axis=0) >= LEAST_BATCHES))


def _due(division: Division, is_usable: Bools) -> tuple[Bools, Bools]:
    """Return in which past batches each segment was due, and which are due now. Each has its weekdays."""
    batch, is_present = division.column.batch, division.past.counts > 0
    times = np.append(division.of_batches(batch.past_times), batch.time)
    weekdays = np.full(len(times), np.nan) if is_within_days(times[:-1]) else weekday_of(times)

    is_due = np.ones((len(weekdays), is_present.shape[1]), dtype=bool)
    # A segment that an accepted batch lacks may be gone for good, and not only on that weekday.
    is_accepted = division.of_batches(batch.history.trusted * 1.0) == 1
    for weekday in range(7):
        alike = is_usable & (weekdays[:-1] == weekday)
        if (alike & ~is_accepted).any():
            is_due[weekdays == weekday] = is_present[alike].any(axis=0)
    # On a holiday, only those are due that also come on days off.
    if batch.history.likeness and batch.history.likeness.is_holiday:
        is_due[-1] = is_due.all(axis=0)
    return is_due[:-1] & is_usable[:, None], is_due[-1]


def _share_that_comes_and_goes(counts: Floats) -> float:
    """Return how large the segments have been that left for good, where that has happened more than once."""
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    lost = []
    for k in np.flatnonzero(~counts[-_RUN:].any(axis=0) & counts.any(axis=0)).tolist():
        last = int(np.flatnonzero(counts[:, k])[-1])
        if last + 1 >= _RUN:
            lost.append(float(shares[last + 1 - _RUN : last + 1, k].min()))
    return sorted(lost)[-_LOSSES] if len(lost) >= _LOSSES else 0.0


def _claim(division: Division, short: Ints, past: Past, usual: Floats) -> Claim:
    """short : the segments, the one that lacks most rows first; past : the rows of that one"""
    column, now = division.column, division.now.counts[0, short]
    n_rows, n_usual = int(now.sum()), float(usual.sum())
    values = listed((division.segment(k).value for k in short.tolist()), _MOST_NAMED)
    start = (
        "No row has" if not n_rows else f"Only {counted(n_rows, 'row')} {'has' if n_rows == 1 else 'have'}"
    )
    message = f"{start} {column.name} {values}; usually about {counted(max(round(n_usual), 1), 'row')} "
    message += "does." if round(n_usual) <= 1 else "do."
    new = division.every_now.hashes[~np.isin(division.every_now.hashes, division.past.hashes)]
    names = list(filter(None, map(column.text, new.tolist())))
    if 0 < len(names) <= len(short):
        message += f" The last batches did not have {listed(names, _MOST_NAMED)}."

    limits = find_limits(past, FigureScale.COUNT, -math.log(_SHORT))
    assert limits is not None
    figure = Figure("", f"rows {division.in_words(short[0])}", FigureScale.COUNT)
    is_mostly_one = 2 * (usual[0] - now[0]) > n_usual - n_rows
    return Claim(
        (column.name,),
        message,
        Reading(figure, float(now[0]), limits),
        observed=n_rows,
        expected=n_usual,
        segment=division.segment(short[0]) if is_mostly_one else None,
        n_touched=max(round(n_usual) - n_rows, 1),
    )
