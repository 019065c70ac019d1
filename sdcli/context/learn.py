"""Learning a context from the rows of a first pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sdcli.arrays import Floats
from sdcli.context.context import GROUP, TIME, Context
from sdcli.context.keys import Groups
from sdcli.context.levels import LevelSums, robust_spread
from sdcli.context.patterns import Backfit, Rows, find_patterns, loss
from sdcli.context.seasonal import SeasonalModel
from sdcli.context.terms import Clock, total
from sdcli.errors import InputError
from sdcli.features.feature import FeatureSet
from sdcli.parallel import map_each
from sdcli.stats.asinh import AsinhTransform
from sdcli.stats.quantiles import distinct_counts, quantiles
from sdcli.tables.times.reader import TimeColumn

#: Each call yields all the raw rows again, with their group_and_time.
Chunks = Callable[[], Iterator[tuple[Floats, Floats]]]

_PATTERN_ROWS, _LEAST_GROUP_ROWS = 24_000, 10
# The log-likelihood that a pattern must gain for each row, and that groups must gain in all.
_LEAST_GAIN, _LEAST_TOTAL_GAIN = 0.01, 8.0
# Where many rows are tied, a narrower spread always looks like a gain, and would make every other value odd.
_LEAST_GAIN_AMONG_TIES, _LEAST_SPREAD_AMONG_TIES = 0.1, 0.35
_MOST_IN_ONE_VALUE = 0.8


@dataclass(frozen=True, eq=False)
class _Draft:
    """A feature's patterns in time, while its groups' rows are being summed."""

    feature: int
    transform: AsinhTransform
    fit: Backfit
    by_group: LevelSums
    pooled: LevelSums


def learn_context(
    features: FeatureSet,
    chunks: Chunks,
    groups: Groups | None,
    time: TimeColumn | None,
    rng: np.random.Generator,
    threads: int | None,
) -> Context:
    n_groups = len(groups) if groups else 1
    counts, span = _census(chunks, n_groups)
    if time and span is None:
        raise InputError(f"--time names {time.name!r}, which is blank in every row.")
    context = Context(features, groups, time, span or (0.0, 0.0), ())
    raw, group_and_time = _sample_of_each_group(chunks, counts, rng)
    found = map_each(
        partial(_draft, context, raw, group_and_time, n_groups), features.numeric.tolist(), threads
    )
    drafts = [draft for draft in found if draft]
    for rows, where in chunks():
        map_each(partial(_add, rows, context.clock(where)), drafts, threads)
    usual = map_each(partial(_finished, raw, context.clock(group_and_time)), drafts, threads)
    return replace(context, seasonal=tuple(each for each in usual if each))


def _census(chunks: Chunks, n_groups: int) -> tuple[Floats, tuple[float, float] | None]:
    """Return each group's rows, and the first and the last time, apart from a few stray ones."""
    counts, marks = np.zeros(n_groups), []
    for _, group_and_time in chunks():
        codes, times = group_and_time[:, GROUP], np.sort(group_and_time[:, TIME])
        counts += np.bincount(codes[codes >= 0].astype(np.intp), minlength=n_groups)
        if (times := times[~np.isnan(times)]).size:
            marks.append(
                times[np.linspace(0, len(times) - 1, min(len(times), 2 + len(times) // 16)).astype(int)]
            )
    if not marks:
        return counts, None
    times = np.sort(np.concatenate(marks))
    low, high = quantiles(times, [0.1, 0.9])
    # One row from 1970 must not stretch the history over decades.
    times = times[(times >= low - (high - low)) & (times <= high + (high - low))]
    return counts, (float(times[0]), float(times[-1]))


def _sample_of_each_group(chunks: Chunks, counts: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A uniform sample would starve small groups."""
    wanted = np.maximum(
        _PATTERN_ROWS * counts / max(counts.sum(), 1), max(_LEAST_GROUP_ROWS, _PATTERN_ROWS / 2 / len(counts))
    )
    chances = np.append(
        wanted / np.maximum(counts, 1), [0.0, 0.0]
    )  # the last two are a blank key and a new one
    parts = []
    for raw, group_and_time in chunks():
        chosen = rng.random(len(raw)) < chances[group_and_time[:, GROUP].astype(np.intp)]
        parts.append((raw[chosen], group_and_time[chosen]))
    return np.vstack([raw for raw, _ in parts]), np.vstack([group_and_time for _, group_and_time in parts])


def _draft(
    context: Context, raw: Floats, group_and_time: Floats, n_groups: int, feature: int
) -> _Draft | None:
    filled = ~np.isnan(raw[:, feature])
    values, clock = np.clip(raw[filled, feature], -1e150, 1e150), context.clock(group_and_time[filled])
    distinct, counts = distinct_counts(np.sort(values))
    if len(distinct) <= 2 or counts.max() > _MOST_IN_ONE_VALUE * len(values):
        return None
    # Patterns are sought in whole groups, since a group's level needs its rows.
    some = clock.codes < np.searchsorted(np.cumsum(np.bincount(clock.codes)), 1.6 * _PATTERN_ROWS) + 1
    some_clock = Clock(clock.codes[some], clock.times[some], clock.span)

    def rows_in(transform: AsinhTransform) -> Rows:
        steps = np.diff(transform(distinct[:, None])[:, 0])
        least = max(float(np.sort(steps)[len(steps) // 2]) / 3, 1e-4)
        transformed = transform(values[some, None])[:, 0]
        if counts.max() <= len(values) / 4:
            return Rows(transformed, some_clock, n_groups, least, _LEAST_GAIN)
        least = max(least, _LEAST_SPREAD_AMONG_TIES * robust_spread(transformed - np.median(transformed)))
        return Rows(transformed, some_clock, n_groups, least, _LEAST_GAIN_AMONG_TIES)

    def misfit(transform: AsinhTransform, fit: Backfit) -> float:
        stretch = np.log(np.hypot(values[some] - transform.origin, transform.width) * transform.unit)
        return float(np.mean(fit.losses(fit.errors) + stretch))

    transform, *others = _tamings(np.sort(values))
    fit = find_patterns(rows_in(transform))
    misfits = [misfit(other, Backfit(rows_in(other), tuple(fit.tables))) for other in others]
    if others and min(misfits) < misfit(transform, fit) - 0.01:
        transform = others[int(np.argmin(misfits))]
        fit = find_patterns(rows_in(transform))
    rest = transform(values[:, None])[:, 0] - total(fit.terms, clock)
    by_group = LevelSums(rest, clock.codes, n_groups, fit.rows.least)
    return _Draft(
        feature, transform, fit, by_group, LevelSums(rest, np.zeros_like(clock.codes), 1, fit.rows.least)
    )


def _tamings(values: Floats) -> list[AsinhTransform]:
    """Return the scales on which effects might add up: logarithms, one in between, and the plain numbers."""
    least, low, median, high = quantiles(values, [0.02, 0.05, 0.5, 0.95])
    span = max(high - low, (values[-1] - values[0]) * 1e-6, 1e-150)
    options = [(median, 1e6 * span)]
    if least >= 0 < high:
        positive = values[values > 0]
        logarithm = (0.0, least / 1000 if least > 0 else 2 * quantiles(positive, [0.02])[0])
        bent = [logarithm, (0.0, quantiles(positive, [0.5])[0] / 2)]
        options = bent + options if high > 3 * low else options + bent[:1]
    tamings = []
    for origin, width in options:
        ends = np.arcsinh((np.array([low, median, low + span]) - origin) / max(width, 1e-150))
        tamings.append(
            AsinhTransform(
                *np.array([[origin], [max(width, 1e-150)], [ends[1]], [max(ends[2] - ends[0], 1e-12) / 3.3]])
            )
        )
    return tamings


def _add(raw: Floats, clock: Clock, draft: _Draft) -> None:
    rest = draft.transform(raw[:, [draft.feature]])[:, 0] - total(draft.fit.terms, clock)
    draft.by_group.add(rest, clock.codes)
    draft.pooled.add(rest, np.zeros_like(clock.codes))


def _finished(raw: Floats, clock: Clock, draft: _Draft) -> SeasonalModel | None:
    """Return None for a feature that neither its group nor its time says anything of."""
    fit, effects = draft.fit, total(draft.fit.terms, clock)
    rest = draft.transform(raw[:, [draft.feature]])[:, 0] - effects
    levels, by_group = draft.pooled.levels(), draft.by_group.levels()
    (level, spread), (own_level, own_spread) = levels(np.zeros_like(clock.codes)), by_group(clock.codes, rest)
    gains = (loss(rest - level, spread) - loss(rest - own_level, own_spread))[~np.isnan(rest)]
    has_own_terms = any(shape.n_groups > 1 for shape in fit.tables)
    if has_own_terms or (
        len(by_group.start) > 1 and gains.mean() > 2 * fit.rows.least_gain and gains.sum() > _LEAST_TOTAL_GAIN
    ):
        levels = by_group
    spreads = fit.spreads()
    if not (fit.terms or spreads or levels is by_group):
        return None
    return SeasonalModel(
        draft.feature,
        draft.transform,
        fit.terms,
        spreads,
        levels,
        fit.optimism(),
        robust_spread(effects),
        not (raw[:, draft.feature] < 0).any(),
    )
