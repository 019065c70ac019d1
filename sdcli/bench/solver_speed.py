"""The solver's speed inside one process, beside the scripts that one would write from the paper."""

import contextlib
import io
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from sdcli.api.sphere_depth import sphere_depth
from sdcli.arrays import Floats
from sdcli.bench.results import Bench, BenchChart, ResultTable, Row
from sdcli.depth.others.halfspace import HalfspaceDepth
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.kernel import TILE_POINTS
from sdcli.depth.sphere.loss import BallLoss
from sdcli.depth.sphere.paper import PAPER_MAX_STEPS, PAPER_TOLERANCE, PaperDepth
from sdcli.depth.sphere.smooth import SmoothDepth
from sdcli.errors import Notice
from sdcli.parallel import one_blas_thread, usable_cores


def seconds(work: Callable[[], object], runs: int) -> float:
    """Return the median time of `work`."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def paper_experiment(bench: Bench) -> ResultTable:
    z = np.full(3, 10.0)
    rows: list[Row] = []
    for n in bench.steps([10**k for k in range(2, bench.size(7, 5))]):
        data = bench.rng(n).standard_normal((n, 3))
        prepared = SmoothDepth(Reference.of(data), 1.0, 3.0)
        solvers: dict[str, Callable[[], object]] = {
            "halfspace": partial(nelder_mead_halfspace, z, data),
            "Algorithm 1": partial(algorithm_1, z, data, 1.0, 3.0),
            "sdcli": partial(sphere_depth, z, data, 1.0, 3.0),
        }
        times = {name: 1e3 * seconds(solve, 5) for name, solve in solvers.items()}
        batch = z + 1e-3 * bench.rng().standard_normal((TILE_POINTS, 3))
        times["sdcli, in a batch"] = 1e3 * seconds(partial(prepared.solve, batch), 5) / TILE_POINTS
        rows.append({"n": n, **times})
    note = (
        "Halfspace depth by SciPy's Nelder-Mead; r = 1, s = 3. 'sdcli' is a whole call of sphere_depth. "
        f"In a batch it solves {TILE_POINTS} points at once, on a prepared reference."
    )
    chart = BenchChart("n", tuple(times), "ms", log_x=True, log_y=True)
    return ResultTable("paper", "Milliseconds for the depth of (10, 10, 10) in N(0, I)", rows, note, chart)


def throughput(bench: Bench) -> ResultTable:
    n_points, runs = bench.size((8192, 5), (1024, 3))
    rows: list[Row] = []
    for n, d in bench.steps([(n, d) for n in bench.size((1024, 8192), (2048,)) for d in (2, 10, 30, 100)]):
        data, points = bench.rng(n, d).standard_normal((n, d)), bench.rng(d).standard_normal((n_points, d))
        depth = SmoothDepth(Reference.of(data), 1.0, float(d))
        loss = BallLoss(data, np.ones(n), 1.0, float(d))
        with one_blas_thread():
            kernel = seconds(partial(loss, points, np.zeros_like(points)), runs)
            bare = seconds(
                partial(_bare_kernel, (points / d).astype(np.float32), data.astype(np.float32)), runs
            )
        rows.append(
            {
                "reference": n,
                "d": d,
                "rows/s": n_points / seconds(partial(depth.solve, points), runs),
                "limit rows/s": usable_cores() * n_points / bare,
                "kernel ns/pair": 1e9 * kernel / (n * n_points),
                "bare ns/pair": 1e9 * bare / (n * n_points),
            }
        )
    note = (
        "The limit is one bare float32 matrix product and exponential a pair, on all cores. "
        "The kernel, on one core, also gives the gradient."
    )
    return ResultTable("throughput", "Rows solved a second, on the whole reference", rows, note)


def _bare_kernel(points: Floats, rows: Floats) -> None:
    tile = np.empty((1024, TILE_POINTS), dtype=np.float32)
    for start in range(0, len(points), TILE_POINTS):
        columns = np.ascontiguousarray(points[start : start + TILE_POINTS].T)
        for first in range(0, len(rows), 1024):
            np.exp(np.matmul(rows[first : first + 1024], columns, out=tile), out=tile)


def per_row(bench: Bench, tables: dict[str, Floats]) -> ResultTable:
    """tables : standardised"""
    if not (has_package := find_spec("depth") is not None):
        bench.notices.append(
            Notice("The data-depth package is timed too if it is installed: pip install data-depth")
        )
    rows: list[Row] = []
    for name in bench.steps(list(tables)):
        data = tables[name][: bench.size(8192, 2000)]
        times = _times_a_row(
            data, data[bench.rng().permutation(len(data))[: bench.size(128, 32)]], has_package
        )
        rows += [
            {
                "table": name,
                "solver": solver,
                "microseconds": 1e6 * each,
                "times sdcli": each / times["sdcli"],
            }
            for solver, each in times.items()
        ]
    return ResultTable(
        "solvers",
        "Time a row",
        rows,
        "sdcli's solvers use all cores. The slow ones are timed on a sample of the rows.",
    )


def _times_a_row(data: Floats, few: Floats, has_package: bool) -> dict[str, float]:
    d = float(data.shape[1])
    times = {
        "sdcli": seconds(lambda: SmoothDepth(Reference.of(data), 1.0, d).solve(data, leave_out=True), 5)
        / len(data),
        "sdcli --solver paper": seconds(lambda: PaperDepth(Reference.of(data), 1.0, d).solve(data), 1)
        / len(data),
        "Algorithm 1, plain float64": seconds(lambda: [algorithm_1(z, data, 1.0, d) for z in few], 3)
        / len(few),
        "sdcli --method halfspace": seconds(lambda: HalfspaceDepth(Reference.of(data)).solve(few), 1)
        / len(few),
    }
    if has_package:
        with contextlib.redirect_stdout(io.StringIO()):
            from depth.model.multivariate import halfspace

            times["data-depth halfspace"] = seconds(
                lambda: halfspace(few, data, exact=False, solver="neldermead"), 1
            ) / len(few)
    return times


def algorithm_1(z: Floats, rows: Floats, r: float, s: float) -> float:
    away = rows - z
    squares = np.einsum("ij,ij->i", away, away)

    def inside(u: Floats) -> Floats:
        return np.asarray(expit((2 * r * (away @ u) - squares) / s))

    mean = rows.mean(axis=0)
    u = mean / np.linalg.norm(mean) if np.linalg.norm(mean) > 1e-9 else np.eye(len(z))[0]
    weights = inside(u)
    depth, angle = float(weights.mean()), np.pi
    for _ in range(PAPER_MAX_STEPS):
        v = -(weights * (1 - weights)) @ away
        v -= (u @ v) * u
        if not (length := np.linalg.norm(v)):
            break
        u = np.cos(angle) * u + np.sin(angle) * v / length
        weights = inside(u)
        trial = float(weights.mean())
        if trial > depth:
            angle /= 2
        elif depth - trial < PAPER_TOLERANCE:
            break
        else:
            depth = trial
    return depth


def nelder_mead_halfspace(z: Floats, rows: Floats) -> float:
    away = rows - z
    start = -away.mean(axis=0)
    return float(
        minimize(lambda u: np.count_nonzero(away @ u >= 0), start, method="Nelder-Mead").fun / len(rows)
    )
