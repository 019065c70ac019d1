"""`check`: of a file beside DuckDB's SUMMARIZE, and of a night's batch beside another release."""

import shlex
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from sdcli.bench.datasets import dataset_name
from sdcli.bench.process_speed import SDCLI, as_table, measure
from sdcli.bench.results import Bench, ResultTable, Row
from sdcli.bench.trips import trips
from sdcli.extras import require

_SUMMARIZE = "import sys, duckdb; duckdb.execute('SUMMARIZE FROM read_csv(?)', sys.argv[1:]).fetchall()"
_MILLION = 1_000_000
# Short runs vary most, so a file under this size gets many.
_SMALL_BYTES = 10_000_000
_PAST_DAYS = 14


def against_summarize(bench: Bench, files: list[str], folder: Path) -> ResultTable:
    """files : CSV. Without any, trips are generated."""
    require("duckdb", "Timing SUMMARIZE")
    paths = {dataset_name(file): file for file in files}
    for n in () if files else bench.size((6433, _MILLION), (500,)):
        paths[f"{n:,} trips"] = _write(folder / f"trips {n}.csv", [trips(bench.rng(14), n)])

    rows: list[Row] = []
    for name in bench.steps(list(paths)):
        runs = bench.runs(21 if Path(paths[name]).stat().st_size < _SMALL_BYTES else 5, 1)
        commands = [[sys.executable, "-c", _SUMMARIZE, paths[name]], [*SDCLI, "check", paths[name]]]
        peer, ours = measure(commands, runs, warm_up=not bench.quick)
        rows.append({"table": name, "SUMMARIZE s": peer.seconds, "check s": ours.seconds})
        rows[-1] |= {"ratio": ours.seconds / peer.seconds, "check MB": ours.megabytes}
    note = "Whole processes, on CSV. Median of alternating runs."
    return ResultTable("check", "sdcli check FILE against DuckDB's SUMMARIZE", rows, note)


def scale(bench: Bench, folder: Path) -> ResultTable:
    size = bench.size(_MILLION, 2000)
    rows: list[Row] = []
    for n_parts in bench.steps([1, 10]):
        path = _write(folder / "trips.csv", (trips(bench.rng(14, k), size) for k in range(n_parts)))
        (cost,) = measure([[*SDCLI, "check", path]], 1, warm_up=False)
        rows.append({"rows": n_parts * size, "seconds": cost.seconds, "MB": cost.megabytes})
    return ResultTable("check scale", "sdcli check FILE on generated trips", rows, "One run each.")


def against_release(bench: Bench, program: str, folder: Path) -> ResultTable:
    """program : another sdcli. Each fits its own model, which a copy puts back before every night."""
    feeds = {
        "3,000 x 50 numbers": _numbers(bench.rng(9), *bench.size((3000, 50), (200, 5))),
        "200 trips": _days_of_trips(bench.rng(10), 200),
        "50,000 trips": _days_of_trips(bench.rng(11), 50_000),
    }
    rows: list[Row] = []
    for k, name in enumerate(bench.steps(list(feeds)[: bench.size(None, 1)])):
        past = folder / f"feed {k}"
        past.mkdir()
        *_, last = (_write(past / f"{day:02}.csv", [table]) for day, table in enumerate(feeds[name]))
        today = str(Path(last).rename(folder / Path(last).name))
        nights = [
            _night([program], past, today, folder / "other.sdm"),
            _night(SDCLI, past, today, folder / "ours.sdm"),
        ]
        other, ours = measure(nights, bench.runs(15, 1), warm_up=not bench.quick)
        rows.append({"batch": name, "other s": other.seconds, "this s": ours.seconds})
        rows[-1] |= {"ratio": ours.seconds / other.seconds}
    note = f"The first night after a fit on {_PAST_DAYS} days. Median of alternating runs."
    return ResultTable("release", f"sdcli check --update against {program}", rows, note)


def _night(program: list[str], past: Path, today: str, model: Path) -> list[str]:
    measure([[*program, "fit", str(past), "--preset", "auto", "-o", str(model)]], 1, warm_up=False)
    copy = str(model.with_suffix(".copy.sdm"))
    check = [*program, "check", today, "--model", copy, "--update"]
    return ["sh", "-c", f"{shlex.join(['cp', str(model), copy])} && exec {shlex.join(check)}"]


def _numbers(rng: np.random.Generator, n: int, d: int) -> Iterable[pa.Table]:
    mixing = rng.standard_normal((d, d)) / np.sqrt(d)
    return (as_table((rng.standard_normal((n, d)) @ mixing).round(6)) for _ in range(_PAST_DAYS + 1))


def _days_of_trips(rng: np.random.Generator, n: int) -> Iterable[pa.Table]:
    return (trips(rng, n, range(day, day + 1)) for day in range(_PAST_DAYS + 1))


def _write(path: Path, tables: Iterable[pa.Table]) -> str:
    with path.open("wb") as file:
        for k, table in enumerate(tables):
            options = pyarrow.csv.WriteOptions(include_header=not k, quoting_style="none")
            pyarrow.csv.write_csv(table, file, options)
    return str(path)
