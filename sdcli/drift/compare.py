"""The two-sample test from pooled rows to a verdict."""

import math
from dataclasses import asdict, field, fields
from itertools import count
from typing import Any

import numpy as np

from sdcli.arrays import Floats
from sdcli.depth.choose import choose_depth
from sdcli.depth.reference import Reference
from sdcli.drift.align import Pool
from sdcli.drift.column_changes import ColumnChange, ColumnPair, column_change, rare_effect
from sdcli.drift.permutation import combined_p_value, least_p_value, observed_labels, permuted_statistics
from sdcli.drift.q_index import Quality, quality_test, z_score
from sdcli.drift.rare_values import repeated_rows
from sdcli.drift.statistics import PooledStatistics
from sdcli.errors import InputError, Notice
from sdcli.frozen import frozen
from sdcli.mode import Mode
from sdcli.model.presets import strategy_of
from sdcli.parallel import one_blas_thread
from sdcli.settings import Method, MethodSettings, TestKind, TestSettings
from sdcli.stats.ranks import two_sided_p
from sdcli.text import percent

# Enough for an alpha of 1e-06.
_MOST_PERMUTATIONS = 2_000_000
# Columns only explain the verdict, so a stricter alpha than this is not applied to them.
_LEAST_COLUMN_ALPHA = 0.01
_MOST_NAMED = 5


@frozen(eq=False)
class Pooled:
    """Both tables' points, A's first, and their ball.

    block_length : this many consecutive rows are permuted together
    """

    points: Floats
    r: float
    s: float
    block_length: int


@frozen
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


@frozen(eq=False)
class DriftDetails:
    """What plots and notices need, and scripts do not."""

    pool: Pool
    ab: Quality
    ba: Quality
    repeats_rose: bool


@frozen
class HomogeneityResult:
    """The keys of `sdcli htest --json`.

    n_a, n_b : the rows that were tested, out of `rows_a` and `rows_b`
    p_at_floor : no permutation was as extreme as the data, so the true p-value may be far smaller
    columns : most changed first
    repeated_a, repeated_b : the share of tested rows whose features repeat an earlier row's
    block_length : with a time, how many consecutive rows were permuted together
    """

    test: str
    reject: bool
    p_value: float
    p_at_floor: bool
    alpha: float
    effect: float
    min_effect: float
    permutations: int
    n_a: int
    n_b: int
    rows_a: int
    rows_b: int
    q_ab: float
    z_ab: float
    p_ab: float
    q_ba: float
    z_ba: float
    p_ba: float
    method: str
    r: float
    s: float
    seed: int
    columns: tuple[ColumnChange, ...]
    repeated_a: float
    repeated_b: float
    evidence: DriftDetails = field(repr=False, compare=False)
    block_length: int | None = None

    @property
    def notices(self) -> list[Notice]:
        return self.evidence.pool.notices

    @property
    def verdict(self) -> str:
        if self.reject:
            return "Changed: the two tables do not come from the same distribution."
        if self.p_value <= self.alpha:
            return (
                "No change that matters: the tables differ, but by less than "
                f"the least effect of {self.min_effect:g}."
            )
        return "No change found: the two tables could come from the same distribution."

    @property
    def diagnosis(self) -> str:
        """What changed, in a sentence. Empty where nothing was found."""
        if self.p_value > self.alpha:
            return ""
        changed = [column for column in self.columns if column.changed]
        found = [
            f"{column.name} ({column.direction}{': ' if column.detail else ''}{column.detail})"
            for column in changed[:_MOST_NAMED]
        ]
        if len(changed) > _MOST_NAMED:
            found[-1] += f" and {len(changed) - _MOST_NAMED} more"
        explained = any(column.direction in ("stuck", "repeated value") for column in changed)
        if self.evidence.repeats_rose and not explained:
            shares = f"{percent(self.repeated_b)} of B and {percent(self.repeated_a)} of A"
            found.insert(0, f"repeated rows ({shares}, as when a batch is loaded twice)")
        if found:
            return f"What changed: {', '.join(found)}."
        if len(self.columns) == 1:
            return f"What changed: the shape of {self.columns[0].name}."
        return (
            "No single column changed clearly: the relation between the columns did, or many moved a little."
        )

    def to_dict(self) -> dict[str, Any]:
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "evidence"}
        if self.block_length is None:
            del values["block_length"]
        return {**values, "columns": [asdict(column) for column in self.columns]}


def compare(
    pool: Pool, method: MethodSettings, test: TestSettings, threads: int | None = None
) -> HomogeneityResult:
    n, m = len(pool.a), len(pool.b)
    if pool.blocks:
        _check_enough_blocks(n, m, pool.blocks.length, test)
    _check_reachable(n, m, test, sampled=(n, m) != pool.rows)
    permutations = _permutations(test) if test.test is TestKind.COMBINED else 0
    rows = pooled(pool, method)
    a, b, r, s = rows.points[:n], rows.points[n:], rows.r, rows.s
    with one_blas_thread():
        ab = quality_test(choose_depth(method, Reference.of(a), r, s), a, b, threads)
        ba = quality_test(choose_depth(method, Reference.of(b), r, s), b, a, threads)
    outcome = permutation_test(rows, n, permutations, method.seed, threads)
    p_value, effect = outcome.p_value if permutations else ab.p, outcome.effect
    pairs, level = _pairs(pool), max(test.alpha, _LEAST_COLUMN_ALPHA) / len(pool.names)
    if pool.blocks:  # evidence from rows that are alike counts for that much less
        level = max(level**pool.blocks.correlation_time, 1e-250)
    effect = max(effect, *(rare_effect(pair, level) for pair in pairs))
    changes = [column_change(pair, level, tables_differ=p_value <= test.alpha) for pair in pairs]
    repeated_a, repeated_b, repeats_rose = repeated_rows(pool.a, pool.b)
    return HomogeneityResult(
        test=test.test.value,
        reject=p_value <= test.alpha and effect >= test.min_effect,
        p_value=p_value,
        p_at_floor=bool(permutations) and p_value == 1 / (1 + permutations),
        alpha=test.alpha,
        effect=effect,
        min_effect=test.min_effect,
        permutations=permutations,
        n_a=n,
        n_b=m,
        rows_a=pool.rows[0],
        rows_b=pool.rows[1],
        q_ab=ab.q,
        z_ab=ab.z,
        p_ab=ab.p,
        q_ba=ba.q,
        z_ba=ba.z,
        p_ba=ba.p,
        method=method.method.value,
        r=r,
        s=s,
        seed=method.seed,
        columns=tuple(sorted(changes, key=lambda change: (not change.changed, -change.effect))),
        repeated_a=repeated_a,
        repeated_b=repeated_b,
        evidence=DriftDetails(pool, ab, ba, repeats_rose),
        block_length=pool.blocks.length if pool.blocks else None,
    )


def check_method(method: MethodSettings, test: TestSettings) -> None:
    if test.test is TestKind.COMBINED and (method.method is not Method.SPHERE or method.s == 0):
        what = "--s 0" if method.s == 0 else f"--method {method.method}"
        raise InputError(f"The combined test needs smooth sphere depth. Pass --test q to use {what}.")


def _pairs(pool: Pool) -> list[ColumnPair]:
    return [
        ColumnPair(name, pool.a[:, i], pool.b[:, i], pool.categories[i], (float(in_a), float(in_b)))
        for i, (name, in_a, in_b) in enumerate(zip(pool.names, *pool.missing, strict=True))
    ]


def _permutations(test: TestSettings) -> int:
    if (test.permutations + 1) * test.alpha >= 1:
        return test.permutations
    if 2 / test.alpha > _MOST_PERMUTATIONS:
        raise InputError(
            f"--alpha {test.alpha:g} needs too many permutations. Use at least 1e-06, or --test q."
        )
    return math.ceil(2 / test.alpha) - 1


def _check_enough_blocks(n: int, m: int, length: int, test: TestSettings) -> None:
    if test.test is TestKind.Q:
        raise InputError("--test q takes rows to be independent. Drop it, or drop --time.")
    if length > 1 and least_p_value(n // length, m // length) > test.alpha:
        raise InputError(
            f"Too few independent stretches to reach alpha = {test.alpha:g}: rows stay alike for so long "
            f"that the tables hold only {n // length} and {m // length} blocks of {length:,} rows. "
            "Compare longer periods."
        )


def _check_reachable(n: int, m: int, test: TestSettings, *, sampled: bool) -> None:
    def reachable(n: int, m: int) -> bool:
        if min(n, m) < 2:
            return False
        return (
            least_p_value(n, m) if test.test is TestKind.COMBINED else two_sided_p(z_score(1.0, n, m))
        ) <= test.alpha

    if not reachable(n, m):
        needed = next(k for k in count(2) if reachable(k, k) or k > 2000)
        raise InputError(
            f"Too few rows: with {n} and {m} the test can never reach alpha = {test.alpha:g}. "
            f"It needs at least {needed} rows in each "
            f"table.{' Raise --max-rows.' if sampled and min(n, m) >= 2 else ''}"
        )
