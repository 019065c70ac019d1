"""The speed experiments, put together."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from sdcli.bench import process_speed, solver_speed
from sdcli.bench.datasets import dataset_name, read_features, standardised
from sdcli.bench.results import Bench, Section
from sdcli.extras import require

_USUAL_PARTS = ["paper", "throughput", "solvers", "process", "startup"]


def run(
    bench: Bench, parts: list[str], files: list[str], exclude: tuple[str, ...], head: int | None
) -> list[Section]:
    parts = parts or _USUAL_PARTS
    if "process" in parts:
        require("sklearn", "Timing the IsolationForest script")
    tables = {
        dataset_name(path): read_features(path, exclude)[0][: head or bench.size(None, 5000)]
        for path in files
    }
    for n in () if files else bench.size((7200, 50_000), (3000,)):
        tables[f"Gaussian {n}"] = bench.rng(n).standard_normal((n, 10)).round(6)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        experiments: dict[str, Callable[[], Section]] = {
            "paper": lambda: solver_speed.paper_experiment(bench),
            "throughput": lambda: solver_speed.throughput(bench),
            "solvers": lambda: solver_speed.per_row(
                bench, {key: standardised(rows) for key, rows in tables.items()}
            ),
            "process": lambda: process_speed.against_forest(bench, tables, folder),
            "startup": lambda: process_speed.startup(bench, folder),
            "htest": lambda: process_speed.two_samples(bench, folder),
            "scale": lambda: process_speed.scale(bench, folder),
        }
        return [experiments[part]() for part in bench.steps(parts)]
