"""Whole processes, beside the scripts that one would write instead."""

import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from sdcli.bench.files import as_table, days_of_numbers, write_feed, write_tables
from sdcli.bench.processes import SDCLI, fit, measure, on_a_copy
from sdcli.bench.results import Bench, ResultTable, Row
from sdcli.tables.names import positional_names

_FOREST_SCRIPT = """
import sys
import pandas as pd
from sklearn.ensemble import IsolationForest
table = pd.read_csv(sys.argv[1])
rows = table.select_dtypes("number")
table["score"] = -IsolationForest().fit(rows).score_samples(rows)
table.to_csv(sys.argv[2], index=False)
"""
_FAST_SCRIPT = """
import sys
import polars as pl
from coniferest.isoforest import IsolationForest
table = pl.read_csv(sys.argv[1], infer_schema_length=10_000)
rows = table.select(pl.selectors.numeric()).cast(pl.Float64).to_numpy(order="c")
scores = -IsolationForest(n_jobs=-1).fit(rows).score_samples(rows)
table.with_columns(score=scores).write_csv(sys.argv[2])
"""
_FLOOR_SCRIPT = (
    "import sys, polars; polars.read_csv(sys.argv[1], infer_schema_length=10_000).write_csv(sys.argv[2])"
)
_READ_SCRIPT = "import sys, pandas; pandas.read_csv(sys.argv[1]); pandas.read_csv(sys.argv[2])"
_CHUNK_ROWS = 1_000_000
_PRESETS = (("paper", ""), ("auto", ", auto"))


def _gaussian(bench: Bench, path: Path, n: int) -> str:
    rng = bench.rng(*path.stem.encode())
    sizes = (min(_CHUNK_ROWS, n - start) for start in range(0, n, _CHUNK_ROWS))
    return write_tables(path, (as_table(rng.standard_normal((size, 10)).round(6)) for size in sizes))


def _fitted(reference: str, preset: str, folder: Path) -> str:
    return fit(SDCLI, reference, preset, folder / f"{preset}.sdm")


def against_scripts(bench: Bench, tables: dict[str, pa.Table], folder: Path) -> ResultTable:
    out = str(folder / "out.csv")
    rows: list[Row] = []
    for name in bench.steps(list(tables)):
        runs = bench.runs(7 if len(tables[name]) < _CHUNK_ROWS / 10 else 3, 1)
        path = write_tables(folder / "in.csv", [tables[name]])
        score = [*SDCLI, "score", path, "-o", out]
        scripts = {"script": _FOREST_SCRIPT}
        if find_spec("polars") and find_spec("coniferest"):
            scripts |= {"polars": _FAST_SCRIPT, "floor": _FLOOR_SCRIPT}
        commands = {
            **{key: [sys.executable, "-c", script, path, out] for key, script in scripts.items()},
            "sdcli": score,
            **{preset: [*score, "--preset", preset] for preset in ("auto", "local")},
            "check": [*SDCLI, "check", path],
        }
        costs = measure(list(commands.values()), runs, warm_up=not bench.quick)
        seconds = {key: cost.seconds for key, cost in zip(commands, costs, strict=True)}
        pairs = [
            *((ours, "polars") for ours in ("sdcli", "auto", "check")),
            ("auto", "script"),
            ("local", "script"),
        ]
        rows.append(
            {
                "table": name,
                "rows": len(tables[name]),
                "d": tables[name].num_columns,
                **{f"{key} s": seconds[key] for key in (*scripts, "sdcli", "auto", "local")},
                "ratio": seconds["sdcli"] / seconds["script"],
                **{
                    f"{ours}/{peer}": seconds[ours] / seconds[peer] for ours, peer in pairs if peer in seconds
                },
            }
        )
    note = (
        "Whole processes, CSV in and out. Median of alternating runs. 'script' is pandas with "
        "scikit-learn, and 'ratio' is sdcli's default over it. 'polars' is polars with coniferest, if they "
        "are installed, and 'floor' is polars only reading and writing. 'check' is of the file alone. The "
        "scripts score only numbers."
    )
    return ResultTable("process", "sdcli score against two IsolationForest scripts", rows, note)


def update(bench: Bench, folder: Path) -> ResultTable:
    n, d = bench.size((3000, 50), (200, 5))
    past, today = write_feed(folder / "feed", days_of_numbers(bench.rng(9), n, d))
    model = Path(_fitted(past, "auto", folder))
    commands = {
        "pandas and IsolationForest": [sys.executable, "-c", _FOREST_SCRIPT, today, str(folder / "out.csv")],
        "sdcli check --update": on_a_copy([*SDCLI, "check", today, "--update"], model),
        "sdcli accept, which also fits again": on_a_copy([*SDCLI, "accept", today], model),
    }
    return _beside_the_first("update", f"A batch of {n:,} rows and {d} columns", commands, bench.size(7, 1))


def startup(bench: Bench, folder: Path) -> ResultTable:
    reference = _gaussian(bench, folder / "reference.csv", bench.size(100_000, 2000))
    row = _gaussian(bench, folder / "row.csv", 1)
    commands = {
        "python -c 'import pandas'": [sys.executable, "-c", "import pandas"],
        "sdcli --help": [*SDCLI, "--help"],
    }
    for preset, suffix in _PRESETS:
        model = _fitted(reference, preset, folder)
        commands[f"sdcli score ROW --model{suffix}"] = [*SDCLI, "score", row, "--model", model]
    return _beside_the_first("startup", "Start-up", commands, bench.size(15, 1))


def features(bench: Bench, folder: Path) -> list[ResultTable]:
    """Time check, JSON Lines and --by with --time, each beside a plain score of the same rows."""
    n, runs, rng = bench.size(1_000_000, 5000), bench.size(3, 1), bench.rng(7)
    csv, jsonl = _gaussian(bench, folder / "rows.csv", n), str(folder / "rows.jsonl")
    pyarrow.csv.read_csv(csv).to_pandas().to_json(jsonl, orient="records", lines=True)
    model = _fitted(_gaussian(bench, folder / "past.csv", n // 10), "auto", folder)
    score = [*SDCLI, "score", "--model", model]
    commands = {
        "score --model, CSV": [*score, csv, "-o", str(folder / "out.csv")],
        "the same, JSON Lines": [*score, jsonl, "-o", str(folder / "out.jsonl")],
        "check": [*SDCLI, "check", csv, "--model", model],
    }
    group, hour = rng.integers(n // 100, size=n), np.sort(rng.integers(24 * 365, size=n))
    rows = (
        rng.standard_normal((n, 10))
        + 3 * rng.standard_normal((n // 100, 10))[group]
        + np.sin(hour * np.pi / 12)[:, None]
    )
    keys = {"store_id": group, "time": np.datetime64("2025-01-01", "s") + 3600 * hour}
    pyarrow.csv.write_csv(
        pa.table(keys | dict(zip(positional_names(10), rows.round(4).T, strict=True))), folder / "stores.csv"
    )
    plain = [*SDCLI, "score", str(folder / "stores.csv"), "--preset", "auto", "-o", str(folder / "out.csv")]
    in_context = {
        "score --preset auto": plain,
        "with --by and --time": [*plain, "--by", "store_id", "--time", "time"],
    }
    return [
        _beside_the_first("features", f"{n:,} rows of 10 columns, under auto", commands, runs),
        _beside_the_first(
            "context", f"{n:,} rows in {n // 100:,} groups, with a daily pattern", in_context, runs
        ),
    ]


def series(bench: Bench, folder: Path) -> ResultTable:
    n, rng = bench.size(1_000_000, 5000), bench.rng(8)
    rows = rng.standard_normal((n, 10)) + 2 * np.sin(np.arange(n) * np.pi / 720)[:, None]
    times = {"time": np.datetime64("2025-01-01", "s") + 60 * np.arange(n)}
    path = str(folder / "series.csv")
    pyarrow.csv.write_csv(
        pa.table(times | dict(zip(positional_names(10), rows.round(4).T, strict=True))), path
    )
    score = [*SDCLI, "score", path, "--time", "time", "-o", str(folder / "out.csv")]
    commands = {f"--preset {preset} --time": [*score, "--preset", preset] for preset in ("auto", "series")}
    return _beside_the_first("series", f"{n:,} readings of 10 columns", commands, bench.size(3, 1))


def _beside_the_first(key: str, title: str, commands: dict[str, list[str]], runs: int) -> ResultTable:
    costs = measure(list(commands.values()), runs, warm_up=runs > 3)
    rows: list[Row] = [
        {
            "command": name,
            "seconds": cost.seconds,
            "ratio": cost.seconds / costs[0].seconds,
            "MB": cost.megabytes,
        }
        for name, cost in zip(commands, costs, strict=True)
    ]
    return ResultTable(key, title, rows)


def two_samples(bench: Bench, folder: Path) -> ResultTable:
    n = bench.size(200_000, 10_000)
    files = [_gaussian(bench, folder / f"{name}.csv", n) for name in "ab"]
    ours, script = measure(
        [[*SDCLI, "htest", *files], [sys.executable, "-c", _READ_SCRIPT, *files]], bench.size(7, 1)
    )
    row: Row = {
        "rows": n,
        "sdcli s": ours.seconds,
        "pandas s": script.seconds,
        "ratio": ours.seconds / script.seconds,
        "sdcli MB": ours.megabytes,
    }
    return ResultTable(
        "htest", "sdcli htest against pandas reading both files", [row], "Two CSV files of 10 columns."
    )


def scale(bench: Bench, folder: Path) -> ResultTable:
    small = bench.size(1_000_000, 10_000)
    reference = _gaussian(bench, folder / "reference.csv", small // 10)
    modes: dict[str, list[str]] = {}
    for preset, suffix in _PRESETS:
        model = _fitted(reference, preset, folder)
        modes |= {f"single file{suffix}": ["--preset", preset], f"--model{suffix}": ["--model", model]}
    rows: list[Row] = []
    for kind in bench.steps(["csv", "parquet"]):
        files = [_gaussian(bench, folder / f"{n}.{kind}", n) for n in (small, 10 * small)]
        for mode, options in modes.items():
            commands = [
                [*SDCLI, "score", file, *options, "-o", str(folder / f"out.{kind}")] for file in files
            ]
            one, ten = measure(commands, 1, warm_up=False)
            rows.append(
                {
                    "format": kind,
                    "mode": mode,
                    "1x s": one.seconds,
                    "10x s": ten.seconds,
                    "growth": ten.seconds / one.seconds,
                    "1x MB": one.megabytes,
                    "10x MB": ten.megabytes,
                }
            )
    return ResultTable(
        "scale",
        f"From {small:,} to {10 * small:,} rows of 10 Gaussian columns",
        rows,
        "Time and peak memory of one run each.",
    )
