"""One reading is far from what the rows before it foretell.

It needs no level from the history, so it hears as well a year after the fit. Its limits are those of a
typical fortnight, so no outage or holiday of the past hides the next.
"""

from dataclasses import replace

import numpy as np

from sdcli.arrays import Bools, Floats, Ints
from sdcli.fields import bounded, number
from sdcli.frozen import frozen
from sdcli.section import Section, prefixed
from sdcli.series.course import Course
from sdcli.series.evidence import SeriesEvidence
from sdcli.series.readings import ranks_in_groups
from sdcli.series.signals import Signals
from sdcli.series.special_days import SpecialDays
from sdcli.stats.quantiles import column_counts, column_quantiles
from sdcli.stats.trailing import RunningSums, lagged, trailing_medians
from sdcli.tables.times.calendar import SUNDAY, WEEK
from sdcli.tables.times.holidays import are_holidays

#: A row is flagged from so many spreads. Normal errors get there once in 150,000 rows.
LEAST_SPREADS = 4.5
# And from so many times the largest error of a typical stretch of time, which allows for heavy tails.
_FARTHER = 2.2
# A stretch is a fortnight, but has at least so many rows, and a series at least so many stretches.
_STRETCH, _STRETCH_ROWS, _LEAST_STRETCHES = 2 * WEEK, 14, 5
# A day that falls to nothing must rank above one that is halved, also where no window sees either.
_LIFT = 0.25
# One of many series is far out by chance every night. Limits grow by this share for each tenfold.
_PER_TENFOLD = 0.2
# There are three forecasts: the row before; the median of so many rows, which an outage of some days does not
# move; and the median of the whole history, which stands in where that is not known.
MEDIAN_ROWS = 21
_LAST, _RECENT, _WHOLE = range(3)
# A median moves once an incident has half of its rows. At least so many of those have been flagged by then.
_LEAST_LASTING = 7
# A forecast still holds after a pause of its own rows and so many more, as over a long weekend.
_PAUSE_STEPS = 3
# Two in three normal errors lie within about one standard deviation.
_SHARE = 0.68
# New rows have larger errors than those that were learned from, by this over the number of those. Fewer
# than two weeks of them give no spread.
_OPTIMISM_ROWS, _LEAST_ERRORS = 15, 14
# A spread grows where the last so many errors were large. Each of those counts as at most so many spreads, so
# that an incident hardly does.
_SPREAD_ROWS, _MOST_SPREADS = 28, 4.0


@frozen(eq=False)
class Expectation:
    """Of one forecast. Each has shape (n, d), on the scale of `Course.levels`.

    lows, highs : where the reading is expected. They differ on a special day.
    spreads : of the errors in the history
    growth : how many times larger the last errors were, and at least 1
    """

    lows: Floats
    highs: Floats
    errors: Floats
    spreads: Floats
    growth: Floats


@frozen(eq=False)
class Forecast(SeriesEvidence):
    """middles : (n_groups, d), the median level
    spreads : (3, n_groups, 7, d), of each forecast's errors on each weekday, or 0 where it cannot judge
    limits : (3, 2, n_groups, d), in spreads, below and above
    """

    course: Course
    special: SpecialDays
    middles: Floats
    spreads: Floats
    limits: Floats
    lift: float = _LIFT

    name = "forecast"
    sure = 1.0

    @classmethod
    def learn(cls, signals: Signals, steps: Floats) -> "Forecast":
        """signals : of the readings that the model keeps
        steps : each group's usual step in time
        """
        course = Course.learn(signals, steps)
        levels, groups, n_groups = course.levels(signals), signals.block.groups, len(steps)
        middles = column_quantiles(levels, groups, n_groups, 0.5)
        special = SpecialDays.none()
        if course.by_day.any():
            errors = levels - _median_before(levels, MEDIAN_ROWS, signals, steps)
            errors[~course.by_day[groups]] = np.nan
            special = SpecialDays.learn(
                errors, column_quantiles(np.abs(errors), groups, n_groups, _SHARE), signals
            )

        forecast = cls(course, special, middles, np.ones((3, *course.weekdays.shape)), np.empty(0))
        is_judged = _moves(signals, n_groups)[:, None]
        spreads = [_spreads(each, course, signals) * is_judged for each in forecast._expectations(signals)]
        forecast = replace(forecast, spreads=np.array(spreads))
        limits = np.array([_limits(each, groups, steps) for each in forecast._expectations(signals)])
        return replace(forecast, limits=limits * (1 + _PER_TENFOLD * np.log10(middles.size)))

    def figures(self, signals: Signals) -> Floats:
        """Return each cell's error over its limit, with its sign, by the forecast that it misses most."""
        ratios = self._ratios(self._expectations(signals), signals)
        highest, lowest = np.fmax.reduce(ratios), np.fmin.reduce(ratios)
        return np.asarray(np.where(highest > -lowest, highest, lowest))

    def ratios(self, figures: Floats, folds: Ints, threads: int | None) -> Floats:
        return np.asarray(np.fmax.reduce(np.abs(figures), axis=1))

    def expected(self, signals: Signals, row: int, feature: int) -> tuple[float, float]:
        """Return the range of two spreads around a flagged cell's forecast, in the column's unit."""
        found, cell = self._expectations(signals), (row, feature)
        missed = found[int(np.nanargmax(np.abs(self._ratios(found, signals)[:, row, feature])))]
        margin = 2 * missed.spreads[cell] * missed.growth[cell]
        ends = np.array([missed.lows[cell] - margin, missed.highs[cell] + margin])
        low, high = self.course.values_at(ends, signals, row, feature).tolist()
        return low, high

    def save(self) -> Section:
        arrays = {"middles": self.middles, "spreads": self.spreads, "limits": self.limits}
        return Section(
            {"lift": self.lift},
            arrays | prefixed("course", self.course.save()) | prefixed("special", self.special.save()),
        )

    @classmethod
    def load(cls, section: Section, n_groups: int, d: int) -> "Forecast":
        arrays = section.arrays
        return cls(
            Course.load(section.under("course"), n_groups, d),
            SpecialDays.load(section.under("special")),
            bounded(arrays["middles"], n_groups, d, least=-1e200, most=1e200),
            bounded(arrays["spreads"], 3, n_groups, 7, d, least=0, most=1e200),
            bounded(arrays["limits"], 3, 2, n_groups, d, least=1, most=np.inf),
            number(section.header["lift"], 0, 1),
        )

    def _expectations(self, signals: Signals) -> list[Expectation]:
        levels, groups = self.course.levels(signals), signals.block.groups
        below, above = self._allowances(signals)
        is_ordinary = (below == 0) & (above == 0)
        ordinary = np.where(is_ordinary, levels, np.nan)
        forecasts = [_median_before(ordinary, n, signals, self.course.steps) for n in (1, MEDIAN_ROWS)]
        days, found = (groups, signals.block.weekdays), []
        for forecast, saved in zip([*forecasts, self.middles[groups]], self.spreads, strict=True):
            spreads = np.where(saved > 0, saved, np.nan)[days]
            lows, highs = forecast + below, forecast + above
            errors = levels - np.clip(levels, lows, highs)
            sizes = np.where(
                is_ordinary, np.minimum(np.abs(errors), _MOST_SPREADS * spreads) / spreads, np.nan
            )
            growth = lagged(RunningSums(sizes).mean([_SPREAD_ROWS]), 1)
            growth[signals.ages < _SPREAD_ROWS] = np.nan
            found.append(Expectation(lows, highs, errors, spreads, np.fmax(growth, 1)))
        return found

    def _allowances(self, signals: Signals) -> tuple[Floats, Floats]:
        """A holiday may also be like a Sunday."""
        below, above = self.special.allowances(signals)
        block, course = signals.block, self.course
        rows = np.flatnonzero(are_holidays(block.clocks, signals.habits.context.holidays))
        groups = block.groups[rows]
        day_off = course.weekdays[groups, SUNDAY] - course.weekdays[groups, signals.block.weekdays[rows]]
        if closed := signals.habits.closed:
            day_off[closed.weekdays[groups, SUNDAY]] = -np.inf
        below[rows] = np.minimum(below[rows], day_off)
        above[rows] = np.maximum(above[rows], day_off)
        return below, above

    def _ratios(self, found: list[Expectation], signals: Signals) -> Floats:
        """Return each forecast's errors over their limits, shape (3, n, d). NaN is no verdict."""
        errors = np.array([each.errors for each in found])
        below, above = self.limits[:, :, signals.block.groups].swapaxes(0, 1)
        with np.errstate(over="ignore"):
            ratios = errors / np.array([each.spreads for each in found]) / np.where(errors < 0, below, above)
        ratios[_WHOLE][~np.isnan(errors[_RECENT])] = np.nan
        by_median = np.where(np.isnan(ratios[_RECENT]), ratios[_WHOLE], ratios[_RECENT])
        ratios[_LAST][_is_step_back(errors, ratios[_LAST], by_median)] = np.nan
        ratios[:, _is_recovery(found, by_median, signals.ages)] = np.nan
        return np.asarray(ratios / np.array([each.growth for each in found]))


def _is_step_back(errors: Floats, by_step: Floats, by_median: Floats) -> Bools:
    """The step back from an odd row is large too, but it ends nearer to the median.

    by_step, by_median : the errors over their limits
    """
    steps = errors[_LAST]
    from_median = np.where(np.isnan(errors[_RECENT]), errors[_WHOLE], errors[_RECENT])
    # Half of a large step away can make a large one back, with the noise of both rows.
    has_left = _n_opposite(2 * by_step, steps, MEDIAN_ROWS) > 0
    has_left |= _n_opposite(by_median, steps, MEDIAN_ROWS) > 0
    return np.asarray(has_left & (np.sign(steps) * from_median < np.abs(steps) / 2))


def _is_recovery(found: list[Expectation], by_median: Floats, ages: Ints) -> Bools:
    """An incident that lasts takes the median with it. The way back to the level before is no new one."""
    n_rows, recent = 2 * MEDIAN_ROWS, found[_RECENT]
    has_left = _n_opposite(by_median, recent.errors, n_rows) >= _LEAST_LASTING
    from_before = recent.errors + recent.lows - lagged(recent.lows, n_rows)
    from_before = np.where((ages < n_rows + MEDIAN_ROWS)[:, None], found[_WHOLE].errors, from_before)
    return np.asarray(has_left & (np.abs(from_before) < np.abs(recent.errors) / 2))


def _n_opposite(ratios: Floats, errors: Floats, n_rows: int) -> Floats:
    """Count the last rows that were past their limit on the other side than each of these errors."""
    n_low, n_high = (RunningSums(beyond * 1.0).sums(n_rows) for beyond in (ratios < -1, ratios > 1))
    return np.where(errors > 0, n_low, n_high)


def _median_before(levels: Floats, n_rows: int, signals: Signals, steps: Floats) -> Floats:
    medians = lagged(trailing_medians(levels, n_rows) if n_rows > 1 else levels, 1)
    is_stale = signals.block.elapsed > (n_rows + _PAUSE_STEPS) * steps[signals.block.groups]
    medians[is_stale | (signals.ages < n_rows)] = np.nan
    return medians


def _moves(signals: Signals, n_groups: int) -> Bools:
    """Where most rows repeat the one before, as among rare events, errors have no spread to speak of."""
    values = signals.adjusted.values
    before = lagged(values, 1)
    changes = np.where(np.isnan(values) | np.isnan(before), np.nan, values != before)
    return column_quantiles(changes, signals.block.groups, n_groups, 0.5) > 0


def _spreads(found: Expectation, course: Course, signals: Signals) -> Floats:
    """A weekday may be less regular than the others. Its few rows could not show that it is more so."""
    groups, n_groups = signals.block.groups, len(course.steps)
    sizes = np.where(found.lows == found.highs, np.abs(found.errors), np.nan)
    overall = column_quantiles(sizes, groups, n_groups, _SHARE)
    counts = column_counts(~np.isnan(sizes), groups, n_groups)
    factors = (counts >= _LEAST_ERRORS) * (1 + _OPTIMISM_ROWS / np.maximum(counts, 1))
    return np.asarray(
        np.maximum(course.of_weekdays(sizes, signals, _SHARE), overall[:, None]) * factors[:, None]
    )


def _limits(found: Expectation, groups: Ints, steps: Floats) -> Floats:
    most_rows = np.bincount(groups, minlength=len(steps)) / _LEAST_STRETCHES
    rows_in_stretch = _STRETCH / np.maximum(steps, 1e-9)
    lengths = np.ceil(np.maximum(np.minimum(rows_in_stretch, most_rows), _STRETCH_ROWS))
    starts = np.flatnonzero(ranks_in_groups(groups) % lengths[groups] == 0)
    with np.errstate(over="ignore"):
        errors = np.clip(found.errors / found.spreads / found.growth, -1e100, 1e100)
    largest = [np.fmax.reduceat(sign * errors, starts) for sign in (-1, 1)]
    typical = np.array([column_quantiles(each, groups[starts], len(steps), 0.5) for each in largest])
    return np.asarray(np.maximum(_FARTHER * typical, LEAST_SPREADS))
