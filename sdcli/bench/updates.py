"""What years of `check --update` do to the size of a model, and to the time of an update."""

import statistics
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from sdcli.bench.results import Bench, BenchChart, ResultTable, Row
from sdcli.checks.feed import Feed
from sdcli.checks.fitting import fit_on_files
from sdcli.checks.result import Level
from sdcli.modelfile.codec import encode_model, read_model
from sdcli.observer import Observer
from sdcli.scoring.basis import Basis
from sdcli.settings import CheckSettings, ColumnSettings, FitSettings, MethodSettings, Preset, ReadSettings

_FITTED, _ROWS = 14, 100
#: The numbers of updates after which a model is measured. The others are compared with the first.
_STAGES, _QUICK_STAGES = (50, 100, 200, 500, 1000), (5, 10)
_FIRST_DAY = date(2020, 1, 1)


def run(bench: Bench) -> list[ResultTable]:
    stages: tuple[int, ...] = bench.size(_STAGES, _QUICK_STAGES)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        settings = FitSettings(MethodSettings(preset=Preset.AUTO), ColumnSettings())
        basis = Basis(settings, ReadSettings(), Observer())
        past = [_write_day(bench, folder, day) for day in range(_FITTED)]
        path, kept = folder / "model.sdm", {}
        path.write_bytes(encode_model(fit_on_files(basis, past)))
        for n in bench.steps(range(1, stages[-1] + 1)):
            path.write_bytes(_update(basis, path, _write_day(bench, folder, _FITTED + n - 1)))
            if n in stages:
                kept[n] = folder / f"{n}.sdm"
                kept[n].write_bytes(path.read_bytes())
        seconds = _seconds(bench, basis, kept)
        sizes = {n: each.stat().st_size for n, each in kept.items()}
    rows: list[Row] = [
        {
            "updates": n,
            "bytes": sizes[n],
            "size ratio": sizes[n] / sizes[stages[0]],
            "seconds": seconds[n],
            "time ratio": seconds[n] / seconds[stages[0]],
        }
        for n in stages
    ]
    note = (
        f"Daily batches of {_ROWS} rows, with new ids and new products every day. An update opens the model, "
        "checks a batch, learns it and encodes the model; start-up and the disk are left out."
    )
    chart = BenchChart("updates", ("size ratio", "time ratio"), f"ratio to {stages[0]} updates")
    return [
        ResultTable(
            "updates", f"A model after many updates, beside itself after {stages[0]}", rows, note, chart
        )
    ]


def _seconds(bench: Bench, basis: Basis, models: dict[int, Path]) -> dict[int, float]:
    """Time the models in turns, so that a machine whose speed drifts slows them all alike."""
    times: dict[int, list[float]] = {n: [] for n in models}
    for _ in range(bench.runs(15, 2)):
        for n, path in models.items():
            batch = _write_day(bench, path.parent, _FITTED + n)
            start = time.perf_counter()
            _update(basis, path, batch)
            times[n].append(time.perf_counter() - start)
    return {n: statistics.median(each) for n, each in times.items()}


def _update(basis: Basis, model: Path, batch: str) -> bytes:
    feed, table = Feed(read_model(str(model)).model, CheckSettings()), basis.open([batch], twice=True)
    if feed.check(table, update=True).status is Level.FAIL:
        feed.accept(table)
    return encode_model(feed.model)


def _write_day(bench: Bench, folder: Path, day: int) -> str:
    rng, today = bench.rng(day), _FIRST_DAY + timedelta(day)
    columns = {
        "order_id": day * _ROWS + np.arange(_ROWS),
        "day": [today] * _ROWS,
        "store": rng.choice(["north", "south", "east", "west"], _ROWS),
        "product": [f"P{code:05}" for code in 2 * day + rng.integers(60, size=_ROWS)],
        "items": 1 + rng.poisson(2, _ROWS),
        "price": rng.lognormal(3, 0.5, _ROWS).round(2),
    }
    lines = [list(columns), *zip(*columns.values(), strict=True)]
    path = folder / f"{today}.csv"
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return str(path)
