"""Do depths order the rows of two Gaussians as the true density does?"""

import numpy as np
from scipy.stats import kendalltau, spearmanr

from sdcli.arrays import Floats
from sdcli.bench.results import Bench, BenchChart, ResultTable, Row
from sdcli.depth.others.lspd import LocalSpatialDepth
from sdcli.depth.reference import Reference
from sdcli.depth.sphere.smooth import SmoothDepth

_CENTRE = 3.5
_DEPTHS = ("sphere", "LSPD", "LSPD unwhitened")


def run(bench: Bench) -> list[ResultTable]:
    runs = bench.runs(50, 5)
    sweeps = {
        "d": ("n = 200", [(200, d) for d in (2, 4, 6, 8)]),
        "n": ("d = 10", [(n, 10) for n in range(100, 1001, bench.size(100, 300))]),
    }
    sections = []
    for varied in bench.steps(list(sweeps)):
        fixed, cases = sweeps[varied]
        means = [
            np.mean([_correlations(bench.rng(n, d, i), n, d) for i in range(runs)], axis=0)
            for n, d in bench.steps(cases)
        ]
        for j, name in enumerate(("Spearman", "Kendall")):
            rows: list[Row] = [
                {"n": n, "d": d, **dict(zip(_DEPTHS, mean[j].tolist(), strict=True))}
                for (n, d), mean in zip(cases, means, strict=True)
            ]
            title = f"{name} correlation with the true density, {fixed}"
            sections.append(
                ResultTable(
                    f"{name.lower()}_by_{varied}",
                    title,
                    rows,
                    f"Mean of {runs} runs. r = s = h = 1, unscaled.",
                    BenchChart(varied, _DEPTHS, name),
                )
            )
    return sections


def _correlations(rng: np.random.Generator, n: int, d: int) -> Floats:
    """Return Spearman's and Kendall's correlation for each depth, shape (2, 3)."""
    rows = rng.choice([-_CENTRE, _CENTRE], (n, 1)) + rng.standard_normal((n, d))
    density = np.logaddexp(*(-0.5 * ((rows - centre) ** 2).sum(axis=1) for centre in (-_CENTRE, _CENTRE)))
    reference = Reference.of(rows)
    functions = [
        SmoothDepth(reference, 1.0, 1.0),
        LocalSpatialDepth(reference),
        LocalSpatialDepth(reference, whiten=False),
    ]
    # Each row counts itself, as in the paper. For sphere depth that adds a constant, and changes no rank.
    depths = [
        -function.solve(rows, leave_out=isinstance(function, SmoothDepth)).outlyingness
        for function in functions
    ]
    return np.array(
        [[measure(depth, density).statistic for depth in depths] for measure in (spearmanr, kendalltau)]
    )
