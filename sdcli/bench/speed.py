"""The speed experiments, put together."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa

from sdcli.arrays import Floats
from sdcli.bench import process_speed, solver_speed
from sdcli.bench.datasets import dataset_name, read_features, standardised
from sdcli.bench.results import Bench, ResultTable
from sdcli.bench.trips import trips
from sdcli.extras import require

_USUAL_PARTS = ["paper", "throughput", "solvers", "process", "startup"]


def run(
    bench: Bench, parts: list[str], files: list[str], exclude: tuple[str, ...], head: int | None
) -> list[ResultTable]:
    parts = parts or _USUAL_PARTS
    if "process" in parts:
        require("sklearn", "Timing the IsolationForest script")
    tables = {
        dataset_name(path): read_features(path, exclude)[0][: head or bench.size(None, 5000)]
        for path in files
    }
    for n, d in () if files else bench.size(((5000, 5), (50_000, 10)), ((3000, 10),)):
        tables[f"Gaussian {n}"] = bench.rng(n).standard_normal((n, d)).round(6)
    if not (files or bench.quick):
        tables["correlated 200000"] = _correlated(bench.rng(40), 200_000, 40)

    def whole_tables() -> dict[str, pa.Table]:
        mixed = {} if files or bench.quick else {"trips": trips(bench.rng(14), 1_000_000)}
        return {name: process_speed.as_table(rows) for name, rows in tables.items()} | mixed

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        experiments: dict[str, Callable[[], list[ResultTable]]] = {
            "paper": lambda: [solver_speed.paper_experiment(bench)],
            "throughput": lambda: [solver_speed.throughput(bench)],
            "solvers": lambda: [
                solver_speed.per_row(bench, {key: standardised(rows) for key, rows in tables.items()})
            ],
            "process": lambda: [process_speed.against_scripts(bench, whole_tables(), folder)],
            "update": lambda: [process_speed.update(bench, folder)],
            "startup": lambda: [process_speed.startup(bench, folder)],
            "htest": lambda: [process_speed.two_samples(bench, folder)],
            "features": lambda: process_speed.features(bench, folder),
            "series": lambda: [process_speed.series(bench, folder)],
            "scale": lambda: [process_speed.scale(bench, folder)],
        }
        return [section for part in bench.steps(parts) for section in experiments[part]()]


def _correlated(rng: np.random.Generator, n: int, d: int) -> Floats:
    return np.asarray((rng.standard_normal((n, d)) @ rng.standard_normal((d, d)) / np.sqrt(d)).round(6))
