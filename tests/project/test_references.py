"""`references.orphans`."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import refusal, run
from projects import (
    CUSTOMERS,
    ORDERS,
    REFERENCE,
    configure,
    customers,
    day,
    failures,
    night,
    orders,
    start,
    write_orders,
)

from sdcli.stats import key_set

RULE = "references.orphans"


def test_where_there_were_none_one_orphan_fails_and_is_listed():
    start(ORDERS, REFERENCE, CUSTOMERS)
    write_orders(orders(10, n_orphans=1))
    (finding,) = night(11, "orders", "--cells", "cells.csv", code=1)[0]["findings"]
    assert (
        finding["message"]
        == "customer_id is not in customers.customer_id in 1 of 80 rows ('C9000'); usually in none."
    )
    cells = pd.read_csv("cells.csv")
    assert cells[["row", "column", "value", "rule"]].values.tolist() == [[801, "customer_id", "C9000", RULE]]
    assert pd.read_csv("orders.csv").customer_id[800] == "C9000"


def test_the_customer_that_comes_late_mends_the_day():
    start(ORDERS, REFERENCE, CUSTOMERS)
    write_orders(orders(10, n_orphans=1))
    night(11, code=1)
    pd.concat([customers(), customers(1).assign(customer_id="C9000")]).to_csv("customers.csv", index=False)
    assert night(11, "orders")[0]["status"] == "pass"


def test_orphans_that_were_always_there_pass_and_far_more_fail():
    def usual(k):
        return orders(k, n_orphans=6 + k % 4)

    start(ORDERS, REFERENCE, CUSTOMERS, make=usual)
    write_orders(orders(10, n_orphans=12), orders(11, n_orphans=40), make=usual)
    results = night(12, "orders", code=1)
    assert failures(results) == [(f"orders {day(11)}", RULE)]
    assert results[1]["findings"][0]["count"] == 40


def test_an_accepted_orphan_is_a_one_off():
    start(ORDERS, REFERENCE, CUSTOMERS)
    write_orders(orders(10, n_orphans=1), orders(11), orders(12, n_orphans=1))
    night(11, code=1)
    run("accept", "orders")
    assert failures(night(13, code=1)) == [(f"orders {day(12)}", RULE)]


def test_a_reference_that_is_added_later_is_judged_by_the_kept_rows():
    start(ORDERS, CUSTOMERS)
    configure(ORDERS, REFERENCE, CUSTOMERS)
    write_orders(orders(10, n_orphans=1))
    assert failures(night(11, code=1)) == [(f"orders {day(10)}", RULE)]


def test_orphans_from_before_a_reference_was_added_are_usual():
    start(ORDERS, CUSTOMERS, make=lambda k: orders(k, 8))
    configure(ORDERS, REFERENCE, CUSTOMERS)
    write_orders(orders(10, 8), make=lambda k: orders(k, 8))
    assert night(11, "orders")[0]["findings"] == []


def test_a_blank_is_no_orphan_and_types_need_not_agree():
    def numbered(k):
        table = orders(k)
        return table.assign(customer_id=table.customer_id.str[1:].astype(int))

    configure(ORDERS, REFERENCE, CUSTOMERS.replace(".csv", ".parquet"))
    customers().assign(customer_id=np.arange(200)).to_parquet("customers.parquet")
    write_orders(make=numbered)
    night(10)
    ids = [f"{each}.00" for each in numbered(10).customer_id]
    write_orders(numbered(10).assign(customer_id=["", "NULL", "200", *ids[3:]]), make=numbered)
    (finding,) = [each for each in night(11, "orders", code=1)[0]["findings"] if each["rule"] == RULE]
    assert [each["value"] for each in finding["examples"]] == ["200"]


def test_a_table_that_stays_the_same_fails_when_the_other_loses_a_key():
    start('[tables.orders]\nsource = "orders.csv"\n', REFERENCE, CUSTOMERS)
    customers(199).to_csv("customers.csv", index=False)
    (result,) = night(10, "orders", code=1)
    assert result["findings"][0]["count"] == (pd.read_csv("orders.csv").customer_id == "C0199").sum()
    run("accept", "orders", "--now", day(10))
    assert [night(k, "orders")[0]["status"] for k in (10, 11)] == ["pass", "pass"]


@pytest.mark.parametrize(("choice", "status"), [("warn", "warn"), ("skip", "pass")])
def test_a_level_may_be_chosen_for_one_column(choice, status):
    start(ORDERS, REFERENCE, f'{choice} = ["references:customer_id"]', CUSTOMERS)
    write_orders(orders(10, n_orphans=1))
    assert night(11, "orders")[0]["status"] == status


def test_an_excluded_column_is_still_tested():
    start(ORDERS, REFERENCE, 'exclude = ["customer_id"]', CUSTOMERS)
    write_orders(orders(10, n_orphans=1))
    assert failures(night(11, code=1)) == [(f"orders {day(10)}", RULE)]


def test_a_reference_that_cannot_be_tested_is_never_a_pass():
    start(ORDERS, REFERENCE, CUSTOMERS)
    customers().rename(columns={"customer_id": "id"}).to_csv("customers.csv", index=False)
    write_orders(orders(10))
    result = run("run", "orders", "--now", day(11), code=2)
    assert "WARN orders" in result.out
    assert "customer_id was not tested against customers.customer_id" in result.out
    refusal("run", "orders", "--now", day(11)).says("no column 'customer_id'")


def test_a_mistyped_column_is_named():
    start(ORDERS, CUSTOMERS)
    configure(ORDERS, REFERENCE.replace("customer_id =", "client ="), CUSTOMERS)
    refusal("run", "--now", day(10)).says("orders", "no column 'client'")


def test_a_key_set_agrees_with_a_set_and_holds_only_a_run_in_memory(rng, monkeypatch):
    monkeypatch.setattr(key_set, "RUN", 10_000)
    keys = rng.integers(0, 2_000_000, 1_000_000).astype(float)
    asked = rng.integers(-5, 2_000_005, 2000).astype(float)
    expected = np.isin(asked, keys)
    tracemalloc.start()
    held = key_set.KeySet(np.array_split(keys, 333)).holds(asked)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held.tolist() == expected.tolist()
    assert peak < keys.nbytes / 4
    assert not key_set.KeySet([]).holds(asked).any()


def test_a_refit_warns_that_it_takes_the_orphans_of_today_as_usual():
    assert "is not in" not in start(ORDERS, REFERENCE, CUSTOMERS).err
    kept = customers()[:5]
    kept.to_csv("customers.csv", index=False)
    most = max((~orders(k).customer_id.isin(kept.customer_id)).mean() for k in range(10))
    err = run("run", "orders", "--refit", "--now", day(10)).err
    assert f"warning: orders: customer_id is not in customers.customer_id in up to {most:.0%} of" in err
