"""Short jobs at the same time each day, such as a backup. A smooth daily pattern cannot follow them."""

from collections.abc import Iterator

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.frozen import frozen
from sdcli.series.past import KeptReadings
from sdcli.series.readings import Block
from sdcli.stats.runs import marked_runs
from sdcli.stats.trailing import trailing_medians
from sdcli.tables.times.calendar import DAY, HOUR

# The day is cut into slots of the readings' step, within these. The daily pattern follows whole hours.
_SHORTEST_SLOT, _LONGEST_SLOT = 60.0, HOUR / 2
# A slot is set against the median of so long around it, so a job may take half of that.
_AROUND, _LEAST_SLOTS_AROUND = 2 * HOUR, 7
# A leap is so many deviations from there.
_LEAP = 5.0
# A job may start or end this much early or late.
_JITTER = 300.0
# It has run on so many days, and on this share of them, which allows for weekends off.
_LEAST_DAYS, _LEAST_SHARE = 3, 0.6
# Leaps at any time of day would fall together by no more than this chance.
_CHANCE = 0.01
# It is missed only if it ran in the very same slot on all days, and on at least so many.
_LEAST_PUNCTUAL_DAYS = 5
# It may go this many times as far as it does on most days. Under this share of that, it has not run.
_MOST_FACTOR, _LEAST_LEAP = 1.5, 0.25


@frozen
class Job:
    """start, length : when it may run, in seconds of the day
    due : the slot in which it has always run, if there is one
    rest, peak, limit : where the usual values end, where it usually takes them, and where it may
    """

    group: int
    feature: int
    start: float
    length: float
    due: tuple[float, float] | None
    rest: float
    peak: float
    limit: float

    def may_run(self, block: Block) -> Bools:
        return self._is_within(block, self.start, self.length)

    def runs(self, block: Block, values: Floats) -> Bools:
        """Whether each reading is this job at work, as usual. values : of its feature"""
        low, high = sorted((self.rest, self.limit))
        return self.may_run(block) & (values >= low) & (values <= high)

    def is_missed(self, block: Block, values: Floats) -> Bools:
        if self.due is None:
            return np.zeros(len(values), dtype=bool)
        is_resting = (values - self.rest) / (self.peak - self.rest) < _LEAST_LEAP
        return np.asarray(self._is_within(block, *self.due) & is_resting)

    def _is_within(self, block: Block, start: float, length: float) -> Bools:
        return np.asarray((block.groups == self.group) & ((block.clocks - start) % DAY < length))


def find_jobs(past: KeptReadings, values: Floats, steps: Floats) -> tuple[Job, ...]:
    """steps : each group's usual step in time"""
    jobs: list[Job] = []
    block, bounds = past.block, past.bounds
    for group in np.flatnonzero((steps > 0) & (steps <= _LONGEST_SLOT)).tolist():
        rows = slice(bounds[group], bounds[group + 1])
        n_slots = round(DAY / max(steps[group], _SHORTEST_SLOT))
        days, seconds = np.divmod(block.clocks[rows], DAY)
        days = np.unique(days, return_inverse=True)[1]
        slots = (seconds * n_slots // DAY).astype(np.intp)
        if days.max() + 1 < _LEAST_DAYS:
            continue
        for j, column in enumerate(values[rows].T):
            for sign in (1, -1):
                jobs += _jobs_of(group, j, _by_day(sign * column, days, slots, n_slots), sign)
    return tuple(jobs)


def _by_day(values: Floats, days: Ints, slots: Ints, n_slots: int) -> Floats:
    """Return the highest value of each slot, shape (n_days, n_slots)."""
    table = np.full((days.max() + 1, n_slots), np.nan)
    np.fmax.at(table, (days, slots), values)
    return table


def _jobs_of(group: int, feature: int, table: Floats, sign: int) -> Iterator[Job]:
    """table : of `_by_day`, with this sign, so that a job raises it"""
    n_slots = table.shape[1]
    slot = DAY / n_slots
    known = ~np.isnan(table)
    if not known.any():
        return
    leaps = _leaps(table, max(round(_AROUND / slot), _LEAST_SLOTS_AROUND))
    jitter = max(round(_JITTER / slot), 1)
    near = np.any([np.roll(leaps, shift) for shift in range(-jitter, jitter + 1)], axis=0) & known
    n_days, n_near = known.sum(axis=0), near.sum(axis=0)
    # At least k of n days, each by a chance p, have a chance below (e·n·p / k)^k.
    log_chance = n_near * np.log(np.e * n_days * near.sum() / known.sum() / np.maximum(n_near, 1) + 1e-300)
    is_job = (n_near >= np.maximum(_LEAST_DAYS, _LEAST_SHARE * n_days)) & (
        log_chance < np.log(_CHANCE / n_slots)
    )
    for slots in _stretches(is_job):
        values, is_leap = table[:, slots], leaps[:, slots]
        resting = values[~is_leap & ~np.isnan(values)]
        if not (resting.size and is_leap.any()):
            continue
        rest = float(np.median(resting))
        peaks = np.where(is_leap, values, -np.inf).max(axis=1)[is_leap.any(axis=1)]
        peak, high = np.quantile(peaks, [0.5, 0.75]).tolist()
        if peak > rest:
            is_due = (is_leap == known[:, slots]).all(axis=0) & (n_days[slots] >= _LEAST_PUNCTUAL_DAYS)
            is_due &= (np.nan_to_num(values, nan=peak) > (rest + peak) / 2).all(axis=0)
            due = (float(slots[is_due][is_due.sum() // 2] * slot), slot) if is_due.any() else None
            limit = rest + _MOST_FACTOR * (high - rest)
            when = float(slots[0] * slot), len(slots) * slot
            yield Job(group, feature, *when, due, sign * rest, sign * peak, sign * limit)


def _leaps(table: Floats, n_around: int) -> Bools:
    """Whether each slot lies far above those around it."""
    half = n_around // 2
    values = np.append(table.ravel(), np.full(half, np.nan))
    excess = table - trailing_medians(values[:, None], 2 * half + 1)[half:].reshape(table.shape)
    if np.isnan(excess).all():
        return np.zeros(table.shape, dtype=bool)
    return np.asarray(excess > _LEAP * np.nanquantile(np.abs(excess), 2 / 3))


def _stretches(marks: Bools) -> Iterator[Ints]:
    """Yield each run of marked slots. One may go through midnight."""
    slots = np.roll(np.arange(len(marks)), -int(marks.argmin()))
    return (slots[run] for run in marked_runs(marks[slots]))
