import math
from dataclasses import replace

import numpy as np

from sdcli.checks.kit import (
    Claim,
    Column,
    ColumnRule,
    Floats,
    Kind,
    Level,
    Reading,
    Watch,
    filled,
    share_error,
)
from sdcli.history.metrics.summary import MEDIAN, SIZE, SPREAD, Summary
from sdcli.stats.distances import kolmogorov_distance
from sdcli.stats.quantiles import median_error, quantiles
from sdcli.text import times_as_large

# A factor this large needs no other sign. Seasons have moved medians by up to 5.
_PLAIN_FACTOR = 7.0
# A smaller one, as from kilograms to pounds, counts in a column whose size has been this many times steadier.
# Its spread must have grown by about as much, and its values must have left their range.
_LEAST_FACTOR, _STEADIER, _SPREAD_SLACK, _LEAST_DISTANCE = 1.9, 2.5, 0.6, 0.5
# The size of the larger values counts up to this factor of what a row's group and time predict.
_AS_EXPECTED = 3
# The share of negative values moves by no more than this from day to day.
_MOST_SIGNS_CHANGED = 0.2
# The share of values that are not 0 falls or rises by no more than these factors. Light's doubles by day.
_FEWER_VALUES, _MORE_VALUES = 2, 4
# Fewer values have no typical size, unless past values were never like them.
_LEAST_ROWS = 5


class ChangedUnit(ColumnRule):
    """A column's typical size has changed by a large factor, as from euros to cents.

    Example: weight is about 100 times its usual size, as in another unit: typically 900, usually 7 to 11.

    In a feed: The factor must be over 7, or about 2 in a steady column whose spread has changed with it.
    """

    name = "values.unit"
    kinds = frozenset({Kind.NUMBER})
    metrics = (Summary,)
    watch = Watch(SIZE, margin=math.log(2.5), widest=math.log(5), sides="both")
    shows_in_bars = True

    def judge_column(self, column: Column) -> Claim | None:
        watch = replace(self.watch, margin=math.log(_LEAST_FACTOR) / 2)
        # A quick way out: sampling error, which takes a sort, only widens these limits.
        if not ((reading := column.reading(watch)) and (reading.is_high or reading.is_low)):
            return None
        sizes = np.abs(column.values[column.values != 0])
        seen = np.sort(np.abs(column.seen[column.seen != 0]))
        if not (sizes.size and seen.size) or _has_other_zeros(column):
            return None
        if _has_other_signs(column) or _is_a_few_usual_rows(sizes, seen):
            return None
        error = median_error(np.log(seen), len(sizes))
        reading = column.reading(watch, error)
        if reading is None or not (reading.is_high or reading.is_low) or _has_its_expected_size(column):
            return None
        log_factor = math.log(reading.value) - math.log(reading.limits.usual)
        if not _is_scaled_alike(column, reading, log_factor):
            reading = column.reading(self.watch, error)
            if not (
                reading and (reading.is_high or reading.is_low) and abs(log_factor) > math.log(_PLAIN_FACTOR)
            ):
                return None
        if _has_only_neared_zero(column, log_factor):
            return None
        ratio = times_as_large(log_factor)
        message = (
            f"{column.name} is about {ratio} its usual size, as in another unit: typically "
            f"{column.shown(column.now(MEDIAN) or reading.value)}, usually {column.usual_range}."
        )
        claim = column.claim(message, reading, filled)
        # Among rows that are 0 or blank, one or two tips are no unit.
        if len(sizes) < min(_LEAST_ROWS, column.batch.n_rows):
            return replace(claim, level=Level.WARN)
        return claim


def _has_other_zeros(column: Column) -> bool:
    """Another unit leaves each 0 as it is. If they come or go, as light does, the rest is no fair sample."""
    now, before = (np.mean(values != 0) for values in (column.values, column.seen))
    return bool(now < before / _FEWER_VALUES or now > before * _MORE_VALUES)


def _has_other_signs(column: Column) -> bool:
    """Another unit leaves each value its sign. A day of long delays has few early arrivals."""
    now, before = (np.mean(values[values != 0] < 0) for values in (column.values, column.seen))
    error = 2 * share_error(len(column.values))
    return bool(abs(now - before) > _MOST_SIGNS_CHANGED + error)


def _has_only_neared_zero(column: Column, log_factor: float) -> bool:
    """Near 0, a temperature has any size. Another unit would have changed its spread alike."""
    log_ratio = _log_spread_ratio(column)
    return log_ratio is not None and _crosses_zero(column) and log_ratio / log_factor < 1 - _SPREAD_SLACK


def _crosses_zero(column: Column) -> bool:
    least, most = quantiles(column.seen, [0.02, 0.98])
    return bool(least < 0 < most)


def _log_spread_ratio(column: Column) -> float | None:
    """Return the logarithm of its spread over the usual one, if it has both."""
    spread = column.reading(Watch(SPREAD, 0.0))
    if spread is None or not spread.value:
        return None
    return math.log(spread.value) - math.log(spread.limits.usual)


def _is_a_few_usual_rows(sizes: Floats, seen: Floats) -> bool:
    """One order on a Sunday may be as small or as large as any on a weekday."""
    return bool(len(sizes) < _LEAST_ROWS and seen[0] <= sizes.min() and sizes.max() <= seen[-1])


def _is_scaled_alike(column: Column, reading: Reading, log_factor: float) -> bool:
    log_ratio = _log_spread_ratio(column)
    if log_ratio is None or _crosses_zero(column) or abs(log_factor) < math.log(_LEAST_FACTOR):
        return False
    low, high, now = np.log([reading.limits.least, reading.limits.most, reading.value])
    return bool(
        max(low - now, now - high) > _STEADIER * (high - low)
        and abs(log_ratio - log_factor) < _SPREAD_SLACK * abs(log_factor)
        and kolmogorov_distance(column.values, column.seen) > _LEAST_DISTANCE
    )


def _has_its_expected_size(column: Column) -> bool:
    """A wide usual range reaches down to 0, and would excuse any smaller unit."""
    if column.expected is None or not column.is_usual_in_context(1.0):
        return False
    return bool(1 / _AS_EXPECTED < np.median(np.abs(column.expected[:, 1])) / column.now(SIZE) < _AS_EXPECTED)
