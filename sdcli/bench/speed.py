"""The speed experiments, put together, and the table of taxi trips that they run on."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa

from sdcli.arrays import Floats
from sdcli.bench import database_speed, process_speed, project_speed, solver_speed
from sdcli.bench.datasets import dataset_name, read_features, standardised
from sdcli.bench.results import Bench, ResultTable
from sdcli.extras import require

_USUAL_PARTS = ["paper", "throughput", "solvers", "process", "startup"]
_BOROUGHS = np.array(["Harbour", "Midtown", "Northside", "Riverbank", "Westfield"])
_WORDS = np.array(
    [
        "Park",
        "Hill",
        "Bay",
        "Square",
        "Heights",
        "Village",
        "Gardens",
        "Point",
        "Bridge",
        "Market",
        "Station",
        "Green",
        "Row",
        "Docks",
    ]
)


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
            "database": lambda: database_speed.run(bench, folder),
            "project": lambda: [project_speed.night(bench, folder)],
            "scale": lambda: [process_speed.scale(bench, folder)],
        }
        return [section for part in bench.steps(parts) for section in experiments[part]()]


def _correlated(rng: np.random.Generator, n: int, d: int) -> Floats:
    return np.asarray((rng.standard_normal((n, d)) @ rng.standard_normal((d, d)) / np.sqrt(d)).round(6))


def trips(rng: np.random.Generator, n: int) -> pa.Table:
    distance = rng.lognormal(0.6, 0.9, n).round(2)
    minutes = 2 + 3.5 * distance * rng.lognormal(0, 0.3, n)
    pickup = np.datetime64("2025-01-01", "s") + np.sort(rng.integers(365 * 86_400, size=n))
    fare, by_card = (2 * (2.5 + 2 * distance + 0.3 * minutes)).round() / 2, rng.random(n) < 0.7
    tip, tolls = (by_card * fare * rng.uniform(0.1, 0.3, n)).round(2), 5.76 * (rng.random(n) < distance / 60)
    names = np.array([f"{a} {b}" for a in _WORDS for b in _WORDS])
    zones = {end: (len(names) * rng.random(n) ** 2).astype(int) for end in ("pickup", "dropoff")}
    columns = {
        "pickup": pickup,
        "dropoff": pickup + (60 * minutes).astype(int),
        "passengers": np.minimum(rng.geometric(0.65, n), 6),
        "distance": distance,
        "fare": fare,
        "tip": tip,
        "tolls": tolls,
        "total": (fare + tip + tolls + rng.choice([0.8, 1.3, 3.3, 3.8], n)).round(2),
        "color": np.where(rng.random(n) < 0.85, "yellow", "green"),
        "payment": pa.array(np.where(by_card, "credit card", "cash"), mask=rng.random(n) < 0.007),
        **{f"{end}_zone": names[each] for end, each in zones.items()},
        **{f"{end}_borough": _BOROUGHS[each * len(_BOROUGHS) // len(names)] for end, each in zones.items()},
    }
    return pa.table(columns)
