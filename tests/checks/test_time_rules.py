"""The finer points of the rules on a feed's freshness: copies, stale dates and holes."""

import numpy as np
import pandas as pd
import pytest
from checking import (
    FIRST_DAY,
    check,
    fit,
    fit_with,
    level_of,
    message_of,
    orders,
)


def readings(rng, day, step="30min", n=48):
    times = pd.date_range(FIRST_DAY, periods=n, freq=step) + pd.Timedelta(days=day)
    return pd.DataFrame({"time": times, "load": rng.normal(50, 5, n).round(2)})


def prices(rng, n_days):
    """Yield each day's list. Saturday's and Sunday's are copies of Friday's."""
    for day in range(n_days):
        if day % 7 < 5:
            table = pd.DataFrame(
                {"share": [f"S{k}" for k in range(40)], "price": rng.normal(90, 9, 40).round(2)}
            )
        yield table.assign(day=FIRST_DAY + pd.Timedelta(days=day))


@pytest.mark.slow
def test_a_copy_is_usual_only_on_its_weekdays(rng):
    days = list(prices(rng, 34))
    fit(days[:30])
    assert level_of("freshness.repeated", days[29].assign(day=days[30].day)) == "warn"
    assert level_of("freshness.repeated", pd.concat([days[29][:20], days[30][20:]])) is None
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


@pytest.mark.slow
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
    fit([readings(rng, day) for day in range(n_days)])
    assert level_of("freshness.hole", readings(rng, n_days).drop(range(10, 20))) == level


def test_the_hour_that_summer_time_skips_is_no_hole_and_another_only_warns(rng):
    fit(readings(rng, day, "10min") for day in range(6))
    assert level_of("freshness.hole", readings(rng, 6, "10min").drop(range(12, 18))) is None
    assert level_of("freshness.hole", readings(rng, 6, "10min").drop(range(30, 36))) == "warn"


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


def test_a_few_rows_of_one_day_are_stale_when_that_day_comes_again(rng):
    fit([orders(rng, day, 12) for day in range(8)])
    assert level_of("freshness.dates", orders(rng, 6, 12)) == "fail"
