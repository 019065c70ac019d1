"""The finer points of the rules for a feed: where each fails, where it warns, and where it keeps silent."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checking import (
    FIRST_DAY,
    accept,
    check,
    codes,
    findings_in,
    fit,
    fit_with,
    in_part,
    level_of,
    message_of,
    orders,
    snapshots,
    spoilt,
)
from helpers import run


def test_a_wandering_level_may_cross_zero_but_one_with_a_floor_may_not(rng):
    def level(day):
        return 26 - 2.5 * day

    batch = fit_with(
        rng,
        celsius=lambda day, n: rng.normal(level(day), 1, n).round(1),
        rain=lambda day, n: rng.exponential(1 + level(day), n).round(1),
    )
    assert level_of("values.sign", batch) is None
    assert level_of("values.sign", batch.assign(celsius=batch.celsius - 90)) == "fail"
    assert level_of("values.sign", batch.assign(rain=in_part(batch.rain, 0.3, -batch.rain))) == "fail"


def test_a_sum_may_gain_a_part_that_used_to_be_0(rng):
    def bills(day, tip=0):
        table = orders(rng, day).assign(fee=rng.uniform(1, 9, 150).round(2), tip=tip)
        return table.assign(total=(table.amount + table.fee + table.tip).round(2))

    fit(map(bills, range(8)))
    tipped = bills(8, rng.uniform(1, 3, 150).round(2))
    assert level_of("relations.formula", tipped) is None
    assert level_of("relations.formula", tipped.assign(tip=0)) == "fail"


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


def test_a_total_may_grow_for_as_long_as_batches_have_failed(rng):
    days = list(snapshots(rng, 15, lambda day: 0.06))
    fit(days[:10])
    assert level_of("keys.jump", days[14]) == "fail"
    for day in days[10:14]:
        assert check(day.drop(columns="cases"), "--update")[0]
    assert level_of("keys.jump", days[14]) is None


@pytest.mark.parametrize(
    ("n_days", "growth", "level"),
    [
        (10, lambda day: 0.02, "fail"),
        (4, lambda day: 0.02, None),
        (10, lambda day: 0.02 * (-1) ** day, None),
        (10, lambda day: 0, None),
    ],
)
def test_only_a_figure_that_has_long_risen_is_a_running_total(n_days, growth, level, rng):
    *past, today = snapshots(rng, n_days + 1, growth)
    fit(past)
    assert level_of("keys.fell", today.assign(cases=today.cases * 9 // 10)) == level
    assert level_of("keys.jump", today.assign(cases=today.cases * 3 // 2)) == level


@pytest.mark.parametrize(("n_usual", "n_once"), [(6, 6), (0, 22)])
def test_a_figure_that_has_often_or_widely_fallen_is_no_running_total(n_usual, n_once, rng):
    def growth(day):
        return np.where(np.arange(40) < (n_once if day in (3, 6) else n_usual), -0.02, 0.02)

    *past, today = snapshots(rng, 11, growth)
    fit(past)
    assert level_of("keys.fell", today.assign(cases=today.cases * 9 // 10)) is None


@pytest.mark.parametrize(
    ("kind", "n_usual", "n_changed", "level"),
    [(float, 0, 9, "warn"), (str, 0, 9, "fail"), (float, 3, 30, None)],
)
def test_a_number_that_describes_its_key_may_be_revised_but_a_text_may_not(
    kind, n_usual, n_changed, level, rng
):
    def describe(sizes):
        return sizes / 4 if kind is float else np.array(["small", "middling", "large"])[sizes % 3]

    sizes = rng.integers(100, 999, 40)
    *past, today = snapshots(rng, 11, size=lambda day: describe(sizes + day * (np.arange(40) < n_usual)))
    fit(past)
    changed = describe(sizes + 10 * (np.arange(40) < n_usual) + (np.arange(40) < n_changed))
    assert level_of("keys.changed", today.assign(size=changed)) == level


def test_one_changed_key_is_no_fault_in_a_short_list(rng):
    *past, today = (day[:12] for day in snapshots(rng, 11, area=lambda day: np.arange(40) + 0.5))
    fit(past)
    assert level_of("keys.changed", today.assign(area=in_part(today.area, 0.05, 1.5))) is None


def test_a_balance_that_may_be_negative_cannot_leap(rng):
    *past, today = snapshots(rng, 11, balance=lambda day: np.arange(-20, 20) + rng.normal(0, 0.1, 40))
    fit(past)
    assert level_of("keys.leap", today.assign(balance=in_part(today.balance, 0.02, 9000))) is None


@pytest.mark.parametrize(
    ("n_days", "n_new", "n_gone", "options", "level"),
    [
        (10, 0, 8, (), "fail"),
        (10, 0, 1, (), None),
        (4, 0, 8, (), None),
        (4, 0, 8, ("--key", "song"), "fail"),
        (10, 5, 50, (), "warn"),
        (10, 5, 80, (), "fail"),
        (10, 40, 100, ("--key", "song"), None),
    ],
)
def test_lost_keys_count_by_how_steady_the_list_has_been(n_days, n_new, n_gone, options, level, rng):
    size = 100 if n_new else 20

    def chart(first):
        return pd.DataFrame(
            {"song": [f"S{first + k}" for k in range(size)], "plays": rng.normal(900, 90, size)}
        )

    fit([chart(n_new * day) for day in range(n_days)], *options)
    assert level_of("keys.lost", chart(n_new * (n_days - 1) + n_gone)) == level


def prices(rng, n_days):
    """Yield each day's list. Saturday's and Sunday's are copies of Friday's."""
    for day in range(n_days):
        if day % 7 < 5:
            table = pd.DataFrame(
                {"share": [f"S{k}" for k in range(40)], "price": rng.normal(90, 9, 40).round(2)}
            )
        yield table.assign(day=FIRST_DAY + pd.Timedelta(days=day))


def test_a_copy_is_usual_only_on_its_weekdays(rng):
    days = list(prices(rng, 34))
    fit(days[:30])
    assert level_of("freshness.repeated", days[29].assign(day=days[30].day)) == "warn"
    for day in days[30:33]:
        check(day, "--update")
    assert level_of("freshness.repeated", days[33]) is None


def test_a_weekday_needs_three_weeks_to_show_its_habit(rng):
    days = list(prices(rng, 17))
    fit(days[:16])
    assert level_of("freshness.repeated", days[15].assign(day=days[16].day)) is None


def test_a_whole_copy_counts_where_most_rows_always_stay(rng):
    days = [pd.DataFrame({"shelf": [f"S{k}" for k in range(12)], "kg": rng.normal(90, 9, 12).round(2)})]
    for _ in range(8):
        days.append(days[-1].assign(kg=days[-1].kg + rng.normal(0, 1, 12).round(2) * (np.arange(12) < 2)))
    fit(days)
    assert level_of("freshness.repeated", days[-1], "--update") == "fail"


def test_a_few_rows_may_be_the_same_again(rng):
    days = [pd.DataFrame({"fuel": list("abc"), "price": rng.normal(3, 0.2, 3).round(2)}) for _ in range(12)]
    fit(days)
    assert level_of("freshness.repeated", days[-1], "--update") is None


@pytest.mark.parametrize(("n_days", "level"), [(8, "fail"), (3, None)])
def test_dates_need_a_few_batches_to_show_their_habit(n_days, level, rng):
    def hours(first, n=48):
        times = FIRST_DAY + pd.to_timedelta(first * 24 + np.arange(n) / 2, "h")
        return pd.DataFrame({"time": times, "load": rng.normal(50, 5, n).round(1)})

    fit(map(hours, range(n_days)))
    assert level_of("freshness.dates", hours(n_days - 1)) == level
    assert level_of("freshness.span", hours(n_days, 1500)) == level


def test_a_date_that_has_stood_still_before_is_not_stale(rng):
    batch = fit_with(rng, revised=lambda day, n: FIRST_DAY + pd.Timedelta(days=(day + 1) // 3 * 3))
    assert level_of("freshness.dates", batch) is None


@pytest.mark.parametrize(("n_rows", "level"), [(12, "warn"), (60, "fail")])
def test_a_short_list_of_events_may_have_no_new_one(n_rows, level, rng):
    def latest(day):
        days = FIRST_DAY + pd.to_timedelta(day - np.arange(n_rows), "D")
        return pd.DataFrame({"started": days, "acres": rng.normal(50, 5, n_rows).round(1)})

    fit(map(latest, range(8)))
    assert level_of("freshness.dates", latest(7)) == level


def test_a_new_form_of_code_fails_unless_the_column_has_several_or_counts(rng):
    one, other, new = codes(rng, "AB-{}"), codes(rng, "{}/X"), codes(rng, "Q{}Q")
    batch = fit_with(
        rng,
        part=one,
        either=lambda day, n: np.where(np.arange(n) % 2, one(day, n), other(day, n)),
        ticket_id=codes(rng, "{}"),
        padded_id=codes(rng, "0{}"),
    )
    for column, share, cells, level in [
        ("part", 0.2, new, "fail"),
        ("part", 0.01, new, None),
        ("either", 0.2, new, "warn"),
        ("either", 0.8, new, "fail"),
        ("ticket_id", 1, codes(rng, "{}", 100, 999), "warn"),
        ("padded_id", 1, codes(rng, "{}"), "fail"),
    ]:
        changed = batch.assign(**{column: in_part(batch[column], share, pd.Series(cells(0, 150)))})
        assert level_of("format.code", changed) == level, (column, share)


def test_a_few_categories_have_no_form(rng):
    batch = fit_with(rng, size=codes(rng, "S-{}", 1, 5))
    assert (
        level_of("format.code", batch.assign(size=in_part(batch["size"], 0.3, "XL")), "--warn", "categories")
        is None
    )


@pytest.mark.parametrize(("text", "level"), [("redacted", "fail"), ("name 7", "warn")])
def test_a_busy_customer_warns_and_a_word_for_nothing_fails(text, level, rng):
    batch = fit_with(rng, n=500, customer=codes(rng, "name {}", 0, 900))
    repeated = batch.assign(customer=in_part(batch.customer, 0.2, text))
    assert level_of("format.repeated", repeated) == level


@pytest.mark.parametrize(
    ("n_usual", "n_garbled", "n_sound", "level"),
    [(0, 5, 0, "fail"), (0, 2, 0, None), (0, 5, 5, "warn"), (3, 10, 0, None), (3, 60, 0, "fail")],
)
def test_garbled_text_counts_beyond_what_people_paste(n_usual, n_garbled, n_sound, level, rng):
    def notes(n_garbled, n_sound=0):
        texts = ["cafÃ©"] * n_garbled + ["café"] * n_sound + ["shop"] * 150
        return [f"{text} {rng.integers(10**6)}" for text in texts[:150]]

    batch = fit_with(rng, note=lambda day, n: notes(n_usual))
    assert level_of("format.garbled", batch.assign(note=notes(n_garbled, n_sound))) == level


def test_a_long_list_is_never_complete(rng):
    batch = fit_with(rng, 5, 700, part=lambda day, n: [f"{'x' * (k % 9 + 3)} part {k}" for k in range(n)])
    assert (
        level_of("categories.unseen", batch.assign(part=in_part(batch.part, 0.2, batch.part + " new")))
        == "warn"
    )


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


def test_a_few_values_among_more_zeros_than_usual_are_no_fair_sample(rng):
    batch = fit_with(rng, light=lambda day, n: rng.uniform(100, 900, n).round() * (np.arange(n) % 3 == 0))
    dusk = (batch.light / 20).round(1) * (batch.index < 60)
    assert level_of("values.unit", batch.assign(light=dusk)) is None
    assert level_of("values.unit", batch.assign(light=rng.uniform(1, 9, 150).round(2))) == "fail"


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


@pytest.mark.parametrize("n_rows", [60, 800])
def test_values_that_are_usual_for_their_group_are_no_fault(n_rows, seasons):
    batch = seasons(14, ["depot"] * n_rows + ["kiosk"] * (800 - n_rows))
    skipped = ("--skip", "volume", "--skip", "stuck")
    assert not any(rule.startswith("values") for rule in check(batch, *skipped)[0])
    assert any(rule.startswith("values") for rule in check(batch.assign(shop="kiosk"), *skipped)[0])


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


def test_a_correlation_that_comes_and_goes_is_not_missed(rng):
    def batch(day, is_tied):
        table = orders(rng, day)
        return table.assign(
            paid=table.amount + rng.normal(0, 1, 150) if is_tied else rng.permutation(table.amount)
        )

    fit([batch(day, day % 6 != 2) for day in range(16)])
    assert level_of("drift.correlation", batch(16, False)) is None


def test_a_column_is_a_must_once_two_batches_have_had_it(rng):
    fit([orders(rng, day) for day in range(6)])
    check(orders(rng, 6).assign(note="x"), "--update")
    assert level_of("schema.lost", orders(rng, 7)) is None
    check(orders(rng, 7).assign(note="x"), "--update")
    assert level_of("schema.lost", orders(rng, 8)) == "fail"


def test_a_separator_at_the_end_of_each_line_may_come_and_go(rng):
    fit([orders(rng, day).assign(**{"": None}) for day in range(6)])
    assert check(orders(rng, 6)) == ([], [])
    fit([orders(rng, day) for day in range(6)])
    assert check(orders(rng, 6).assign(**{"": None})) == ([], [])


def test_an_empty_batch_fails_in_a_feed_of_a_row_or_two(rng):
    fit([orders(rng, day, 1 + day % 2) for day in range(20)])
    assert check(orders(rng, 20)[:0]) == (["volume.low"], [])


def test_blanks_in_a_batch_of_a_few_rows_only_warn(rng):
    fit([orders(rng, day, 4) for day in range(20)])
    assert level_of("blanks.more", orders(rng, 20, 4).assign(weight=np.nan)) == "warn"


def test_one_bad_date_is_not_as_bad_as_one_word_among_numbers(rng):
    batch = fit_with(rng, n=600).astype(str)
    assert level_of("schema.type", batch.assign(time=in_part(batch.time, 0.001, "soon"))) is None
    assert level_of("schema.type", batch.assign(weight=in_part(batch.weight, 0.001, "heavy"))) == "fail"


def test_a_larger_batch_repeats_more_rows_by_chance(rng):
    def votes(n):
        return pd.DataFrame(rng.integers(12, size=(n, 3)), columns=list("abc"))

    fit([votes(100) for _ in range(20)])
    assert level_of("duplicates.rows", votes(900)) is None


def test_accepting_a_batch_that_was_learned_does_not_learn_it_twice(rng):
    batch = fit_with(rng)
    check(batch, "--update")
    for _ in range(2):
        run("accept", "today.csv", "--model", "m.sdm")
    info = run("info", "m.sdm", "--json").out
    assert '"past_batches": 11' in info
    assert info.count('"accepted"') == 1


def test_a_second_load_is_found_where_many_rows_repeat_anyway(rng):
    def votes():
        return pd.DataFrame(rng.integers(7, size=(1500, 3)), columns=list("abc"))

    fit([votes() for _ in range(20)])
    assert level_of("duplicates.rows", pd.concat([votes()] * 2)) == "fail"


def test_a_column_of_codes_with_many_exceptions_has_no_one_form(rng):
    def parts(day, n):
        others = [f"{'x' * (k % 7 + 1)}/{'9' * (k // 7 + 1)}" for k in rng.integers(70, size=n)]
        return in_part(pd.Series(codes(rng, "AB-{}")(day, n)), 0.04, pd.Series(others))

    batch = fit_with(rng, n=1000, n_days=6, part=parts)
    assert (
        level_of("format.code", batch.assign(part=in_part(batch.part, 0.3, "Q" + batch.order_id.astype(str))))
        is None
    )


def test_a_few_past_codes_show_no_form(rng):
    batch = fit_with(rng, n=8, n_days=5, part=codes(rng, "AB-{}"))
    assert level_of("format.code", batch.assign(part=codes(rng, "Q{}Q")(0, 8))) is None


def test_a_text_that_has_had_busy_days_may_have_another(rng):
    def names(share):
        return in_part(pd.Series(codes(rng, "name {}", 0, 900)(0, 500)), share, "name 7")

    batch = fit_with(rng, n=500, customer=lambda day, n: names(0.05))
    assert level_of("format.repeated", batch.assign(customer=names(0.3))) is None


def test_a_constant_column_may_gain_another_value_but_not_a_filler(rng):
    batch = fit_with(rng, version=lambda day, n: 3)
    assert level_of("values.filler", batch.assign(version=in_part(batch.version, 0.05, 4))) is None
    assert level_of("values.filler", batch.assign(version=in_part(batch.version, 0.02, 9999))) == "fail"


def test_a_column_that_has_both_signs_has_no_usual_one(rng):
    batch = fit_with(rng, change=lambda day, n: rng.normal(1, 1, n).round(2))
    assert level_of("values.sign", batch.assign(change=batch.change - 9)) is None


def test_a_value_near_0_is_not_too_small_where_0_is_usual(rng):
    batch = fit_with(rng, tip=lambda day, n: rng.uniform(5, 9, n).round(2) * (np.arange(n) % 2))
    assert (
        level_of("values.mixed_units", batch.assign(tip=in_part(batch.tip, 0.2, batch.weight / 100))) is None
    )


def test_a_column_is_swapped_with_one_other(rng):
    def near(middle):
        return lambda day, n: rng.normal(middle, 1, n).round(1)

    batch = fit_with(rng, low=near(20), mean=near(30), high=near(40))
    failed, _ = check(batch.assign(low=batch.high, mean=batch.low, high=batch["mean"]))
    assert failed.count("values.swapped") == 1


def test_two_wandering_columns_may_change_places(rng):
    def wandering(phase):
        return lambda day, n: rng.normal(50 + 3 * np.sin(2.1 * day + phase) + phase, 1, n).round(1)

    batch = fit_with(rng, 20, north=wandering(0), south=wandering(4))
    swapped = batch.assign(north=rng.normal(53, 1, 150), south=rng.normal(50.5, 1, 150))
    assert level_of("values.swapped", swapped) is None


def test_columns_that_only_grow_together_have_no_correlation_to_lose(rng):
    def growing(day, n):
        return rng.normal(50 + 2 * day, 1, n).round(1)

    batch = fit_with(rng, users=growing, pages=growing)
    assert level_of("drift.correlation", batch.assign(pages=140 - batch.users)) is None


def test_most_of_a_few_rows_may_be_odd_by_chance(rng):
    fit([orders(rng, day, 15) for day in range(20)], "--preset", "auto")
    batch = orders(rng, 20, 15)
    assert check(batch.assign(weight=batch.weight + 7))[0] == []


def test_an_empty_batch_has_lost_the_columns_that_its_header_lacks(rng):
    batch = fit_with(rng)
    assert check(batch[:0].drop(columns="weight"))[0] == ["schema.lost", "volume.low"]


def test_an_empty_column_is_new_if_it_has_a_name(rng):
    batch = fit_with(rng)
    assert check(batch.assign(note=None)) == ([], ["schema.new"])


def test_a_group_is_missed_only_on_its_weekdays(rng):
    def sales(day, shops):
        return orders(rng, day, 50 * len(shops)).assign(shop=np.repeat(shops, 50))

    def usual(day):
        return sales(day, ["mall", "kiosk"] if day % 7 == 6 else ["mall", "kiosk", "office"])

    fit(map(usual, range(20)), "--by", "shop", "--time", "time")
    assert level_of("volume.group", usual(20)) is None
    assert level_of("volume.group", sales(21, ["mall", "kiosk", "kiosk"])) == "fail"


def test_a_young_feed_without_dates_may_have_a_small_weekend(rng):
    def visits(n):
        return orders(rng, 0, n)[["amount", "weight"]]

    fit([visits(n) for n in (300, 310, 295, 305, 60, 300, 302)])
    assert level_of("volume.low", visits(62)) is None


def test_odd_rows_only_warn_where_a_groups_level_has_always_wandered(rng):
    def prices(day, level):
        shop = np.repeat(["mall", "kiosk"], 75)
        return orders(rng, day).assign(
            shop=shop, price=rng.normal(level + 9 * (shop == "mall"), 0.3).round(2)
        )

    fit([prices(day, 100 + 3 * np.sin(day)) for day in range(12)], "--preset", "auto", "--by", "shop")
    assert level_of("rows.odd", prices(12, 130)) != "fail"


@pytest.mark.parametrize(("n_days", "level"), [(6, "fail"), (2, None)])
def test_a_hole_needs_a_few_batches_without_one(n_days, level, rng):
    def readings(day):
        times = FIRST_DAY + pd.to_timedelta(day * 24 + np.arange(48) / 2, "h")
        return pd.DataFrame({"time": times, "load": rng.normal(50, 5, 48).round(1)})

    fit(map(readings, range(n_days)))
    assert level_of("freshness.hole", readings(n_days).drop(range(10, 20))) == level


def test_a_code_that_is_a_small_number_fails_when_it_changes(rng):
    *past, today = snapshots(rng, 11, region_code=lambda day: np.arange(40) % 5)
    fit(past)
    assert level_of("keys.changed", today.assign(region_code=np.roll(today.region_code, 1))) == "fail"


def test_zeros_that_are_usual_for_their_group_are_neither_stuck_nor_fillers(rng):
    def batch(day, shops):
        table = orders(rng, day, len(shops)).assign(shop=shops)
        return table.assign(sold=rng.normal(100, 5, len(shops)).round(1) * (table.shop != "depot"))

    fit([batch(day, ["depot"] * 8 + ["kiosk"] * 400) for day in range(14)], "--by", "shop")
    failed, warned = check(batch(14, ["depot"] * 300 + ["kiosk"] * 108))
    assert not {"stuck.value", "values.filler", "drift.column"} & {*failed, *warned}


def test_a_column_that_is_mostly_negative_may_wander_above_0(rng):
    batch = fit_with(rng, celsius=lambda day, n: rng.normal(2.5 * day - 26, 1, n).round(1))
    assert level_of("values.sign", batch.assign(celsius=batch.celsius + 2)) is None
    assert level_of("values.sign", batch.assign(celsius=batch.celsius + 90)) == "fail"


def test_two_columns_are_not_swapped_in_half_of_the_rows_or_into_another_size(rng):
    def near(middle):
        return lambda day, n: rng.normal(middle, 1, n).round(1)

    batch = fit_with(rng, low=near(20), high=near(30))
    half = batch.assign(low=in_part(batch.low, 0.5, batch.high), high=in_part(batch.high, 0.5, batch.low))
    assert level_of("values.swapped", half) is None
    assert level_of("values.swapped", batch.assign(low=batch.high, high=batch.low / 100)) is None


def test_the_columns_of_a_single_file_are_a_must(rng):
    fit([orders(rng, 0, 40)])
    assert level_of("schema.lost", orders(rng, 1, 40).drop(columns="weight")) == "fail"


def test_a_column_of_many_forms_holds_no_codes(rng):
    def parts(day, n):
        return [f"{rng.integers(10, 99)}{'-/.:_+#='[k % 8]}{rng.integers(10, 99)}" for k in range(n)]

    batch = fit_with(rng, part=parts)
    assert level_of("format.code", batch.assign(part=batch.part + "~")) is None


def test_a_few_keys_show_nothing(rng):
    *past, today = (day[:6] for day in snapshots(rng, 11))
    fit(past, "--key", "place")
    assert level_of("keys.lost", today.assign(place=list("abcdef"))) is None


def test_a_value_that_comes_and_goes_is_not_said_to_be_missed(rng):
    def batch(day):
        return orders(rng, day).assign(
            offer=np.where(np.arange(150) % 3, "none", "sale" if day % 2 else "none")
        )

    fit(map(batch, range(10)))
    check(batch(10).assign(offer=np.where(np.arange(150) % 3, "none", "gift")))
    assert "No row holds" not in findings_in("today.csv")[0]["message"]


def test_new_values_fail_in_an_open_column_once_they_fill_most_rows(rng):
    def products(day, n):
        return [f"{'x' * (k % 9 + 3)} part {k}" for k in rng.integers(700 + 5 * day, size=n)]

    batch = fit_with(rng, 6, 700, part=products)
    said = message_of("categories.unseen", batch.assign(part=in_part(batch.part, 0.7, "new " + batch.part)))
    assert "No row holds" not in said
    assert level_of("categories.unseen", pd.read_csv("today.csv")) == "fail"


def test_a_closed_list_fails_on_one_more_value_and_names_what_it_replaces(rng):
    batch = fit_with(rng, 6)
    assert level_of("categories.unseen", batch.assign(channel=in_part(batch.channel, 0.1, "post"))) == "fail"
    said = message_of("categories.unseen", batch.replace("web", "site"))
    assert said.endswith("usually no rows hold a new value. No row holds 'web'.")


def test_a_short_history_of_rare_values_may_have_missed_many(rng):
    def towns(n, n_rare):
        return pd.DataFrame(
            {"town": spoilt(["Ayr"] * n, *(f"{k} End" for k in rng.integers(10**6, size=n_rare)))}
        )

    fit([towns(200, n_rare).assign(kg=rng.normal(9, 1, 200)) for n_rare in (150, 0, 0, 0, 0)])
    assert level_of("categories.unseen", towns(200, 30).assign(kg=rng.normal(9, 1, 200))) is None


def test_a_column_without_values_so_far_has_no_new_ones(rng):
    batch = fit_with(rng, 6, note=lambda day, n: None)
    assert level_of("categories.unseen", batch.assign(note=batch.channel)) is None


def test_a_second_load_must_repeat_more_rows_than_ever(rng):
    def twice(day):
        return pd.concat([orders(rng, day)] * 2)

    fit(map(twice, range(6)))
    assert level_of("duplicates.rows", twice(6)) is None
    said = message_of("duplicates.rows", pd.concat([twice(6)] * 2))
    assert said == "75% of 600 rows repeat an earlier row; usually 50% do. Every row is there 4 times."


def test_rows_that_repeat_under_new_ids_are_told_apart(rng):
    batch = fit_with(rng, 6)
    again = pd.concat([batch, batch.assign(order_id=batch.order_id + 500)])
    assert "repeat an earlier row, apart from columns such as ids" in message_of("duplicates.rows", again)


def test_a_lost_column_makes_more_rows_repeat_by_chance(rng):
    def votes():
        return pd.DataFrame(rng.integers(12, size=(200, 3)), columns=list("abc"))

    fit([votes() for _ in range(6)])
    assert check(votes().drop(columns="c"), "--warn", "schema")[0] == []


def test_only_numbers_can_be_a_counter_that_starts_again(rng):
    batch = fit_with(rng, 6, ticket_id=codes(rng, "{}"), part=codes(rng, "AB-{}"))
    assert level_of("format.code", batch.assign(ticket_id=codes(rng, "Q{}")(0, 150))) == "fail"
    assert level_of("format.code", batch.assign(part=codes(rng, "{}")(0, 150))) == "fail"
    said = message_of("format.code", batch.assign(part=[*batch.part[:100], *codes(rng, "{}")(0, 50)]))
    assert said.endswith(f"Past values had the form of '{batch.part[0]}'.")


def test_names_and_phrases_have_no_form(rng):
    def names(day, n):
        return ["".join(rng.choice(list("abcdefgh"), rng.integers(3, 9))) for _ in range(n)]

    batch = fit_with(rng, 6, name=names)
    assert level_of("format.code", batch.assign(name=batch.name + "-7")) is None


def test_a_stray_code_does_not_make_its_form_usual(rng):
    batch = fit_with(rng, 6, part=lambda day, n: spoilt(codes(rng, "AB-{}")(day, n), "Q12345Q"))
    assert level_of("format.code", batch.assign(part=codes(rng, "Q{}Q")(0, 150))) == "fail"


def test_a_form_stays_usual_through_a_batch_without_it(rng):
    one, other = codes(rng, "AB-{}"), codes(rng, "Q{}Q")
    batch = fit_with(rng, 8, part=lambda day, n: other(day, n) if day in (0, 8) else one(day, n))
    assert level_of("format.code", batch) is None


def test_a_repeated_text_fails_where_none_ever_repeated_and_needs_eight_rows(rng):
    batch = fit_with(rng, 6, token=codes(rng, "t{}", 10**8, 10**9))
    assert (
        level_of("format.repeated", batch.assign(token=in_part(batch.token, 0.2, batch.token[0]))) == "fail"
    )
    assert level_of("format.repeated", batch[:20].assign(token=in_part(batch.token, 7 / 150, "null"))) is None
    assert (
        level_of("format.repeated", batch.assign(token=in_part(batch.token, 8 / 150, batch.token[0]))) is None
    )


def test_a_row_that_is_there_again_and_again_is_no_repeated_text(rng):
    batch = fit_with(rng, 6, token=codes(rng, "t{}", 10**8, 10**9))
    assert level_of("format.repeated", batch.iloc[[0] * 40 + list(range(40, 150))]) is None


def readings(rng, day, step="30min", n=48):
    times = pd.date_range(FIRST_DAY, periods=n, freq=step) + pd.Timedelta(days=day)
    return pd.DataFrame({"time": times, "load": rng.normal(50, 5, n).round(2)})


def test_the_hour_that_summer_time_skips_only_warns(rng):
    fit(readings(rng, day, "10min") for day in range(6))
    assert level_of("freshness.hole", readings(rng, 6, "10min").drop(range(12, 18))) == "warn"


def test_a_partial_overlap_needs_a_past_and_warns_below_half(rng):
    days = [orders(rng, day) for day in range(7)]

    def with_old(day, n_old):
        return pd.concat([days[day - 1][:n_old], days[day][n_old:]])

    fit(days[:2])
    assert level_of("freshness.repeated", with_old(2, 105)) is None
    fit(days[:6])
    assert level_of("freshness.repeated", with_old(6, 45)) == "warn"
    assert level_of("freshness.repeated", with_old(6, 105)) == "fail"
    assert message_of("freshness.repeated", with_old(6, 105)).startswith("About ")


def test_a_leap_warns_before_it_fails(rng):
    *past, today = snapshots(rng, 11)
    fit(past)
    for factor, level in [(12, "warn"), (100, "fail")]:
        cases = in_part(today.cases, 0.02, factor * today.cases)
        assert level_of("keys.leap", today.assign(cases=cases)) == level


def test_a_total_may_fall_for_a_few_keys_or_by_rounding(rng):
    *past, today = snapshots(rng, 11, area=lambda day: np.arange(40) * (day + 1) + 0.123456789)
    fit(past)
    assert level_of("keys.fell", today.assign(cases=in_part(today.cases, 0.05, past[-1].cases - 1))) is None
    assert level_of("keys.fell", today.assign(area=past[-1].area * (1 - 1e-7))) is None


def test_a_figure_that_falls_for_many_keys_cannot_jump(rng):
    *past, today = snapshots(rng, 11, lambda day: np.where(np.arange(40) < 10, -0.02, 0.02))
    fit(past)
    assert level_of("keys.jump", today.assign(cases=today.cases * 3 // 2)) is None


def test_a_chart_may_turn_over_somewhat_faster_by_chance(rng):
    def chart(first):
        return pd.DataFrame({"song": [f"S{first + k}" for k in range(20)], "plays": rng.normal(900, 90, 20)})

    fit([chart(2 * day) for day in range(10)])
    assert level_of("keys.lost", chart(18 + 8)) is None


def test_lost_keys_are_named_and_a_blank_key_has_lost_none(rng):
    *past, today = snapshots(rng, 11)
    fit(past)
    said = message_of("keys.lost", today[3:])
    assert sorted(re.findall(r"P\d+", said)) == ["P0", "P1", "P2"]
    assert level_of("keys.lost", today.assign(place=in_part(today.place, 0.3, None))) is None


@pytest.mark.parametrize(
    ("first", "options", "n_rows", "expected"),
    [(0, (), 50, "volume.low"), (0, ("--key", "row_id"), 50, "keys.lost"), (500, (), 50, "keys.lost")],
)
def test_a_shorter_list_has_lost_keys_unless_those_only_count_its_rows(first, options, n_rows, expected, rng):
    def stock(n=100):
        return pd.DataFrame({"row_id": first + np.arange(n), "kg": rng.normal(90, 9, n)})

    fit([stock() for _ in range(8)], *options)
    assert check(stock(n_rows))[0] == [expected]


def test_a_row_counter_follows_its_keys_in_a_batch_of_the_usual_size(rng):
    *past, today = (
        day.assign(place=range(40)).rename(columns={"place": "row_id"}) for day in snapshots(rng, 11)
    )
    fit(past)
    assert level_of("keys.fell", today.assign(cases=today.cases // 2)) == "fail"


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


def test_a_column_of_values_is_a_must_and_new_although_it_has_no_name(rng):
    fit([orders(rng, day).assign(**{"": rng.normal(size=150)}) for day in range(6)])
    assert level_of("schema.lost", orders(rng, 6)) == "fail"
    fit([orders(rng, day) for day in range(6)])
    assert level_of("schema.new", orders(rng, 6).assign(**{"": 1.5})) == "warn"


def test_an_empty_json_file_has_lost_no_columns(rng):
    fit_with(rng, 6)
    Path("today.json").write_text("[]")
    assert [each["rule"] for each in findings_in("today.json")] == ["volume.low"]


def test_a_few_words_among_numbers_pass_where_past_batches_had_some(rng):
    def batch(day):
        return orders(rng, day).assign(weight=lambda table: spoilt(table.weight, "light", "heavy"))

    fit_with(rng, 6)
    assert level_of("schema.type", batch(6)) == "fail"
    accept(batch(6))
    assert level_of("schema.type", batch(7)) is None


def test_times_that_count_from_0_have_no_default_date_in_a_feed(rng):
    batch = fit_with(
        rng, 6, elapsed=lambda day, n: pd.to_datetime(rng.integers(10**6, 5 * 10**6, n), unit="s")
    )
    assert (
        level_of("values.default_date", batch.assign(elapsed=in_part(batch.elapsed, 0.1, pd.Timestamp(0))))
        is None
    )


def test_a_warning_hides_other_warnings_but_no_fault(rng):
    batch = fit_with(rng, 6, part=codes(rng, "{}"), ticket_id=codes(rng, "{}"))
    short = batch.assign(ticket_id=7)
    assert level_of("stuck.value", short) == "fail"
    assert level_of("format.code", short) == "warn"


def test_a_skipped_rule_still_explains_what_follows_from_it(rng):
    batch = fit_with(rng, 6)
    assert check(batch.assign(weight=100 * batch.weight), "--skip", "values.unit") == ([], [])
