"""Rows in time order: how far along they are alike, and the blocks that are as good as independent."""

import math
from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats
from sdcli.drift.ranks import midranks

# Blocks are this many correlation times long, or no fewer than this where the tables are short.
_TIMES_PER_BLOCK, _LEAST_TIMES_PER_BLOCK = 4.0, 2.5
_WANTED_BLOCKS = 6
_PLAINLY_ALIKE = 0.3


@dataclass(frozen=True)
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
    if len(rows) < 10 * lag + 20:
        return []
    least = max(_PLAINLY_ALIKE, 4.5 / math.sqrt(len(rows)))
    return [j for j, column in enumerate(rows.T) if _correlations(column, lag + 1)[lag] > least]


def _correlations(column: Floats, n_lags: int) -> Floats:
    """Return the autocorrelations of a column's ranks. A gap has a rank of its own."""
    ranks = midranks(np.nan_to_num(column, nan=np.inf))
    power = np.abs(np.fft.rfft(ranks - ranks.mean(), 2 * len(ranks))) ** 2
    sums = np.fft.irfft(power)[:n_lags]
    return np.asarray(sums / sums[0] if sums[0] > 1e-9 else np.eye(1, n_lags)[0])


def _correlation_time(correlations: Floats, n_rows: int) -> float:
    """Sum the correlations while pairs of them stay positive and fall (Geyer)."""
    # One column in many will show a little by chance.
    if correlations[1:8].max(initial=0) < 3.3 / math.sqrt(n_rows):
        return 1.0
    pairs = np.minimum.accumulate(correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1))
    return max(1.0, 2 * float(pairs[pairs > 0].sum()) - 1)
