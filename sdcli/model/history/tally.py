"""One pass over one batch, past or new, and the figures that come of it."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.model.history.history import Figures, Kind, Watched
from sdcli.model.history.scanner import MOST_CODES
from sdcli.stats.repeats import RepeatCounter
from sdcli.stats.sampling import Reservoir
from sdcli.tables.times.calendar import weekday_of

_SAMPLE_ROWS, _SAMPLE_CELLS = 8192, 1_000_000
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


class Tally:
    """features : the places of the model's features among the columns"""

    def __init__(self, columns: Sequence[Watched], features: Ints, rng: np.random.Generator) -> None:
        self._columns, self._features = columns, features
        self._reservoir = Reservoir(max(256, min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(columns))), rng)
        self.n_rows = 0
        self.blanks = np.zeros(len(columns))
        #: For each column of categories, how often each code occurs. The last stands for all without one.
        self.counts = {
            j: np.zeros(MOST_CODES + 1) for j, each in enumerate(columns) if each.kind is Kind.CATEGORY
        }
        self.repeats = RepeatCounter(), RepeatCounter()
        #: The rows of each known group, and of each weekday.
        self.groups: Ints = np.zeros(0, dtype=int)
        self.weekdays = np.zeros(7)

    def add(self, values: Floats, group_and_time: Floats) -> None:
        gaps = np.isnan(values)
        self.blanks += gaps.sum(axis=0)
        for j, counts in self.counts.items():
            codes = np.minimum(values[~gaps[:, j], j], MOST_CODES).astype(np.intp)
            counts += np.bincount(codes, minlength=len(counts))
        self.repeats[0].add(values)
        self.repeats[1].add(values[:, self._features])
        self._reservoir.add(
            np.column_stack([values, group_and_time, self.n_rows + 1 + np.arange(len(values))])
        )
        self.n_rows += len(values)
        codes, times = group_and_time.T
        rows = np.bincount(codes[codes >= 0].astype(np.intp), minlength=len(self.groups))
        self.groups = rows + np.pad(self.groups, (0, len(rows) - len(self.groups)))
        self.weekdays += np.bincount(weekday_of(times[~np.isnan(times)]).astype(np.intp), minlength=7)

    @property
    def weekday(self) -> int:
        """The weekday of nearly all its rows, or −1."""
        return int(self.weekdays.argmax()) if self.weekdays.max() > 0.8 * self.n_rows else -1

    def sample(self) -> tuple[Floats, Floats, Ints]:
        """Return some rows in random order: their values, their groups and times, and their places from 1."""
        drawn = self._reservoir.sample() if self.n_rows else np.empty((0, len(self._columns) + 3))
        return drawn[:, :-3], drawn[:, -3:-1], drawn[:, -1].astype(np.int64)

    def figures(self) -> Figures:
        """Return the figures that need no other batch. `unseen` and `distance` are left at 0."""
        return figures_of(self.sample()[0], self.blanks / max(self.n_rows, 1))


def figures_of(values: Floats, blank: Floats) -> Figures:
    columns = np.sort(np.where(np.isfinite(values), values, np.nan).T, axis=1)
    columns = np.pad(columns, [(0, 0), (0, 1)], constant_values=np.nan)
    n_filled = np.maximum((~np.isnan(columns)).sum(axis=1), 1)
    places = np.arange(columns.shape[1])
    run_starts = np.maximum.accumulate(np.where(columns != np.roll(columns, 1, axis=1), places, 0), axis=1)
    sizes = np.sort(np.where(columns == 0, np.nan, np.abs(columns)), axis=1)
    return Figures(
        blank=blank,
        unseen=np.zeros(len(blank)),
        top=(places - run_starts + 1).max(axis=1) / n_filled,
        low=_quantile(columns, 0.05),
        median=_quantile(columns, 0.5),
        spread=np.minimum(_quantile(columns, 0.9) / 2 - _quantile(columns, 0.1) / 2, 8e307) * 2,
        size=_quantile(sizes, 0.5),
        whole=(columns == np.floor(columns)).sum(axis=1) / n_filled,
        distance=np.zeros(len(blank)),
    )


def _quantile(columns: Floats, level: float) -> Floats:
    """columns : each in order, with its gaps at the end. An empty one gives 0."""
    places = np.rint(level * np.maximum((~np.isnan(columns)).sum(axis=1) - 1, 0)).astype(np.intp)
    return np.asarray(np.nan_to_num(columns[np.arange(len(columns)), places]))


def distance(values: Floats, seen: Floats, *, ordered: bool = True) -> float:
    """Return how far apart two samples are, from 0 to 1. `seen` is sorted and has no gaps."""
    values = np.sort(values[~np.isnan(values)])
    if not (values.size and seen.size):
        return 0.0
    below, up_to = (
        np.searchsorted(values, values, side) / len(values) - np.searchsorted(seen, values, side) / len(seen)
        for side in _SIDES
    )
    if ordered:
        return float(max(np.abs(below).max(), np.abs(up_to).max()))
    is_first = np.append(True, values[1:] != values[:-1])
    return float(np.maximum(up_to - below, 0)[is_first].sum())
