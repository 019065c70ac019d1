"""The finer points of the rules on a feed's numbers: fillers, signs, units, swaps, drift and odd rows."""

import re

import numpy as np
import pandas as pd
import pytest
from checking import (
    FIRST_DAY,
    accept,
    check,
    findings_in,
    fit,
    fit_series,
    fit_with,
    in_part,
    level_of,
    message_of,
    orders,
    spoilt,
)
from helpers import run


def near(rng, middle, spread=1):
    return lambda day, n: rng.normal(middle, spread, n).round(2)


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_value_among_the_others_is_a_filler_by_being_far_too_common(rng):
    batch = fit_with(rng, 6, 400, change=near(rng, 0.5, 30))
    for value, share, level in [(0, 0.025, "fail"), (7, 0.04, None), (7, 0.3, "fail"), (7, 0.1, None)]:
        change = in_part(batch.change, share, value)
        assert level_of("values.filler", batch.assign(change=change)) == level, (value, share)


def test_a_zero_that_was_always_there_may_become_somewhat_commoner(rng):
    batch = fit_with(rng, 6, 400, change=lambda day, n: rng.normal(0, 30, n) * (np.arange(n) % 20 > 0))
    assert level_of("values.filler", batch.assign(change=in_part(batch.change, 0.2, 0))) is None


def test_the_unusual_sign_is_named(rng):
    batch = fit_with(rng, 6, debt=near(rng, -50))
    said = message_of("values.sign", batch.assign(debt=in_part(batch.debt, 0.2, -batch.debt)))
    assert re.fullmatch(r"debt is positive in 20% of 150 rows \(such as .*\); usually in none\.", said)
    said = message_of("values.sign", batch.assign(weight=in_part(batch.weight, 0.2, -batch.weight)))
    assert said.startswith("weight is negative in 20% of 150 rows")


def test_a_unit_is_named_by_its_factor_either_way(rng):
    batch = fit_with(rng, 6, load=near(rng, 500))
    assert " 100 times its" in message_of("values.unit", batch.assign(load=100 * batch.load))
    assert " 1/100 of its" in message_of("values.unit", batch.assign(load=batch.load / 100))


def test_a_unit_leaves_each_value_its_sign(rng):
    batch = fit_with(rng, 6, delay=near(rng, 0, 5))
    assert level_of("values.unit", batch.assign(delay=20 * batch.delay)) == "fail"
    assert level_of("values.unit", batch.assign(delay=batch.delay / 20)) == "fail"
    assert level_of("values.unit", batch.assign(delay=20 * batch.delay.abs())) is None


@pytest.mark.slow
@pytest.mark.parametrize(("middle", "factor"), [(100, 1.7), (15, 3)])
def test_a_small_factor_is_no_unit_below_2_or_in_a_column_of_both_signs(middle, factor, rng):
    batch = fit_with(rng, 6, 1000, load=near(rng, middle, 9))
    assert level_of("values.unit", batch.assign(load=factor * batch.load)) is None


def test_many_rows_are_in_another_unit_although_some_past_rows_were_like_them(rng):
    batch = fit_with(rng, 6, 400, price=lambda day, n: rng.lognormal(3, 1.5, n).round(2))
    assert level_of("values.unit", batch.assign(price=rng.uniform(400, 900, 400).round(2))) == "fail"
    assert level_of("values.unit", batch[:2].assign(price=[0.0001, 0.0002])) == "warn"


@pytest.mark.slow
def test_a_size_that_the_column_has_had_before_is_no_other_unit(rng):
    batch = fit_with(
        rng, 12, price=lambda day, n: rng.normal(50, 5, n).round(2) * (10 if day % 4 == 0 else 1)
    )
    assert level_of("values.unit", batch) is None
    price = rng.uniform(100, 1700, 150).round(2)
    assert level_of("values.unit", batch.assign(price=price)) is None


@pytest.mark.slow
def test_columns_that_always_kept_their_order_are_swapped_although_they_wander_unless_they_tie(rng):
    def batch(day):
        low = rng.normal(50 + 9 * np.sin(day), 5, 150).round(1)
        return orders(rng, day).assign(low=low, high=low + rng.uniform(0.5, 2, 150).round(1))

    fit(map(batch, range(13)))
    today = batch(14)
    assert level_of("values.swapped", today.assign(low=today.high, high=today.low)) == "fail"
    tied = today.assign(low=today.high, high=in_part(today.low, 0.5, today.high))
    assert level_of("values.swapped", tied) is None


@pytest.mark.slow
def test_one_of_a_few_values_may_fill_most_rows_but_not_one_of_many(rng):
    batch = fit_with(rng, 6, 600, stars=lambda day, n: rng.integers(1, 6, n))
    assert level_of("stuck.value", batch.assign(stars=in_part(batch.stars, 0.9, 5))) is None
    assert level_of("stuck.value", batch.assign(stars=5)) == "fail"
    assert level_of("stuck.value", batch.assign(weight=in_part(batch.weight, 0.8, 9))) == "fail"


@pytest.mark.slow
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
    batch = by_shop(6, 390)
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
    batch = fit_with(rng, 6, 600, town=lambda day, n: [f"town {k}" for k in rng.integers(45, size=n)])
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


@pytest.mark.slow
def test_most_rows_being_odd_fails_unless_the_column_always_moves_on(rng):
    batch = fit_with(
        rng,
        8,
        options=("--preset", "auto"),
        level=lambda day, n: rng.normal(50 + 3 * day, 1, n).round(1),
    )
    assert level_of("rows.odd", batch.assign(level=batch.level + 40)) is None
    batch.loc[0, "amount"] = 90_000
    assert level_of("rows.odd", batch.assign(weight=batch.weight + 7)) == "fail"
    named = [each["columns"] for each in findings_in("today.csv") if each["rule"] == "rows.odd"]
    assert named == [["weight"]]


def test_new_products_make_no_row_odd(rng):
    def products(day, n):
        return np.where(np.arange(n) % 10, rng.choice(["tea", "milk", "rye"], n), f"special {day}")

    batch = fit_with(rng, 8, options=("--preset", "auto"), product=products)
    assert check(batch) == ([], [])


def test_a_series_has_no_odd_rows(rng):
    batch = fit_series(rng)
    assert (
        level_of("rows.odd", batch.assign(load=in_part(batch.load, 0.2, batch.load + 20)), "--update") is None
    )


@pytest.mark.slow
def test_a_negative_column_that_rests_on_its_far_end_may_wander_above_0(rng):
    batch = fit_with(rng, depth=lambda day, n: rng.uniform(-100, 10 * day - 91, n).round(1))
    assert level_of("values.sign", batch.assign(depth=rng.uniform(-100, 25, 150).round(1))) is None


def test_chance_is_no_excuse_for_a_filler_that_a_small_batch_is_the_first_to_hold(rng):
    batch = fit_with(rng, 6, 400, change=near(rng, 0.5, 30))[:60]
    assert level_of("values.filler", batch.assign(change=in_part(batch.change, 0.03, 9999))) == "fail"
    assert level_of("values.filler", batch.assign(change=in_part(batch.change, 0.12, 0))) == "fail"


def test_a_few_rows_may_share_a_value_or_a_sign_by_chance(rng):
    batch = fit_with(rng, 6, 400, change=near(rng, 50, 9))[:8]
    assert level_of("values.filler", batch.assign(change=in_part(batch.change, 0.5, 51))) is None
    assert level_of("values.sign", batch.assign(change=in_part(batch.change, 0.1, -4))) == "warn"


def test_a_column_that_looks_like_its_past_may_be_one_of_a_swapped_pair(rng):
    def batch(day, middle=50):
        low = rng.normal(middle, 9, 400).round(1)
        return orders(rng, day, 400).assign(low=low, high=low + rng.uniform(2, 5, 400).round(1))

    fit(map(batch, range(6)))
    today = batch(6, 53)
    assert level_of("values.swapped", today.assign(low=today.high, high=today.low)) == "fail"


@pytest.mark.slow
def test_columns_that_were_often_in_either_order_are_not_swapped(rng):
    batch = fit_with(rng, 6, 600, narrow=near(rng, 50), wide=near(rng, 51, 9))
    swapped = batch.assign(narrow=53 + (batch.wide - 51).abs(), wide=batch.narrow)
    assert level_of("values.swapped", swapped) is None


@pytest.mark.slow
def test_columns_that_have_both_moved_far_are_not_swapped(rng):
    batch = fit_with(rng, 6, 600, low=near(rng, 20, 4), high=near(rng, 28, 4))
    assert level_of("values.swapped", batch.assign(low=batch.low + 42, high=batch.high + 18)) is None


def test_a_row_of_swapped_columns_counts_where_either_is_filled(rng):
    def gapped(middle, first):
        return lambda day, n: np.where(np.arange(n) % 10 == first, np.nan, rng.normal(middle, 1, n))

    batch = fit_with(rng, 6, low=gapped(20, 0), high=gapped(30, 1))
    batch.assign(low=batch.high, high=batch.low).to_csv("today.csv", index=False)
    assert [(each["rule"], each["count"]) for each in findings_in("today.csv")] == [("values.swapped", 150)]


def test_a_value_that_is_usual_for_its_group_may_still_be_stuck_or_a_filler(by_shop):
    batch = by_shop(6)
    assert (
        level_of("stuck.value", batch.assign(inside=batch.inside.mask(batch.shop == "kiosk", 20))) == "fail"
    )
    inside = batch.inside.mask(batch.index >= 260, 20)
    assert level_of("values.filler", batch.assign(inside=inside)) == "fail"


def test_no_group_excuses_values_that_are_far_from_its_own(by_shop):
    batch = by_shop(6)
    for factor, rule in [(100, "values.mixed_units"), (-1, "values.sign")]:
        inside = in_part(batch.inside, 0.2, factor * batch.inside)
        assert level_of(rule, batch.assign(inside=inside)) == "fail"
    assert level_of("values.unit", batch.assign(inside=2.4 * batch.inside)) == "fail"


@pytest.mark.slow
@pytest.mark.parametrize("names", [("narrow", "wide"), ("wide", "narrow")])
@pytest.mark.parametrize("offset", [4, -4])
def test_a_swap_is_excused_only_if_the_group_explains_both_columns(names, offset, rng):
    def batch(day):
        is_depot = np.arange(400) < 200
        columns = {
            "narrow": rng.normal(50 + 2 * is_depot, 0.3).round(2),
            "wide": rng.normal(50 + offset + 2 * is_depot, 2.2).round(2),
        }
        table = orders(rng, day, 400).assign(shop=np.where(is_depot, "depot", "kiosk"))
        return table.assign(**{name: columns[name] for name in names})

    fit(map(batch, range(6)), "--by", "shop")
    today = batch(6)
    assert level_of("values.swapped", today.assign(narrow=today.wide, wide=today.narrow)) == "fail"


@pytest.fixture
def by_hour(rng):
    """Return batches with a daily wave and a trend, for a model that follows their time."""

    def batch(day):
        table = orders(rng, day, 200)
        wave = 200 + 3 * day + 40 * np.sin(table.time.dt.hour / 24 * 2 * np.pi)
        return table.assign(load=(wave + rng.normal(0, 3, 200)).round(1))

    fit(map(batch, range(21)), "--preset", "auto", "--time", "time")
    return batch


@pytest.mark.slow
def test_a_forecast_far_ahead_excuses_nothing(by_hour):
    batch = by_hour(21)
    batch["time"] += pd.Timedelta(days=3000)
    assert level_of("values.sign", batch.assign(load=-batch.load)) == "fail"


def test_rows_without_their_time_have_one_finding_and_a_few_have_a_note(by_hour):
    def note(table, *options):
        table.to_csv("today.csv", index=False)
        return run("check", "today.csv", "--model", "m.sdm", *options, code=(0, 1)).err

    batch = by_hour(21)
    few = batch.assign(time=in_part(batch.time, 0.01, None))
    assert check(few) == ([], ["blanks.more"])
    assert "2 rows had a blank in 'time'" in note(few, "--skip", "blanks")
    peak = by_hour(21).assign(load=lambda table: table.load.max() - table.weight, time=None)
    assert "had a blank in" not in note(peak)
    assert check(peak) == (["blanks.more"], [])


@pytest.mark.slow
def test_rows_of_a_rare_group_are_not_odd_for_lacking_its_name(rng):
    def batch(day, n_depot):
        is_depot = np.arange(400) < n_depot
        load = rng.normal(np.where(is_depot, 90, 20), 1).round(1)
        return orders(rng, day, 400).assign(shop=np.where(is_depot, "depot", "kiosk"), load=load)

    fit([batch(day, 6) for day in range(8)], "--preset", "auto", "--by", "shop")
    assert level_of("rows.odd", batch(8, 12).assign(shop=None)) is None


@pytest.mark.slow
def test_groups_that_have_changed_places_drift_although_the_column_is_as_it_was(rng):
    def batch(day, levels):
        load = rng.normal(np.repeat(levels, 200), 1).round(1)
        return orders(rng, day, 400).assign(shop=np.repeat(["depot", "kiosk"], 200), load=load)

    fit([batch(day, [20, 23]) for day in range(6)], "--by", "shop")
    assert level_of("drift.column", batch(6, [23, 20])) == "warn"


@pytest.mark.slow
def test_drift_is_told_by_a_share_among_categories_and_by_a_range_among_numbers(rng):
    batch = fit_with(rng, 6, 600, size=lambda day, n: np.resize(["s", "m", "l", "xl", "xxl"], n))
    assert message_of("drift.column", batch.assign(size=in_part(batch["size"], 0.5, "m"))).startswith(
        "size is 'm' in 60% of rows, usually in 20%"
    )
    assert "; most rows have " in message_of("drift.column", batch.assign(weight=batch.weight + 1))


@pytest.mark.slow
def test_a_wandering_level_may_cross_zero_but_one_with_a_floor_may_not(rng):
    def level(day):
        return 26 - 2.5 * day

    batch = fit_with(
        rng,
        celsius=lambda day, n: rng.normal(level(day), 1, n).round(1),
        rain=lambda day, n: rng.exponential(1 + level(day), n).round(1),
    )
    assert level_of("values.sign", batch) is None
    assert level_of("values.mixed_units", batch.assign(celsius=batch.celsius - 3)) is None
    assert level_of("values.sign", batch.assign(celsius=batch.celsius - 90)) == "fail"
    assert level_of("values.sign", batch.assign(rain=in_part(batch.rain, 0.3, -batch.rain))) == "fail"


@pytest.mark.slow
def test_a_column_that_is_nearly_constant_cannot_be_stuck(rng):
    batch = fit_with(
        rng, n=3000, n_days=5, status=lambda day, n: np.where(np.arange(n) < n // 11, "late", "ok")
    )
    assert level_of("stuck.value", batch.assign(status="ok")) is None


@pytest.mark.parametrize(("column", "options"), [("day", ()), ("shop", ("--by", "shop"))])
def test_a_batch_may_have_one_date_or_group_where_a_long_file_had_many(column, options, rng):
    days = FIRST_DAY + pd.to_timedelta(rng.integers(30, size=900), "D")
    table = pd.DataFrame({"day": days, "shop": rng.choice(list("abc"), 900), "kg": rng.normal(9, 1, 900)})
    fit([table], *options)
    assert level_of("stuck.value", table[:100].assign(**{column: table[column][0]})) is None


def test_times_that_always_differed_are_stuck_on_one(rng):
    fit([orders(rng, 0, 900)])
    assert level_of("stuck.value", orders(rng, 1).assign(time=FIRST_DAY + pd.Timedelta(days=1))) == "fail"


@pytest.mark.slow
def test_a_default_date_among_real_ones_needs_a_few_rows(rng):
    batch = fit_with(
        rng,
        born=lambda day, n: (
            pd.Timestamp("1950-01-02") + pd.to_timedelta(2 * rng.integers(9000, size=n) + 1, "D")
        ),
        ends=lambda day, n: pd.to_datetime(np.where(np.arange(n) % 10, "2030-05-01", "2099-12-31")),
    )
    assert level_of("values.default_date", batch) is None
    for date, n_rows, level in [
        ("1970-01-01", 3, None),
        ("1970-01-01", 9, "fail"),
        ("1900-01-01", 3, "fail"),
        ("2099-12-31", 3, "fail"),
    ]:
        born = in_part(batch.born, n_rows / 150, pd.Timestamp(date))
        assert level_of("values.default_date", batch.assign(born=born)) == level, (date, n_rows)


def test_some_values_may_be_far_too_small(rng):
    batch = fit_with(rng)
    assert (
        level_of("values.mixed_units", batch.assign(weight=in_part(batch.weight, 0.2, batch.weight / 1000)))
        == "fail"
    )


def test_bursts_among_zeros_have_no_usual_size(rng):
    batch = fit_with(rng, rain=lambda day, n: rng.uniform(1, 2, n).round(2) * (np.arange(n) % 6 == 0))
    assert (
        level_of("values.mixed_units", batch.assign(rain=in_part(batch.rain, 0.08, 30 * batch.weight)))
        is None
    )


@pytest.mark.slow
def test_a_few_values_among_more_zeros_than_usual_are_no_fair_sample(rng):
    batch = fit_with(rng, light=lambda day, n: rng.uniform(100, 900, n).round() * (np.arange(n) % 3 == 0))
    dusk = (batch.light / 20).round(1) * (batch.index < 60)
    assert level_of("values.unit", batch.assign(light=dusk)) is None
    assert level_of("values.unit", batch.assign(light=rng.uniform(1, 9, 150).round(2))) == "fail"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "spread", "today", "level"),
    [
        ([1], 0.1, lambda cells: 3 * cells, "fail"),
        ([1], 0.1, lambda cells: cells + 200, None),
        ([1, 1.5], 0.1, lambda cells: 3 * cells, None),
        ([1], 1.2, lambda cells: 2.2 * cells, None),
    ],
)
def test_a_small_factor_is_a_unit_only_in_a_steady_narrow_column(levels, spread, today, level, rng):
    def loads(day, n):
        return (100 * levels[day // 4 % len(levels)] * rng.lognormal(0, spread, n)).round(1)

    batch = fit_with(rng, 8, 2000, load=loads)
    assert level_of("values.unit", batch.assign(load=today(batch.load))) == level


@pytest.fixture
def seasons(rng):
    """Return batches of one shop each, of a model that knows how far the shops lie apart."""

    def batch(day, shops):
        table = orders(rng, day, len(shops)).assign(shop=shops)
        is_depot = table.shop == "depot"
        return table.assign(
            sold=(rng.normal(100, 5, len(shops)) * np.where(is_depot, 30, 1)).round(1),
            celsius=rng.normal(np.where(is_depot, -18, 20), 1).round(1),
        )

    fit([batch(day, ["depot"] * 3 + ["kiosk", "stall"] * 400) for day in range(14)], "--by", "shop")
    return batch


@pytest.mark.slow
@pytest.mark.parametrize("n_rows", [60, 800])
def test_values_that_are_usual_for_their_group_are_no_fault(n_rows, seasons):
    batch = seasons(14, ["depot"] * n_rows + ["kiosk"] * (800 - n_rows))
    skipped = ("--skip", "volume", "--skip", "stuck")
    assert not any(rule.startswith("values") for rule in check(batch, *skipped)[0])
    assert any(rule.startswith("values") for rule in check(batch.assign(shop="kiosk"), *skipped)[0])


@pytest.mark.slow
def test_two_columns_that_cross_in_their_season_are_not_swapped(rng):
    batch = fit_with(
        rng,
        indoor=lambda day, n: rng.normal(20, 3, n).round(1),
        outdoor=lambda day, n: rng.normal(14, 3, n).round(1),
    )
    assert (
        level_of("values.swapped", batch.rename(columns={"indoor": "outdoor", "outdoor": "indoor"})) == "fail"
    )
    assert level_of("values.swapped", batch.assign(outdoor=batch.outdoor + 13)) is None
    assert level_of("values.swapped", batch.assign(indoor=batch.outdoor, outdoor=100 * batch.indoor)) is None


@pytest.mark.slow
def test_a_correlation_that_comes_and_goes_is_not_missed(rng):
    def batch(day, is_tied):
        table = orders(rng, day)
        return table.assign(
            paid=table.amount + rng.normal(0, 1, 150) if is_tied else rng.permutation(table.amount)
        )

    fit([batch(day, day % 6 != 2) for day in range(16)])
    assert level_of("drift.correlation", batch(16, False)) is None


@pytest.mark.slow
def test_a_constant_column_may_gain_another_value_but_not_a_filler(rng):
    batch = fit_with(rng, version=lambda day, n: 3)
    assert level_of("values.filler", batch.assign(version=in_part(batch.version, 0.05, 4))) is None
    assert level_of("values.filler", batch.assign(version=in_part(batch.version, 0.02, 9999))) == "fail"


@pytest.mark.slow
def test_a_column_that_has_both_signs_has_no_usual_one(rng):
    batch = fit_with(rng, change=lambda day, n: rng.normal(1, 1, n).round(2))
    assert level_of("values.sign", batch.assign(change=batch.change - 9)) is None


@pytest.mark.slow
def test_a_value_near_0_is_not_too_small_where_0_is_usual(rng):
    batch = fit_with(rng, tip=lambda day, n: rng.uniform(5, 9, n).round(2) * (np.arange(n) % 2))
    assert (
        level_of("values.mixed_units", batch.assign(tip=in_part(batch.tip, 0.2, batch.weight / 100))) is None
    )


@pytest.mark.slow
def test_a_column_is_swapped_with_one_other(rng):
    batch = fit_with(rng, low=near(rng, 20), mean=near(rng, 30), high=near(rng, 40))
    failed, _ = check(batch.assign(low=batch.high, mean=batch.low, high=batch["mean"]))
    assert failed.count("values.swapped") == 1


@pytest.mark.slow
def test_two_wandering_columns_may_change_places(rng):
    def wandering(phase):
        return lambda day, n: rng.normal(50 + 3 * np.sin(2.1 * day + phase) + phase, 1, n).round(1)

    batch = fit_with(rng, 20, north=wandering(0), south=wandering(4))
    swapped = batch.assign(north=rng.normal(53, 1, 150), south=rng.normal(50.5, 1, 150))
    assert level_of("values.swapped", swapped) is None


@pytest.mark.slow
def test_columns_that_only_grow_together_have_no_correlation_to_lose(rng):
    def growing(day, n):
        return rng.normal(50 + 2 * day, 1, n).round(1)

    batch = fit_with(rng, users=growing, pages=growing)
    assert level_of("drift.correlation", batch.assign(pages=140 - batch.users)) is None


@pytest.mark.slow
def test_zeros_that_are_usual_for_their_group_are_neither_stuck_nor_fillers(rng):
    def batch(day, shops):
        table = orders(rng, day, len(shops)).assign(shop=shops)
        return table.assign(sold=rng.normal(100, 5, len(shops)).round(1) * (table.shop != "depot"))

    fit([batch(day, ["depot"] * 8 + ["kiosk"] * 400) for day in range(14)], "--by", "shop")
    failed, warned = check(batch(14, ["depot"] * 300 + ["kiosk"] * 108))
    assert not {"stuck.value", "values.filler", "drift.column"} & {*failed, *warned}
    assert level_of("stuck.value", batch(14, ["depot"] * 400 + ["kiosk"] * 8)) is None
    assert level_of("stuck.value", batch(14, ["kiosk"] * 408).assign(sold=0)) == "fail"


@pytest.mark.slow
def test_a_column_that_is_mostly_negative_may_wander_above_0(rng):
    batch = fit_with(rng, celsius=lambda day, n: rng.normal(2.5 * day - 26, 1, n).round(1))
    assert level_of("values.sign", batch.assign(celsius=batch.celsius + 2)) is None
    assert level_of("values.sign", batch.assign(celsius=batch.celsius + 90)) == "fail"


@pytest.mark.slow
def test_two_columns_are_not_swapped_in_a_part_of_the_rows_or_into_another_size(rng):
    batch = fit_with(rng, low=near(rng, 20), high=near(rng, 30))
    for share in (0.5, 0.75):
        low, high = in_part(batch.low, share, batch.high), in_part(batch.high, share, batch.low)
        assert level_of("values.swapped", batch.assign(low=low, high=high)) is None
    assert level_of("values.swapped", batch.assign(low=batch.high, high=batch.low / 100)) is None


@pytest.mark.slow
def test_times_that_count_from_0_have_no_default_date_in_a_feed(rng):
    batch = fit_with(
        rng, 6, elapsed=lambda day, n: pd.to_datetime(rng.integers(10**6, 5 * 10**6, n), unit="s")
    )
    assert (
        level_of("values.default_date", batch.assign(elapsed=in_part(batch.elapsed, 0.1, pd.Timestamp(0))))
        is None
    )


@pytest.mark.slow
def test_an_empty_column_that_begins_to_fill_is_read_by_its_new_values(rng):
    fit_with(rng, 6, fee=lambda day, n: None)
    for day in (6, 7):
        accept(orders(rng, day).assign(fee=rng.normal(5, 1, 150).round(2)))
    assert level_of("values.unit", orders(rng, 8).assign(fee=rng.normal(500, 99, 150).round(2))) == "fail"


@pytest.mark.slow
def test_a_filler_that_past_batches_had_may_be_commoner_in_a_small_one_by_chance(rng):
    batch = fit_with(rng, 6, 400, age=lambda day, n: spoilt(rng.uniform(20, 60, n).round(1), *[999] * 4))
    assert level_of("values.filler", batch[2:42]) is None
    assert level_of("values.filler", batch.assign(age=in_part(batch.age, 0.2, 999))) == "fail"


@pytest.mark.slow
def test_a_swapped_column_may_have_moved_but_not_to_another_size(rng):
    batch = fit_with(rng, 6, low=near(rng, 20), high=near(rng, 30))
    assert level_of("values.swapped", batch.assign(low=batch.high, high=batch.low + 7)) == "fail"
    assert level_of("values.swapped", batch.assign(low=10 * batch.high, high=batch.low)) is None


@pytest.mark.slow
def test_a_usual_value_among_others_in_a_new_unit_is_no_filler(rng):
    batch = fit_with(rng, 6, 400, level=lambda day, n: rng.uniform(0, 50, n).round(1))
    batch["level"] = in_part(batch.level / 100, 0.02, 45)
    assert level_of("values.filler", batch, "--skip", "values.unit:weight", "--warn", "values.unit") is None


def test_zeros_are_not_too_small(rng):
    batch = fit_with(rng, 6)
    weight = in_part(batch.weight, 0.1, 0)
    assert level_of("values.mixed_units", batch.assign(weight=weight), "--warn", "values.filler") is None


def test_a_column_whose_zeros_have_been_filled_in_has_not_shrunk_to_another_unit(rng):
    batch = fit_with(rng, 6, 400, active=lambda day, n: rng.normal(3000, 300, n) * (rng.random(n) < 0.1))
    assert level_of("values.unit", batch.assign(active=batch.active / 100)) == "fail"
    filled = batch.active.mask(batch.active == 0, rng.normal(30, 3, 400))
    assert level_of("values.unit", batch.assign(active=filled)) is None


def test_every_pair_of_swapped_columns_is_found(rng):
    batch = fit_with(rng, 6, **{f"c{k}": near(rng, 20 * 1.5**k) for k in range(8)})
    swapped = batch.assign(**{f"c{k}": batch[f"c{k ^ 1}"] for k in range(8)})
    assert check(swapped)[0] == ["values.swapped"] * 4


@pytest.mark.slow
def test_a_few_spread_values_are_twice_their_size_by_chance(rng):
    batch = fit_with(rng, 6, 600, fee=lambda day, n: np.geomspace(10, 40, n))
    doubled = batch.assign(fee=2.2 * batch.fee)
    assert level_of("values.unit", doubled) == "fail"
    assert level_of("values.unit", doubled[::120]) is None
