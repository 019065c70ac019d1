"""Checking generated tables, alone or as the batches of a feed."""

import hashlib
import json
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import run

import sdcli
from sdcli.history.opening import history_of
from sdcli.modelfile.codec import read_model

FIRST_DAY = pd.Timestamp("2025-03-03")  # a Monday
CLEAN = ([], [])


def listed(table):
    """Return the places of the rows that each rule lists in a table alone."""
    cells = sdcli.check(pd.DataFrame(table)).cells
    return {rule: sorted(set(rows - 1)) for rule, rows in cells.groupby("rule").row}


def messages(table):
    return [finding.message for finding in sdcli.check(pd.DataFrame(table)).findings]


def orders(rng, day, n=150):
    times = FIRST_DAY + pd.to_timedelta(day * 86400 + np.sort(rng.integers(0, 86400, n)), "s")
    columns = {
        "order_id": 10_000 * (day + 100) + np.arange(n),
        "time": times,
        "channel": rng.choice(["web", "app", "phone"], n),
        "amount": rng.lognormal(3.5, 0.5, n).round(2),
        "weight": rng.normal(9, 1, n).round(1),
    }
    return pd.DataFrame(columns)


#: By the past files and the options, the model and what `fit` said. Many tests start from the same past.
FITTED = {}


def fit(tables, *options, names=None):
    Path("past").mkdir(exist_ok=True)
    for table, name in zip(tables, names or map("{:03}.csv".format, count()), strict=False):
        table.to_csv(f"past/{name}", index=False)

    digest = hashlib.sha256(repr(options).encode())
    for path in sorted(Path("past").iterdir()):
        digest.update(path.name.encode() + path.read_bytes())
    key = digest.digest()
    if key in FITTED:
        Path("m.sdm").write_bytes(FITTED[key][0])
    else:
        result = run("fit", "past", *options, "-o", "m.sdm")
        FITTED[key] = Path("m.sdm").read_bytes(), result
    return FITTED[key][1]


def findings_in(name, *options):
    return json.loads(run("check", name, "--model", "m.sdm", "--json", *options, code=(0, 1)).out)["findings"]


def check(table, *options, name="today.csv"):
    """Return the rules that fail, and those that warn."""
    table.to_csv(name, index=False)
    findings = findings_in(name, *options)
    return tuple([each["rule"] for each in findings if each["level"] == level] for level in ("fail", "warn"))


def level_of(rule, table, *options):
    """Return "fail", "warn" or None, for one rule."""
    failed, warned = check(table, *options)
    return "fail" if rule in failed else "warn" if rule in warned else None


def with_column(cells, name="x"):
    """The column stands between a row's number and its weight."""
    weights = np.random.default_rng(1).uniform(1, 9, len(cells)).round(2)
    return pd.DataFrame({"id": range(len(cells)), name: cells, "kg": weights})


def spoilt(cells, *wrong):
    """The wrong cells come first."""
    return [*wrong, *list(cells)[len(wrong) :]]


def fit_with(rng, n_days=10, n=150, options=(), **columns):
    """Fit on orders with more columns, each made from the day and the rows. Return the next batch."""

    def batch(day):
        return orders(rng, day, n).assign(**{name: make(day, n) for name, make in columns.items()})

    fit(map(batch, range(n_days)), *options)
    return batch(n_days)


def in_part(cells, share, values):
    return cells.mask(cells.index < share * len(cells), values)


def snapshots(rng, n_days, growth=lambda day: 0.02, **columns):
    """Yield each day's running totals for forty places."""
    table = pd.DataFrame({"place": [f"P{k}" for k in range(40)], "cases": rng.integers(2000, 9000, 40)})
    for day in range(n_days):
        table["cases"] = (table.cases * (1 + growth(day) * rng.uniform(0.9, 1.1, 40))).round().astype(int)
        extra = {name: make(day) for name, make in columns.items()}
        yield table.assign(day=FIRST_DAY + pd.Timedelta(days=day), **extra)


def fit_series(rng):
    """Fit `--preset series` on five batches of 200 minutes. Return the next."""

    def batch(k):
        times = pd.date_range(FIRST_DAY, periods=200, freq="min") + pd.Timedelta(minutes=200 * k)
        return pd.DataFrame({"time": times, "load": rng.normal(50, 1, 200).round(2)})

    fit(map(batch, range(5)), "--preset", "series", "--time", "time")
    return batch(5)


def counties():
    rows = [("MARION", "OR"), ("LANE", "OR"), ("FRESNO", "CA"), ("KERN", "CA"), ("PIERCE", "WA")] * 60
    return rows + [(f"{letter}VILLE {letter * 4}", "CA") for letter in "ABC"]


def codes(rng, form, low=10_000, high=99_999):
    return lambda day, n: [form.format(k) for k in rng.integers(low, high, n)]


def info():
    return json.loads(run("info", "m.sdm", "--json").out)


def history():
    return history_of(read_model("m.sdm").model)


def accept(table, name="today.csv"):
    table.to_csv(name, index=False)
    run("accept", name, "--model", "m.sdm")


def message_of(rule, table, *options):
    """Return what one rule says of a batch, or None."""
    table.to_csv("today.csv", index=False)
    said = {each["rule"]: each["message"] for each in findings_in("today.csv", *options)}
    return said.get(rule)


def dated(day):
    return f"{(FIRST_DAY + pd.Timedelta(days=day)).date()}.csv"


def fit_days(make, days, *options):
    """make : gives the table of a day. Each file is named for its day."""
    fit(map(make, days), *options, names=[dated(day) for day in days])


def night(table, name, *options):
    """Return the JSON of `check --update`."""
    table.to_csv(name, index=False)
    return json.loads(run("check", name, "--model", "m.sdm", "--update", "--json", *options, code=(0, 1)).out)


def said(result):
    """Return the level of each rule in a night's JSON."""
    return {each["rule"]: each["level"] for each in result["findings"]}


def orders_of(day, n=150):
    """The same day always has the same orders."""
    return orders(np.random.default_rng(1000 + day), day, n)
