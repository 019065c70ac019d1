"""Series as people have them: counts, meters, daily jobs, holidays, long tables and cycles."""

import re

import holidays
import numpy as np
import pandas as pd
import pytest
from days import days, fitted, flagged, is_caught, watcher
from helpers import run

from sdcli import Detector


def reloaded(detector):
    detector.save("m.sdm")
    return Detector.load("m.sdm")


def test_a_count_is_judged_by_its_factor_at_any_level():
    table = days(700, level=lambda k: np.exp(1.5 * np.sin(k / 50)))
    detector = fitted(table[:500])
    assert flagged(detector, table[500:]) == []
    for stop in (550, 700):  # its lowest level, and its highest
        assert is_caught(detector, table[500:stop], 0.5)


def test_a_worse_day_ranks_higher():
    table = days(480, level=lambda k: 1 + 0.5 * np.sin(k / 30))
    table.loc[[400, 430, 460], "visits"] *= [0.5, 0, 0.2]
    half, nothing, fifth = reloaded(fitted(table[:365])).score(table[365:], episodes=True).outlyingness
    assert nothing > fifth + 0.1 > half + 0.2


def test_a_reason_gives_the_day_and_a_range_that_holds_its_true_value():
    table = days(480, level=lambda k: 1 + 0.5 * np.sin(k / 30))
    true = table.visits[450]
    table.loc[450, "visits"] = true // 2
    (episode,) = fitted(table[:365]).score(table[365:], episodes=True).itertuples()
    assert (episode.start, episode.rows) == (table.day[450], 1)
    value, low, high = map(float, re.findall(r"[\d.]+", episode.reason))
    assert episode.reason.startswith("visits is low") and value == true // 2 < low < true < high


@pytest.mark.parametrize("seed", range(4))
def test_an_odd_day_in_a_noisy_year_is_not_dated_weeks_back(seed):
    table = days(1000).assign(visits=6000 + np.random.default_rng(seed).normal(0, [150] * 400 + [40] * 600))
    table.loc[292, "visits"] -= 1400
    episodes = watcher().fit_score(table, episodes=True)
    (episode,) = episodes[(episodes.start <= table.day[292]) & (episodes.end >= table.day[292])].itertuples()
    assert episode.start >= table.day[290] and "low" in episode.reason


def test_every_episode_of_rare_events_holds_a_row_past_the_fence():
    table = days(545).assign(visits=np.random.default_rng(1).poisson(0.2, 545))
    detector = fitted(table[:100])
    episodes = detector.score(table[100:], episodes=True)
    assert len(episodes) and (episodes.outlyingness > detector.fence).all()
    assert episodes.rows.sum() < 10


@pytest.mark.parametrize("weekend", [0, 2])
def test_a_shop_that_rests_at_weekends(weekend):
    table = days(460, level=lambda k: 1 + 0.3 * np.sin(k / 30))
    rests = table.day.dt.day_of_week > 4
    table.loc[rests, "visits"] = np.random.default_rng(0).poisson(weekend, rests.sum())
    detector = reloaded(fitted(table[:365]))
    assert flagged(detector, table[365:]) == []
    assert is_caught(detector, table[365:456], 0.5)  # a Monday


def test_a_busy_day_is_odd_where_the_shop_is_usually_closed():
    table = days(371)
    table.loc[table.day.dt.day_of_week == 6, "visits"] = 0
    table.loc[370, "visits"] = 9000
    (reason,) = fitted(table[:365]).score(table[365:], episodes=True).reason
    assert reason == "visits is high (9000, usual 0 on Sundays), in a spike"


def test_a_day_of_billing_is_usual_on_its_day_only():
    table = days(500)
    table.loc[table.day.dt.is_month_end, "visits"] *= 3
    detector = reloaded(fitted(table[:365]))
    assert flagged(detector, table[365:]) == []
    assert is_caught(detector, table[365:], 3)


@pytest.mark.parametrize("factor", [0.6, 0.35], ids=["as a Sunday", "lower"])
def test_a_holiday_is_an_episode_unless_it_is_named(factor):
    table = days(730)
    is_holiday = table.day.isin(pd.to_datetime(list(holidays.US(years=[2023, 2024])))) & (
        table.day.dt.day_of_week < 5
    )
    table.loc[is_holiday, "visits"] *= factor
    new = table[370:]
    assert flagged(fitted(table[:370]), new) == new.index[is_holiday[370:]].tolist()
    detector = reloaded(fitted(table[:370], holidays="US"))
    assert flagged(detector, new) == []
    assert is_caught(detector, new.query("day <= '2024-07-04'"), 0)
    assert is_caught(detector, new.query("day <= '2024-07-05'"), 0.6)


def meter(use, step="D"):
    return pd.DataFrame(
        {"day": pd.date_range("2023-01-02", periods=len(use), freq=step), "kwh": 5e4 + np.cumsum(use)}
    )


def test_a_meter_is_judged_by_its_rises():
    use = days(730, level=lambda k: 1 + 0.5 * np.cos(k / 58), noise=0.1).visits.to_numpy() / 300
    assert not watcher().fit_score(meter(use).drop(range(200, 205))).anomaly.any()
    use[[450, 500, 600]] *= [-0.01, 5, 0]
    table = meter(use)
    detector = reloaded(fitted(table[:400]))
    for episodes in (watcher().fit_score(table, episodes=True), detector.score(table[400:], episodes=True)):
        assert episodes.start.tolist() == episodes.end.tolist() == table.day[[450, 500, 600]].tolist()
        backwards, high, low = episodes.reason
        assert backwards == f"kwh has run backwards (from {table.kwh[449]:.10g} to {table.kwh[450]:.10g})"
        assert high.startswith("the rise of kwh is high") and low.startswith("the rise of kwh is low (0,")
    assert re.search("meters +'kwh'", run("info", "m.sdm").out)


def test_an_hourly_meter_has_the_daily_pattern_of_its_rises(rng):
    hours = np.arange(24 * 40) % 24
    use = np.where((hours > 7) & (hours < 19), 10, 1) * rng.lognormal(0, 0.08, len(hours))
    use[24 * 30 + 2] = 10
    (episode,) = watcher().fit_score(meter(use, "h"), episodes=True).itertuples()
    assert (episode.start.hour, episode.rows) == (2, 1) and "at 02:00" in episode.reason


def test_a_meter_does_not_run_backwards_in_the_hour_that_comes_twice(rng):
    table = meter(rng.lognormal(0, 0.1, 2000), "15min")
    table.loc[1000:, "day"] -= pd.Timedelta(hours=1)
    assert not watcher().fit_score(table).anomaly.any()


def server(minutes, n_days, start, jitter=0):
    """A job of ten minutes runs each day from that minute."""
    rng = np.random.default_rng(0)
    clock = np.arange(0, n_days * 1440, minutes)
    late = rng.integers(0, jitter + 1, n_days + 1)[(clock - start) // 1440]
    load = np.where((clock - start - late) % 1440 < 10, 70, 12) + rng.normal(0, 1.5, len(clock))
    return pd.DataFrame({"day": pd.Timestamp("2025-03-03") + pd.to_timedelta(clock, "min"), "load": load})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("minutes", "start", "jitter"), [(5, 385, 0), (1, 387, 0), (1, 1436, 0), (1, 385, 4)]
)
def test_a_daily_job_is_usual_at_its_time_only(minutes, start, jitter):
    table = server(minutes, 9, start, jitter)
    odd = table.day.between("2025-03-11 14:25", "2025-03-11 14:34")
    table.loc[odd, "load"] += 58
    past, new = table.query("day < '2025-03-10'"), table.query("day >= '2025-03-10'")
    assert watcher().fit_score(table).anomaly.equals(odd.rename("anomaly"))
    assert flagged(reloaded(fitted(past)), new) == table.index[odd].tolist()


@pytest.mark.parametrize(("load", "words"), [(12, "lacks its daily rise at 06:"), (200, "is high (200,")])
def test_a_daily_job_that_fails_or_runs_wild_is_an_episode(load, words):
    table = server(5, 9, 385)
    table.loc[table.day.between("2025-03-11 06:25", "2025-03-11 06:30"), "load"] = load
    episodes = reloaded(fitted(table[:-288])).score(table[-288:], episodes=True)
    assert [words in each for each in episodes.reason] == [True]


def long_table(**names):
    sizes = dict(zip(["visits", "orders", "signups"], [20, 0.4, 0.1], strict=True))
    parts = [days(200, seed=k).assign(metric=name, **names) for k, name in enumerate(sizes)]
    table = pd.concat(parts, ignore_index=True)
    return table.assign(value=(table.pop("visits") * table.metric.map(sizes)).round())


@pytest.mark.parametrize("has_hosts", [False, True])
def test_a_long_table_is_a_series_for_each_metric(has_hosts):
    table = pd.concat([long_table(host=name) for name in "ab"[: 1 + has_hosts]], ignore_index=True)
    table.loc[550, "value"] = 0
    detector = watcher()
    episodes = detector.fit_score(table, episodes=True)
    assert list(episodes) == ["episode", "start", "end", "rows", "outlyingness", "reason"]
    assert episodes.start.tolist() == [table.day[550]]
    assert episodes.reason[0].startswith(f"metric signups{', host a' * has_hosts}: value is low (0,")
    assert any(f"--by metric{',host' * has_hosts}." in each.text for each in detector.notices)
    assert flagged(reloaded(fitted(table[table.day < "2023-05-01"])), table[table.day >= "2023-05-01"]) == [
        550
    ]


def test_series_that_only_a_number_tells_apart_get_a_hint():
    table, detector = long_table(), watcher()
    detector.fit_score(table.assign(metric=pd.factorize(table.metric)[0]))
    assert any("about 3 times" in each.text and "--by" in each.text for each in detector.notices)


def cycles(period, n_cycles=50):
    turns = 2 * np.pi * np.arange(period * n_cycles) / period
    force = np.sin(turns) + 0.5 * np.sin(2 * turns) + 0.3 * np.sin(3 * turns)
    return pd.DataFrame(
        {"day": np.arange(len(force)), "force": force + np.random.default_rng(0).normal(0, 0.05, len(force))}
    )


@pytest.mark.slow
@pytest.mark.parametrize("period", [30, 90, 300])
def test_a_cycle_that_runs_backwards_is_an_episode(period):
    table = cycles(period)
    assert not watcher().fit_score(table).anomaly.any()
    rows = np.arange(40 * period, 41 * period + 1)
    table.loc[rows, "force"] = table.force[rows[::-1]].to_numpy()
    detector = reloaded(fitted(table[: 30 * period]))
    new = table[30 * period :]
    for episodes in (watcher().fit_score(table, episodes=True), detector.score(new, episodes=True)):
        assert len(episodes)
        assert rows[0] - period / 4 <= episodes.start.min() and episodes.end.max() <= rows[-1] + period / 2
    assert f"force ({period} rows)" in run("info", "m.sdm").out
    together = detector.score(new).outlyingness
    in_batches = pd.concat(
        [detector.score(new[k : k + 250], update=True) for k in range(0, 12 * period, 250)]
    )
    assert in_batches.outlyingness.tolist() == pytest.approx(together[in_batches.index].tolist(), abs=1e-4)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_huge_values_and_infinities_leave_a_model_that_opens():
    table = days(130)
    table["visits"] *= 1e100
    table.loc[[110, 111], "visits"] = np.inf
    table.loc[120, "visits"] = 1e300
    detector = reloaded(fitted(table[:60]))
    scores = pd.concat([detector.score(table[k : k + 10], update=True) for k in range(60, 130, 10)])
    assert scores.index[scores.anomaly].tolist() == [110, 111, 120]
    assert is_caught(reloaded(detector), table[129:], 0.5)
