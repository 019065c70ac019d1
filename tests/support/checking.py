"""Checking generated tables, alone or as the batches of a feed."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import run

import sdcli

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


def fit(tables, *options):
    Path("past").mkdir(exist_ok=True)
    for k, table in enumerate(tables):
        table.to_csv(f"past/{k:03}.csv", index=False)
    return run("fit", "past", *options, "-o", "m.sdm")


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
