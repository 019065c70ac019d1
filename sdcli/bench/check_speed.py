"""`check`: of a file beside DuckDB's SUMMARIZE, and of a night's batch beside another release."""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from sdcli.bench.datasets import dataset_name
from sdcli.bench.files import PAST_DAYS, days_of_numbers, write_feed, write_tables
from sdcli.bench.processes import SDCLI, fit, measure, on_a_copy
from sdcli.bench.results import Bench, ResultTable, Row
from sdcli.bench.trips import trips
from sdcli.extras import require

_SUMMARIZE = "import sys, duckdb; duckdb.execute('SUMMARIZE FROM read_csv(?)', sys.argv[1:]).fetchall()"
_MILLION = 1_000_000
# Short runs vary most, so a file under this size gets many.
_SMALL_BYTES = 10_000_000


def against_summarize(bench: Bench, files: list[str], folder: Path) -> ResultTable:
    """files : CSV. Without any, trips are generated."""
    require("duckdb", "Timing SUMMARIZE")
    paths = {dataset_name(file): file for file in files}
    for n in () if files else bench.size((6433, _MILLION), (500,)):
        paths[f"{n:,} trips"] = write_tables(folder / f"trips {n}.csv", [trips(bench.rng(14), n)])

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
        path = write_tables(folder / "trips.csv", (trips(bench.rng(14, k), size) for k in range(n_parts)))
        (cost,) = measure([[*SDCLI, "check", path]], 1, warm_up=False)
        rows.append({"rows": n_parts * size, "seconds": cost.seconds, "MB": cost.megabytes})
    return ResultTable("check scale", "sdcli check FILE on generated trips", rows, "One run each.")


def against_release(bench: Bench, program: str, folder: Path) -> ResultTable:
    """program : another sdcli. Each fits its own model, which a copy puts back before every night."""
    feeds = {
        "3,000 x 50 numbers": days_of_numbers(bench.rng(9), *bench.size((3000, 50), (200, 5))),
        "200 trips": _days_of_trips(bench.rng(10), 200),
        "50,000 trips": _days_of_trips(bench.rng(11), 50_000),
    }
    rows: list[Row] = []
    for k, name in enumerate(bench.steps(list(feeds)[: bench.size(None, 1)])):
        past, today = write_feed(folder / f"feed {k}", feeds[name])
        nights = []
        for each, model in (([program], folder / "other.sdm"), (SDCLI, folder / "ours.sdm")):
            fit(each, past, "auto", model)
            nights.append(on_a_copy([*each, "check", today, "--update"], model))
        other, ours = measure(nights, bench.runs(15, 1), warm_up=not bench.quick)
        rows.append({"batch": name, "other s": other.seconds, "this s": ours.seconds})
        rows[-1] |= {"ratio": ours.seconds / other.seconds}
    note = f"The first night after a fit on {PAST_DAYS} days. Median of alternating runs."
    return ResultTable("release", f"sdcli check --update against {program}", rows, note)


def _days_of_trips(rng: np.random.Generator, n: int) -> Iterable[pa.Table]:
    return (trips(rng, n, range(day, day + 1)) for day in range(PAST_DAYS + 1))
