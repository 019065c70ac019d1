"""A night of `sdcli run` on ten small tables, beside ten `check` commands that do the same work."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from sdcli.bench.processes import SDCLI, measure
from sdcli.bench.results import Bench, ResultTable, Row

_TABLES, _QUICK_TABLES = 10, 2
_DAYS, _QUICK_DAYS = 28, 3
_DAILY_ROWS, _WHOLE_ROWS = 200, 1000
_FIRST_DAY = pd.Timestamp("2025-03-03")


def night(bench: Bench, folder: Path) -> ResultTable:
    n_tables = bench.size(_TABLES, _QUICK_TABLES)
    rows: list[Row] = []
    for n_growing in bench.steps(bench.size([n_tables, n_tables // 2], [1])):
        own = folder / f"growing {n_growing}"
        own.mkdir()
        together, apart = _seconds(bench, own, n_tables, n_growing)
        rows.append({"grow": n_growing, "whole": n_tables - n_growing})
        rows[-1] |= {"run s": together, "checks s": apart, "ratio": together / apart}
    note = f"In SQLite. A table gains {_DAILY_ROWS} rows a day, or has {_WHOLE_ROWS:,} in all."
    return ResultTable("project", "A night on many small tables", rows, note)


def _seconds(bench: Bench, folder: Path, n_tables: int, n_growing: int) -> tuple[float, float]:
    """Return those of one run, and of a check for each table. Both start from the same models."""
    n_days = bench.size(_DAYS, _QUICK_DAYS)
    database, config, state = folder / "shop.sqlite", folder / "sdcli.toml", folder / ".sdcli"
    names = [f"t{k}" for k in range(n_tables)]
    with closing(sqlite3.connect(database)) as connection, config.open("w") as file:
        for k, name in enumerate(names):
            n_rows = (n_days + 1) * _DAILY_ROWS if k < n_growing else _WHOLE_ROWS
            _orders(bench.rng(k), n_rows).to_sql(name, connection, index=False)
            file.write(f'[tables.{name}]\nsource = "{database.name}"\ntable = "{name}"\n')
            file.write('time = "placed"\nevery = "day"\n' if k < n_growing else "")

    first, second = (["--now", str(_FIRST_DAY + pd.Timedelta(days=k))] for k in (n_days, n_days + 1))
    run = [*SDCLI, "run", "--config", str(config), "--fail-on", "never"]
    measure([[*run, *first]], 1, warm_up=False)
    fitted = shutil.copytree(state, folder / "fitted")
    check = [*SDCLI, "check", str(database), "--update", "--fail-on", "never", *second]
    checks = [[*check, "--table", name, "--model", str(state / f"{name}.sdm")] for name in names]

    rounds = []
    for _ in range(bench.runs(5, 1)):
        seconds = []
        for commands in ([[*run, *second]], checks):
            shutil.copytree(fitted, state, dirs_exist_ok=True)
            seconds.append(sum(cost.seconds for cost in measure(commands, 1, warm_up=False)))
        rounds.append(seconds)
    together, apart = map(median, zip(*rounds, strict=True))
    return together, apart


def _orders(rng: np.random.Generator, n: int) -> pd.DataFrame:
    days = (np.arange(n) + rng.random(n)) / _DAILY_ROWS
    columns = {
        "order_id": np.arange(n) + 1,
        "placed": (_FIRST_DAY + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d %H:%M:%S"),
        "store": rng.choice(["north", "south", "east", "west"], n),
        "quantity": 1 + rng.poisson(2, n),
        "amount": rng.lognormal(3.5, 0.5, n).round(2),
        "weight": rng.normal(9, 1, n).round(1),
    }
    return pd.DataFrame(columns)
