"""The two-sample test from Python."""

from collections.abc import Iterable
from typing import Any

from sdcli.api.errors import names_arguments
from sdcli.drift.align import pool
from sdcli.drift.compare import HomogeneityResult, check_method, compare
from sdcli.drift.sides import Sampling
from sdcli.model.presets import strategy_of
from sdcli.settings import (
    ContextSettings,
    ReadSettings,
    TestKind,
    TestSettings,
    check_whole,
    choice,
    column_settings,
    method_settings,
    names_of,
)
from sdcli.tables.formats.memory import MemoryTable


@names_arguments
def homogeneity_test(
    a: Any,
    b: Any,
    *,
    test: str = "combined",
    alpha: float = 0.05,
    min_effect: float = 0.0,
    permutations: int = 999,
    max_rows: int = 4096,
    preset: str = "paper",
    scale: str = "standard",
    r: float | None = None,
    s: float | None = None,
    method: str = "sphere",
    solver: str = "auto",
    seed: int = 0,
    threads: int | None = None,
    columns: Iterable[str] = (),
    exclude: Iterable[str] = (),
    categorical: Iterable[str] = (),
    missing: str = "impute",
    na: Iterable[str] = (),
    decimal: str | None = None,
    time: str | None = None,
    time_format: str | None = None,
) -> HomogeneityResult:
    """Test whether two tables come from one distribution.

    a, b : arrays, DataFrames or Arrow tables. Named columns are matched by name.
    The other arguments are the options of `sdcli htest`, and give its numbers.
    """
    check_whole(threads, "threads", 1)
    deciding = TestSettings(choice(TestKind, test, "test"), alpha, min_effect, permutations, max_rows)
    depth = method_settings(scale=scale, r=r, s=s, preset=preset, method=method, solver=solver, seed=seed)
    check_method(depth, deciding)
    reading = ReadSettings(na=names_of(na), decimal=decimal)
    chosen = strategy_of(depth).columns(column_settings(columns, exclude, categorical, missing))
    rows = pool(
        MemoryTable(a, "a", reading),
        MemoryTable(b, "b", reading),
        chosen,
        Sampling(max_rows, seed),
        ContextSettings((), time, time_format),
    )
    return compare(rows, depth, deciding, threads)
