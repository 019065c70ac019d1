"""A second pass over a reference, which sums up each of its past batches."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from itertools import chain

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.features.feature import FeatureSet
from sdcli.features.left_out import LeftOut, as_category
from sdcli.features.profile import Profile
from sdcli.features.roles import MAX_CATEGORIES
from sdcli.model.baseline import Baseline
from sdcli.model.history.history import Figures, History, Kind, Watched, feature_places
from sdcli.model.history.repeats import RepeatCounter
from sdcli.model.history.scanner import Scanner, non_date
from sdcli.model.history.tally import Tally, distance, figures_of
from sdcli.parallel import ahead
from sdcli.settings import MethodSettings
from sdcli.tables.table import Batch, Table

LEAST_DELIVERIES = 5
_STRETCHES, _LEAST_STRETCH_ROWS = 12, 25
_SAMPLE_ROWS, _SAMPLE_CELLS = 2400, 1_000_000
_MOST_BATCHES = 400


@dataclass(frozen=True, eq=False)
class _Past:
    """One past batch, once its rows are gone."""

    size: int
    figures: Figures
    repeats: list[float]
    counts: dict[int, Floats]
    sample: Floats


def learn_history(table: Table, profile: Profile, features: FeatureSet, settings: MethodSettings) -> History:
    batches = iter(ahead(table.batches()))
    first = next(batches)
    columns = _watched(table, first, profile, features)
    places, rng = feature_places(columns, features), np.random.default_rng([settings.seed, 0x415])
    scanner = Scanner(columns, [column.name for column in columns])
    n_rows = profile.n_rows + profile.n_unused
    n_kept = min(
        settings.reference_limit or _SAMPLE_ROWS, _SAMPLE_ROWS, max(200, _SAMPLE_CELLS // len(columns))
    )
    seen = [np.sort(cells[np.isfinite(cells)]) for cells in profile.sample[:8192].T]

    def closed(tally: Tally) -> _Past:
        values, figures = tally.sample()[0], tally.figures()
        for i, j in enumerate(places.tolist()):
            # The batch is itself a part of what it is compared with.
            apart = distance(values[:, j], seen[i], ordered=not features[i].categories)
            figures.distance[j] = min(1.0, apart / max(1 - tally.n_rows / n_rows, 0.5))
        counts: dict[int, Floats] = {j: np.trim_zeros(each, "b").copy() for j, each in tally.counts.items()}
        kept = values[: -(-n_kept * tally.n_rows // n_rows)].copy()
        return _Past(tally.n_rows, figures, [counter.share for counter in tally.repeats], counts, kept)

    are_deliveries = table.n_deliveries >= LEAST_DELIVERIES
    tallies: dict[int, Tally] = {}
    past: list[_Past] = []
    overall = RepeatCounter(), RepeatCounter()
    for batch, labels in _labelled(chain([first], batches), n_rows, are_deliveries=are_deliveries):
        values = scanner.values(batch)
        overall[0].add(values)
        overall[1].add(values[:, places])
        if are_deliveries and labels[0] not in tallies:
            past += [closed(tallies.pop(label)) for label in list(tallies)]
        for label in np.flatnonzero(np.bincount(labels)).tolist():
            if label not in tallies:
                tallies[label] = Tally(columns, places, rng)
            tallies[label].add(values[labels == label])
    past += [closed(tallies[label]) for label in sorted(tallies)]

    columns = _with_categories(columns, scanner, past, features)
    past = past[-_MOST_BATCHES:]
    sample_batches = np.repeat(np.arange(len(past)), [len(each.sample) for each in past])
    order = rng.permutation(len(sample_batches))[:n_kept]
    return History(
        columns,
        Figures(*np.array([astuple(each.figures) for each in past]).transpose(1, 0, 2).copy()),
        np.array([float(each.size) for each in past]),
        are_deliveries and len(past) >= LEAST_DELIVERIES,
        np.array([*(each.repeats for each in past), [counter.share for counter in overall]]),
        np.vstack([each.sample for each in past])[order],
        sample_batches[order],
    )


def made_up_history(baseline: Baseline) -> History:
    """Return what the rows in a model show, as one past batch."""
    features, numbers = baseline.features, baseline.reference_numbers()
    values = np.tile([np.nan if each.categories else each.fill for each in features], (len(numbers), 1))
    # Undoing the scaling leaves rounding errors, which would hide whole numbers and zeros.
    whole = np.rint(numbers)
    values[:, features.numeric] = np.where(
        np.abs(numbers - whole) < 1e-9 * np.ptp(numbers, axis=0), whole, numbers
    )
    columns = tuple(
        Watched(feature.name, Kind.CATEGORY, categories=feature.categories, counts=feature.counts)
        if feature.categories
        else Watched(feature.name, Kind.NUMBER, float(cells.min()), float(cells.max()))
        for feature, cells in zip(features, values.T, strict=True)
    )
    figures = figures_of(values, np.zeros(len(columns)))
    for j, feature in enumerate(features):
        if feature.categories:
            figures.top[j] = max(feature.counts) / sum(feature.counts)
    past = Figures(*np.array(astuple(figures))[:, None])
    sizes, batches = np.array([float(baseline.n_rows)]), np.zeros(len(values), dtype=int)
    return History(columns, past, sizes, False, np.zeros((2, 2)), values, batches, is_complete=False)


def _watched(table: Table, first: Batch, profile: Profile, features: FeatureSet) -> tuple[Watched, ...]:
    columns = {
        feature.name: Watched(feature.name, Kind.CATEGORY, categories=feature.categories)
        if feature.categories
        else Watched(feature.name, Kind.NUMBER, *np.nan_to_num([low, high]).tolist())
        for feature, low, high in zip(features, profile.moments.low, profile.moments.high, strict=True)
    }
    for name, why in profile.left_out.items():
        if name not in table.roles:  # a batch need not have its history's index or folders
            is_date = why is LeftOut.TIME and non_date(first, name) is None
            columns[name] = Watched(
                name, Kind.CATEGORY if why is LeftOut.TEXT else Kind.DATE if is_date else Kind.OTHER
            )
    return tuple(columns[name] for name in table.names if name in columns)


def _labelled(batches: Iterator[Batch], n_rows: int, *, are_deliveries: bool) -> Iterator[tuple[Batch, Ints]]:
    """Yield each row's past batch: its delivery, or its stretch of the table."""
    n_stretches, start = max(1, min(_STRETCHES, n_rows // _LEAST_STRETCH_ROWS)), 0
    for batch in batches:
        places = start + np.arange(len(batch))
        yield batch, np.full(len(batch), batch.delivery) if are_deliveries else places * n_stretches // n_rows
        start += len(batch)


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
