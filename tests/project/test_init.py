"""`sdcli init`."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import refusal, run
from projects import customers, day, failures, night, orders


def init(*sources, now=14):
    run("init", *sources, "--now", day(now))
    return tomllib.loads(Path("sdcli.toml").read_text())["tables"]


def of_tables(**tables):
    Path("data").mkdir()
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(f"data/{name}.csv", index=False)
    return init("data")


def two_weeks():
    return pd.concat(map(orders, range(14)), ignore_index=True)


def references(tables):
    return {
        f"{name}.{column}": key
        for name in tables
        for column, key in tables[name].get("references", {}).items()
    }


def test_from_a_database_to_an_alarm(database, monkeypatch):
    monkeypatch.setenv("SHOP", database.path)
    database.add("orders", two_weeks())
    database.add("customers", customers())
    database.execute(
        'CREATE TABLE "un used" (town TEXT)',
        "CREATE TABLE stock (n INTEGER PRIMARY KEY, a INTEGER, UNIQUE (n, a))",
        'CREATE TABLE "Moves" ("of" INTEGER REFERENCES stock, x INTEGER, y INTEGER,'
        " FOREIGN KEY (x, y) REFERENCES stock (n, a))",
    )
    tables = init(database.path)
    assert [(name, each["time"], each["every"]) for name, each in tables.items() if "time" in each] == [
        ("orders", "time", "day")
    ]
    assert references(tables) == {"orders.customer_id": "customers.customer_id", "Moves.of": "stock.n"}
    night(14)
    database.add("orders", orders(14, n_orphans=1))
    assert failures(night(15, "--report", "s.html", code=1)) == [(f"orders {day(14)}", "references.orphans")]
    if password := getattr(database, "password", None):
        assert tables["orders"]["source"] == "${SHOP}"
        for path in (*Path(".sdcli").iterdir(), Path("sdcli.toml"), Path("s.html")):
            assert password.encode() not in path.read_bytes()


@pytest.mark.parametrize("is_in_query", [False, True])
def test_a_password_that_no_variable_holds_is_left_out(postgres, monkeypatch, is_in_query):
    postgres.add("customers", customers())
    public = postgres.path.replace(f":{postgres.password}", "") + "?sslmode=disable"
    address = f"{public}&password={postgres.password}" if is_in_query else f"{postgres.path}?sslmode=disable"
    assert init(address)["customers"]["source"] == public
    monkeypatch.setenv("PGPASSWORD", postgres.password)
    assert night(1)[0]["status"] == "pass"


def test_it_replaces_no_file_and_leaves_none_after_an_error():
    refusal("init", "gone.csv").says("gone.csv: no such file")
    assert not list(Path().iterdir())
    Path("sdcli.toml").write_text("mine")
    refusal("init", ".").says("exists already")
    assert Path("sdcli.toml").read_text() == "mine"


def test_dated_files_are_feeds_and_others_are_tables():
    for folder in ("in/eu", "in/lake/day=2025-03-03", "conf"):
        Path(folder).mkdir(parents=True)
    for k in range(3):
        for name in (f"prices-{day(k)}", f"prices-old-{day(k)}", day(k), f"eu/{k}"):
            orders(k).to_csv(f"in/{name}.csv", index=False)
    orders(0).to_parquet("in/lake/day=2025-03-03/part-0.parquet")
    customers().to_csv("in/table1.csv", index=False)
    orders(0)[["weight"]].to_csv("in/table2.csv", index=False)
    run("init", "in", "--config", "conf/sdcli.toml")
    tables = tomllib.loads(Path("conf/sdcli.toml").read_text())["tables"]
    assert {name: each["source"].removeprefix("../in/") for name, each in tables.items()} == {
        "in": "[0-9]*.csv",
        "eu": "eu/*.csv",
        "lake": "lake/day=*",
        "prices": "prices-[0-9]*.csv",
        "prices_old": "prices-old-*.csv",
        "table1": "table1.csv",
        "table2": "table2.csv",
    }
    assert "2 passed and 5 had only to be fitted" in run("run", "--config", "conf/sdcli.toml").out


def test_the_time_is_that_of_adding_and_what_changes_later_or_is_secret_is_left_out():
    table = two_weeks()
    later = table.time + pd.Timedelta(hours=20)
    table.insert(0, "updated_at", table.time)
    table.insert(1, "shipped", later.where(later < day(14)))
    table["status"] = np.where(later < day(14), "shipped", "paid")
    table["month"] = np.where(later < day(14), "March", "April")
    table["payment_status"] = np.random.default_rng(0).choice(["ok", "declined"], len(table))
    table["api_token"] = [f"t{k}" for k in range(len(table))]
    found = of_tables(orders=table.sample(frac=1, random_state=0))["orders"]
    assert (found["time"], found["exclude"]) == ("time", ["api_token", "updated_at", "shipped", "status"])


@pytest.mark.parametrize(
    ("dates", "every"),
    [
        (pd.date_range(end=day(13), periods=40), "day"),
        (pd.bdate_range(end=day(13), periods=40).repeat(9), "day"),
        (pd.date_range(end=day(13), periods=20, freq="W").repeat(30), "week"),
        (pd.date_range(end=day(13), periods=12, freq="MS").repeat(30), "month"),
        (pd.Timestamp(day(0)) - pd.to_timedelta(np.random.default_rng(0).integers(0, 900, 800), "D"), None),
        (pd.date_range(day(-300), periods=40_000), None),
        ([day(3)] * 100, None),
    ],
    ids=["daily", "working days", "weekly", "monthly", "a trickle", "a calendar", "one day"],
)
def test_the_period_is_the_shortest_in_which_rows_come_steadily(dates, every):
    assert of_tables(t={"date": dates, "x": range(len(dates))})["t"].get("every") == every


def test_an_archive_is_looked_at_whole():
    old = two_weeks().assign(time=lambda table: table.time - pd.Timedelta(days=400))
    tables = of_tables(orders=two_weeks(), archive=old)
    assert ("time" in tables["orders"], "time" in tables["archive"]) == (True, False)


def test_references_are_found_by_names_and_by_codes_and_not_by_chance(rng):
    codes = [f"{a}{b}X" for a in "ABCDE" for b in "FGHIJ"]
    tables = of_tables(
        categories={"id": range(1, 41), "name": [f"kind {k}" for k in range(40)]},
        ports={"iata": codes, "name": [f"port {k}" for k in range(25)]},
        parts={"code": [f"P{k}" for k in range(50)], "kg": rng.random(50)},
        users={"user_id": range(1, 301), "age": rng.integers(18, 80, 300)},
        profiles={"user_id": range(1, 281), "height": rng.integers(150, 200, 280)},
        trips={
            "id": range(1, 501),
            "category_id": rng.integers(1, 41, 500),
            "booking_user_id": rng.integers(1, 301, 500),
            "destination": rng.choice(codes, 500),
            "priority": rng.choice(["P1", "P2", "P3"], 500),
            "seats": rng.integers(1, 9, 500),
            "port": rng.choice(["left", "right"], 500),
        },
    )
    assert references(tables) == {
        "profiles.user_id": "users.user_id",
        "trips.category_id": "categories.id",
        "trips.booking_user_id": "users.user_id",
        "trips.destination": "ports.iata",
    }


def test_odd_names_stay_names():
    table = two_weeks().rename(columns={"time": 'wh"en ${HOME}'})
    of_tables(**{'a "b" ${HOME} [1]': table})
    assert "1 had only to be fitted" in run("run", "--now", day(14)).out


def test_it_warns_of_another_projects_models_and_repeats_its_options():
    customers().to_csv("customers.csv", index=False)
    first = run("init", "customers.csv", "--now", day(0)).err
    assert first.endswith(f"then run: sdcli run --now {day(0)}\n")
    assert "warning" not in first
    run("run")
    second = run("init", "customers.csv", "--config", "my other.toml").err
    assert "warning: .sdcli already has a model for 'customers'" in second
    assert second.endswith("then run: sdcli run --config 'my other.toml'\n")
