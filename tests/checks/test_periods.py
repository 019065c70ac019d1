"""A history goes by periods: late, reloaded, skipped, unfinished and future batches."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from checking import (
    CLEAN,
    FIRST_DAY,
    accept,
    check,
    dated,
    fit,
    fit_days,
    history,
    message_of,
    night,
    orders_of,
    said,
    snapshots,
)


def names():
    return [batch.name.removeprefix("past/") for batch in history().files]


@pytest.fixture
def ten_days():
    fit_days(lambda day: orders_of(day, 150 + 20 * (day % 3 - 1)), range(10))


def events(start, end, n=60):
    rng = np.random.default_rng(start.value // 10**9)
    times = start + pd.to_timedelta((end - start).total_seconds() * np.sort(rng.random(n)), "s")
    return pd.DataFrame({"at": times.floor("s"), "size": rng.normal(50, 5, n).round(2)})


@pytest.mark.parametrize(
    ("first", "step"),
    [
        ("2025-03-03", "h"),
        ("2025-03-03", "15min"),
        ("2025-03-03", "6h"),
        ("2025-03-03", "D"),
        ("2025-03-03", "W-MON"),
        ("2025-03-02", "W-SUN"),
        ("2024-11-01", "MS"),
    ],
)
def test_the_period_is_found_from_dates_that_advance(first, step):
    starts = pd.date_range(first, periods=8, freq=step)
    *past, last = (events(start, end) for start, end in pairwise(starts))
    fit(past)
    result = night(last, "today.csv")
    assert (result["period"], result["status"]) == (starts[-2].isoformat(), "pass")


def test_a_day_that_crosses_midnight_is_the_day_of_most_of_its_rows():
    def day(k):
        return orders_of(k).assign(time=lambda table: table.time - pd.Timedelta(hours=1))

    fit_days(day, range(6))
    assert night(day(6), "today.csv")["period"] == "2025-03-09T00:00:00"


@pytest.mark.parametrize("kind", ["no dates", "a rolling window"])
def test_batches_that_do_not_follow_each_other_in_time_have_no_period(kind):
    def batch(k):
        if kind == "no dates":
            return orders_of(k).drop(columns="time")
        return events(FIRST_DAY + pd.Timedelta(days=k), FIRST_DAY + pd.Timedelta(days=k + 30), 300)

    fit_days(batch, range(6))
    assert night(batch(6), dated(6))["period"] is None


def test_a_late_batch_takes_its_place(ten_days):
    night(orders_of(11), dated(11))
    assert said(night(orders_of(10), dated(10))) == {}
    assert names()[-3:] == [dated(9), dated(10), dated(11)]
    assert said(night(orders_of(12), dated(12))) == {}
    kept = history().sample
    days = (kept.values[:, 1] - FIRST_DAY.timestamp()) // 86400
    assert (days == 12 - kept.ages).all()


def test_a_late_batch_is_still_judged(ten_days):
    night(orders_of(11), dated(11))
    assert said(night(orders_of(10).assign(amount=np.nan), dated(10))) == {"blanks.more": "fail"}


def test_a_late_snapshot_is_compared_with_the_one_before_it_and_leaves_the_last_one_last(rng):
    days = list(snapshots(rng, 14))
    fit(days[:10])
    night(days[11], "11.csv")
    assert said(night(days[10].assign(cases=days[2].cases + 1), "10.csv")).get("keys.fell") == "fail"
    assert night(days[10], "10.csv")["status"] != "fail"
    between = (days[10].cases + days[11].cases) // 2
    assert said(night(days[12].assign(cases=between), "12.csv")).get("keys.fell") == "fail"


@pytest.mark.parametrize("day", [9, 7])
def test_a_day_that_is_mended_under_its_name_replaces_the_earlier_one(ten_days, day):
    mended = orders_of(day, 150 + 20 * (day % 3 - 1)).assign(amount=lambda table: table.amount + 1)
    assert said(night(mended, dated(day))) == {}
    assert names() == [dated(k) for k in range(10)]
    assert history().figures["median"][day, 3] == pytest.approx(mended.amount.median(), abs=0.3)


def test_a_day_with_rows_added_replaces_the_earlier_one_under_any_name(ten_days):
    whole = orders_of(10, 160)
    assert night(whole.sample(150, random_state=0), "today.csv")["status"] == "pass"
    assert said(night(whole, "today.csv")) == {}
    assert [batch.n_rows for batch in history().files[-2:]] == [130, 160]
    assert len(history().files) == 11


@pytest.mark.parametrize("day", [9, 5, -3])
def test_anything_else_with_an_old_date_is_stale(ten_days, day):
    other = orders_of(50).assign(time=orders_of(day).time)
    assert said(night(other, "today.csv")) == {"freshness.dates": "fail"}


def test_a_skipped_day_is_named(ten_days):
    (finding,) = night(orders_of(11), dated(11))["findings"]
    assert (finding["rule"], finding["level"]) == ("freshness.skipped", "warn")
    assert "13 March 2025" in finding["message"]
    assert said(night(orders_of(12), dated(12))) == {}


def test_a_model_that_is_not_updated_misses_no_day(ten_days):
    assert check(orders_of(200)) == CLEAN


@pytest.mark.parametrize("n_rows", [150, 0])
def test_a_day_that_came_and_failed_was_not_skipped(ten_days, n_rows):
    assert night(orders_of(10).assign(amount=np.nan)[:n_rows], "today.csv")["status"] == "fail"
    assert said(night(orders_of(11), "today.csv")) == {}


def test_weekends_that_never_come_are_not_missed():
    fit_days(orders_of, [day for day in range(12) if day % 7 < 5])
    assert said(night(orders_of(14), dated(14))) == {}
    assert said(night(orders_of(16), dated(16))) == {"freshness.skipped": "warn"}


def test_two_gaps_in_four_weeks_do_not_hide_the_third():
    fit_days(orders_of, [day for day in range(28) if day not in (9, 18)])
    (finding,) = night(orders_of(29), dated(29))["findings"]
    assert finding["message"] == "No batch has come for 31 March 2025; usually none is skipped."


def test_gaps_that_are_usual_are_no_news():
    fit_days(orders_of, [0, 1, 2, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15])
    assert said(night(orders_of(17), dated(17))) == {}


@pytest.mark.parametrize(("hour", "rule"), [(12, "volume.low"), (21, "freshness.unfinished")])
def test_a_day_that_stops_early_fails_and_the_whole_one_passes(ten_days, hour, rule):
    whole = orders_of(10)
    (finding,) = night(whole[whole.time.dt.hour < hour], dated(10))["findings"]
    assert (finding["rule"], finding["level"]) == (rule, "fail")
    assert f"time stops at 2025-03-13 {hour - 1}:" in finding["message"]
    assert said(night(whole, dated(10))) == {}


def test_a_few_rows_may_stop_early_by_chance(ten_days):
    whole = orders_of(10)
    assert "freshness.unfinished" not in said(night(whole[:90:30], dated(10)))


def test_a_day_far_in_the_future_fails(ten_days):
    assert said(night(orders_of(10 + 365), "today.csv")) == {"freshness.future": "fail"}
    assert check(orders_of(10).assign(time=orders_of(36_500).time)) == (["freshness.future"], [])


@pytest.mark.parametrize("has_dates", [True, False])
def test_a_late_accept_switches_no_other_rule_off(rng, has_dates):
    days = [table.drop(columns=[] if has_dates else "day") for table in snapshots(rng, 16)]
    days = [table.assign(rate=rng.normal(5, 1, 40).round(2)) for table in days]
    fit(days[:10])
    gaps = days[10].assign(rate=np.nan)
    for k, table in enumerate([gaps, *days[11:14]], 10):
        night(table, f"{k}.csv")
    accept(gaps, "10.csv")
    assert names()[-4:] == ["10.csv", "11.csv", "12.csv", "13.csv"]
    assert said(night(days[14].assign(cases=days[5].cases + 1), "14.csv")).get("keys.fell") == "fail"


def test_an_hour_without_rows_is_no_gap_among_quiet_ones():
    def hour(k, n):
        return events(FIRST_DAY + pd.Timedelta(hours=k), FIRST_DAY + pd.Timedelta(hours=k + 1), n)

    fit(hour(k, 2 + k % 3) for k in range(30))
    assert said(night(hour(31, 3), "today.csv")) == {}


def test_the_days_of_a_file_that_was_fitted_on_are_neither_missing_nor_a_usual_size():
    fit([pd.concat(orders_of(k, 100) for k in range(20))])
    for k in range(20, 27):
        night(orders_of(k, 100 + k % 5), dated(k))
    assert check(orders_of(27, 1000))[0] == ["volume.high"]
    assert check(orders_of(60, 100).assign(time=orders_of(15, 100).time))[0] == ["freshness.dates"]
    assert said(night(orders_of(28, 101), dated(28))) == {"freshness.skipped": "warn"}


def test_periods_follow_a_column_of_dates_that_takes_the_place_of_another(ten_days):
    def day(k):
        return orders_of(k).rename(columns={"time": "when"})

    accept(day(10), dated(10))
    for k in range(11, 15):
        night(day(k), dated(k))
    result = night(day(16), dated(16))
    assert (result["period"], said(result)) == ("2025-03-19T00:00:00", {"freshness.skipped": "warn"})


def test_a_working_day_that_has_not_come_up_yet_is_due():
    fit_days(orders_of, range(4))
    assert "for 7 March 2025;" in night(orders_of(7), dated(7))["findings"][0]["message"]


def without_hours(table, start, end):
    return table[~table.time.dt.hour.between(start, end - 1)]


@pytest.fixture
def uneven_days():
    """Their sizes vary so much that a quarter of a day is not missed."""
    fit_days(lambda day: orders_of(day, 300 + 60 * (day % 3 - 1)), range(10))


def test_a_pause_among_events_is_named_by_the_rows_around_it(uneven_days):
    table = without_hours(orders_of(10, 400), 9, 15)
    before, after = table.time[table.time.dt.hour < 9].max(), table.time[table.time.dt.hour >= 15].min()
    (finding,) = night(table, dated(10))["findings"]
    assert (finding["rule"], finding["level"]) == ("freshness.pause", "warn")
    assert finding["message"].startswith(f"time has no rows between {before:%F %R} and {after:%F %R}, where")
    assert 20 < float(re.search(r"about ([\d.]+)%", finding["message"])[1]) < 30
    assert said(night(orders_of(11, 300), dated(11))) == {}
    assert said(night(without_hours(orders_of(12, 400), 9, 15), dated(12))) == {"freshness.pause": "warn"}


def test_a_late_start_is_a_pause(uneven_days):
    table = without_hours(orders_of(10, 400), 0, 6)
    first = table.time.min()
    assert message_of("freshness.pause", table).startswith(f"time has no rows before {first:%F %R}, ")


def test_a_pause_that_leaves_too_few_rows_is_one_finding(uneven_days):
    table = without_hours(orders_of(10, 300), 2, 22)
    (finding,) = night(table, dated(10))["findings"]
    assert (finding["rule"], finding["level"]) == ("volume.low", "fail")
    assert "time has no rows between" in finding["message"]


def test_a_night_without_its_few_rows_is_no_pause():
    def day(k, n_at_night=6):
        table = orders_of(k, 400)
        hours = table.time.dt.hour
        return table[(hours >= 8) | table.index.isin(table.index[hours < 2][:n_at_night])]

    fit_days(day, range(10))
    assert check(day(10, 0)) == CLEAN


def week_from(start, lacking=None):
    days = [orders_of(start + k, 40 + 10 * (start % 3)) for k in range(7) if k != lacking]
    return pd.concat(days).assign(time=lambda table: table.time.dt.date)


@pytest.mark.parametrize("weekday", [0, 3, 6])
@pytest.mark.parametrize("lacking", [0, 2])
def test_a_week_that_lacks_a_day_is_still_that_week(weekday, lacking):
    fit(week_from(weekday + 7 * k) for k in range(7))
    result = night(week_from(weekday + 49, lacking=lacking), "today.csv")
    assert said(result) == {"freshness.pause": "warn"}
    assert result["period"] == (FIRST_DAY + pd.Timedelta(days=weekday + 49)).isoformat()


def test_a_week_may_lack_a_holiday():
    fit((week_from(7 * k) for k in range(10, 17)), "--holidays", "US")
    assert check(week_from(7 * 17, lacking=4)) == CLEAN  # 4 July
    assert check(week_from(7 * 17, lacking=2)) == ([], ["freshness.pause"])


def test_a_segment_whose_rows_are_of_yesterday_is_named(ten_days):
    table = orders_of(10)
    is_phone = table.channel == "phone"
    is_phone &= table.time.dt.hour < 23  # the last batch reached that far
    table.loc[is_phone, "time"] -= pd.Timedelta(days=1)
    (finding,) = night(table, dated(10))["findings"]
    assert (finding["rule"], finding["level"], finding["count"]) == ("freshness.old", "warn", is_phone.sum())
    assert finding["segment"] == {"column": "channel", "value": "phone"}


def test_late_rows_pass_where_they_are_usual():
    def day(k):
        table = orders_of(k)
        return table.assign(time=table.time.mask(table.index % 6 == 0, table.time - pd.Timedelta(days=1)))

    fit_days(day, range(10))
    assert check(day(10)) == CLEAN


def test_rows_that_make_up_for_a_skipped_day_are_not_old(ten_days):
    table = pd.concat([orders_of(10, 40), orders_of(11, 120)])
    assert said(night(table, dated(11))) == {}


def test_days_whose_middle_is_near_midnight_follow_each_other():
    def day(k):
        table = orders_of(k, 60)
        return table.assign(time=table.time + pd.Timedelta(hours=10))

    fit_days(day, range(10))
    results = [night(day(k), dated(k)) for k in range(10, 20)]
    assert [said(each) for each in results] == [{}] * 10
    assert [each["period"][:10] + ".csv" for each in results] == list(map(dated, range(10, 20)))


def test_the_way_to_a_row_outside_the_usual_hours_is_no_hole():
    def day(k, hours=range(7, 22)):
        times = FIRST_DAY + pd.to_timedelta(24 * k + np.repeat(hours, 10), "h")
        return orders_of(k, len(times)).assign(time=times)

    fit_days(day, range(10))
    assert check(day(10, [2, *range(7, 22)])[9:]) == CLEAN
    assert check(day(10, [*range(7, 12), *range(15, 22)]))[0] == ["freshness.hole"]
