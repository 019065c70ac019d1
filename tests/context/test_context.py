"""`--by` and `--time`: a row is judged against what is usual for its group and its time."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, refusal, run
from scipy.stats import kstest

from sdcli import Detector, InputError

WEEK = np.array([1, 1, 1, 1.1, 1.3, 1.5, 0.4])


def days(first, n):
    return pd.Timestamp("2024-01-01") + pd.to_timedelta(first + np.arange(n), "D")


def stores(rng, first, n):
    """Twenty stores of very different sizes, with quiet Sundays."""
    table = pd.MultiIndex.from_product([days(first, n), range(20)], names=["day", "store"]).to_frame(
        index=False
    )
    level = 100 * 1.2**table.store * WEEK[table.day.dt.day_of_week]
    return table.assign(
        sales=(level * rng.lognormal(0, 0.08, len(table))).round(2), visits=rng.poisson(level / 3)
    )


def stores_down(table):
    rows = np.flatnonzero(table.index % 101 == 0)[:20]
    table.loc[rows, "sales"] *= 0.2
    return rows


def traffic(rng, first, n):
    time = pd.Timestamp("2024-01-01") + pd.to_timedelta(24 * first + np.arange(24 * n), "h")
    return pd.DataFrame({"day": time, "count": rng.poisson(3 + 200 * np.sin(np.pi * time.hour / 24) ** 4)})


def noon_at_night(table):
    rows = np.flatnonzero(table.day.dt.hour == 2)[::9]
    table.loc[rows, "count"] = 200
    return rows


def growth(rng, first, n):
    level = 1000 + 12 * (first + np.arange(n))
    return pd.DataFrame({"day": days(first, n), "count": (level * rng.normal(1, 0.03, n)).round()})


def halved(table):
    table.loc[[10, 50], "count"] //= 2
    return [10, 50]


def machines(rng, first, n):
    machine = rng.integers(0, 3, 10 * n)
    return pd.DataFrame(
        {
            "machine": np.array(["a", "b", "c"])[machine],
            "heat": rng.normal(70, np.array([0.1, 2, 6])[machine]),
        }
    )


def steady_one_off(table):
    rows = np.flatnonzero(table.machine == "a")[:10]
    table.loc[rows, "heat"] = 71 + 0.01 * np.arange(10)
    return rows


CASES = {
    "stores": (stores, stores_down, {"by": ["store"], "time": "day"}, "for store 0 on Tuesdays)"),
    "stores without a time": (
        lambda *a: stores(*a).query("day.dt.day_of_week < 3").reset_index(drop=True),
        stores_down,
        {"by": "store"},
        "for store 0)",
    ),
    "night": (traffic, noon_at_night, {"time": "day"}, "at 02:00)"),
    "growth": (growth, halved, {"time": "day"}, "low count"),
    "machines": (machines, steady_one_off, {"by": ["machine"]}, "for machine a)"),
}


@pytest.mark.parametrize("mode", ["single", "reference"])
@pytest.mark.parametrize("case", CASES)
def test_faults_in_context_are_flagged_and_sound_rows_pass(case, mode, rng):
    make, spoil, options, reason = CASES[case]
    detector, table = Detector(preset="auto", **options), make(rng, 365, 100)
    faulty = spoil(table)
    if mode == "single":
        found = detector.fit_score(table, explain=True)
    else:
        found = detector.fit(make(rng, 0, 365)).score(table, explain=True)
    assert found.anomaly[faulty].mean() >= 0.9
    assert found.anomaly.drop(faulty).mean() <= 0.02
    assert reason in found.reason[faulty[0]]


@pytest.mark.parametrize("preset", ["paper", "local"])
def test_the_other_presets_judge_the_same_residuals(preset, rng):
    batch = growth(rng, 365, 60)
    faulty = halved(batch)
    found = Detector(preset=preset, time="day").fit(growth(rng, 0, 365)).score(batch)
    assert found.anomaly[faulty].all()
    assert found.anomaly.sum() <= 3


def test_a_reason_gives_the_contexts_range(rng):
    row = pd.DataFrame({"day": ["2024-07-01"], "store": [7], "sales": [120], "visits": [119]})
    detector = Detector(preset="auto", by=["store"], time="day").fit(stores(rng, 0, 180))
    reason = detector.score(row, explain=True).reason[0]
    low, high = (float(word) for word in reason.split("usual ")[1].split()[:3:2])
    assert reason.startswith("low sales (120, usual ")
    np.testing.assert_allclose([low, high], 100 * 1.2**7 * np.exp([-0.157, 0.157]), rtol=0.04)


@pytest.mark.slow
def test_p_values_are_uniform_with_many_small_groups(rng):
    levels, spreads = rng.normal(0, 5, (2000, 2)), rng.lognormal(0, 0.3, (2000, 1))

    def draw(each):
        group = np.repeat(np.arange(2000), each)
        rows = levels[group] + spreads[group] * rng.standard_normal((len(group), 2))
        return pd.DataFrame(rows, columns=["a", "b"]).assign(customer_id=group)

    p_values = Detector(preset="auto", by=["customer_id"]).fit(draw(15)).score(draw(3)).p_value
    assert kstest(p_values, "uniform").statistic < 0.03
    assert 0.005 < (p_values <= 0.01).mean() < 0.015


@pytest.mark.parametrize("options", [{"by": ["shop"]}, {"time": "day"}])
def test_without_a_pattern_the_options_change_little(options, rng):
    time = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.uniform(0, 800, 3000), "D")
    table = pd.DataFrame(
        {
            "day": time,
            "shop": rng.integers(0, 60, 3000),
            "a": rng.lognormal(size=3000),
            "b": rng.poisson(4, 3000),
        }
    )
    plain = Detector(preset="auto", exclude=["shop"]).fit_score(table).anomaly.mean()
    detector = Detector(preset="auto", exclude=["shop"], **options)
    assert abs(detector.fit_score(table).anomaly.mean() - plain) < 0.01
    assert "No feature" in detector.notices[-1].text


@pytest.mark.slow
def test_a_column_of_several_modes_shows_no_false_pattern():
    run("fit", SAMPLES / "history", "--by", "store", "--time", "time", "-o", "m.sdm")
    assert json.loads(run("info", "m.sdm", "--json").out)["patterns"] == {}


def test_new_groups_blanks_and_far_times_are_scored_with_a_notice(rng):
    detector = Detector(preset="auto", by=["store"], time="day").fit(stores(rng, 0, 100))
    batch = pd.DataFrame(
        {
            "day": ["2024-04-11", "2024-04-11", None, "2031-01-01"],
            "store": [99, None, 9, 9],
            "sales": 500.0,
            "visits": 170,
        }
    )
    found = detector.score(batch)
    assert found.outlyingness.notna().all()
    assert not found.anomaly.any()
    texts = " ".join(notice.text for notice in detector.notices)
    assert all(
        words in texts for words in ["a new group", "a blank in 'store'", "a blank in 'day'", "far beyond"]
    )


@pytest.mark.slow
def test_a_saved_model_gives_a_row_the_same_result_in_any_batch_and_order(rng):
    stores(rng, 0, 800).sample(frac=0.3, random_state=0).to_csv("past.csv", index=False)
    batch = stores(rng, 800, 20)
    run("fit", "past.csv", "--preset", "auto", "--by", "store", "--time", "day", "-o", "m.sdm")
    info = json.loads(run("info", "m.sdm", "--json").out)
    assert (info["by"], info["groups"], info["time"]) == (["store"], 20, "day")
    assert info["patterns"]["sales"] == ["groups", "weekly"]
    whole = Detector(preset="auto", by=["store"], time="day").fit(pd.read_csv("past.csv")).score(batch)
    loaded = Detector.load("m.sdm")
    pd.testing.assert_frame_equal(
        pd.concat([loaded.score(batch[7:][::-1]), loaded.score(batch[:7])]).sort_index(), whole
    )
    refusal("score", "past.csv", "--model", "m.sdm", "--by", "day").says("contradicts")


def test_a_yearly_pattern_needs_more_than_a_year(rng):
    def found(n):
        heat = 10 - 12 * np.cos(2 * np.pi * np.arange(n) / 365.25) + rng.normal(0, 2, n)
        Detector(time="day").fit(pd.DataFrame({"day": days(0, n), "heat": heat})).save("m.sdm")
        return json.loads(run("info", "m.sdm", "--json").out)["patterns"]["heat"]

    assert "yearly" in found(1100)
    assert "yearly" not in found(300)


def test_too_many_groups_are_refused():
    with pytest.raises(InputError, match="100,000 groups"):
        Detector(by=["key"]).fit(pd.DataFrame({"key": np.arange(100_001), "x": 1.0}))


@pytest.mark.slow
@pytest.mark.parametrize("as_files", [True, False])
def test_check_passes_a_quiet_sunday_and_fails_a_silent_store(as_files, rng):
    past = stores(rng, 0, 56)
    Path("past").mkdir()
    for day, rows in past.groupby("day" if as_files else lambda _: "all"):
        rows.to_csv(f"past/{str(day)[:10]}.csv", index=False)
    run("fit", "past", "--preset", "auto", "--by", "store", "--time", "day", "-o", "m.sdm")
    detector, monday, sunday = Detector.load("m.sdm"), stores(rng, 56, 1), stores(rng, 62, 1)
    assert detector.check(sunday).findings == detector.check(monday).findings == ()
    (finding,) = detector.check(monday[monday.store != 7]).findings
    assert (finding.check, finding.columns) == ("volume", ("store",))
    assert "store 7" in finding.message
    assert detector.check(sunday.assign(day=monday.day)).status != "pass"
    assert [each.columns for each in detector.check(monday.drop(columns="store")).findings] == [("store",)]
    assert [each.check for each in detector.check(monday.assign(day="soon")).findings] == ["schema"]


def test_a_wide_usual_range_does_not_excuse_a_change_of_unit(rng):
    def weather(first, n):
        heat = 10 - 8 * np.cos(2 * np.pi * (first + np.arange(n)) / 365.25) + rng.normal(0, 4, n)
        return pd.DataFrame({"day": days(first, n), "heat": heat})

    detector, batch = Detector(time="day").fit(weather(0, 1100)), weather(1100, 90)
    assert detector.check(batch).status == "pass"
    assert detector.check(batch.assign(heat=batch.heat / 100)).findings[0].check == "values"


@pytest.mark.slow
def test_a_batchs_size_is_judged_by_its_weekday(rng):
    def orders(day, n):
        return pd.DataFrame({"day": days(day, 1)[0], "x": rng.normal(size=n)})

    Path("past").mkdir()
    for day in range(21):
        orders(day, 60 if day % 7 == 6 else 400).to_csv(f"past/{day}.csv", index=False)
    run("fit", "past", "--time", "day", "-o", "m.sdm")
    detector = Detector.load("m.sdm")
    assert detector.check(orders(27, 60)).status == "pass"
    assert (
        detector.check(orders(21, 60)).findings[0].message == "The batch has 60 rows; usually 400 on Mondays."
    )
