"""How many rows each group of --by had in each recent batch."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.fields import bounded, flag, texts
from sdcli.frozen import frozen
from sdcli.history.limits import RECENT, Figure
from sdcli.history.metric import Metric, Scan
from sdcli.history.metrics.calendar import time_of
from sdcli.history.rows import Rows, hashes_of
from sdcli.history.store import History, PastBatch
from sdcli.section import Section
from sdcli.stats.repeats import row_hashes
from sdcli.tables.times.calendar import weekday_of
from sdcli.text import shortened

# The largest so many groups are followed, which bounds the model's size.
_MOST_GROUPS = 10_000
# A group is regular if it was in each of the last so many batches on its weekdays, and those are at least so
# many.
_LATEST, _LEAST_BATCHES = 14, 5
# A count of chance arrivals has a variance as large as its mean. Steady groups have less than this share of
# it.
_STEADY = 0.25


@frozen(eq=False)
class GroupCounts:
    """hashes, names : each group's
    counts : (n_batches, n_groups)
    weekdays : each batch's from 0 for Monday, or −1 if it has several
    seen_on : (7, n_groups), whether the group has had a row on each weekday
    are_steady : they send about as many rows each time, so that even one row's absence is no chance
    """

    hashes: Floats
    names: tuple[str, ...]
    counts: Floats
    weekdays: Floats
    seen_on: Bools
    are_steady: bool = False

    @classmethod
    def read(cls, section: Section) -> "GroupCounts":
        names, arrays = texts(section.header["names"]), section.arrays
        weekdays = bounded(arrays["weekdays"], arrays["weekdays"].size, least=-1, most=6)
        counts = bounded(arrays["counts"], len(weekdays), len(names), least=0)
        return cls(
            bounded(arrays["hashes"], len(names)),
            names,
            counts,
            weekdays,
            bounded(arrays["seen on"], 7, len(names)) > 0,
            flag(section.header["steady"]),
        )

    @property
    def is_open(self) -> Bools:
        """(7, n_groups). Of a weekday that no batch has had, nothing is known."""
        return np.asarray(self.seen_on | ~self.seen_on.any(axis=1, keepdims=True))

    @property
    def was_due(self) -> Bools:
        """(n_batches, n_groups)"""
        return np.asarray((self.weekdays[:, None] < 0) | self.is_open[self.weekdays.astype(np.intp)])

    def regular_shares(self) -> Floats:
        """Return each group's share of the rows on its weekdays, or 0 if it is not regular."""
        counts, due = self.counts[-_LATEST:], self.was_due[-_LATEST:]
        is_regular = ((counts > 0) | ~due).all(axis=0) & (due.sum(axis=0) >= _LEAST_BATCHES)
        return np.asarray(is_regular * counts.sum(axis=0) / np.maximum(counts.sum(axis=1) @ due, 1))

    def scatter(self) -> float:
        """Return the variance of the regular groups' counts over their mean, if they make up most rows."""
        counts, shares = self.counts[-_LATEST:], self.regular_shares()
        expected = shares * counts.sum(axis=1, keepdims=True) * self.was_due[-_LATEST:]
        n_regular = counts[:, shares > 0].sum()
        return (
            float(((counts - expected)[:, shares > 0] ** 2).sum() / n_regular)
            if 2 * n_regular > counts.sum()
            else np.inf
        )

    def write(self) -> Section:
        arrays = {
            "hashes": self.hashes,
            "counts": self.counts,
            "weekdays": self.weekdays,
            "seen on": self.seen_on * 1.0,
        }
        return Section({"names": self.names, "steady": self.are_steady}, arrays)


class GroupSizes(Metric):
    name = "groups"

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self.columns = scan.group_columns
        self.past = GroupCounts.read(self.memory[""]) if self.memory else None
        #: By group, its rows on each weekday and then those without a time.
        self.rows: dict[float, Floats] = {}
        self.weekday = -1.0
        self._names: dict[float, str] = {}

    def add(self, rows: Rows) -> None:
        keys = rows.values[:, self.columns]
        if not self.columns or not (filled := ~np.isnan(keys).any(axis=1)).any():
            return
        hashes, first, which = np.unique(group_hashes(keys[filled]), return_index=True, return_inverse=True)
        weekdays = np.nan_to_num(weekday_of(rows.group_and_time[filled, 1]), nan=7).astype(np.intp)
        counts = np.bincount(8 * which + weekdays, minlength=8 * len(hashes)).reshape(-1, 8)
        for group, key, each in zip(hashes.tolist(), keys[filled][first].tolist(), counts, strict=True):
            if group in self.rows:
                self.rows[group] += each
            elif all(cell in self.scan.texts for cell in key):
                self.rows[group] = each * 1.0
                self._names[group] = group_name(
                    [self.scan.layout.columns[j].name for j in self.columns],
                    [self.scan.texts[cell] for cell in key],
                )

    def figures(self, sample: Rows, n_rows: int) -> dict[Figure, Floats | float]:
        self.weekday = float(np.nan_to_num(weekday_of(np.array(time_of(sample, self.scan))), nan=-1))
        return {}

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        if not self.rows:
            return memory
        none = GroupCounts(np.empty(0), (), np.empty((0, 0)), np.empty(0), np.empty((7, 0), dtype=bool))
        past = GroupCounts.read(memory[""]) if memory else none
        names = dict(zip(past.hashes.tolist(), past.names, strict=True)) | self._names
        now = np.array([self.rows.get(group, np.zeros(8)) for group in names])
        added = [(0, 0), (0, len(names) - len(past.names))]
        counts = np.vstack([np.pad(past.counts, added), now.sum(axis=1)])[-RECENT:]
        seen_on = np.pad(past.seen_on, added) | (now[:, :7].T > 0)
        kept = np.argsort(-counts.sum(axis=0), kind="stable")[: min(_MOST_GROUPS, counts.any(axis=0).sum())]
        weekdays, every = np.append(past.weekdays, self.weekday)[-RECENT:], list(names.values())
        groups = GroupCounts(
            np.array(list(names))[kept],
            tuple(every[k] for k in kept),
            counts[:, kept],
            weekdays,
            seen_on[:, kept],
        )
        numbers = _numbers(memory[""], self.scan.history) if memory else np.empty(0)
        section = replace(groups, are_steady=groups.scatter() < _STEADY).write()
        section.arrays["numbers"] = np.append(numbers, record.number)[-RECENT:] * 1.0
        return {"": section}

    @classmethod
    def forget(cls, section: Section, gone: Collection[int], history: History) -> Section:
        numbers = _numbers(section, history)
        kept = ~np.isin(numbers, list(gone))
        by_batch = {name: section.arrays[name][kept] for name in ("counts", "weekdays")}
        return Section(section.header, section.arrays | by_batch | {"numbers": numbers[kept] * 1.0})


def _numbers(section: Section, history: History) -> Ints:
    with_rows = [batch for batch in history.batches if batch.n_rows]
    return history.numbers_in(section, len(section.arrays["counts"]), with_rows)


def group_hashes(keys: Floats) -> Floats:
    """keys : (n, n_by), the hashes of the cells"""
    return np.asarray(row_hashes(keys) >> np.uint64(11), dtype=float)


def hashes_of_groups(keys: Iterable[Sequence[str]]) -> Floats:
    """keys : for each column of --by, every group's cell"""
    return group_hashes(np.column_stack([hashes_of(cells) for cells in keys]))


def group_name(by: list[str], cells: list[str]) -> str:
    return ", ".join(f"{name} {shortened(cell, 40)}" for name, cell in zip(by, cells, strict=True))
