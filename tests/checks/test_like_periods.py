"""A batch is compared with like periods: its hour, its weekday, and a holiday with days off."""

import json

import numpy as np
import pandas as pd
import pytest
from checking import CLEAN, FIRST_DAY, accept, check, dated, fit, fit_days, info, night, orders_of, said
from helpers import refusal, run

from sdcli import Detector, InputError

# Counted from Monday 3 March 2025.
MEMORIAL_DAY, JUNETEENTH, EASTER_MONDAY = 84, 108, 49


def office(k, n=None):
    return orders_of(k, n or (45 if k % 7 > 4 else 300) + k % 4)


def hour(k, n=None):
    table = orders_of(k, n or (300 if k % 24 == 8 else 30) + k % 5)
    seconds = np.linspace(0, 3599, len(table)).round()
    return table.assign(time=FIRST_DAY + pd.Timedelta(hours=k) + pd.to_timedelta(seconds, "s"))


@pytest.mark.slow
def test_an_hour_is_compared_with_that_hour_of_other_days():
    fit(map(hour, range(3 * 24 + 8)))
    assert check(hour(80)) == CLEAN
    assert check(hour(80, 30)) == (["volume.low"], [])
    assert check(hour(87, 300)) == (["volume.high"], [])


def test_what_only_weekends_have_is_a_fault_on_a_working_day():
    def day(k, has_gaps=None):
        table = orders_of(k)
        return table.assign(weight=table.weight.mask((table.index % 2 == 0) & (has_gaps or k % 7 > 4)))

    fit_days(day, range(21))
    assert check(day(26)) == CLEAN
    assert check(day(22, has_gaps=True)) == (["blanks.more"], [])


def test_a_weekend_that_was_accepted_is_how_weekends_are():
    fit_days(office, range(5))
    accept(office(5), dated(5))
    assert [night(office(k), dated(k))["status"] for k in range(6, 13)] == ["pass"] * 7


@pytest.mark.parametrize("n_rows", [0, 1, 3, 8])
def test_a_quiet_day_may_have_no_rows_or_a_few(n_rows):
    fit_days(lambda k: orders_of(k, [0, 1, 0, 2][k % 4] if k % 7 > 4 else 250 + 9 * (k % 5)), range(26))
    assert check(orders_of(26, n_rows), name=dated(26)) == CLEAN
    assert check(orders_of(29, 100), name=dated(29)) == (["volume.low"], [])


def test_a_size_that_has_settled_after_a_decline_is_no_trend():
    sizes = [
        63,
        60,
        58,
        55,
        57,
        55,
        56,
        55,
        57,
        55,
        23,
        24,
        23,
        22,
        22,
        21,
        19,
        18,
        17,
        18,
        19,
        18,
        17,
        18,
        20,
    ]
    fit_days(lambda k: orders_of(k, sizes[k]), range(len(sizes)))
    assert "volume.low" in said(night(orders_of(len(sizes), 4), "today.csv"))


def test_a_holiday_may_look_like_a_working_day_or_a_day_off():
    fit_days(office, range(MEMORIAL_DAY - 21, MEMORIAL_DAY), "--holidays", "us")
    assert info()["holidays"] == "US"
    assert check(office(MEMORIAL_DAY)) == CLEAN
    assert check(office(MEMORIAL_DAY, 45)) == CLEAN
    assert check(office(MEMORIAL_DAY, 3))[0] == ["volume.low"]
    assert check(office(MEMORIAL_DAY + 1, 45)) == (["volume.low"], [])


def test_holidays_never_widen_a_working_days_limits():
    def day(k):
        is_off = k in (MEMORIAL_DAY, JUNETEENTH)
        return office(k, 45).assign(weight=np.nan) if is_off else office(k)

    days = range(MEMORIAL_DAY - 1, JUNETEENTH + 1)
    fit_days(day, days)
    assert check(office(JUNETEENTH + 1).assign(weight=np.nan)) == CLEAN
    fit_days(day, days, "--holidays", "US")
    assert check(office(JUNETEENTH + 1).assign(weight=np.nan)) == (["blanks.more"], [])
    assert check(office(JUNETEENTH + 1, 45)) == (["volume.low"], [])


@pytest.mark.parametrize(("place", "expected"), [("DE-BY", {}), ("US", {"freshness.skipped": "warn"})])
def test_a_feed_of_working_days_may_skip_a_holiday(place, expected):
    days = [k for k in range(EASTER_MONDAY - 21, EASTER_MONDAY) if k % 7 < 5]
    fit_days(office, days, "--holidays", place)
    assert said(night(office(EASTER_MONDAY + 1), "today.csv")) == expected


def test_the_patterns_of_time_allow_for_a_holiday(rng):
    days = np.arange(MEMORIAL_DAY - 70, MEMORIAL_DAY + 2).repeat(4)
    is_off = (days % 7 > 4) | (days >= MEMORIAL_DAY)
    visits = np.where(is_off, 20, 100) + rng.normal(0, 3, len(days)).round(1)
    table = pd.DataFrame({"day": FIRST_DAY + pd.to_timedelta(days, "D"), "visits": visits})
    table[:-8].to_csv("past.csv", index=False)
    table[-8:].to_csv("new.csv", index=False)
    for options, expected in ((), [True] * 8), (("--holidays", "US"), [False] * 4 + [True] * 4):
        run("fit", "past.csv", "--preset", "auto", "--time", "day", *options, "-o", "m.sdm")
        assert run("score", "new.csv", "--model", "m.sdm").table().anomaly.tolist() == expected
    assert json.loads(run("info", "m.sdm", "--json").out)["format_version"] == 4


@pytest.mark.parametrize(
    ("place", "words"), [("Narnia", "a country's code"), ("DE-XX", "'BY'"), ("", "code")]
)
def test_an_unknown_place_is_refused(place, words):
    orders_of(0).to_csv("past.csv", index=False)
    refusal("fit", "past.csv", "--holidays", place, "-o", "m.sdm").says("--holidays", words)
    with pytest.raises(InputError, match="`holidays`"):
        Detector(holidays=place)


def test_other_holidays_than_the_models_are_refused():
    fit_days(office, range(5), "--holidays", "US")
    refusal("check", f"past/{dated(0)}", "--model", "m.sdm", "--holidays", "FR").says("contradicts the model")


@pytest.mark.slow
def test_what_comes_at_the_same_hour_each_day_is_accepted_once():
    def with_a_job(k):
        table = hour(k, 40)
        return table.assign(
            amount=table.amount.mask((table.index % 3 == 0) & (k % 24 == 22), 9000 + table.amount)
        )

    fit(map(with_a_job, range(20)))
    verdicts = {}
    for k in range(20, 48):
        verdicts[k] = night(with_a_job(k), f"{k}.csv")["status"]
        if verdicts[k] == "fail":
            accept(with_a_job(k), f"{k}.csv")
    assert [k for k, verdict in verdicts.items() if verdict == "fail"] == [22]


def test_one_earlier_batch_of_an_hour_excuses_the_next():
    fit(map(hour, range(6, 32)))
    assert check(hour(32)) == CLEAN


@pytest.mark.slow
def test_a_months_end_needs_one_accept():
    def day(k):
        return orders_of(k, (500 if k in (28, 58) else 100) + k % 4)

    fit_days(day, range(14, 28))
    accept(day(28), dated(28))
    paths = [dated(k) for k in range(29, 58)]
    for k, path in enumerate(paths, 29):
        day(k).to_csv(path, index=False)
    run("check", *paths, "--model", "m.sdm", "--update")
    assert check(day(58)) == CLEAN
    assert check(orders_of(60, 500)) == (["volume.high"], [])
