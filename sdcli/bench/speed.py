"""The speed experiments, put together."""

import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa

from sdcli.arrays import Floats
from sdcli.bench import check_speed, database_speed, process_speed, project_speed, solver_speed
from sdcli.bench.datasets import dataset_name, read_features, standardised
from sdcli.bench.files import as_table
from sdcli.bench.results import Bench, ResultTable
from sdcli.bench.trips import trips
from sdcli.errors import InputError
from sdcli.extras import require
from sdcli.text import quoted

_USUAL_PARTS = ["paper", "throughput", "solvers", "process", "startup"]


def run(
    bench: Bench,
    parts: list[str],
    files: list[str],
    exclude: tuple[str, ...],
    head: int | None,
    against: str | None,
) -> list[ResultTable]:
    parts = parts or ([] if against else _USUAL_PARTS)
    if against and not shutil.which(against):
        raise InputError(
            f"--against {quoted(against)} is no program. Name the sdcli of another installation."
        )
    if "process" in parts:
        require("bench", "Timing the IsolationForest script", "sklearn")

    @cache
    def tables() -> dict[str, Floats]:
        if files:
            n_rows = head or bench.size(None, 5000)
            return {dataset_name(path): read_features(path, exclude)[0][:n_rows] for path in files}
        sizes = bench.size(((5000, 5), (50_000, 10)), ((3000, 10),))
        found: dict[str, Floats] = {
            f"Gaussian {n}": bench.rng(n).standard_normal((n, d)).round(6) for n, d in sizes
        }
        return (
            found if bench.quick else found | {"correlated 200000": _correlated(bench.rng(40), 200_000, 40)}
        )

    def whole_tables() -> dict[str, pa.Table]:
        mixed = {} if files or bench.quick else {"trips": trips(bench.rng(14), 1_000_000)}
        return {name: as_table(rows) for name, rows in tables().items()} | mixed

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        experiments: dict[str, Callable[[], list[ResultTable]]] = {
            "check": lambda: [check_speed.against_summarize(bench, files, folder)],
            "paper": lambda: [solver_speed.paper_experiment(bench)],
            "throughput": lambda: [solver_speed.throughput(bench)],
            "solvers": lambda: [
                solver_speed.per_row(bench, {key: standardised(rows) for key, rows in tables().items()})
            ],
            "process": lambda: [process_speed.against_scripts(bench, whole_tables(), folder)],
            "update": lambda: [process_speed.update(bench, folder)],
            "startup": lambda: [process_speed.startup(bench, folder)],
            "htest": lambda: [process_speed.two_samples(bench, folder)],
            "features": lambda: process_speed.features(bench, folder),
            "series": lambda: [process_speed.series(bench, folder)],
            "database": lambda: database_speed.run(bench, folder),
            "project": lambda: [project_speed.night(bench, folder)],
            "scale": lambda: [process_speed.scale(bench, folder), check_speed.scale(bench, folder)],
        }
        results = [section for part in bench.steps(parts) for section in experiments[part]()]
        return [*results, check_speed.against_release(bench, against, folder)] if against else results


def _correlated(rng: np.random.Generator, n: int, d: int) -> Floats:
    return np.asarray((rng.standard_normal((n, d)) @ rng.standard_normal((d, d)) / np.sqrt(d)).round(6))
