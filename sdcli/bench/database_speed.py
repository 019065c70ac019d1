"""A table that grows in PostgreSQL: a night's check as it gets large, its first fit, and reading it."""

import shutil
import sys
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from sdcli.bench.postgres_server import postgres_server
from sdcli.bench.processes import SDCLI, Cost, measure
from sdcli.bench.results import Bench, ResultTable, Row
from sdcli.extras import require

_ROWS, _QUICK_ROWS = (100_000, 10_000_000), (1000, 2000)
# Both tables gain as many rows a day. The large one has merely grown for longer.
_DAILY_ROWS, _QUICK_DAILY_ROWS = 2500, 100
_LAST_DAY = date(2025, 6, 30)
_ORDERS = """
CREATE TABLE {table} AS
SELECT k AS order_id,
    timestamptz '{last_day} 00:00+00' + interval '1 day' * (1 + (k - {n_rows}) / {daily_rows}.0) AS placed,
    (ARRAY['north', 'south', 'east', 'west'])[1 + floor(random() * 4)] AS store,
    'P' || lpad(floor(random() ^ 2 * 200)::text, 4, '0') AS product,
    1 + floor(random() ^ 2 * 6)::int AS quantity,
    round((5 + 40 * random() + 40 * random())::numeric, 2) AS amount,
    round((random() + random() + random())::numeric, 3)::float8 AS weight,
    random() < 0.7 AS is_paid
FROM generate_series(0, {n_rows} - 1) AS k
"""
_ADBC_SCRIPT = """
import sys, pyarrow, adbc_driver_manager as manager, adbc_driver_postgresql as driver
statement = manager.AdbcStatement(manager.AdbcConnection(driver.connect(sys.argv[1])))
statement.set_sql_query(f"SELECT * FROM {sys.argv[2]}")
print(sum(map(len, pyarrow.RecordBatchReader.from_stream(statement.execute_query()[0]))))
"""
_READ_SCRIPT = """
import sys
from sdcli.settings import ReadSettings
from sdcli.tables.opening import open_table
table = open_table([sys.argv[1]], ReadSettings(table=sys.argv[2]), twice=sys.argv[3] == "twice")
print(sum(map(len, table.chunks())))
"""


def run(bench: Bench, folder: Path) -> list[ResultTable]:
    require("postgres", "Timing PostgreSQL")
    sizes: tuple[int, int] = bench.size(_ROWS, _QUICK_ROWS)
    daily_rows = bench.size(_DAILY_ROWS, _QUICK_DAILY_ROWS)
    with postgres_server() as address:
        small, large = (_create(address, n_rows, daily_rows) for n_rows in sizes)
        dense = _create(address, sizes[1], 10 * daily_rows)
        fits = [_fit(address, table, folder) for table in bench.steps([small, large, dense])]
        nights = _nights(bench, address, [small, large], folder)
        reading = _reading(bench, address, large)

    rows: list[Row] = []
    for n_rows, n_daily, fit in zip(
        (*sizes, sizes[1]), (daily_rows, daily_rows, 10 * daily_rows), fits, strict=True
    ):
        rows.append({"rows": n_rows, "a day": n_daily, "fit s": fit.seconds, "fit MB": fit.megabytes})
        rows[-1] |= {"night s": None, "night ratio": None}
    for row, seconds in zip(rows, nights, strict=False):
        row |= {"night s": seconds, "night ratio": seconds / nights[0]}
    note = "A night checks and learns one day. The table has an index on its times."
    return [ResultTable("database", "A table that grows in PostgreSQL", rows, note), reading]


def _create(address: str, n_rows: int, daily_rows: int) -> str:
    from adbc_driver_postgresql import dbapi

    table = f"orders_{n_rows}_{daily_rows}"
    with dbapi.connect(address, autocommit=True) as connection, connection.cursor() as cursor:
        cursor.executescript("SELECT setseed(0)")
        cursor.executescript(
            _ORDERS.format(table=table, n_rows=n_rows, daily_rows=daily_rows, last_day=_LAST_DAY)
        )
        cursor.executescript(f"CREATE INDEX ON {table} (placed)")
        cursor.executescript(f"VACUUM ANALYZE {table}")
    return table


def _fit(address: str, table: str, folder: Path) -> Cost:
    cutting = ["--time", "placed", "--every", "day", "--now", str(_LAST_DAY)]
    command = [
        *SDCLI,
        "fit",
        address,
        "--table",
        table,
        *cutting,
        "--preset",
        "auto",
        "-o",
        str(folder / table),
    ]
    (cost,) = measure([command], 1, warm_up=False)
    return cost


def _nights(bench: Bench, address: str, tables: list[str], folder: Path) -> list[float]:
    """Each run starts from a fresh copy of the fitted model."""
    seconds: dict[str, list[float]] = {table: [] for table in tables}
    model, now = folder / "night.sdm", str(_LAST_DAY + timedelta(1))
    for _ in range(bench.runs(7, 1)):
        for table in tables:
            shutil.copy(folder / table, model)
            command = [
                *SDCLI,
                "check",
                address,
                "--table",
                table,
                "--model",
                str(model),
                "--update",
                "--now",
                now,
            ]
            seconds[table] += [cost.seconds for cost in measure([command], 1, warm_up=False)]
    return [median(each) for each in seconds.values()]


def _reading(bench: Bench, address: str, table: str) -> ResultTable:
    scripts = {
        "ADBC alone": [_ADBC_SCRIPT, address, table],
        "sdcli, for one pass": [_READ_SCRIPT, address, table, "once"],
        "sdcli, kept on disk for more": [_READ_SCRIPT, address, table, "twice"],
    }
    commands = [[sys.executable, "-c", *arguments] for arguments in scripts.values()]
    costs = measure(commands, bench.runs(3, 1), warm_up=not bench.quick)
    rows: list[Row] = [
        {
            "reader": name,
            "seconds": cost.seconds,
            "MB": cost.megabytes,
            "ratio": cost.seconds / costs[0].seconds,
        }
        for name, cost in zip(scripts, costs, strict=True)
    ]
    return ResultTable("database reading", "Reading all of the large table", rows)
