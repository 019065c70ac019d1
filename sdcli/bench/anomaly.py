"""Anomaly detection on labelled tables."""

import time
import warnings

import numpy as np
from scipy.special import betainc
from sklearn.metrics import average_precision_score, roc_auc_score

from sdcli.arrays import Bools, Floats
from sdcli.bench.datasets import Dataset, dataset_paths, load, samples
from sdcli.bench.detectors import NO_DEPTH, Detect, grids, untuned
from sdcli.bench.results import Bench, BenchChart, ResultTable, Row, with_mean
from sdcli.errors import InputError

_MODES = {"single": "each table against itself", "reference": "half of the normal rows as the reference"}
_METRICS = {"auroc": "AUROC", "h": "H-measure", "ap": "Average precision", "seconds": "Seconds"}


def run(
    bench: Bench, files: list[str], label: str, exclude: tuple[str, ...], max_rows: int | None, *, tuned: bool
) -> list[ResultTable]:
    datasets = [load(path, label, exclude) for path in dataset_paths(files)] if files else samples()
    limit = max_rows or bench.size(8000, max(100, min(500, 2500 // len(datasets))))
    detectors = {name: [detect] for name, detect in untuned(bench.seed).items()} | (
        grids(bench.size(20, 4)) if tuned else {}
    )
    tables: dict[tuple[str, str], list[Row]] = {(mode, metric): [] for mode in _MODES for metric in _METRICS}
    warm_up = bench.rng().standard_normal((40, 3))
    for grid in detectors.values():
        grid[0](warm_up, None)  # the first call also pays for imports
    for dataset in bench.steps(datasets):
        for mode, task in _tasks(dataset, limit, bench.rng()).items():
            measured = {name: _measure(grid, *task) for name, grid in detectors.items()}
            for metric in _METRICS:
                tables[mode, metric].append(
                    {"table": dataset.name, **{name: figures[metric] for name, figures in measured.items()}}
                )
    note = f"At most {limit:,} rows per table. Rivals see standardised columns."
    note += f" '{NO_DEPTH}' is auto without its three depths."
    if tuned:
        note += " * is tuned on the labels, and timed at its best setting."
    return [
        ResultTable(
            f"{mode}_{metric}",
            f"{_METRICS[metric]}, {_MODES[mode]}",
            with_mean(rows, "table"),
            note if metric == "auroc" else "",
            BenchChart("table", tuple(detectors), _METRICS[metric]) if metric in ("auroc", "h") else None,
        )
        for (mode, metric), rows in tables.items()
    ]


def _tasks(
    dataset: Dataset, limit: int, rng: np.random.Generator
) -> dict[str, tuple[Floats, Floats | None, Bools]]:
    """Return (reference, batch, labels) for each mode."""
    order = rng.permutation(len(dataset.rows))
    chosen = order[:limit]
    if not dataset.anomalous[chosen].any():
        chosen[-1] = order[dataset.anomalous[order].argmax()]
    rows, anomalous = dataset.rows[chosen], dataset.anomalous[chosen]
    in_reference = ~anomalous & (np.cumsum(~anomalous) <= (~anomalous).sum() // 2)
    if in_reference.sum() < 6 or not np.ptp(rows[in_reference], axis=0).any():
        raise InputError(
            f"{dataset.name} has too few different normal rows to compare detectors. Raise --max-rows."
        )
    return {
        "single": (rows, None, anomalous),
        "reference": (rows[in_reference], rows[~in_reference], anomalous[~in_reference]),
    }


def _measure(
    grid: list[Detect], reference: Floats, batch: Floats | None, anomalous: Bools
) -> dict[str, float]:
    """Return each metric's best over the grid."""
    runs = []
    for detect in grid:
        start = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # peers remark on duplicate rows
            scores = detect(reference, batch)
        seconds = time.perf_counter() - start
        auroc, ap = float(roc_auc_score(anomalous, scores)), float(average_precision_score(anomalous, scores))
        runs.append({"auroc": auroc, "h": h_measure(anomalous, scores), "ap": ap, "seconds": seconds})
    best = max(runs, key=lambda figures: figures["auroc"])
    return {**best, "h": max(figures["h"] for figures in runs), "ap": max(figures["ap"] for figures in runs)}


def h_measure(anomalous: Bools, scores: Floats) -> float:
    """Return Hand's H-measure, with the cost of a false alarm drawn from Beta(2, 1 + n₀/n₁)."""
    order = np.argsort(-scores, kind="stable")
    last_of_tie = np.append(np.diff(scores[order]) != 0, True)
    alarms = np.append(0, np.cumsum(~anomalous[order])[last_of_tie])
    hits = np.append(0, np.cumsum(anomalous[order])[last_of_tie])
    n0, n1 = int(alarms[-1]), int(hits[-1])
    return 1 - _expected_loss(_upper_hull(alarms.tolist(), hits.tolist())) / _expected_loss(
        [(0, 0), (n0, n1)]
    )


def _upper_hull(x: list[int], y: list[int]) -> list[tuple[int, int]]:
    hull: list[tuple[int, int]] = []
    for px, py in zip(x, y, strict=True):
        while len(hull) > 1:
            (ax, ay), (bx, by) = hull[-2:]
            if (bx - ax) * (py - ay) < (by - ay) * (px - ax):
                break
            hull.pop()
        hull.append((px, py))
    return hull


def _expected_loss(hull: list[tuple[int, int]]) -> float:
    """Integrate c·alarms + (1 − c)·misses over the cost c, each at the corner that is best for it."""
    alarms, hits = np.array(hull, dtype=float).T
    a, b = 2.0, 1 + alarms[-1] / hits[-1]
    costs = np.concatenate([[1.0], np.diff(hits) / (np.diff(hits) + np.diff(alarms)), [0.0]])
    of_alarms = -np.diff(betainc(a + 1, b, costs)) * a / (a + b)
    of_misses = -np.diff(betainc(a, b + 1, costs)) * b / (a + b)
    return float(alarms @ of_alarms + (hits[-1] - hits) @ of_misses)
