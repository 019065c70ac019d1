"""Learning a context from the rows of a first pass."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from sdcli.arrays import Floats, Ints
from sdcli.context.context import GROUP, TIME, Context
from sdcli.context.keys import Groups
from sdcli.context.patterns import Backfit, ColumnSample, find_patterns
from sdcli.context.seasonal import SeasonalModel
from sdcli.context.terms import Clock, total
from sdcli.errors import InputError
from sdcli.features.feature import FeatureSet
from sdcli.frozen import frozen
from sdcli.parallel import map_each
from sdcli.stats.asinh import LINEAR_WIDTH, LOG_DEPTH, MOST_UNITS_PER_STEP, AsinhTransform
from sdcli.stats.group_levels import LevelSums
from sdcli.stats.quantiles import MANY_TIES, distinct_counts, quantiles, robust_spread, student_loss
from sdcli.tables.times.holidays import are_holidays
from sdcli.tables.times.reader import TimeColumn

#: Each call yields all the raw rows again, with their groups and times.
Chunks = Callable[[], Iterator[tuple[Floats, Floats]]]

# Patterns are sought in a sample of about this size, with this many rows of each group.
_PATTERN_ROWS, _LEAST_GROUP_ROWS = 24_000, 10
# Very many groups make that sample larger. It is then cut to this, in whole groups.
_MOST_PATTERN_ROWS = 1.6 * _PATTERN_ROWS
# One time in this many is enough to find the history's span.
_ROWS_PER_MARK = 16
# Times that lie beyond these quantiles by the width between them are strays, such as one row from 1970.
_MIDDLE_TIMES = [0.1, 0.9]
# The log-likelihood that a pattern or a transform must gain for each row, and that groups must gain in all.
_LEAST_GAIN, _LEAST_TOTAL_GAIN = 0.01, 8.0
# Where many rows are tied, a narrower spread always looks like a gain, and would make every other value odd.
_LEAST_GAIN_AMONG_TIES, _LEAST_SPREAD_AMONG_TIES = 0.1, 0.35
# A column with more than this share in one value is a flag, and has no level.
_MOST_IN_ONE_VALUE = 0.8
# A column whose values are all but equal still gets this spread, in transformed units.
_LEAST_SPREAD = 1e-4
# The logarithm is tried first where the 95th percentile is this many times the 5th.
_WIDE_RATIO = 3
# The middle 90% of a normal spans this many standard deviations.
_NORMAL_SPAN = 3.3


@frozen(eq=False)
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
    holidays: str | None = None,
) -> Context:
    n_groups = len(groups) if groups else 1
    counts, span = _counts_and_span(chunks, n_groups)
    if time and span is None:
        raise InputError(f"--time names {time.name!r}, which is blank in every row.")
    context = Context(features, groups, time, span or (0.0, 0.0), (), holidays)
    if holidays:
        chunks = partial(_without_holidays, chunks, holidays)
    raw, group_and_time = _sample_of_each_group(chunks, counts, rng)
    found = map_each(
        partial(_draft, context, raw, group_and_time, n_groups), features.numeric.tolist(), threads
    )
    drafts = [draft for draft in found if draft]
    for rows, where in chunks():
        map_each(partial(_add, rows, context.clock(where)), drafts, threads)
    seasonal = map_each(partial(_finished, raw, context.clock(group_and_time)), drafts, threads)
    return replace(context, seasonal=tuple(filter(None, seasonal)))


def _without_holidays(chunks: Chunks, holidays: str) -> Iterator[tuple[Floats, Floats]]:
    """A holiday's values are taken as blank, so that they widen no other day's range."""
    for raw, group_and_time in chunks():
        on_holiday = are_holidays(group_and_time[:, TIME], holidays)
        yield np.where(on_holiday[:, None], np.nan, raw), group_and_time


def _counts_and_span(chunks: Chunks, n_groups: int) -> tuple[Floats, tuple[float, float] | None]:
    """Return each group's rows, and the first and the last time, apart from a few stray ones."""
    counts, marks = np.zeros(n_groups), []
    for _, group_and_time in chunks():
        codes, times = group_and_time[:, GROUP], np.sort(group_and_time[:, TIME])
        counts += np.bincount(codes[codes >= 0].astype(np.intp), minlength=n_groups)
        if (times := times[~np.isnan(times)]).size:
            n_marks = min(len(times), 2 + len(times) // _ROWS_PER_MARK)
            marks.append(times[np.linspace(0, len(times) - 1, n_marks).astype(int)])
    if not marks:
        return counts, None
    times = np.sort(np.concatenate(marks))
    low, high = quantiles(times, _MIDDLE_TIMES)
    times = times[(times >= low - (high - low)) & (times <= high + (high - low))]
    return counts, (float(times[0]), float(times[-1]))


def _sample_of_each_group(chunks: Chunks, counts: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A uniform sample would starve small groups."""
    least = max(_LEAST_GROUP_ROWS, _PATTERN_ROWS / 2 / len(counts))
    wanted = np.maximum(_PATTERN_ROWS * counts / max(counts.sum(), 1), least)
    chances = np.append(wanted / np.maximum(counts, 1), [0.0, 0.0])  # the last two are for BLANK and NEW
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
    ordered = np.sort(values)
    distinct, counts = distinct_counts(ordered)
    if len(distinct) <= 2 or counts.max() > _MOST_IN_ONE_VALUE * len(values):
        return None
    some = clock.codes <= np.searchsorted(np.cumsum(np.bincount(clock.codes)), _MOST_PATTERN_ROWS)
    some_clock = Clock(clock.codes[some], clock.times[some], clock.span)

    def rows_in(transform: AsinhTransform) -> ColumnSample:
        steps = np.diff(transform(distinct))
        least = max(float(np.sort(steps)[len(steps) // 2]) / MOST_UNITS_PER_STEP, _LEAST_SPREAD)
        transformed = transform(values[some])
        if counts.max() <= MANY_TIES * len(values):
            return ColumnSample(transformed, some_clock, n_groups, least, _LEAST_GAIN)
        least = max(least, _LEAST_SPREAD_AMONG_TIES * robust_spread(transformed - np.median(transformed)))
        return ColumnSample(transformed, some_clock, n_groups, least, _LEAST_GAIN_AMONG_TIES)

    def loss_in_own_units(transform: AsinhTransform, fit: Backfit) -> float:
        log_jacobian = np.log(np.hypot(values[some] - transform.origin, transform.width) * transform.unit)
        return float(np.mean(fit.losses(fit.errors) + log_jacobian))

    transform, *others = _candidate_transforms(ordered)
    fit = find_patterns(rows_in(transform))
    losses = [loss_in_own_units(other, Backfit(rows_in(other), tuple(fit.tables))) for other in others]
    if others and min(losses) < loss_in_own_units(transform, fit) - _LEAST_GAIN:
        transform = others[int(np.argmin(losses))]
        fit = find_patterns(rows_in(transform))
    rest, least = transform(values) - total(fit.terms, clock), fit.rows.least_spread
    by_group = LevelSums(rest, clock.codes, n_groups, least)
    return _Draft(feature, transform, fit, by_group, LevelSums(rest, np.zeros_like(clock.codes), 1, least))


def _candidate_transforms(values: Floats) -> list[AsinhTransform]:
    """Return the scales on which effects might add up: logarithms, one in between, and the plain numbers."""
    least, low, median, high = quantiles(values, [0.02, 0.05, 0.5, 0.95])
    span = max(high - low, (values[-1] - values[0]) * 1e-6, 1e-150)

    def transform(origin: float, width: float) -> AsinhTransform:
        width = max(width, 1e-150)
        start, centre, end = np.arcsinh((np.array([low, median, low + span]) - origin) / width)
        unit = max(end - start, 1e-12) / _NORMAL_SPAN
        return AsinhTransform(*np.array([[origin], [width], [centre], [unit]]))

    linear = transform(median, LINEAR_WIDTH * span)
    if least < 0 or high <= 0:
        return [linear]
    least_positive, median_positive = quantiles(values[values > 0], [0.02, 0.5])
    logarithm = transform(0.0, least / LOG_DEPTH if least > 0 else 2 * least_positive)
    if high > _WIDE_RATIO * low:
        return [logarithm, transform(0.0, median_positive / 2), linear]
    return [linear, logarithm]


def _add(raw: Floats, clock: Clock, draft: _Draft) -> None:
    rest = draft.transform(raw[:, draft.feature]) - total(draft.fit.terms, clock)
    draft.by_group.add(rest, clock.codes)
    draft.pooled.add(rest, np.zeros_like(clock.codes))


def _finished(raw: Floats, clock: Clock, draft: _Draft) -> SeasonalModel | None:
    """Return None for a feature that neither its group nor its time says anything of."""
    fit, values, effects = draft.fit, raw[:, draft.feature], total(draft.fit.terms, clock)
    uses_groups = _groups_differ(draft, draft.transform(values) - effects, clock.codes)
    spreads = fit.spreads()
    if not (fit.terms or spreads or uses_groups):
        return None
    levels = (draft.by_group if uses_groups else draft.pooled).levels()
    return SeasonalModel(
        draft.feature,
        draft.transform,
        fit.terms,
        spreads,
        levels,
        fit.optimism(),
        robust_spread(effects),
        never_negative=not (values < 0).any(),
    )


def _groups_differ(draft: _Draft, rest: Floats, codes: Ints) -> bool:
    """Whether a group has a pattern of its own, or its other rows predict a row better than all rows do."""
    if any(shape.n_groups > 1 for shape in draft.fit.tables):
        return True
    level, spread = draft.pooled.levels()(np.zeros_like(codes))
    own_level, own_spread = draft.by_group.levels()(codes, rest)
    gains = (student_loss(rest - level, spread) - student_loss(rest - own_level, own_spread))[~np.isnan(rest)]
    is_gain = gains.mean() > 2 * draft.fit.rows.least_gain and gains.sum() > _LEAST_TOTAL_GAIN
    return bool(draft.fit.rows.n_groups > 1 and is_gain)
