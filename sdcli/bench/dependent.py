"""The two-sample test on rows in time order, with and without --time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

from sdcli.api.homogeneity import homogeneity_test
from sdcli.arrays import Floats
from sdcli.bench.results import Bench, ResultTable, Row
from sdcli.errors import InputError

_CASES = ((0.0, 0.0), (0.5, 0.0), (0.9, 0.0), (0.9, 1.5))
_ROWS, _COLUMNS, _WARM_UP = 500, 3, 200


def run(bench: Bench, mapper: Callable[..., Iterator[Any]]) -> ResultTable:
    runs = bench.runs(1000, 4)
    rows: list[Row] = []
    for i, (correlation, shift) in bench.steps(list(enumerate(_CASES))):
        seeds = [(bench.seed, 99, i, run) for run in range(runs)]
        outcomes = mapper(partial(_outcome, correlation, shift, bench.size(999, 99)), seeds)
        timed, refused, plain = np.mean(list(outcomes), axis=0).tolist()
        rows.append(
            {
                "correlation": correlation,
                "shift": shift,
                "--time": timed,
                "too short": refused,
                "without": plain,
            }
        )
    note = (
        f"Share of {runs:,} repetitions rejected at alpha = 0.05. One of {_COLUMNS} columns is shifted, in "
        "standard deviations. 'too short' is the share that --time refused, which counts as not rejected."
    )
    return ResultTable("time", f"Rows with a lag-1 correlation, {_ROWS} against {_ROWS}", rows, note)


def series(rng: np.random.Generator, correlation: float, n: int = _ROWS) -> Floats:
    """Return rows of a step's number and of autoregressive columns with variance 1."""
    noise = rng.standard_normal((n + _WARM_UP, _COLUMNS)) * np.sqrt(1 - correlation**2)
    return np.column_stack([np.arange(n), lfilter([1], [1, -correlation], noise, axis=0)[_WARM_UP:]])


def _outcome(correlation: float, shift: float, permutations: int, seed: tuple[int, ...]) -> list[bool]:
    rng = np.random.default_rng(seed)
    a, b = series(rng, correlation), series(rng, correlation)
    b[:, 1] += shift
    test = partial(homogeneity_test, permutations=permutations, seed=int(rng.integers(2**31)), threads=1)
    plain = test(a[:, 1:], b[:, 1:]).reject
    try:
        return [test(a, b, time="x1").reject, False, plain]
    except InputError:
        return [False, True, plain]
