"""One column's expected value and spread, for any group and time."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.context.terms import Clock, Cycle, Term, total
from sdcli.frozen import frozen
from sdcli.stats.asinh import AsinhTransform
from sdcli.stats.group_levels import Levels

# Residuals stop here, so that their squares and sums stay finite.
_FARTHEST = 1e9
# A trend goes on at its slope over this last share of the history.
_RECENT = 0.4
# Straight and compound growth look alike at first, so a slope is known to one part in this many at best.
_SLOPE_PRECISION = 10


@frozen(eq=False)
class SeasonalModel:
    """transformed value = the sum of `terms` + exp(the sum of `spreads`) · error + its group's level

    feature : its place among the features
    optimism : how much larger the errors of new rows are than those of the rows that `terms` were fitted to
    pattern_spread : what `terms` explain, which a row without a time is also allowed
    """

    feature: int
    transform: AsinhTransform
    terms: tuple[Term, ...]
    spreads: tuple[Term, ...]
    levels: Levels
    optimism: float
    pattern_spread: float
    never_negative: bool

    @property
    def cycles(self) -> list[Cycle]:
        found = {term.shape.cycle for term in self.terms + self.spreads}
        return [cycle for cycle in Cycle if cycle in found]

    @property
    def follows_hours(self) -> bool:
        weekly = [term.shape for term in self.terms if term.shape.cycle is Cycle.WEEKLY]
        return Cycle.DAILY in self.cycles or any(shape.size > 7 for shape in weekly)

    @property
    def has_groups(self) -> bool:
        return len(self.levels.median) > 1

    def residuals(self, values: Floats, clock: Clock, *, own: bool, widened: bool = True) -> Floats:
        """Return how many of its context's spreads each value lies from its level.

        own : the rows are among those that it was learned from
        widened : the spread allows for a trend that has gone astray since the history
        """
        transformed = self.transform(values)
        level, spread = self._expected(clock, transformed if own else None, widened)
        if clock.with_days_off is not None:
            # A holiday may be like a working day, like a day off, or anything between.
            level_off, spread_off = self._expected(clock.with_days_off, transformed if own else None, widened)
            level = np.clip(transformed, np.minimum(level, level_off), np.maximum(level, level_off))
            spread = np.maximum(spread, spread_off)
        residuals = np.clip(
            (transformed - level) / spread * (self.optimism if own else 1.0), -_FARTHEST, _FARTHEST
        )
        return np.where(np.isinf(values), values, residuals)

    def values_at(self, residuals: Floats, clock: Clock) -> Floats:
        """residuals : (k,). Returns shape (n, k), in the column's unit."""
        level, spread = self._expected(clock, None)
        transformed = level[:, None] + spread[:, None] * residuals
        if clock.with_days_off is not None:
            level, spread = self._expected(clock.with_days_off, None)
            off = level[:, None] + spread[:, None] * residuals
            transformed = np.where(residuals < 0, np.minimum(transformed, off), np.maximum(transformed, off))
        values = self.transform.undo(transformed)
        return np.maximum(values, 0) if self.never_negative else values

    def widening(self, clock: Clock) -> Floats:
        """Return how many times wider the spread is for being outside the history."""
        return self._expected(clock, None)[1] / self._expected(clock, None, False)[1]

    def _expected(self, clock: Clock, own: Floats | None, widened: bool = True) -> tuple[Floats, Floats]:
        in_time = total(self.terms, clock)
        codes = clock.codes if self.has_groups else np.zeros(len(in_time), dtype=np.intp)
        level, spread = self.levels(codes, None if own is None else own - in_time)
        if self.spreads:
            spread = spread * np.exp(total(self.spreads, clock))
        shift, extra_variance = self._beyond_the_history(clock)
        return level + in_time + shift, np.sqrt(
            spread**2 + extra_variance * widened + self.pattern_spread**2 * np.isnan(clock.times)
        )

    def _beyond_the_history(self, clock: Clock) -> tuple[Floats | float, Floats | float]:
        """Return how far the trend has gone on outside the history's span, and the variance of that guess."""
        start, end = clock.span
        trends = tuple(term for term in self.terms if term.shape.cycle is Cycle.TREND)
        if not trends or not (beyond := np.nan_to_num(clock.times - np.clip(clock.times, start, end))).any():
            return 0.0, 0.0
        spans = beyond / (end - start)
        first, late, last = (
            total(trends, clock.at(start + share * (end - start))) for share in (0, 1 - _RECENT, 1)
        )
        overall, recent = last - first, (last - late) / _RECENT
        slope = np.where(spans > 0, recent, overall) * any(term.shape.size == 2 for term in trends)
        slope_error = np.abs(slope - overall) / 2 + np.abs(slope) * (1 + np.abs(spans)) / _SLOPE_PRECISION
        extra_variance = (slope_error * spans) ** 2
        for term in trends:
            if (size := term.shape.size) > 2:  # a curve that has wandered will go on wandering
                turns = np.diff(term.table.reshape(-1, size), 2)
                extra_variance += np.mean(turns**2) / 2 * np.abs(spans) * (size - 1)
        return slope * spans, extra_variance
