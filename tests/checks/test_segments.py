"""Segments, such as stores, are found without --by: as rules of their own, and as the where of others."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checking import (
    CLEAN,
    accept,
    check,
    dated,
    findings_in,
    fit_days,
    info,
    night,
    orders_of,
    said,
    snapshots,
)
from scipy import stats

import sdcli
from sdcli.stats.tails import binomial_surprise, shortfall_surprise

S3 = {"column": "store", "value": "S3"}


def day(k, n_stores=20, n=600):
    """A few amounts are blank on any day, and the stores differ in their weights."""
    rng = np.random.default_rng(k)
    table = orders_of(k, n + n // 10 * (k % 4))
    stores = rng.integers(0, n_stores, len(table))
    is_blank = rng.random(len(table)) < [0.01, 0.02, 0.06][k % 3]
    return table.assign(
        store=[f"S{each}" for each in stores],
        amount=table.amount.mask(is_blank),
        weight=(table.weight * (1 + stores % 20) ** 2).round(1),
    )


def in_s3(table, column, change):
    return table.assign(**{column: table[column].mask(table.store == "S3", change(table[column]))})


def only_finding(table):
    table.to_csv("today.csv", index=False)
    (finding,) = findings_in("today.csv")
    return finding


FAULTS = {
    ("volume.segment", "fail"): lambda table: table[table.store != "S3"],
    ("blanks.segment", "fail"): lambda table: in_s3(table, "amount", lambda cells: np.nan),
    ("values.segment", "warn"): lambda table: in_s3(table, "weight", lambda cells: 10 * cells),
    ("drift.segment", "warn"): lambda table: in_s3(table, "weight", lambda cells: 2 * cells),
}


@pytest.mark.parametrize(("rule", "level"), FAULTS)
def test_a_fault_in_one_segment_is_found_and_named(rule, level):
    fit_days(day, range(15))
    assert check(day(15)) == CLEAN
    finding = only_finding(FAULTS[rule, level](day(15)))
    assert (finding["rule"], finding["level"], finding["segment"]) == (rule, level, S3)
    assert "'S3'" in finding["message"]


def test_a_small_segment_in_cents_fails():
    fit_days(lambda k: day(k, 40), range(15))
    table = in_s3(day(15, 40), "amount", lambda cells: 100 * cells)
    finding = only_finding(table)
    assert (finding["rule"], finding["level"], finding["segment"]) == ("values.segment", "fail", S3)
    assert finding["count"] == table.amount[table.store == "S3"].count()


def test_a_move_of_all_segments_is_no_segments():
    fit_days(day, range(15))
    assert "drift.segment" not in check(day(15).assign(amount=lambda table: table.amount + 40))[1]


def test_a_segment_is_not_missed_on_weekdays_that_it_never_has():
    def shop(k):
        return day(k)[(day(k).store != "S3") | (k % 7 < 6)]

    fit_days(shop, range(20))
    assert check(shop(20)) == CLEAN
    assert check(day(21).query("store != 'S3'")) == (["volume.segment"], [])


def test_one_row_of_a_fixed_list_is_missed(rng):
    days = [table[:25] for table in snapshots(rng, 11)]
    fit_days(days.__getitem__, range(10))
    assert only_finding(days[10].query("place != 'P7'"))["segment"] == {"column": "place", "value": "P7"}


def test_a_segment_that_was_accepted_as_gone_excuses_no_other():
    fit_days(day, range(15))
    accept(day(15).query("store != 'S3'"))
    assert said(night(day(16).query("store != 'S3'"), dated(16))) == {}
    assert only_finding(day(17).query("store not in ('S3', 'S4')"))["segment"]["value"] == "S4"


def test_another_rules_finding_says_where_its_rows_lie():
    fit_days(lambda k: day(k, 5), range(15))
    table = in_s3(day(15, 5), "weight", lambda cells: np.nan)
    finding = only_finding(table)
    assert (finding["rule"], finding["segment"]) == ("blanks.more", S3)
    assert finding["message"].endswith("Those are all the rows where store is 'S3'.")
    assert only_finding(table.assign(weight=day(15, 5).weight.mask(table.index % 4 == 0)))["segment"] is None


def test_a_file_alone_says_where_too():
    table = day(0).assign(amount=np.random.default_rng(0).exponential(30, 600).round(2))
    wrong = table.index[table.store == "S3"][:8]
    table.loc[wrong, "amount"] *= -1
    (finding,) = (each for each in sdcli.check(table).findings if each.rule == "values.sign")
    assert finding.to_dict()["segment"] == S3
    assert f"All of them are among the {(table.store == 'S3').sum()} rows where" in finding.message


def test_columns_that_are_blank_in_the_same_rows_are_one_finding():
    fit_days(orders_of, range(10))
    table = orders_of(10)
    storm = table.assign(
        amount=table.amount.mask(table.index % 3 == 0), weight=table.weight.mask(table.index % 3 == 0)
    )
    assert only_finding(storm)["columns"] == ["amount", "weight"]
    assert check(storm.assign(weight=table.weight.mask(table.index % 3 == 1)))[0] == ["blanks.more"] * 2


@pytest.mark.slow
def test_a_thousand_segments_raise_no_alarm_by_chance_and_keep_the_model_bounded():
    def big(k):
        return day(k, 1000, 20_000)

    fit_days(big, range(28))
    size = Path("m.sdm").stat().st_size
    assert [said(night(big(k), dated(k))) for k in range(28, 34)] == [{}] * 6
    assert Path("m.sdm").stat().st_size < min(1.1 * size, 2.5e6)
    assert only_finding(in_s3(big(34), "amount", lambda cells: np.nan))["segment"] == S3
    assert info()["segments"]["store"] == 1000


def test_the_surprise_of_no_arrival_is_that_of_the_law_with_this_variance():
    none, mean = np.zeros(1), np.array([6.0])
    assert shortfall_surprise(none, mean) == pytest.approx(-stats.poisson(6).logpmf(0), rel=1e-4)
    assert shortfall_surprise(none, mean, 0.4) == pytest.approx(-stats.binom(10, 0.6).logpmf(0))
    assert shortfall_surprise(none, mean, 4.0) == pytest.approx(-stats.nbinom(2, 0.25).logpmf(0))


@pytest.mark.parametrize("n_marked", [5, 12, 20])
def test_the_surprise_of_marked_rows_never_overstates(n_marked):
    exact = -stats.binom(20, 0.1).logsf(n_marked - 1)
    assert exact - 2 < binomial_surprise(n_marked, 20, 0.1) <= exact + 1e-6


def test_a_storm_is_one_finding_although_a_column_of_text_has_a_word_for_its_blanks():
    def flights(k):
        return orders_of(k, 400).assign(plane=[f"N{n % 300}" for n in range(7 * k, 7 * k + 400)])

    fit_days(flights, range(10))
    storm = flights(10)
    storm.loc[::3, ["amount", "weight"]] = np.nan
    storm.loc[::6, "plane"] = "NA"
    assert only_finding(storm)["columns"] == ["amount", "weight", "plane"]


def test_segments_that_often_leap_are_no_news(rng):
    def arrivals(k):
        clock = np.full(30, 2350.0)
        clock[(7 * k) % 30] = 10  # one lands after midnight
        return pd.DataFrame(
            {"route": [f"R{i}" for i in range(30)], "arrival": clock + rng.integers(0, 9, 30)}
        )

    fit_days(arrivals, range(14))
    assert check(arrivals(14)) == CLEAN


def test_a_column_that_the_user_only_wants_warned_of_joins_no_failure():
    fit_days(orders_of, range(10))
    storm = orders_of(10)
    storm.loc[::3, ["amount", "weight"]] = np.nan
    assert check(storm, "--warn", "blanks:weight") == (["blanks.more"], ["blanks.more"])


def test_stores_that_are_numbers_are_segments_too():
    def numbered(k):
        return day(k).assign(store=lambda table: 100 + table.store.str[1:].astype(int))

    fit_days(numbered, range(15), "--preset", "auto")
    assert only_finding(numbered(15).query("store != 103"))["segment"] == {"column": "store", "value": "103"}


def test_a_segment_that_is_most_of_the_table_is_named_only_for_a_finding_in_all_of_it():
    def lopsided(k):
        return orders_of(k, 400).assign(store=["S3"] * 340 + ["S1", "S2"] * 30)

    fit_days(lopsided, range(10))
    table = lopsided(10)
    assert only_finding(in_s3(table, "amount", lambda cells: np.nan))["segment"] == S3
    assert only_finding(table.assign(amount=table.amount.mask(table.index < 200)))["segment"] is None


def test_a_blank_segment_that_also_breaks_the_columns_record_is_one_finding():
    def shop(k):
        table = day(k, 7)
        return table.assign(
            amount=orders_of(k, len(table)).amount.mask(table.index < {4: 55, 9: 60}.get(k, 6))
        )

    fit_days(shop, range(16))
    finding = only_finding(in_s3(shop(16), "amount", lambda cells: np.nan))
    assert (finding["rule"], finding["level"]) == ("blanks.segment", "fail")


def with_money(k):
    table = day(k, 10).assign(amount=orders_of(k, len(day(k))).amount)
    return table.assign(fee=np.random.default_rng(k).uniform(2, 4, len(table)).round(2))


def test_one_store_that_is_blank_does_not_hide_another_in_cents():
    fit_days(with_money, range(14))
    table = in_s3(with_money(14), "amount", lambda cells: np.nan)
    table.loc[table.store == "S7", "amount"] *= 100
    findings = night(table, dated(14))["findings"]
    stores = {each["check"]: each["segment"]["value"] for each in findings if each["level"] == "fail"}
    assert (stores, len(findings)) == ({"blanks": "S3", "values": "S7"}, 2)


@pytest.mark.parametrize("factor", [100, 0])
def test_a_store_that_spoils_two_columns_is_one_finding(factor):
    fit_days(with_money, range(14))
    table = with_money(14)
    table.loc[table.store == "S3", ["amount", "fee"]] *= factor
    finding = only_finding(table)
    assert (set(finding["columns"]), finding["segment"]) == ({"amount", "fee"}, S3)


def test_a_store_is_named_in_a_table_of_many_flags():
    def flagged(k):
        flags = np.random.default_rng(k).choice(["yes", "no"], (20, len(day(k))))
        return day(k).assign(**{f"flag_{j}": cells for j, cells in enumerate(flags)})

    fit_days(flagged, range(8))
    table = flagged(8)
    assert only_finding(table[table.store != "S3"])["segment"] == S3


def test_a_store_whose_amounts_have_doubled_is_at_another_level():
    def busy(k):
        return day(k, n=2000)

    fit_days(busy, range(14))
    finding = only_finding(in_s3(busy(14), "amount", lambda cells: 2 * cells))
    assert (finding["rule"], finding["segment"]) == ("drift.segment", S3)


def test_one_accept_of_a_closed_store_is_enough_in_a_young_feed():
    def without_s3(k):
        return day(k)[day(k).store != "S3"]

    fit_days(day, range(6))
    assert said(night(without_s3(6), dated(6)))["volume.segment"] == "fail"
    accept(without_s3(6), dated(6))
    assert "volume.segment" not in said(night(without_s3(7), dated(7)))
