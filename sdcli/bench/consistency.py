"""The sample depth against the true one, and the smoothed depth against the count."""

import numpy as np
from scipy.special import expit
from scipy.stats import ncx2

from sdcli.api.sphere_depth import sphere_depth
from sdcli.arrays import Floats
from sdcli.bench.results import Bench, BenchChart, ResultTable, Row


def gaussian_depth(points: Floats, r: float, s: float) -> Floats:
    """Return the exact sphere depth in the standard normal distribution.

    The emptiest ball points outwards, and the squared distance to its centre is noncentral chi-square.
    """
    centres = np.linalg.norm(points, axis=1) + r
    laws = [ncx2(points.shape[1], centre**2) for centre in centres]
    return np.array(
        [law.expect(lambda squared: expit((r * r - squared) / s), ub=r * r + 60 * s) for law in laws]
    )


def run(bench: Bench) -> list[ResultTable]:
    runs = bench.runs(50, 12)
    points = bench.rng().standard_normal((20, 2))
    truth = gaussian_depth(points, 1.0, 1.0)
    sizes = [100 * 2**k for k in range(bench.size(9, 6))]
    smoothings = [1.0, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001][: bench.size(7, 5)]

    def error(n: int, i: int) -> float:
        return float(
            np.abs(sphere_depth(points, bench.rng(n, i).standard_normal((n, 2)), 1.0, 1.0) - truth).mean()
        )

    errors = [float(np.mean([error(n, i) for i in range(runs)])) for n in bench.steps(sizes)]
    slope, intercept = np.polyfit(np.log(sizes), np.log(errors), 1).tolist()
    by_n: list[Row] = [
        {"n": n, "error": found, "fitted": float(np.exp(intercept) * n**slope)}
        for n, found in zip(sizes, errors, strict=True)
    ]

    data = bench.rng(1).standard_normal((2000, 2))
    count = sphere_depth(points, data, 1.0, 0.0)
    by_s: list[Row] = [
        {"s": s, "difference": float(np.abs(sphere_depth(points, data, 1.0, s) - count).mean())}
        for s in smoothings
    ]
    return [
        ResultTable(
            "error",
            "Error of the sample depth",
            by_n,
            f"Mean over 20 points and {runs} samples of N(0, I) in 2 dimensions, r = s = 1.",
            BenchChart("n", ("error", "fitted"), "mean absolute error", True, True),
        ),
        ResultTable("slope", "Slope of log error on log n", [{"fitted": slope, "theory": -0.5}]),
        ResultTable(
            "smoothing",
            "Distance from the exact ball count",
            by_s,
            "2,000 rows, r = 1.",
            BenchChart("s", ("difference",), "mean absolute difference", True, True),
        ),
    ]
