"""Whole processes, beside the scripts that one would write instead."""

import sys
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from sdcli.arrays import Floats
from sdcli.bench.processes import SDCLI, measure
from sdcli.bench.results import Bench, Row, Section
from sdcli.tables.names import positional_names

_FOREST_SCRIPT = """
import sys
import pandas as pd
from sklearn.ensemble import IsolationForest
table = pd.read_csv(sys.argv[1])
table["score"] = -IsolationForest().fit(table).score_samples(table)
table.to_csv(sys.argv[2], index=False)
"""
_READ_SCRIPT = "import sys, pandas; pandas.read_csv(sys.argv[1]); pandas.read_csv(sys.argv[2])"
_CHUNK_ROWS = 1_000_000


def _write(path: Path, chunks: Iterable[Floats]) -> str:
    tables = (pa.table(list(chunk.T), names=positional_names(chunk.shape[1])) for chunk in chunks)
    first = next(tables)
    writer = pyarrow.parquet.ParquetWriter if path.suffix == ".parquet" else pyarrow.csv.CSVWriter
    with writer(str(path), first.schema) as file:
        for table in chain([first], tables):
            file.write_table(table)
    return str(path)


def _gaussian(bench: Bench, path: Path, n: int) -> str:
    rng = bench.rng(*path.stem.encode())
    return _write(
        path,
        (
            rng.standard_normal((min(_CHUNK_ROWS, n - start), 10)).round(6)
            for start in range(0, n, _CHUNK_ROWS)
        ),
    )


def against_forest(bench: Bench, tables: dict[str, Floats], folder: Path) -> Section:
    runs, out = bench.size(5, 1), str(folder / "out.csv")
    rows: list[Row] = []
    for name in bench.steps(list(tables)):
        path = _write(folder / "in.csv", [tables[name]])
        score = [*SDCLI, "score", path, "-o", out]
        ours, local, script = measure(
            [score, [*score, "--preset", "local"], [sys.executable, "-c", _FOREST_SCRIPT, path, out]], runs
        )
        n, d = tables[name].shape
        rows.append(
            {
                "table": name,
                "rows": n,
                "d": d,
                "sdcli s": ours.seconds,
                "script s": script.seconds,
                "ratio": ours.seconds / script.seconds,
                "local s": local.seconds,
            }
        )
    return Section(
        "process",
        "sdcli score against pandas + IsolationForest",
        rows,
        f"Whole processes, CSV in and out. Median of {runs} alternating runs.",
    )


def startup(bench: Bench, folder: Path) -> Section:
    model = str(folder / "model.sdm")
    measure(
        [[*SDCLI, "fit", _gaussian(bench, folder / "reference.csv", bench.size(100_000, 2000)), "-o", model]],
        1,
        warm_up=False,
    )
    commands = {
        "python -c 'import pandas'": [sys.executable, "-c", "import pandas"],
        "sdcli --help": [*SDCLI, "--help"],
        "sdcli score ROW --model": [
            *SDCLI,
            "score",
            _gaussian(bench, folder / "row.csv", 1),
            "--model",
            model,
        ],
    }
    costs = measure(list(commands.values()), bench.size(15, 1))
    rows: list[Row] = [
        {"command": name, "seconds": cost.seconds, "ratio": cost.seconds / costs[0].seconds}
        for name, cost in zip(commands, costs, strict=True)
    ]
    return Section("startup", "Start-up", rows)


def two_samples(bench: Bench, folder: Path) -> Section:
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
    return Section(
        "htest", "sdcli htest against pandas reading both files", [row], "Two CSV files of 10 columns."
    )


def scale(bench: Bench, folder: Path) -> Section:
    small = bench.size(1_000_000, 10_000)
    model = str(folder / "model.sdm")
    measure(
        [[*SDCLI, "fit", _gaussian(bench, folder / "reference.csv", small // 10), "-o", model]],
        1,
        warm_up=False,
    )
    rows: list[Row] = []
    for kind in bench.steps(["csv", "parquet"]):
        files = [_gaussian(bench, folder / f"{n}.{kind}", n) for n in (small, 10 * small)]
        for mode, options in (("single file", []), ("--model", ["--model", model])):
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
    return Section(
        "scale",
        f"From {small:,} to {10 * small:,} rows of 10 Gaussian columns",
        rows,
        "Time and peak memory of one run each.",
    )
