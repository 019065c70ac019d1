"""The combined test on pooled rows: its p-value and its effect."""

from dataclasses import dataclass

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.reference import Reference
from sdcli.drift.align import Pool
from sdcli.drift.permutation import combined_p_value, observed_labels, permuted_statistics
from sdcli.drift.statistics import PooledStatistics
from sdcli.mode import Mode
from sdcli.model.presets import strategy_of
from sdcli.parallel import one_blas_thread
from sdcli.settings import MethodSettings


@dataclass(frozen=True, eq=False)
class Pooled:
    """Both tables' points, A's first, and their ball.

    block_length : this many consecutive rows are permuted together
    """

    points: Floats
    r: float
    s: float
    block_length: int


@dataclass(frozen=True)
class CombinedTest:
    p_value: float
    effect: float


def pooled(pool: Pool, method: MethodSettings) -> Pooled:
    strategy = strategy_of(method)
    with one_blas_thread():
        points, transform = pool.points(method.scale, transformed=strategy.transforms_pooled_rows)
        if not (d := transform.features.d):
            points = np.zeros((len(points), 1))
        r, s = strategy.chosen_ball(method, Reference.of(points), transform.scaling.std, d, Mode.OWN)
    return Pooled(points, r, s, pool.blocks.length if pool.blocks else 1)


def permutation_test(rows: Pooled, n: int, permutations: int, seed: int, threads: int | None) -> CombinedTest:
    """n : how many of the rows are A's. Without permutations, the p-value is 1."""
    m = len(rows.points) - n
    with one_blas_thread():
        statistics = PooledStatistics(rows.points, rows.r, rows.s or rows.r**2, threads, rows.block_length)
        if not permutations:
            return CombinedTest(1.0, statistics.effect(observed_labels(n, m)))
        # A stream of its own: the one that sampled the rows has already been used.
        rng = np.random.default_rng([seed, 1])
        values = permuted_statistics(statistics, n, m, permutations, rng, rows.block_length)
        return CombinedTest(combined_p_value(values), statistics.effect(observed_labels(n, m)))
