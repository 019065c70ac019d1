"""A series model as a cron job uses it: one new day at a time, for months."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from days import days, fitted, flagged, is_caught, night_by_night
from helpers import refusal, run

from sdcli import Detector, InputError

FIT = ["--preset", "series", "--time", "day"]


def with_outages(table, *rows):
    return table.assign(visits=table.visits.mask(table.index.isin(rows), 0))


@pytest.mark.parametrize("n_days", [1, 60, 170])
def test_a_model_hears_as_well_months_after_its_fit(n_days):
    table = days(365 + n_days, level=lambda k: 1 + 0.3 * np.sin(k / 17) + 0.1 * np.sin(k / 7))
    detector = fitted(table[:365])
    assert flagged(detector, table[365:]) == []
    assert is_caught(detector, table[365:], 0.5)


@pytest.mark.parametrize("outages", [[100], range(100, 140), range(20, 365, 45)], ids=["one", "long", "many"])
def test_outages_in_the_history_hide_neither_the_next_nor_a_halved_day(outages):
    table = with_outages(days(400), *outages)
    detector = fitted(table[:365])
    assert flagged(detector, table[365:]) == []
    assert is_caught(detector, table[365:], 0) and is_caught(detector, table[365:], 0.5)


@pytest.mark.parametrize(
    "level", [lambda k: 1 + k / 150, lambda k: np.exp(k / 300), lambda k: np.exp(-k / 300)]
)
def test_growth_and_decay_that_go_on_are_no_episode(level):
    table = days(545, level=level)
    detector = fitted(table[:365])
    assert flagged(detector, table[365:]) == []
    assert is_caught(detector, table[365:], 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_each_night_gets_the_verdict_that_it_gets_among_all_rows(seed):
    table = with_outages(days(465, seed=seed), 380, 420, 421, 422)
    table.loc[390, "visits"] *= 0.5
    table.loc[450, "visits"] *= 2
    together = fitted(table[:365]).score(table[365:])
    nightly = night_by_night(fitted(table[:365]), table[365:])
    assert nightly.outlyingness.tolist() == pytest.approx(together.outlyingness.tolist(), abs=1e-4)
    for scores in (nightly, together):
        assert scores.index[scores.anomaly].tolist() == [380, 390, 420, 421, 422, 450]


def test_the_days_between_frequent_outages_are_sound():
    outages = list(range(370, 800, 40))
    table = with_outages(days(800), *outages)
    assert flagged(fitted(table[:365]), table[365:]) == outages


@pytest.mark.parametrize(("n_days", "factor"), [(18, 0.3), (55, 0.3), (55, 0)])
def test_the_days_after_a_long_outage_are_sound(n_days, factor):
    table, outage = days(500), list(range(380, 380 + n_days))
    table.loc[outage, "visits"] *= factor
    assert flagged(fitted(table[:365]), table[365:]) == outage


def test_a_model_of_an_earlier_release_is_corrected_and_can_be_updated():
    """Release 0.3.0 fitted it on the first year with an outage on day 100, and then missed every other."""
    table = days(425, level=lambda k: 1 + 0.3 * np.sin(k / 17))
    detector = Detector.load(Path(__file__).parent / "models" / "visits-0.3.0.sdm")
    assert flagged(detector, table[365:]) == []
    assert is_caught(detector, table[365:366], 0) and is_caught(detector, table[365:], 0.5)
    detector.score(table[365:424], update=True)
    detector.save("m.sdm")
    assert is_caught(Detector.load("m.sdm"), table[424:], 0.5)


@pytest.mark.slow
def test_updates_follow_growth_and_flagged_days_widen_no_limit():
    outages = list(range(70, 400, 9))
    table = with_outages(days(400, level=lambda k: np.exp(k / 200)), *outages)
    detector = fitted(table[:60])
    scores = night_by_night(detector, table[60:399])
    assert scores.anomaly[outages].all()
    assert scores.anomaly.drop(outages).mean() < 0.02
    assert is_caught(detector, table[399:], 0.5)


@pytest.mark.slow
def test_a_level_that_lasts_becomes_the_normal_and_says_so():
    table = days(440, level=lambda k: np.where(k < 370, 1, 0.6))
    detector, said = fitted(table[:365]), []
    scores = night_by_night(detector, table[365:439], said)
    assert scores.index[scores.anomaly].tolist() == list(range(370, 384))
    since = table.day[370].date()
    assert said.count(f"The episode since {since} has lasted, and is now the normal.") == 1
    assert said.count(f"Episode 1 is not new: its series was already flagged at {since}.") == 13
    assert is_caught(detector, table[439:], 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("as_meter", [False, True])
@pytest.mark.parametrize(
    ("when", "factor", "n_alarms", "every"),
    [("day.dt.day_of_week == 6", 0, 4, "week"), ("day.dt.is_month_end", 3, 3, "month")],
)
def test_a_change_that_keeps_coming_back_becomes_the_normal(when, factor, n_alarms, every, as_meter):
    table = days(530)
    changed = table[365:].query(when).index
    table.loc[changed, "visits"] *= factor
    table.loc[520, "visits"] *= 0.5
    table = table.assign(visits=table.visits.cumsum()) if as_meter else table
    said = []
    scores = night_by_night(fitted(table[:365]), table[365:], said)
    assert scores.index[scores.anomaly].tolist() == [*changed[:n_alarms], 520]
    since = table.day[changed[0]].date()
    assert said == [f"The episode since {since} has come back every {every}, and is now the normal."]


@pytest.mark.slow
def test_a_daily_job_that_has_moved_becomes_the_normal(rng):
    day, minute = np.divmod(np.arange(0, 45 * 1440, 5), 1440)
    runs = (minute - np.where(day < 31, 385, 120)) // 10 == 0
    times = pd.date_range("2025-03-03", periods=len(day), freq="5min")
    table = pd.DataFrame({"day": times, "load": np.where(runs, 70, 12) + rng.normal(0, 1.5, len(day))})
    detector = fitted(table[day < 30])
    alarms = [k for k in range(30, 45) if detector.score(table[day == k], update=True).anomaly.any()]
    assert alarms == list(range(31, 38))


@pytest.mark.slow
def test_a_week_of_hours_at_another_level_is_one_incident(rng):
    day, hour = np.divmod(np.arange(75 * 24), 24)
    is_low = (day >= 62) & (day < 69)
    load = (
        (100 + 40 * np.sin(hour * np.pi / 12)) * np.where(is_low, 0.3, 1) * rng.lognormal(0, 0.04, len(day))
    )
    table = pd.DataFrame({"day": pd.date_range("2025-03-03", periods=len(day), freq="h"), "load": load})
    detector = fitted(table[day < 60])
    scores = pd.concat([detector.score(table[day == k], update=True) for k in range(60, 75)])
    assert scores.index[scores.anomaly].tolist() == table.index[is_low].tolist()


@pytest.mark.slow
def test_a_dead_feed_never_becomes_the_normal():
    table = with_outages(days(460), *range(370, 460))
    assert night_by_night(fitted(table[:365]), table[365:]).anomaly[5:].all()


@pytest.mark.parametrize("n_past", [364, 40], ids=["as fitted", "learning again"])
def test_a_retry_gets_the_same_verdict_and_is_learned_once(n_past):
    table = with_outages(days(366), 365)
    for name, rows in {"past": table[:n_past], "since": table[n_past:365], "today": table[365:]}.items():
        rows.to_csv(f"{name}.csv", index=False)
    run("fit", "past.csv", *FIT, "-o", "m.sdm")
    run("score", "since.csv", "--model", "m.sdm", "--update")
    tonight = ["score", "today.csv", "--model", "m.sdm", "--update", "--fail-over", 0]
    first = run(*tonight, code=1)
    saved = Path("m.sdm").read_bytes()
    again = run(*tonight, code=1)
    assert (again.out, again.err) == (first.out, first.err)
    assert Path("m.sdm").read_bytes() == saved
    assert str(table.day[365].date()) in run("info", "m.sdm").out


def test_a_mended_day_and_a_late_one_take_their_places():
    table = days(372)
    in_order, disordered = fitted(table[:365]), fitted(table[:365])
    night_by_night(in_order, table[365:371])
    night_by_night(disordered, with_outages(table, 366).loc[[365, 366, 368, 369, 367, 370]])
    disordered.score(table.loc[[366]], update=True)
    expected = in_order.score(table[371:]).outlyingness.item()
    assert disordered.score(table[371:]).outlyingness.item() == pytest.approx(expected)


def test_rows_that_are_missing_before_a_batch_are_told_of():
    table = days(420, level=lambda k: 1 + 0.3 * np.sin(k / 40))
    detector = fitted(table[:365])
    for n_missing in (1, 20, 54):
        today = table.loc[[365 + n_missing]]
        assert flagged(detector, today) == []
        (notice,) = (each for each in detector.notices if each.warning)
        assert f"About {n_missing} row" in notice.text and "--update" in notice.text
        assert is_caught(detector, today, 0)
    assert is_caught(detector, table[365:366], 0)
    assert not any(each.warning for each in detector.notices)


def test_a_weekend_is_no_gap_among_working_days():
    table = days(400).query("day.dt.day_of_week < 5")
    detector, said = fitted(table[:260]), []
    assert not night_by_night(detector, table[260:270], said).anomaly.any()
    assert said == []


def test_groups_are_updated_each_by_itself():
    stores = pd.concat([days(370, seed=k).assign(store=name) for k, name in enumerate("ab")])
    detector = fitted(stores[stores.index < 365], by="store")
    detector.score(stores[(stores.index >= 365) & (stores.index < 369) & (stores.store == "a")], update=True)
    detector.score(stores.loc[[369]], update=True)
    (notice,) = (each.text for each in detector.notices if each.warning)
    assert notice.startswith("About 4 rows of store b are missing")


def test_a_run_that_fails_leaves_the_model_as_it_was():
    table = days(366)
    table[:365].to_csv("past.csv", index=False)
    table[365:].to_csv("today.csv", index=False)
    table[365:].drop(columns="visits").to_csv("broken.csv", index=False)
    run("fit", "past.csv", *FIT, "-o", "m.sdm")
    saved, update = Path("m.sdm").read_bytes(), ["--model", "m.sdm", "--update"]
    refusal("score", "broken.csv", *update).says("visits")
    refusal("score", "today.csv", *update, "-o", "nowhere/out.csv").says("nowhere")
    refusal("score", "today.csv", *update, "-o", "folder/").says("one file")
    refusal("score", "today.csv", *FIT, "--reference", "past.csv", "--update").says("--model")
    run("score", "today.csv", "--model", "m.sdm")
    assert Path("m.sdm").read_bytes() == saved


def test_only_a_series_is_updated_by_its_scores():
    table = days(100)
    with pytest.raises(InputError, match="check"):
        Detector(preset="auto").fit(table).score(table, update=True)


@pytest.mark.parametrize("seed", range(6))
def test_the_second_day_of_an_incident_is_flagged_after_a_short_history(seed):
    table = days(45, seed=seed)
    table.loc[[40, 41], "visits"] *= 0.5
    scores = night_by_night(fitted(table[:40]), table[40:])
    assert scores.index[scores.anomaly].tolist() == [40, 41]


def test_a_night_is_no_gap_in_working_hours_but_a_lost_day_is(rng):
    times = pd.Series(pd.date_range("2025-03-03", "2025-04-04", freq="5min"))
    times = times[(times.dt.day_of_week < 5) & times.dt.hour.between(7, 20)]
    table = pd.DataFrame({"day": times, "calls": rng.normal(100, 5, len(times))})
    detector, said = fitted(table.query("day < '2025-03-28'")), []
    for day in ("2025-03-28", "2025-03-31", "2025-04-01", "2025-04-03"):
        detector.score(table[table.day.dt.normalize() == day], update=True)
        said += [each.text.split(" are ")[0] for each in detector.notices if each.warning]
    assert said == [f"About {14 * 12} rows"]


def test_a_mistyped_year_is_dropped_once_the_series_goes_on():
    table = days(370)
    detector = fitted(table[:365])
    detector.score(table[365:366].assign(day=pd.Timestamp("2052-01-02")), update=True)
    night_by_night(detector, table[366:])
    detector.save("m.sdm")
    assert re.search(f"last row +{table.day[369].date()}", run("info", "m.sdm").out)


def test_each_night_of_a_long_episode_quotes_its_own_rows_and_says_since_when(rng):
    times = pd.date_range("2025-03-03", periods=12 * 1440, freq="min")
    table = pd.DataFrame({"day": times, "load": rng.normal(50, 1, len(times))})
    table.loc[times >= "2025-03-13", "load"] += 30
    table.loc[times >= "2025-03-14", "load"] += 30
    detector = fitted(table[times < "2025-03-13"])
    detector.score(table[times.day == 13], update=True)
    (reason,) = detector.score(table[times.day == 14], update=True, episodes=True).reason
    assert float(re.search(r"\(([\d.]+)", reason)[1]) > 100
    assert any(each.text.endswith("already flagged at 2025-03-13.") for each in detector.notices)


def test_each_night_of_an_episode_quotes_its_own_value():
    table = days(374)
    table.loc[366:, "visits"] //= 2
    detector = fitted(table[:366])
    for k in range(366, 374):
        (reason,) = detector.score(table[k : k + 1], update=True, episodes=True).reason
        assert reason.startswith(f"visits is low ({table.visits[k]:.0f},")
