"""Rows in time order: how far along they are alike, and the blocks that are as good as independent."""

import math

import numpy as np

from sdcli.arrays import Floats
from sdcli.frozen import frozen
from sdcli.stats.ranks import midranks

# Blocks are this many correlation times long, or no fewer than this where the tables are short.
_TIMES_PER_BLOCK, _LEAST_TIMES_PER_BLOCK = 4.0, 2.5
# With fewer blocks in each table, permuting them gives hardly any small p-values.
_WANTED_BLOCKS = 6
# One column in many shows a little by chance. A correlation counts from this many standard errors.
_LEAST_EVIDENCE, _EARLY_LAGS = 3.3, slice(1, 8)
# A warning needs more: this correlation, this many standard errors, and enough rows and lags to measure it.
_PLAINLY_ALIKE, _PLAIN_EVIDENCE, _LEAST_ROWS, _LEAST_LAGS = 0.3, 4.5, 20, 10
# So many rows show it as well as any more would.
_ENOUGH_ROWS = 20_000


@frozen
class Blocks:
    """correlation_time : how many rows it takes to say as much as one independent row"""

    length: int
    correlation_time: float


def find_blocks(a: Floats, b: Floats) -> Blocks:
    """a, b : rows in time order"""
    # Each table by itself, since a change between them is no dependence.
    shorter, total = min(len(a), len(b)), len(a) + len(b)
    each = (
        (len(a) * _correlations(x, shorter) + len(b) * _correlations(y, shorter)) / total
        for x, y in zip(a.T, b.T, strict=True)
    )
    time = max(_correlation_time(correlations, total) for correlations in each)
    if time == 1:
        return Blocks(1, time)
    length = min(_TIMES_PER_BLOCK * time, max(_LEAST_TIMES_PER_BLOCK * time, shorter / _WANTED_BLOCKS))
    return Blocks(max(math.floor(shorter / max(round(shorter / length), 1)), 1), time)


def alike_columns(rows: Floats, lag: int) -> list[int]:
    """Return the columns in which rows this far apart are plainly alike."""
    if len(rows) < _LEAST_LAGS * lag + _LEAST_ROWS:
        return []
    rows = rows[: max(_ENOUGH_ROWS, _LEAST_LAGS * lag + _LEAST_ROWS)]
    least = max(_PLAINLY_ALIKE, _PLAIN_EVIDENCE / math.sqrt(len(rows)))
    return [j for j, column in enumerate(rows.T) if _correlations(column, lag + 1)[lag] > least]


def _correlations(column: Floats, n_lags: int) -> Floats:
    """Return the autocorrelations of a column's ranks. A gap has a rank of its own."""
    ranks = midranks(np.nan_to_num(column, nan=np.inf))
    power = np.abs(np.fft.rfft(ranks - ranks.mean(), 2 * len(ranks))) ** 2
    sums = np.fft.irfft(power)[:n_lags]
    return np.asarray(sums / sums[0] if sums[0] > 1e-9 else np.eye(1, n_lags)[0])


def _correlation_time(correlations: Floats, n_rows: int) -> float:
    """Sum the correlations while pairs of them stay positive and fall (Geyer)."""
    if correlations[_EARLY_LAGS].max(initial=0) < _LEAST_EVIDENCE / math.sqrt(n_rows):
        return 1.0
    pairs = np.minimum.accumulate(correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1))
    return max(1.0, 2 * float(pairs[pairs > 0].sum()) - 1)
