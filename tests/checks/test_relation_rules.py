"""The finer points of the rules on relations between a feed's columns."""

import numpy as np
import pandas as pd
import pytest
from checking import (
    check,
    fit,
    in_part,
    level_of,
    message_of,
    orders,
)


@pytest.mark.slow
@pytest.mark.parametrize("combine", [np.add, np.multiply])
def test_a_total_may_gain_a_part_that_used_to_be_0(combine, rng):
    def bills(day, tip=0):
        table = orders(rng, day).assign(fee=rng.uniform(1, 9, 150).round(2), tip=tip)
        return table.assign(total=(combine(table.amount, table.fee) + table.tip).round(2))

    fit(map(bills, range(8)))
    tipped = bills(8, rng.uniform(1, 3, 150).round(2))
    assert level_of("relations.formula", tipped) is None
    assert level_of("relations.formula", tipped.assign(tip=0)) == "fail"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "level"),
    [
        (lambda t: t.amount * t.weight, "fail"),
        (lambda t: t.amount + t.weight + 5, "warn"),
        (lambda t: 1.2 * t.amount + t.weight, "warn"),
        (lambda t: t.amount, "warn"),
        (lambda t: np.maximum(t.amount / 1, t.other), "warn"),
    ],
)
def test_only_plain_arithmetic_fails(formula, level, rng):
    def batch(day):
        table = orders(rng, day).assign(other=rng.lognormal(3.5, 0.5, 150).round(2))
        return table.assign(due=formula(table).round(3))

    fit(map(batch, range(8)))
    today = batch(8)
    assert level_of("relations.formula", today.assign(due=in_part(today.due, 0.1, today.due + 4))) == level


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n_days", "least_gap", "exception", "level"),
    [(8, 0, 0, "fail"), (4, 0, 0, "warn"), (8, 1, 0, "warn"), (8, 0, 3, "warn")],
)
def test_an_order_is_a_law_if_many_rows_came_near_it_and_none_broke_it(
    n_days, least_gap, exception, level, rng
):
    def batch(day):
        table = orders(rng, day)
        table["limit"] = (table.amount + rng.uniform(least_gap, 3, 150)).round(2)
        table.loc[0, "limit"] -= exception * (day == 2)
        return table

    fit(map(batch, range(n_days)))
    today = batch(n_days)
    assert (
        level_of("relations.order", today.assign(limit=in_part(today.limit, 0.1, today.amount - 1))) == level
    )


def test_dates_in_order_are_a_law_however_far_apart(rng):
    def batch(day):
        table = orders(rng, day)
        return table.assign(sent=table.time + pd.to_timedelta(rng.integers(20, 30, 150), "h"))

    fit(map(batch, range(8)))
    today = batch(8)
    early = in_part(today.sent, 0.1, today.time - pd.Timedelta(hours=1))
    assert level_of("relations.order", today.assign(sent=early)) == "fail"


@pytest.mark.parametrize(("n_moved", "level"), [(2, "warn"), (4, "warn"), (12, "fail")])
def test_a_few_keys_may_move_to_another_value_but_not_most(n_moved, level, rng):
    def batch(day, n_moved=0):
        shop = np.arange(240) % 12
        region = (shop + (shop < n_moved)) % 3
        return orders(rng, day, 240).assign(
            shop=np.array(list("abcdefghijkl"))[shop], region=np.array(list("NSW"))[region]
        )

    fit(map(batch, range(8)))
    assert level_of("relations.mapping", batch(8, n_moved)) == level


def test_one_wrong_column_breaks_its_relations_in_one_finding(rng):
    def batch(day):
        table = orders(rng, day)
        return table.assign(due=table.amount + table.weight, area=table.amount * table.weight).round(
            {"due": 2}
        )

    fit(map(batch, range(6)))
    today = batch(6)
    failed, _ = check(today.assign(amount=in_part(today.amount, 0.2, today.amount + 1)))
    assert failed == ["relations.formula"]


def test_copies_of_one_row_break_a_relation_once(rng):
    def batch(day):
        return orders(rng, day).assign(due=lambda table: (table.amount + table.weight).round(2))

    fit(map(batch, range(6)))
    today = batch(6)
    today.loc[0, "due"] += 5
    assert (
        level_of("relations.formula", today.iloc[[0] * 20 + list(range(20, 150))], "--warn", "duplicates")
        is None
    )


def test_a_fixed_interval_may_be_an_hour_off(rng):
    def batch(day):
        table = orders(rng, day)
        return table.assign(placed=table.time - pd.Timedelta(days=1))

    fit(map(batch, range(6)))
    today = batch(6)
    assert level_of("relations.interval", today.assign(placed=today.placed - pd.Timedelta(hours=1))) is None
    said = message_of("relations.interval", today.assign(placed=today.placed - pd.Timedelta(hours=12)))
    assert said.startswith("The time from placed to time is far from its usual 1 day in ")
    assert said.endswith("In one it is 1.5 days.")


def test_two_keys_may_move_although_they_hold_most_rows(rng):
    def batch(day, moved=()):
        shop = np.array(list("aaaaabbbbbcdefgh"))[np.arange(240) % 16]
        region = [("north", "south", "west")[(ord(each) + (each in moved)) % 3] for each in shop]
        return orders(rng, day, 240).assign(shop=shop, region=region)

    fit(map(batch, range(6)))
    assert level_of("relations.mapping", batch(6, "ab")) == "warn"


def test_a_product_may_be_stored_in_single_precision(rng):
    def bills(day):
        table = orders(rng, day).assign(rate=rng.uniform(1, 9, 150), units=rng.uniform(10, 90, 150))
        return table.assign(total=table.rate * table.units)

    fit(map(bills, range(6)))
    batch = bills(6)
    assert level_of("relations.formula", batch.assign(total=batch.total.astype("f4").astype(float))) is None
    assert level_of("relations.formula", batch.assign(total=batch.total * 1.01)) == "fail"


def test_no_column_fixes_the_number_of_its_row(rng):
    def chart(bands):
        return pd.DataFrame({"band": bands, "row_id": range(1, 201), "kg": rng.normal(9, 1, 200)})

    bands = [f"B{k}" for k in range(200)]
    fit([chart(bands) for _ in range(4)])
    assert level_of("relations.mapping", chart(bands[::-1])) is None
