"""Faults that leave a batch's own figures much as they were, and sound batches that have little to show."""

import numpy as np
import pandas as pd
import pytest
from checking import CLEAN, accept, check, dated, fit, fit_days, listed, night, orders_of, said


def shelters(k, people):
    ids = np.random.default_rng(k).integers(10**8, 10**9, 40)
    return pd.DataFrame({"id": ids, "site": [f"Hall {i}" for i in range(40)], "people": people})


def test_a_snapshot_that_stands_still_under_new_ids_warns_and_then_fails(rng):
    people = 50 + (rng.integers(1, 9, (8, 40)) * (rng.random((8, 40)) < 0.6)).cumsum(axis=0)
    fit(shelters(k, people[k]) for k in range(8))
    nights = [said(night(shelters(k, people[-1]), f"{k}.csv")) for k in range(8, 11)]
    assert [each["freshness.frozen"] for each in nights] == ["warn", "fail", "fail"]


def test_events_that_come_again_under_new_ids_fail_at_once():
    fit_days(orders_of, range(8))
    again = orders_of(8).assign(**orders_of(7)[["channel", "amount", "weight"]])
    assert check(again) == (["freshness.frozen"], [])


def test_rows_repeat_more_after_an_accepted_change_without_failing(rng):
    def docks(bikes, is_open):
        return pd.DataFrame({"dock": [f"D{k}" for k in range(200)], "bikes": bikes, "open": int(is_open)})

    fit(docks(rng.integers(0, 40, 200), True) for _ in range(8))
    bikes = rng.integers(0, 40, 200)
    accept(docks(bikes, False))
    assert check(docks(np.where(np.arange(200) % 5, bikes, bikes + 1), False)) == ([], ["freshness.repeated"])


@pytest.fixture
def regions(rng):
    totals = rng.lognormal(9, 1.4, 300) * (1 + rng.uniform(0.003, 0.012, (16, 300))).cumprod(axis=0)
    days = [pd.DataFrame({"region": [f"R{k}" for k in range(300)], "cases": each.round()}) for each in totals]
    days = [table.assign(deaths=(0.02 * table.cases).round()) for table in days]
    fit(days[:14], "--preset", "auto")
    return days[14:]


def test_keys_that_have_taken_their_usual_steps_are_not_odd(regions):
    assert [said(night(table, f"{k}.csv")) for k, table in enumerate(regions)] == [{}, {}]


def test_some_keys_that_carry_their_neighbours_figures_are_found(regions):
    table = regions[0]
    ranked = table[:30].sort_values("cases").index
    table.loc[ranked[:-1], "cases"] = table.cases[ranked[1:]].to_numpy()
    assert "keys.moved" in check(table)[1]


def test_a_snapshot_that_lacks_most_rows_is_a_short_load(regions):
    assert check(regions[0][::3]) == (["volume.low"], [])
    assert check(regions[0][::3], "--skip", "volume")[0] == ["keys.lost"]


def test_times_that_lose_their_zone_are_spelled_otherwise():
    def day(k, form="%Y-%m-%dT%H:%M:%SZ"):
        return orders_of(k).assign(time=lambda table: table.time.dt.strftime(form))

    fit_days(day, range(6))
    assert check(day(6, "%Y-%m-%dT%H:%M:%S")) == ([], ["format.date"])


@pytest.mark.parametrize("date", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("is_zoned", [True, False])
def test_the_day_of_a_clock_change_passes_and_a_lost_hour_does_not(date, is_zoned):
    def prices(k):
        start = pd.Timestamp(date) + pd.Timedelta(days=k)
        hours = pd.date_range(
            start, start + pd.Timedelta(days=1), freq="h", tz="Europe/Berlin", inclusive="left"
        )
        written = [each.isoformat() if is_zoned else each.strftime("%Y-%m-%d %H:%M") for each in hours]
        return pd.DataFrame(
            {"start": written, "price": np.random.default_rng(k + 9).normal(60, 5, len(hours))}
        )

    fit(map(prices, range(-8, 0)))
    assert check(prices(0).drop(index=12))[1] == ["freshness.hole"]
    assert [said(night(prices(k), f"{k}.csv")) for k in (0, 1)] == [{}, {}]


def test_a_day_with_a_tenth_of_its_rows_is_found_in_a_file():
    days = [orders_of(k, 40 if k % 7 > 4 else 120) for k in range(30)]
    assert "freshness.thin" not in listed(pd.concat([days[0][-3:], *days[1:], orders_of(30, 2)]))
    days[15] = days[15][::20]
    first = sum(map(len, days[:15]))
    assert listed(pd.concat(days))["freshness.thin"] == list(range(first, first + 6))


def test_a_flipped_sign_is_found_in_a_column_that_wanders(rng):
    def weather(k):
        return orders_of(k, 72).assign(humidity=rng.normal([35, 85, 60, 95, 45][k % 5], 6, 72).round(1))

    fit_days(weather, range(15))
    table = weather(15)
    table.loc[[3, 60], "humidity"] *= -1
    assert "values.sign" in check(table)[1]


def test_the_few_rows_of_a_quiet_day_fail_no_rule_of_shares():
    fit_days(lambda k: orders_of(k, 2 if k % 7 > 4 else 200), range(19))
    failed, warned = check(orders_of(19, 3).assign(amount=[9000.5, 12000.25, 10500.5]))
    assert (failed, bool(warned)) == ([], True)


def test_a_model_of_two_rows_fails_no_sound_batch():
    fit([orders_of(0, 2)], "--preset", "auto")
    assert check(orders_of(1))[0] == []


def test_a_batch_that_fails_for_another_reason_still_ends_a_one_off():
    fit_days(orders_of, range(10))
    accept(orders_of(10).assign(amount=np.nan))
    assert said(night(orders_of(11).drop(columns="weight"), dated(11))) == {"schema.lost": "fail"}
    assert check(orders_of(12).assign(amount=np.nan))[0] == ["blanks.more"]


def test_a_temperature_near_zero_is_in_no_other_unit(rng):
    def weather(k, level, factor=1.0):
        return orders_of(k, 24).assign(celsius=factor * rng.normal(level, 2, 24).round(1))

    fit(weather(k, 3 if k == 3 else -15 + k % 4) for k in range(14))
    assert "values.unit" not in check(weather(14, -1.8))[0]
    assert "values.unit" in check(weather(14, -14, 0.01))[0]


def test_a_warning_about_a_column_hides_no_first_wrong_cell_in_it(regions):
    table = regions[0].copy()
    table.loc[table.cases.idxmax(), "cases"] *= 8
    table.loc[3, "cases"] *= -1
    assert {"keys.leap", "values.sign"} <= set(check(table)[1])


def test_the_most_blanks_so_far_warn_although_bad_days_have_widened_the_limit():
    def day(k, share):
        table = orders_of(k, 1000)
        return table.assign(amount=table.amount.mask(table.index < 1000 * share))

    fit(day(k, {4: 0.08, 9: 0.09}.get(k, 0.01)) for k in range(16))
    assert check(day(16, 0.08)) == CLEAN
    assert check(day(16, 0.18)) == ([], ["blanks.more"])


def test_a_few_more_leaps_than_usual_are_chance():
    def day(k, n_leaps=2):
        rng = np.random.default_rng(k)
        minutes = 1000 + 5 * np.arange(200) + rng.integers(-20, 20, 200)
        minutes[rng.choice(200, n_leaps, replace=False)] //= 50
        return pd.DataFrame({"train": [f"T{k}" for k in range(200)], "minutes": minutes})

    fit(map(day, range(14)))
    assert "keys.moved" not in check(day(14, 8))[1]
    assert "keys.moved" in check(day(14, 25), "--skip", "values")[1]
