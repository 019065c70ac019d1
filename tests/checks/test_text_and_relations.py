"""Forms, relations and nested fields against a history: each fault is named by its own rule."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import run

from sdcli import Detector

REGIONS = [f"region {letter}" for letter in "abcdefghijkl"]


def orders(day, n=300):
    rng = np.random.default_rng(day)
    start = pd.Timestamp("2025-03-03") + pd.Timedelta(days=day)
    goods, tip = rng.lognormal(3.5, 0.5, n).round(2), rng.uniform(0, 9, n).round(2)
    region = rng.integers(12, size=n)
    columns = {
        "made": start + pd.to_timedelta(rng.integers(0, 86400, n), "s"),
        "loaded": start,
        "code": [f"{rng.choice(list('ABC'))}K-{k:07}" for k in rng.integers(10**7, size=n)],
        "buyer": [f"{'zoé' if k % 9 else 'eva'}{k}@shop.example" for k in rng.integers(10**6, size=n)],
        "region": np.array(REGIONS)[region],
        "country": np.array(["FR", "DE", "ES", "IT"])[region // 3],
        "goods": goods,
        "tip": tip,
        "total": (goods + tip).round(2),
        "refund": (goods * rng.uniform(0.05, 1, n)).round(2),
    }
    return pd.DataFrame(columns)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("orders")
    for day in range(10):
        orders(day).to_csv(folder / f"{day}.csv", index=False)
    run("fit", folder, "--preset", "auto", "-o", folder / "m.sdm")
    return folder / "m.sdm"


def findings(model, name="today.csv"):
    found = json.loads(run("check", name, "--model", model, "--json", code=(0, 1)).out)["findings"]
    return [(each["rule"], each["level"], each["count"]) for each in found]


FAULTS = {
    "format.code": ("code", lambda t: t.code.str[:7], "fail"),
    "format.repeated": ("buyer", lambda t: "null", "fail"),
    "values.default_date": ("made", lambda t: pd.Timestamp("1970-01-01"), "fail"),
    "relations.mapping": ("country", lambda t: t.country.map({"FR": "DE"}).fillna("FR"), "fail"),
    "relations.order": ("refund", lambda t: (1.1 * t.goods).round(2), "fail"),
    "relations.formula": ("total", lambda t: (t.total + 0.5).round(2), "fail"),
    "relations.interval": ("made", lambda t: t.made + pd.Timedelta(days=3), "warn"),
}


@pytest.mark.parametrize("rule", FAULTS)
def test_a_fault_in_a_tenth_of_the_rows(rule, model):
    (column, spoil, level), batch = FAULTS[rule], orders(10)
    batch.assign(**{column: batch[column].mask(batch.index < 30, spoil(batch))}).to_csv(
        "today.csv", index=False
    )
    assert (rule, level, 30) in findings(model)
    assert [each[0] for each in findings(model) if each[1] == "fail"] == [rule] * (level == "fail")


@pytest.mark.slow
def test_another_way_of_writing_the_same_values_only_warns(model):
    batch = orders(10)
    for options, expected in [
        ({}, []),
        ({"sep": ";"}, ["format.file"]),
        ({"encoding": "cp1252"}, ["format.file"]),
        ({"date_format": "%d %b %Y %H:%M:%S"}, ["format.date"] * 2),
    ]:
        batch.to_csv("today.csv", index=False, **options)
        assert [each[:2] for each in findings(model)] == [(rule, "warn") for rule in expected]


def test_text_that_was_decoded_twice_fails(model):
    batch = orders(10)
    Path("today.csv").write_text(batch.to_csv(index=False).encode().decode("latin-1"))
    assert findings(model) == [("format.garbled", "fail", batch.buyer.str.contains("é").sum())]


def payments(day, fee=lambda fee: fee):
    rng = np.random.default_rng(day)
    records = [
        {"fee": fee(round(each, 2)), "card": {"kind": str(rng.choice(["debit", "credit"]))}}
        for each in rng.lognormal(0, 0.3, 200).tolist()
    ]
    return pd.DataFrame({"amount": rng.normal(50, 5, 200).round(2), "payment": records})


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["jsonl", "parquet"])
def test_the_fields_of_a_record_are_checked_as_columns(suffix):
    def save(table, stem):
        name = f"{stem}.{suffix}"
        table.to_parquet(name) if suffix == "parquet" else table.to_json(name, orient="records", lines=True)
        return name

    run("fit", *(save(payments(day), day) for day in range(6)), "--preset", "auto", "-o", "m.sdm")
    run("check", save(payments(6), 6), "--model", "m.sdm", "--update", "--fail-on", "warn")
    assert findings("m.sdm", save(payments(7, lambda fee: None), 7)) == [("blanks.more", "fail", 200)]
    cents = payments(7, lambda fee: round(100 * fee))
    run("check", save(cents, 7), "--model", "m.sdm", "--cells", "cells.csv", code=1)
    cells = pd.read_csv("cells.csv")
    assert set(cells.column) == {"payment.fee"}
    assert cells.value.tolist() == [each["fee"] for each in cents.payment]
    assert len(run("score", f"7.{suffix}", "--model", "m.sdm").table()) == 200


def test_records_in_memory_are_checked_too():
    detector = Detector(preset="auto").fit(pd.concat(map(payments, range(6))))
    result = detector.check(payments(6, lambda fee: -fee))
    assert [each.columns for each in result.findings] == [("payment.fee",)]
