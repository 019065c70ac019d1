"""The finer points of the rules that follow a feed's keys."""

import re

import numpy as np
import pandas as pd
import pytest
from checking import (
    check,
    findings_in,
    fit,
    in_part,
    level_of,
    message_of,
    snapshots,
)

from sdcli.history.metrics.keys import has_changed


def numbered(rng, n, first=0):
    return pd.DataFrame({"row_id": first + np.arange(n), "kg": rng.normal(90, 9, n)})


@pytest.mark.slow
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


def test_a_code_that_is_a_small_number_fails_when_it_changes(rng):
    *past, today = snapshots(rng, 11, region_code=lambda day: np.arange(40) % 5)
    fit(past)
    assert level_of("keys.changed", today.assign(region_code=np.roll(today.region_code, 1))) == "fail"


def test_a_few_keys_show_nothing(rng):
    *past, today = (day[:6] for day in snapshots(rng, 11))
    fit(past, "--key", "place")
    assert level_of("keys.lost", today.assign(place=list("abcdef"))) is None


def test_a_leap_warns_before_it_fails(rng):
    *past, today = snapshots(rng, 11)
    fit(past)
    for factor, level in [(12, "warn"), (100, "fail")]:
        cases = in_part(today.cases, 0.02, factor * today.cases)
        assert level_of("keys.leap", today.assign(cases=cases)) == level


@pytest.mark.slow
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
    fit([numbered(rng, 100, first) for _ in range(8)], *options)
    assert check(numbered(rng, n_rows, first))[0] == [expected]


def test_a_row_counter_follows_its_keys_in_a_batch_of_the_usual_size(rng):
    *past, today = (
        day.assign(place=range(40)).rename(columns={"place": "row_id"}) for day in snapshots(rng, 11)
    )
    fit(past)
    assert level_of("keys.fell", today.assign(cases=today.cases // 2)) == "fail"


@pytest.mark.slow
def test_a_few_keys_of_a_long_list_may_change(rng):
    def shops():
        columns = {"shop": [f"S{k}" for k in range(400)], "zone": ["north", "south"] * 200}
        return pd.DataFrame(columns).assign(kg=rng.normal(9, 1, 400))

    fit([shops() for _ in range(8)])
    batch = shops()
    assert level_of("keys.changed", batch.assign(zone=in_part(batch.zone, 0.02, "north"))) is None
    assert level_of("keys.changed", batch.assign(zone=in_part(batch.zone, 0.2, "north"))) == "fail"


def test_a_total_that_was_only_rounded_is_not_among_those_that_fell(rng):
    *past, today = snapshots(rng, 11)
    fit([table.assign(cases=table.cases + 0.25) for table in past])
    rounded = past[-1].cases + 0.249
    today.assign(cases=in_part(rounded, 0.5, 0.9 * rounded)).to_csv("today.csv", index=False)
    assert [each["count"] for each in findings_in("today.csv") if each["rule"] == "keys.fell"] == [20]


def test_a_number_that_has_become_whole_by_rounding_has_not_changed():
    before, now = np.array([[2e6 + 0.4, 2e6], [2e6, 2e6 + 0.4], [2e6, 2e6 + 1]]).T
    assert has_changed(before, now).tolist() == [False, False, True]


def test_a_row_counter_has_lost_keys_where_the_size_alone_would_only_warn(rng):
    fit([numbered(rng, n) for n in range(60, 131, 10)])
    assert check(numbered(rng, 30))[0] == ["keys.lost"]
