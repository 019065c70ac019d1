"""The finer points of the rules on a feed's columns, blanks and repeats, and of which explains which."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checking import (
    accept,
    check,
    codes,
    findings_in,
    fit,
    fit_with,
    history,
    in_part,
    level_of,
    message_of,
    orders,
    spoilt,
)
from helpers import run


def test_a_column_is_a_must_once_two_batches_have_had_it(rng):
    fit([orders(rng, day) for day in range(6)])
    check(orders(rng, 6).assign(note="x"), "--update")
    assert level_of("schema.lost", orders(rng, 7)) is None
    check(orders(rng, 7).assign(note="x"), "--update")
    assert level_of("schema.lost", orders(rng, 8)) == "fail"


@pytest.mark.slow
def test_a_separator_at_the_end_of_each_line_may_come_and_go(rng):
    fit([orders(rng, day).assign(**{"": None}) for day in range(6)])
    assert check(orders(rng, 6)) == ([], [])
    fit([orders(rng, day) for day in range(6)])
    assert check(orders(rng, 6).assign(**{"": None})) == ([], [])


@pytest.mark.parametrize("most", [2, 9])
def test_an_empty_batch_fails_in_a_feed_of_a_few_rows(most, rng):
    fit([orders(rng, day, 1 + day % most) for day in range(20)])
    assert check(orders(rng, 20)[:0]) == (["volume.low"], [])


def test_blanks_in_a_batch_of_a_few_rows_only_warn(rng):
    fit([orders(rng, day, 4) for day in range(20)])
    assert level_of("blanks.more", orders(rng, 20, 4).assign(weight=np.nan)) == "warn"


@pytest.mark.slow
def test_one_bad_date_is_not_as_bad_as_one_word_among_numbers(rng):
    batch = fit_with(rng, n=600).astype(str)
    assert level_of("schema.type", batch.assign(time=in_part(batch.time, 0.001, "soon"))) == "warn"
    assert level_of("schema.type", batch.assign(weight=in_part(batch.weight, 0.001, "heavy"))) == "fail"


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_second_load_is_found_where_many_rows_repeat_anyway(rng):
    def votes():
        return pd.DataFrame(rng.integers(7, size=(1500, 3)), columns=list("abc"))

    fit([votes() for _ in range(20)])
    assert level_of("duplicates.rows", pd.concat([votes()] * 2)) == "fail"


@pytest.mark.slow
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


@pytest.mark.slow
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


def test_the_columns_of_a_single_file_are_a_must(rng):
    fit([orders(rng, 0, 40)])
    assert level_of("schema.lost", orders(rng, 1, 40).drop(columns="weight")) == "fail"


@pytest.mark.slow
def test_a_value_that_comes_and_goes_is_not_said_to_be_missed(rng):
    def batch(day):
        return orders(rng, day).assign(
            offer=np.where(np.arange(150) % 3, "none", "sale" if day % 2 else "none")
        )

    fit(map(batch, range(10)))
    check(batch(10).assign(offer=np.where(np.arange(150) % 3, "none", "gift")))
    assert "No row holds" not in findings_in("today.csv")[0]["message"]


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_warning_hides_other_warnings_but_no_fault(rng):
    batch = fit_with(rng, 6, part=codes(rng, "{}"), ticket_id=codes(rng, "{}"))
    short = batch.assign(ticket_id=7)
    assert level_of("stuck.value", short) == "fail"
    assert level_of("format.code", short) == "warn"


def test_a_skipped_rule_still_explains_what_follows_from_it(rng):
    batch = fit_with(rng, 6)
    assert check(batch.assign(weight=100 * batch.weight), "--skip", "values.unit") == ([], [])


def test_a_column_that_was_always_empty_is_a_must_if_it_has_a_name(rng):
    batch = fit_with(rng, 6, note=lambda day, n: None)
    assert check(batch.drop(columns="note")) == (["schema.lost"], [])


def test_a_short_batch_is_still_judged_by_its_values(rng):
    batch = fit_with(rng, 6, 400)[:150]
    assert check(batch.assign(weight=batch.weight + 1.2)) == (["volume.low"], ["drift.column"])


def test_numbers_whose_mark_has_become_ambiguous_fail_with_the_cure(rng):
    batch = fit_with(rng, 6, units=lambda day, n: rng.integers(100, 999, n))
    batch.assign(units="1," + batch.units.astype(str)).to_parquet("today.parquet")
    (finding,) = findings_in("today.parquet")
    assert (finding["rule"], finding["level"]) == ("schema.type", "fail")
    assert "Pass --decimal" in finding["message"]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_the_dates_of_the_last_batch_decide_between_day_and_month(form, rng):
    def batch(day):
        return orders(rng, day).assign(time=lambda table: table.time.dt.strftime(form))

    fit(map(batch, range(20, 28)))
    assert [check(batch(day), "--update") for day in (28, 29, 30)] == [([], [])] * 3
    assert history().seen(history().place("time")).max() == pd.Timestamp("2025-04-02").timestamp()


def test_a_check_without_update_is_no_retry(rng):
    check(fit_with(rng, 6), "--update")
    assert "retry" not in run("check", "today.csv", "--model", "m.sdm").err


@pytest.mark.slow
def test_an_accepted_share_of_odd_rows_is_remembered(rng):
    batch = fit_with(rng, 6, 400, options=("--preset", "auto"))
    accept(batch.assign(weight=in_part(batch.weight, 0.1, batch.weight + 12)))
    assert history().past("odd").values[-1] == pytest.approx(0.1, abs=0.02)


def test_a_batch_of_other_columns_or_of_an_index_alone_has_lost_all(rng):
    fit_with(rng, 6)
    assert level_of("schema.lost", pd.DataFrame({"error": ["quota exceeded"]})) == "fail"
    pd.DataFrame(index=[5, 3, 9]).to_parquet("index.parquet", index=True)
    assert "schema.lost" in [each["rule"] for each in findings_in("index.parquet")]


def test_rows_that_recur_from_batch_to_batch_excuse_no_repeats_within_one(rng):
    def stock(day):
        return pd.DataFrame({"item": [f"item {k}" for k in range(600)], "price": np.arange(600) + 0.5})

    fit(map(stock, range(6)), "--max-reference", "600")
    batch = stock(6)
    assert level_of("duplicates.rows", pd.concat([batch, batch[:60]])) == "fail"


@pytest.mark.slow
def test_constant_columns_leave_room_for_those_that_a_feed_relates(rng):
    def batch(day):
        net, tax = rng.uniform(1, 90, (2, 150)).round(2)
        return pd.DataFrame({f"c{k}": 1 for k in range(64)} | {"net": net, "tax": tax, "gross": net + tax})

    fit(map(batch, range(6)))
    today = batch(6)
    assert level_of("relations.formula", today.assign(tax=np.roll(today.tax, 1))) == "fail"


def test_one_text_in_a_table_of_one_column_is_more_than_a_repeated_row(rng):
    def batch(day):
        return pd.DataFrame({"mail": [f"u{k}@x.org" for k in rng.integers(400, size=200)]})

    fit(map(batch, range(6)), "--preset", "auto")
    today = batch(6)
    assert level_of("format.repeated", today.assign(mail=in_part(today.mail, 0.2, today.mail[0]))) == "warn"


@pytest.mark.slow
def test_rows_are_odd_by_their_categories_but_not_by_those_that_keep_coming(rng):
    def batch(day, kinds):
        heavy = rng.random(300) < 0.5
        kind = np.where(heavy, *kinds)
        return pd.DataFrame(
            {"kind": kind, "kg": rng.normal(np.where(heavy, 90, 10), 1), "km": rng.normal(9, 1, 300)}
        )

    fit([batch(day, ("crate", "letter")) for day in range(6)], "--preset", "auto")
    assert level_of("rows.odd", batch(6, ("letter", "crate"))) == "fail"

    def visits(day):
        sources = rng.choice(["search", "mail", "direct", "link", f"campaign {day}"], 300)
        return pd.DataFrame({"source": sources, "seconds": rng.normal(900, 50, 300)})

    fit(map(visits, range(8)), "--preset", "auto")
    assert check(visits(8)) == ([], [])


def test_rows_are_odd_for_their_groups_in_a_column_that_wanders(rng):
    def batch(day, shops=(10, 50)):
        shop = np.arange(200) % 2
        sales = np.take(shops, shop) + 2.0 * (day % 2) + rng.normal(0, 1, 200)
        return pd.DataFrame({"shop": np.take(["a", "b"], shop), "sales": sales})

    fit(map(batch, range(8)), "--preset", "auto", "--by", "shop")
    today = batch(8)
    assert (
        level_of("rows.odd", today.assign(sales=in_part(today.sales, 0.1, 30 + rng.normal(0, 1, 200))))
        == "warn"
    )


def test_a_rule_of_the_whole_batch_speaks_once_whatever_becomes_of_its_columns(rng):
    days = [orders(rng, day) for day in range(6)]
    fit(days)
    assert check(days[-1], "--warn", "freshness:time") == (["freshness.repeated"], [])
    blank = pd.DataFrame(np.nan, range(20), days[0].columns)
    assert "volume.low" in check(blank)[0]


def test_the_drift_of_categories_is_the_share_of_rows_that_have_changed(rng):
    batch = fit_with(rng, 6, 400, size=lambda day, n: list("ABCDEFGH") * (n // 8))
    batch["size"] = list("AACCEEGH") * 50
    batch.to_csv("today.csv", index=False)
    (finding,) = findings_in("today.csv")
    assert (finding["rule"], finding["observed"]) == ("drift.column", 3 / 8)


def test_a_number_and_a_date_of_a_feed_are_in_no_order(rng):
    def batch(day, sign=1):
        table = orders(rng, day).sample(frac=1, random_state=0)
        seconds = (table.time - pd.Timestamp(0)).dt.total_seconds()
        return table.assign(bytes=seconds + sign * rng.integers(1, 90, 150))

    fit(map(batch, range(6)))
    assert level_of("relations.order", batch(6, -1)) is None


def test_the_size_of_a_batch_is_judged_although_it_has_none_of_its_columns(rng):
    fit_with(rng, 6)
    assert level_of("volume.low", pd.DataFrame({"error": ["quota exceeded"]})) == "fail"
