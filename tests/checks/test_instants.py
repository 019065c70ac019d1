"""Times with offsets are compared as instants, and patterns follow the local clock."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checking import CLEAN, check, fit
from helpers import ROOT, run

from sdcli import Detector, homogeneity_test

BERLIN = "Europe/Berlin"
SPELLINGS = ["%Y-%m-%d %H:%M:%S%z", "%Y-%m-%dT%H:%M:%S.%f%z", "%a, %d %b %Y %H:%M:%S %z"]


def findings(table, *options):
    table.to_csv("today.csv", index=False)
    return json.loads(run("check", "today.csv", "--json", *options, code=(0, 1)).out)["findings"]


def readings(rng, start, n, step="10min"):
    times = pd.date_range(pd.Timestamp(start, tz="UTC"), periods=n, freq=step).tz_convert(BERLIN)
    return pd.DataFrame({"time": times, "load": rng.normal(50, 5, n).round(2)})


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("start", ["2025-03-28", "2025-10-24"])
def test_a_change_of_the_clocks_is_no_hole_and_no_repeat(start, spelling, rng):
    table = readings(rng, start, 800)
    table["time"] = table.time.dt.strftime(spelling)
    assert findings(table) == []
    (hole,) = findings(table.drop(range(600, 620)))
    ends = pd.to_datetime(table.time[[599, 620]], format=spelling, utc=True)
    said = hole["message"].removesuffix(".").partition("from ")[2].split(" to ")
    assert (hole["count"], list(map(pd.Timestamp, said))) == (20, ends.tolist())


def test_flights_that_land_earlier_by_the_clock_keep_their_order(rng):
    left = pd.Timestamp("2025-05-01", tz="UTC") + pd.to_timedelta(rng.integers(0, 10**6, 600), "s")
    landed = left + pd.to_timedelta(rng.integers(600, 9000, 600), "s")
    zones = np.where(np.arange(600) % 50, BERLIN, "America/New_York")
    table = pd.DataFrame(
        {"left": left.tz_convert(BERLIN), "landed": list(map(pd.Timestamp.tz_convert, landed, zones))}
    )
    assert findings(table) == []
    table.loc[7, "landed"] = (left[7] - pd.Timedelta(minutes=30)).tz_convert("Asia/Tokyo")
    assert [(each["rule"], each["count"]) for each in findings(table)] == [("relations.order", 1)]


def test_a_local_date_is_not_compared_with_times_that_were_moved(rng):
    seconds = np.sort(rng.integers(0, 200 * 86400, 3000))
    times = (pd.Timestamp("2025-01-01", tz="UTC") + pd.to_timedelta(seconds, "s")).tz_convert(BERLIN)
    assert findings(pd.DataFrame({"made": times, "day": times.date})) == []


@pytest.mark.parametrize("options", [[], ["--time", "time"]])
def test_freshness_goes_by_instants(options, rng):
    def hour(k):
        return readings(rng, pd.Timestamp("2025-10-25 15:00") + pd.Timedelta(hours=k), 60, "1min")

    Path("past").mkdir()
    for k in range(9):
        hour(k).to_csv(f"past/{k}.csv", index=False)
    run("fit", "past", *options, "-o", "m.sdm")
    # The hour from two to three comes twice.
    assert [findings(hour(k), "--model", "m.sdm", "--update") for k in (9, 10)] == [[], []]
    stale = hour(10).assign(time=lambda table: table.time.dt.tz_convert("Asia/Tokyo"))
    assert findings(stale, "--model", "m.sdm")[0]["rule"] == "freshness.dates"


def test_a_released_model_knows_the_next_hour_from_the_last(rng):
    shutil.copy(ROOT / "tests/contract/0.3.0/models/hours.sdm", "m.sdm")

    def is_stale(start):
        found = findings(readings(rng, start, 1), "--model", "m.sdm")
        return "freshness.dates" in [each["rule"] for each in found]

    # Its last time is 2025-06-08 23:00+02:00.
    assert (is_stale("2025-06-08 21:00"), is_stale("2025-06-08 22:00")) == (True, False)


def test_a_pattern_still_follows_each_rows_own_clock_after_an_update(rng):
    def day(k):
        hours = rng.integers(0, 24, 400)
        local = pd.Timestamp("2025-05-01") + pd.to_timedelta(24 * k + hours, "h")
        times = local.astype(str) + np.where(np.arange(400) % 2, "+09:00", "-03:00")
        return pd.DataFrame(
            {"time": times, "load": 50 + 30 * np.sin(hours / 24 * 2 * np.pi) + rng.normal(0, 1, 400)}
        )

    detector = Detector(preset="auto", time="time").fit(pd.concat(map(day, range(5))))
    detector.accept(day(5))
    batch = day(6)
    assert detector.score(batch).anomaly.mean() < 0.05
    assert detector.score(batch.assign(load=100 - batch.load)).anomaly.mean() > 0.6


def smooth(rng):
    table = readings(rng, "2025-10-23", 1400, "5min")
    return table.assign(load=(50 + 10 * np.sin(np.arange(1400) / 37) + rng.normal(0, 0.05, 1400)).round(2))


@pytest.mark.slow
@pytest.mark.parametrize("is_typed", [True, False])
def test_a_series_goes_through_the_hour_that_comes_twice(is_typed, rng):
    table = smooth(rng)
    table = table if is_typed else table.astype({"time": str})
    detector = Detector(preset="series", time="time")
    assert len(detector.fit_score(table.sample(frac=1, random_state=0), episodes=True)) == 0
    # Rows 864 to 875 are the first of the two hours, and rows 876 to 887 the second.
    detector.fit(table[:874]).save("m.sdm")
    assert len(Detector.load("m.sdm").score(table[874:], episodes=True)) == 0
    table["load"] = rng.normal(50, 1, len(table))
    table.loc[872:879, "load"] += 30
    (episode,) = detector.fit_score(table, episodes=True).itertuples()
    assert (episode.start, episode.rows) == (table.time[872], 8)
    assert episode.end == table.time[879]


def test_htest_orders_rows_by_their_instants(rng):
    table = smooth(rng).assign(load=np.convolve(rng.normal(size=1404), np.ones(5), "valid"))
    zones = rng.choice(["Asia/Tokyo", "America/Lima"], len(table))
    mixed = table.assign(
        time=[str(each.tz_convert(zone)) for each, zone in zip(table.time, zones, strict=True)]
    )
    one, other = (homogeneity_test(each[:700], each[700:], time="time") for each in (table, mixed))
    assert one.block_length > 1
    assert one.to_dict() == other.to_dict()


def test_a_local_time_is_compared_with_no_moved_one_in_a_feed_either(rng):
    def batch(day, zones):
        left = pd.Timestamp("2025-05-01", tz="UTC") + pd.to_timedelta(
            day * 86400 + rng.integers(86400, size=150), "s"
        )
        left = [time.tz_convert(zones[k % len(zones)]) for k, time in enumerate(left)]
        printed = [time.tz_localize(None) + pd.Timedelta(minutes=rng.integers(1, 30)) for time in left]
        return pd.DataFrame({"left": left, "printed": printed, "kg": rng.normal(9, 1, 150)})

    fit(batch(day, [BERLIN]) for day in range(6))
    assert check(batch(6, [BERLIN, "America/New_York"])) == CLEAN


def test_a_few_local_times_of_another_zone_break_no_order(rng):
    left = pd.Timestamp("2025-05-01", tz="UTC") + pd.to_timedelta(rng.integers(10**6, size=600), "s")
    left = [time.tz_convert("America/New_York" if k % 100 == 7 else BERLIN) for k, time in enumerate(left)]
    printed = [time.tz_localize(None) + pd.Timedelta(minutes=rng.integers(1, 30)) for time in left]
    assert findings(pd.DataFrame({"left": left, "printed": printed})) == []
