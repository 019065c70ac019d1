"""A second pass over a reference, which sums up each of its past batches."""

from collections import deque
from dataclasses import astuple, dataclass, replace
from itertools import chain

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.features.columns import MAX_CATEGORIES
from sdcli.features.feature import FeatureSet
from sdcli.features.left_out import LeftOut, as_category
from sdcli.model.baseline import Baseline
from sdcli.model.first_pass import FirstPass
from sdcli.model.history.history import Figures, History, Kind, Watched, adjusted_values, feature_places
from sdcli.model.history.routine import RECENT, RoutineFinder
from sdcli.model.history.scanner import Scanner, non_date
from sdcli.model.history.tally import Tally, distance, figures_of
from sdcli.parallel import ahead
from sdcli.settings import MethodSettings
from sdcli.stats.repeats import RepeatCounter
from sdcli.tables.table import Chunk, Table

LEAST_DELIVERIES = 5
_STRETCHES, _LEAST_STRETCH_ROWS = 12, 25
_SAMPLE_ROWS, _SAMPLE_CELLS = 2400, 1_000_000
_MOST_BATCHES = 400


@dataclass(eq=False)
class _Past:
    """One past batch, once its rows are gone."""

    size: int
    figures: Figures
    repeats: list[float]
    counts: dict[int, Floats]
    sample: Floats
    adjusted: Floats
    weekday: int


class _Recorder:
    """Keeps a tally for each past batch that is still being read, and a summary of each that is done."""

    def __init__(
        self, columns: tuple[Watched, ...], first: FirstPass, features: FeatureSet, settings: MethodSettings
    ) -> None:
        self._columns, self._features, self._context = columns, features, first.context
        self._places, self._rng = (
            feature_places(columns, features),
            np.random.default_rng([settings.seed, 0x415]),
        )
        self._n_rows = first.profile.n_rows + first.profile.n_unused
        self._n_kept = min(
            settings.reference_limit or _SAMPLE_ROWS, _SAMPLE_ROWS, max(200, _SAMPLE_CELLS // len(columns))
        )
        self._seen = [np.sort(cells[np.isfinite(cells)]) for cells in first.adjusted.sample[:8192].T]
        self._tallies: dict[int, Tally] = {}
        self._overall = RepeatCounter(), RepeatCounter()
        self._routine = RoutineFinder(
            len(first.context.groups) if first.context and first.context.groups else 0
        )
        self._recent_groups: deque[Ints] = deque(maxlen=RECENT)
        self.past: list[_Past] = []

    def add(self, values: Floats, group_and_time: Floats, labels: Ints) -> None:
        self._overall[0].add(values)
        self._overall[1].add(values[:, self._places])
        self._routine.add(group_and_time)
        for label in np.flatnonzero(np.bincount(labels)).tolist():
            if label not in self._tallies:
                self._tallies[label] = Tally(self._columns, self._places, self._rng)
            self._tallies[label].add(values[labels == label], group_and_time[labels == label])

    def close(self, apart_from: int | None = None) -> None:
        for label in sorted(label for label in self._tallies if label != apart_from):
            self.past.append(self._summary(self._tallies.pop(label)))

    def history(self, columns: tuple[Watched, ...], *, are_deliveries: bool) -> History:
        past = self.past[-_MOST_BATCHES:]
        sample_batches = np.repeat(np.arange(len(past)), [len(each.sample) for each in past])
        order = self._rng.permutation(len(sample_batches))[: self._n_kept]
        routine = None
        if self._context:
            adjusted, weekdays = (
                np.vstack([each.adjusted for each in past])[order],
                np.array([each.weekday for each in past]),
            )
            routine = self._routine.routine(adjusted, weekdays, self._recent_groups)
        return History(
            columns,
            Figures(*np.array([astuple(each.figures) for each in past]).transpose(1, 0, 2).copy()),
            np.array([float(each.size) for each in past]),
            are_deliveries and len(past) >= LEAST_DELIVERIES,
            np.array([*(each.repeats for each in past), [counter.share for counter in self._overall]]),
            np.vstack([each.sample for each in past])[order],
            sample_batches[order],
            routine,
        )

    def _summary(self, tally: Tally) -> _Past:
        (values, group_and_time, _), figures = tally.sample(), tally.figures()
        adjusted = (
            adjusted_values(values, group_and_time, self._columns, self._context, own=True)
            if self._context
            else values
        )
        for i, j in enumerate(self._places.tolist()):
            apart = distance(adjusted[:, j], self._seen[i], ordered=not self._features[i].categories)
            # The batch is itself a part of what it is compared with.
            figures.distance[j] = min(1.0, apart / max(1 - tally.n_rows / self._n_rows, 0.5))
        self._recent_groups.append(tally.groups)
        counts: dict[int, Floats] = {j: np.trim_zeros(each, "b").copy() for j, each in tally.counts.items()}
        n_kept, repeats = (
            -(-self._n_kept * tally.n_rows // self._n_rows),
            [counter.share for counter in tally.repeats],
        )
        return _Past(
            tally.n_rows,
            figures,
            repeats,
            counts,
            values[:n_kept].copy(),
            adjusted[:n_kept].copy(),
            tally.weekday,
        )


def learn_history(table: Table, first: FirstPass, features: FeatureSet, settings: MethodSettings) -> History:
    chunks = iter(ahead(table.chunks()))
    head = next(chunks)
    columns = _watched(table, head, first, features)
    scanner, recorder = (
        Scanner(columns, [column.name for column in columns], first.context),
        _Recorder(columns, first, features, settings),
    )
    are_deliveries, start = table.n_deliveries >= LEAST_DELIVERIES, 0
    for chunk in chain([head], chunks):
        values, group_and_time = scanner.read(chunk)
        if are_deliveries:
            recorder.close(apart_from=chunk.delivery)
            recorder.add(values, group_and_time, np.full(len(chunk), chunk.delivery))
        else:
            recorder.add(
                values, group_and_time, _stretches(first, start + np.arange(len(chunk)), group_and_time[:, 1])
            )
        start += len(chunk)
    recorder.close()
    return recorder.history(
        _with_categories(columns, scanner, recorder.past, features), are_deliveries=are_deliveries
    )


def made_up_history(baseline: Baseline) -> History:
    """Return what the rows in a model show, as one past batch."""
    features = baseline.features
    values = np.where([bool(each.categories) for each in features], np.nan, baseline.reference_rows())
    columns = tuple(
        Watched(feature.name, Kind.CATEGORY, categories=feature.categories, counts=feature.counts)
        if feature.categories
        else Watched(feature.name, Kind.NUMBER, float(np.nanmin(cells)), float(np.nanmax(cells)))
        for feature, cells in zip(features, values.T, strict=True)
    )
    figures = figures_of(values, np.zeros(len(columns)))
    for j, feature in enumerate(features):
        if feature.categories:
            figures.top[j] = max(feature.counts) / sum(feature.counts)
    past = Figures(*np.array(astuple(figures))[:, None])
    sizes, chunks = np.array([float(baseline.n_rows)]), np.zeros(len(values), dtype=int)
    return History(columns, past, sizes, False, np.zeros((2, 2)), values, chunks, is_complete=False)


def _watched(table: Table, head: Chunk, first: FirstPass, features: FeatureSet) -> tuple[Watched, ...]:
    profile = first.profile
    columns = {
        feature.name: Watched(feature.name, Kind.CATEGORY, categories=feature.categories)
        if feature.categories
        else Watched(feature.name, Kind.NUMBER, *np.nan_to_num([low, high]).tolist())
        for feature, low, high in zip(features, profile.moments.low, profile.moments.high, strict=True)
    }
    for name, why in profile.left_out.items():
        if name not in table.roles:  # a batch need not have its history's index or folders
            is_date = why is LeftOut.TIME and non_date(head, name) is None
            columns[name] = Watched(
                name, Kind.CATEGORY if why is LeftOut.TEXT else Kind.DATE if is_date else Kind.OTHER
            )
    if first.context:
        columns |= {name: Watched(name, Kind.KEY) for name in first.context.settings.names}
    return tuple(columns[name] for name in table.names if name in columns)


def _stretches(first: FirstPass, places: Ints, times: Floats) -> Ints:
    """Return each row's stretch of the table, by its time if it has one, or else by its place."""
    n_rows = first.profile.n_rows + first.profile.n_unused
    n_stretches = max(1, min(_STRETCHES, n_rows // _LEAST_STRETCH_ROWS))
    by_place = places * n_stretches // n_rows
    if first.times is None or not (known := np.sort(first.times[~np.isnan(first.times)][:8192])).size:
        return by_place
    cuts = known[np.arange(1, n_stretches) * len(known) // n_stretches]
    return np.where(np.isnan(times), by_place, np.searchsorted(cuts, times, "right"))


def _with_categories(
    columns: tuple[Watched, ...], scanner: Scanner, past: list[_Past], features: FeatureSet
) -> tuple[Watched, ...]:
    """Count the categories, and set each batch's `unseen`. Text that hardly recurs is no category."""
    counted, scored = list(columns), set(features.names)
    for j in past[0].counts:
        name, categories = columns[j].name, tuple(scanner.codes[j])
        width = max(len(categories), *(len(each.counts[j]) for each in past))
        counts = np.array([np.pad(each.counts[j], (0, width - len(each.counts[j]))) for each in past])
        total = counts.sum(axis=0)
        recurs = width <= MAX_CATEGORIES and (total == 1).sum() <= 0.25 * total.sum()
        if name not in scored and (not recurs or as_category(name, categories)):
            counted[j] = Watched(name, Kind.OTHER)
            continue
        counted[j] = replace(
            columns[j], categories=categories, counts=tuple(map(int, total[: len(categories)]))
        )
        for each, own in zip(past, counts, strict=True):
            each.figures.unseen[j] = own[own == total].sum() / each.size if len(past) > 1 else 0.0
    return tuple(counted)
