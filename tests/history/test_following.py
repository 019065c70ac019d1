"""How a history follows its feed: keys that are given up, names that change, and files out of order."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from checking import CLEAN, FIRST_DAY, accept, check, findings_in, fit, info, level_of, orders
from helpers import run


def stock(rng, first=0, n=60):
    columns = {"shelf": [f"S{first + k}" for k in range(n)], "item": [f"I{k}" for k in range(n)]}
    return pd.DataFrame(columns).assign(kg=rng.normal(90, 9, n).round(1))


def test_a_key_that_is_no_longer_unique_is_given_up(rng):
    fit([stock(rng) for _ in range(6)])
    assert info()["key"] == ["shelf"]
    accept(stock(rng).assign(shelf=[f"S{k // 2}" for k in range(60)]))
    assert info()["key"] == ["item"]


def test_a_key_is_given_up_once_two_batches_have_lost_it(rng):
    fit([stock(rng) for _ in range(6)])
    accept(stock(rng, 100))
    assert info()["key"] == ["shelf"]
    accept(stock(rng, 200))
    assert info()["key"] == ["item"]


def test_a_renamed_column_may_get_its_old_name_back(rng):
    fit([orders(rng, day) for day in range(6)])
    accept(orders(rng, 6).rename(columns={"weight": "kg"}))
    assert check(orders(rng, 7), "--update") == CLEAN
    assert level_of("schema.lost", orders(rng, 8).drop(columns="weight")) == "fail"
    assert "'weight'" in findings_in("today.csv")[0]["message"]
    assert check(orders(rng, 8).assign(kg=1.5)) == ([], ["schema.new"])


def test_one_column_is_renamed_to_one_other(rng):
    fit([orders(rng, day).assign(weight_net=rng.normal(9, 1, 150).round(1)) for day in range(6)])
    batch = orders(rng, 6).rename(columns={"weight": "weight_kg"})
    assert sorted(check(batch)[0]) == ["schema.lost", "schema.renamed"]
    assert check(batch.assign(weight_net=batch.weight_kg[::-1].to_numpy(), weights=batch.weight_kg))[1] == [
        "schema.new"
    ]


def test_a_column_of_new_ids_is_renamed_by_its_kind_and_one_of_categories_by_its_values(rng):
    fit([orders(rng, day) for day in range(6)])
    batch = orders(rng, 6)
    assert check(batch.rename(columns={"order_id": "order_no"}))[0] == ["schema.renamed"]
    assert check(batch.rename(columns={"channel": "via"}))[0] == ["schema.renamed"]
    colours = batch.assign(channel=rng.choice(["red", "blue"], 150)).rename(columns={"channel": "panel"})
    assert check(colours)[0] == ["schema.lost"]


def test_files_whose_dates_overlap_stay_in_the_order_of_their_names(rng):
    def events(first):
        days = FIRST_DAY + pd.to_timedelta(first + np.arange(60), "D")
        return pd.DataFrame({"due": days, "kg": rng.normal(9, 1, 60)})

    fit([events(first) for first in (9, 6, 3, 0)])
    assert [each["batch"][-7:] for each in info()["last_batches"]] == [f"00{k}.csv" for k in range(4)]


def test_the_newest_file_decides_the_columns_unless_it_alone_differs_wholly(rng):
    other = pd.DataFrame(rng.normal(size=(150, 2)), columns=["x", "y"])
    days = [orders(rng, day) for day in range(4)]
    fit([*days, other])
    assert level_of("schema.lost", orders(rng, 5)) is None
    fit([*days[:3], days[3].assign(fee=1), other])
    assert level_of("schema.lost", other) is None


def test_a_batch_of_midnights_spells_its_times_alike(rng):
    def batch(day, form):
        return orders(rng, day).assign(time=lambda table: table.time.dt.strftime(form))

    for past, now in [("%Y-%m-%d", "%Y-%m-%d %H:%M"), ("%Y-%m-%d %H:%M", "%Y-%m-%d")]:
        fit([batch(day, past) for day in range(6)])
        assert level_of("format.date", batch(6, now)) is None


def test_a_stray_date_does_not_make_the_next_batch_stale(rng):
    days = [orders(rng, day) for day in range(8)]
    days[-1].loc[0, "time"] = pd.Timestamp("2052-03-10")
    fit(days)
    assert check(orders(rng, 8)) == CLEAN
    assert level_of("freshness.dates", orders(rng, 7)) == "fail"


def test_stored_dates_are_dates(rng):
    Path("past").mkdir()
    for day in range(7):
        table = pa.table(
            {"day": [(FIRST_DAY + pd.Timedelta(days=min(day, 5))).date()] * 50, "kg": rng.normal(9, 1, 50)}
        )
        pq.write_table(table, f"past/{day}.parquet" if day < 6 else "today.parquet")
    run("fit", "past", "-o", "m.sdm")
    assert [each["rule"] for each in findings_in("today.parquet")] == ["freshness.dates"]


def test_a_text_with_a_few_dates_is_text(rng):
    def batch(day):
        return orders(rng, day).assign(due=np.where(np.arange(150) % 4, "on delivery", "2025-06-01"))

    fit(map(batch, range(6)))
    assert level_of("categories.unseen", batch(6).replace("on delivery", "in advance")) == "fail"


def test_a_batch_that_failed_is_learned_when_it_is_accepted_although_it_came_before(rng):
    days = [orders(rng, day) for day in range(6)]
    fit(days)
    assert check(days[-1], "--update")[0]
    run("accept", "today.csv", "--model", "m.sdm")
    assert info()["past_batches"] == 7


def test_the_retry_of_a_failure_is_logged_once(rng):
    fit([orders(rng, day) for day in range(6)])
    batch = orders(rng, 6).assign(weight=np.nan)
    for _ in range(2):
        check(batch, "--update")
    assert [each["verdict"] for each in info()["last_batches"]].count("fail") == 1
