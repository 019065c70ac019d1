"""The power and the false alarms of two-sample tests, all on the same samples."""

import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.stats import ks_2samp

from sdcli.api.homogeneity import homogeneity_test
from sdcli.arrays import Floats
from sdcli.bench import dependent
from sdcli.bench.datasets import dataset_name, dataset_paths, load
from sdcli.bench.results import Bench, BenchChart, ResultTable, Row, with_mean
from sdcli.bench.scenarios import Scenario, Tables, changes, nulls, paper_pairs
from sdcli.depth.others.mahalanobis import MahalanobisDepth
from sdcli.depth.reference import Reference
from sdcli.drift.permutation import permuted_statistics
from sdcli.drift.q_index import quality_test
from sdcli.errors import Notice
from sdcli.parallel import one_blas_thread, usable_cores

ALPHA = 0.05
TESTS = ("combined", "Q(F,G)", "Q(G,F)", "Mahal. Q(F,G)", "Mahal. Q(G,F)", "MMD", "energy", "KS")
_REAL_TABLES = ("cardio", "pendigits", "breastw")
_RUNS_AT_ONCE = 20

# Scenarios hold closures, so a worker process is sent the function that makes them.
_Family = Callable[[], list[Scenario]]


def peer_p_values(a: Floats, b: Floats, permutations: int, rng: np.random.Generator) -> dict[str, float]:
    pooled = np.vstack([a, b])
    pooled = pooled[:, np.ptp(pooled, axis=0) > 0]
    pairs = pdist((pooled - pooled.mean(axis=0)) / pooled.std(axis=0))
    distances = squareform(pairs).astype(np.float32)
    # The median heuristic: the Gaussian kernel's width is the median distance.
    kernels = [np.exp(-0.5 * (distances / float(np.median(pairs[pairs > 0]))) ** 2), -distances]

    def statistics(labels: Floats) -> Floats:
        return np.array(
            [np.einsum("ij,ij->j", labels, kernel @ labels, dtype=np.float64) for kernel in kernels]
        )

    values = permuted_statistics(statistics, len(a), len(b), permutations, rng)
    mmd, energy = (values >= values[:, :1] - 1e-3 * values.std(axis=1, keepdims=True)).mean(axis=1)
    by_column = ks_2samp(pooled[: len(a)], pooled[len(a) :], method="asymp").pvalue
    return {
        "MMD": float(mmd),
        "energy": float(energy),
        "KS": min(1.0, float(by_column.min()) * len(by_column)),
    }


def run(bench: Bench, parts: list[str], files: list[str], label: str) -> list[ResultTable]:
    runs, permutations = bench.runs(1000, 8), bench.size(999, 99)
    tables: Tables = {}
    for path in dataset_paths(files):
        if (name := dataset_name(path).rpartition("_")[2].lower()) in _REAL_TABLES:
            dataset = load(path, label)
            tables[name] = dataset.rows, dataset.anomalous
    if len(tables) < len(_REAL_TABLES) and {"changes", "alarms"} & set(parts):
        bench.notices.append(
            Notice("The cases on cardio, pendigits and breastw run only when those tables are given.")
        )

    sizes = bench.size((100, 200, 300, 400, 500), (100, 200))
    families: dict[str, tuple[str, str, _Family]] = {
        "paper": (
            "paper",
            "Power, truncated t2 (F) against t3 (G)",
            partial(paper_pairs, sizes, equal=False),
        ),
        "paper_alarms": ("paper", "False alarms, t2 against t2", partial(paper_pairs, sizes, equal=True)),
        "changes": ("changes", "Power, 200 rows against 200", partial(changes, 200, tables)),
        "alarms": ("alarms", "False alarms, 100 rows against 100 unless stated", partial(nulls, 100, tables)),
    }
    sections = []
    with _mapper(parallel=runs > 2 * _RUNS_AT_ONCE) as mapper:
        for key in bench.steps([key for key, (part, _, _) in families.items() if part in parts]):
            part, title, family = families[key]
            rows: list[Row] = []
            for i, scenario in bench.steps(list(enumerate(family()))):
                seeds = [(bench.seed, list(families).index(key), i, run) for run in range(runs)]
                chunks = [seeds[start : start + _RUNS_AT_ONCE] for start in range(0, runs, _RUNS_AT_ONCE)]
                rates = (
                    np.sum(list(mapper(partial(_rejections, family, i, permutations), chunks)), axis=0) / runs
                )
                case: Row = {"n": sizes[i]} if part == "paper" else {"case": scenario.name}
                rows.append(case | dict(zip(TESTS, rates.tolist(), strict=True)))
            chart = BenchChart("n" if part == "paper" else "case", TESTS, "share rejected")
            note = (
                f"Share of {runs:,} repetitions rejected at alpha = {ALPHA}. "
                "Q is on sphere depth unless marked."
            )
            sections.append(
                ResultTable(key, title, with_mean(rows, "case") if key == "changes" else rows, note, chart)
            )
        if "time" in parts:
            sections.append(dependent.run(bench, mapper))
    return sections


@contextmanager
def _mapper(*, parallel: bool) -> Iterator[Callable[..., Iterator[Any]]]:
    """Small samples keep threads waiting on the interpreter, so repetitions are shared among processes."""
    if not parallel or usable_cores() == 1:
        yield map
        return
    pool = ProcessPoolExecutor(
        usable_cores(), get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def _rejections(family: _Family, index: int, permutations: int, seeds: list[tuple[int, ...]]) -> list[int]:
    scenario = family()[index]
    counts = np.zeros(len(TESTS), dtype=int)
    for seed in seeds:
        rng = np.random.default_rng(seed)
        a, b = scenario.draw(rng)
        ours = homogeneity_test(a, b, permutations=permutations, seed=int(rng.integers(2**31)), threads=1)
        with one_blas_thread():
            mahalanobis = [
                quality_test(MahalanobisDepth(Reference.of(x)), x, y, 1).p for x, y in ((a, b), (b, a))
            ]
            peers = peer_p_values(a, b, permutations, rng)
        counts += np.array([ours.p_value, ours.p_ab, ours.p_ba, *mahalanobis, *peers.values()]) <= ALPHA
    return [int(count) for count in counts]
