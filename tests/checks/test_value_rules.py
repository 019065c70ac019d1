"""The finer points of the rules on a feed's numbers: fillers, signs, units, swaps, drift and odd rows."""

import numpy as np
import pandas as pd
import pytest
from checking import check, findings_in, fit, fit_with, in_part, level_of, message_of, orders
from helpers import run


def near(rng, middle, spread=1):
    return lambda day, n: rng.normal(middle, spread, n).round(2)


def test_a_number_that_is_written_like_a_filler_needs_less_of_a_gap(rng):
    batch = fit_with(rng, 6, 400, age=lambda day, n: rng.uniform(20, 60, n).round(1))
    assert level_of("values.filler", batch.assign(age=in_part(batch.age, 0.015, 99))) == "fail"
    assert level_of("values.filler", batch.assign(age=in_part(batch.age, 0.015, 97))) is None
    assert level_of("values.filler", batch.assign(age=in_part(batch.age, 0.015, 970))) == "warn"


def test_one_negative_number_is_a_filler_unless_others_are_negative_too(rng):
    batch = fit_with(rng, 6, 400, wait=lambda day, n: rng.uniform(0, 600, n).round(1))
    batch["wait"] = in_part(batch.wait, 0.01, -3)
    assert level_of("values.filler", batch) == "fail"
    batch.loc[399, "wait"] = -8
    assert level_of("values.filler", batch) is None


def test_a_value_among_the_others_is_a_filler_by_being_far_too_common(rng):
    batch = fit_with(rng, 6, 400, change=near(rng, 0.5, 30))
    for value, share, level in [(0, 0.04, "fail"), (7, 0.04, None), (7, 0.3, "fail"), (7, 0.1, None)]:
        change = in_part(batch.change, share, value)
        assert level_of("values.filler", batch.assign(change=change)) == level, (value, share)


def test_a_zero_that_was_always_there_may_become_somewhat_commoner(rng):
    batch = fit_with(
        rng, 6, 400, change=lambda day, n: rng.normal(0, 30, n).round(2) * (np.arange(n) % 20 > 0)
    )
    assert level_of("values.filler", batch.assign(change=in_part(batch.change, 0.12, 0))) is None


def test_a_value_in_the_gap_between_two_kinds_of_row_is_no_filler(rng):
    batch = fit_with(rng, 6, 400, level=lambda day, n: rng.uniform(0, 50, n).round(1))
    batch["level"] = in_part(batch.level / 100, 0.02, 45)
    assert level_of("values.filler", batch, "--skip", "values.unit:weight", "--warn", "values.unit") is None


def test_a_sign_is_named_and_a_negative_column_has_no_floor(rng):
    batch = fit_with(rng, 6, debt=near(rng, -50))
    said = message_of("values.sign", batch.assign(debt=in_part(batch.debt, 0.2, -batch.debt)))
    assert said == "debt is positive in 20% of 150 rows; usually in few or none."
    said = message_of("values.sign", batch.assign(weight=in_part(batch.weight, 0.2, -batch.weight)))
    assert said.startswith("weight is negative in 20% of 150 rows")


def test_zeros_are_not_too_small_and_a_negative_column_is_not_too_near_them(rng):
    batch = fit_with(rng, 6)
    weight = in_part(batch.weight, 0.1, 0)
    assert level_of("values.mixed_units", batch.assign(weight=weight), "--warn", "values.filler") is None


def test_a_unit_is_named_by_its_factor_either_way(rng):
    batch = fit_with(rng, 6, load=near(rng, 500))
    assert " 100 times its" in message_of("values.unit", batch.assign(load=100 * batch.load))
    assert " 1/100 of its" in message_of("values.unit", batch.assign(load=batch.load / 100))


def test_a_unit_leaves_each_value_its_sign(rng):
    batch = fit_with(rng, 6, delay=near(rng, 0, 5))
    assert level_of("values.unit", batch.assign(delay=20 * batch.delay)) == "fail"
    assert level_of("values.unit", batch.assign(delay=20 * batch.delay.abs())) is None


@pytest.mark.parametrize(("middle", "factor"), [(100, 1.7), (15, 3)])
def test_a_small_factor_is_no_unit_below_2_or_in_a_column_of_both_signs(middle, factor, rng):
    batch = fit_with(rng, 6, 1000, load=near(rng, middle, 9))
    assert level_of("values.unit", batch.assign(load=factor * batch.load)) is None


def test_many_rows_are_in_another_unit_although_some_past_rows_were_like_them(rng):
    batch = fit_with(rng, 6, 400, price=lambda day, n: rng.lognormal(3, 1.5, n).round(2))
    assert level_of("values.unit", batch.assign(price=rng.uniform(400, 900, 400).round(2))) == "fail"
    assert level_of("values.unit", batch[:2].assign(price=[0.0001, 0.0002])) == "fail"


def test_a_size_that_the_column_has_had_before_is_no_other_unit(rng):
    batch = fit_with(
        rng, 12, price=lambda day, n: rng.normal(50, 5, n).round(2) * (10 if day % 4 == 0 else 1)
    )
    assert level_of("values.unit", batch) is None


def test_columns_that_always_kept_their_order_are_swapped_although_they_wander(rng):
    def batch(day):
        low = rng.normal(50 + 9 * np.sin(day), 5, 150).round(1)
        return orders(rng, day).assign(low=low, high=low + rng.uniform(0.5, 2, 150).round(1))

    fit(map(batch, range(13)))
    today = batch(14)
    assert level_of("values.swapped", today.assign(low=today.high, high=today.low)) == "fail"


def test_a_column_that_looks_like_its_past_may_be_one_of_a_swapped_pair(rng):
    batch = fit_with(rng, 6, low=near(rng, 20), high=near(rng, 30))
    assert level_of("values.swapped", batch.assign(low=batch.high, high=batch.low + 7)) == "fail"
    assert level_of("values.swapped", batch.assign(low=10 * batch.high, high=batch.low)) is None


def test_columns_that_were_often_in_either_order_are_not_swapped(rng):
    batch = fit_with(rng, 6, 600, narrow=near(rng, 50), wide=near(rng, 51, 9))
    swapped = batch.assign(narrow=batch.wide.clip(lower=54), wide=batch.narrow)
    assert level_of("values.swapped", swapped) is None


def test_one_of_a_few_values_may_fill_most_rows_but_not_one_of_many(rng):
    batch = fit_with(rng, 6, 600, stars=lambda day, n: rng.integers(1, 6, n))
    assert level_of("stuck.value", batch.assign(stars=in_part(batch.stars, 0.9, 5))) is None
    assert level_of("stuck.value", batch.assign(stars=5)) == "fail"
    assert level_of("stuck.value", batch.assign(weight=in_part(batch.weight, 0.8, 9))) == "fail"


def test_only_the_groups_of_a_young_feed_may_come_one_to_a_batch(rng):
    def batch(day):
        return orders(rng, day, 300).assign(shop=rng.choice(list("abc"), 300))

    fit([batch(0)], "--by", "shop")
    assert level_of("stuck.value", batch(1).assign(channel="web")) == "fail"
    fit(map(batch, range(6)), "--by", "shop")
    assert level_of("stuck.value", batch(6).assign(shop="a")) == "fail"


def test_a_few_decimals_are_enough_to_have_kept_them(rng):
    batch = fit_with(rng, 6)
    amount = in_part(batch.amount, 0.9, batch.amount.round())
    assert level_of("values.decimals", batch.assign(amount=amount)) is None


@pytest.fixture
def by_shop(rng):
    """Return batches of two shops that lie far apart, for a model that knows them."""

    def batch(day, n_depot=40):
        is_depot = np.arange(400) < n_depot
        return orders(rng, day, 400).assign(
            shop=np.where(is_depot, "depot", "kiosk"),
            inside=rng.normal(np.where(is_depot, 10, 20), 1).round(1),
            outside=rng.normal(np.where(is_depot, 20, 10), 1).round(1),
        )

    fit(map(batch, range(6)), "--preset", "auto", "--by", "shop")
    return batch


def test_columns_that_change_places_with_the_group_are_not_swapped(by_shop):
    batch = by_shop(6, 390)
    assert level_of("values.swapped", batch) is None
    assert level_of("values.swapped", batch.assign(shop=by_shop(6, 10).shop)) == "fail"


def test_drift_is_measured_from_what_each_group_predicts(by_shop):
    batch = by_shop(6)
    for shift in (2, -2):
        assert " is expected, with " in message_of("drift.column", batch.assign(inside=batch.inside + shift))
    assert level_of("drift.column", batch.assign(inside=batch.inside.clip(upper=20))) is None


def test_rows_without_their_group_neither_drift_nor_are_odd(by_shop):
    batch = by_shop(6, 100)
    assert check(batch.assign(shop=None)) == (["blanks.more"], [])
    assert check(batch.drop(columns="shop")) == (["schema.lost"], [])


def test_a_new_group_is_no_new_category_and_is_noted_unless_its_column_is_lost(by_shop):
    batch = by_shop(6)
    assert level_of("categories.unseen", batch.assign(shop=in_part(batch.shop, 0.05, "mall"))) is None
    assert "20 rows" in run("check", "today.csv", "--model", "m.sdm", code=(0, 1)).err
    assert level_of("categories.unseen", batch.assign(channel=in_part(batch.channel, 0.2, "post"))) == "fail"
    batch.drop(columns="shop").to_csv("today.csv", index=False)
    assert "400 rows" not in run("check", "today.csv", "--model", "m.sdm", code=1).err


def test_a_small_batch_of_many_categories_differs_by_chance(rng):
    batch = fit_with(
        rng, 6, 600, town=lambda day, n: [f"town {chr(65 + k)}" for k in rng.integers(26, size=n)]
    )
    assert level_of("drift.column", batch[:30]) is None


def test_drift_in_a_few_levels_is_told_by_their_shares(rng):
    batch = fit_with(rng, 6, 300, stars=lambda day, n: np.arange(n) % 3 + 1)
    said = message_of("drift.column", batch.assign(stars=np.minimum(np.arange(300) % 5 + 1, 3)))
    assert said.startswith("stars is 3 in 60% of rows, usually in 33%")


def test_a_correlation_is_not_missed_in_a_few_rows(rng):
    def batch(day):
        table = orders(rng, day)
        return table.assign(paid=table.amount + rng.normal(0, 1, 150))

    fit(map(batch, range(6)))
    today = batch(6).assign(paid=lambda table: 80 - table.paid.clip(10, 70))
    assert level_of("drift.correlation", today) == "warn"
    assert level_of("drift.correlation", today[:19]) is None


def test_most_rows_being_odd_fails_unless_the_column_always_moves_on(rng):
    batch = fit_with(
        rng,
        8,
        options=("--preset", "auto"),
        level=lambda day, n: rng.normal(50 + 3 * day, 1, n).round(1),
    )
    assert level_of("rows.odd", batch.assign(level=batch.level + 40)) is None
    assert level_of("rows.odd", batch.assign(weight=batch.weight + 7)) == "fail"
    named = [each["columns"] for each in findings_in("today.csv") if each["rule"] == "rows.odd"]
    assert named == [["weight"]]


def test_new_products_make_no_row_odd(rng):
    def products(day, n):
        return np.where(np.arange(n) % 10, rng.choice(["tea", "milk", "rye"], n), f"special {day}")

    batch = fit_with(rng, 8, options=("--preset", "auto"), product=products)
    assert check(batch) == ([], [])


def test_a_series_has_no_odd_rows(rng):
    def readings(day):
        times = pd.date_range("2025-03-03", periods=200, freq="min") + pd.Timedelta(minutes=200 * day)
        return pd.DataFrame({"time": times, "load": rng.normal(50, 1, 200).round(2)})

    fit(map(readings, range(5)), "--preset", "series", "--time", "time")
    batch = readings(5)
    assert (
        level_of("rows.odd", batch.assign(load=in_part(batch.load, 0.2, batch.load + 20)), "--update") is None
    )
