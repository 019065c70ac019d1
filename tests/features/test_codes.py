"""Under `auto`, the size of a label means nothing."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import run

from sdcli import Detector

N = 1200
ROWS = np.arange(N)
LABELS = {
    "match_num": lambda rng: np.where(ROWS // 100 == 9, 1101 + ROWS % 100, 270 + ROWS % 31),
    "deviceid": lambda rng: np.append(501, rng.integers(10100, 10160, N - 1)),
    "Flight No": lambda rng: rng.choice(rng.lognormal(6, 1, 200).astype(int), N),
    "opened": lambda rng: (
        (pd.Timestamp("2024-12-01") + pd.to_timedelta(rng.integers(0, 32, N), "D"))
        .strftime("%Y%m%d")
        .astype(int)
    ),
    "period": lambda rng: 100 * rng.integers(2019, 2022, N) + rng.integers(1, 13, N),
    "entry": lambda rng: rng.permutation(np.where(ROWS < 1150, ROWS, ROWS + 90_000)),
    "ticket": lambda rng: ROWS % 500 + 7,
}
AMOUNTS = {
    "comment_num": lambda rng: rng.poisson(rng.gamma(1, 20, N)),
    "visitor_num": lambda rng: rng.normal(500, 50, N).round(),
    "number of items": lambda rng: rng.integers(1, 200, N),
    "floor number": lambda rng: rng.integers(0, 8, N),
    "lines of code": lambda rng: rng.lognormal(6, 1, N).round(),
    "amount_paid": lambda rng: rng.integers(1, 500, N),
    "turnover": lambda rng: rng.normal(20_100_000, 90_000, N).round(),
    "hour": lambda rng: ROWS % 24,
}


@pytest.mark.parametrize("name", [*LABELS, *AMOUNTS])
def test_labels_are_left_out_and_amounts_are_not(name, rng):
    table = pd.DataFrame({name: (LABELS | AMOUNTS)[name](rng), "minutes": rng.normal(100, 20, N)})
    assert (name in Detector(preset="auto").fit(table).features) == (name in AMOUNTS)
    assert name in Detector(preset="auto", columns=[name]).fit(table).features


def test_a_code_is_a_category_however_it_is_written(rng):
    table = pd.DataFrame({"naics": rng.choice([11, 44, 4411, 722511], N), "pay": rng.normal(100, 20, N)})
    table.to_csv("past.csv", index=False)
    batch = pd.DataFrame({"naics": [722511, None, 45], "pay": 100})
    batch.to_csv("new.csv", index=False)  # with a gap, as 722511.0
    found = run("score", "new.csv", "--reference", "past.csv", "--preset", "auto", "--explain").table()
    assert found.reason.fillna("").tolist() == ["", "", "unseen naics (45.0)"]


def test_paper_keeps_its_columns_and_a_lone_label_is_scored(rng):
    table = pd.DataFrame({"match_num": LABELS["match_num"](rng)})
    assert Detector().fit(table.assign(x=rng.random(N))).features == ["match_num", "x"]
    assert Detector(preset="auto").fit(table).features == ["match_num"]


@pytest.mark.parametrize("column", ["contact", "order_id", "day", "town", "store", "at", "amount"])
@pytest.mark.parametrize(("cell", "token"), [("Missing ", "missing"), (" ", "x"), ("-999.0", "-999")])
def test_na_makes_a_blank_in_every_kind_of_column(column, cell, token, rng):
    def orders(n):
        times = pd.Timestamp("2025-03-01") + pd.to_timedelta(rng.integers(0, 86400 * 9, n), "s")
        columns = {
            "contact": [f"u{k}@example.com" for k in rng.integers(0, 10**7, n)],
            "order_id": rng.choice(10**9, n),
            "day": times.strftime("%Y-%m-%d"),
            "town": rng.choice(["Ayr", "Ely"], n),
            "store": rng.choice(["a", "b"], n),
            "at": times,
            "amount": rng.normal(50, 5, n).round(2),
        }
        return pd.DataFrame(columns).astype(str)

    orders(600).to_parquet("past.parquet")
    batch = orders(200)
    batch.loc[:59, column] = cell
    batch.to_parquet("new.parquet")
    options = ["--reference", "past.parquet", "--by", "store", "--time", "at", "--na", token, "--json"]
    first = json.loads(run("check", "new.parquet", *options, code=1).out)["findings"][0]
    assert (first["check"], first["columns"], first["observed"]) == ("blanks", [column], 0.3)
