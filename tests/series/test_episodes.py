"""`--preset series`: one episode for each incident, from where it starts to where it ends."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, refusal, run, run_process

from sdcli import Detector
from sdcli.series import store

SERIES = ["--preset", "series", "--time", "t"]
#: Each incident's first and last row, and what its reason says.
INCIDENTS = [
    (400, 499, "stopped moving"),
    (1000, 1149, "is high"),
    (1700, 1779, "jumpier"),
    (2300, 2300, "spike"),
]


def calm(n=2800, d=2, seed=0, start=0):
    values = np.random.default_rng(seed).normal(100, 2, (n, d)).round(3)
    times = pd.Timestamp("2025-01-06") + pd.to_timedelta(5 * (start + np.arange(n)), "min")
    return pd.DataFrame(values).add_prefix("c").assign(t=times)


def eventful(**options):
    table = calm(**options)
    table.loc[400:499, "c0"] = table.c0[400]
    table.loc[1000:1149, "c0"] += 9
    table.loc[1700:1779, "c0"] += np.random.default_rng(9).normal(0, 10, 80)
    table.loc[2300, "c0"] += 24
    return table


def detector(**options):
    return Detector(preset="series", time="t", **options)


def assert_finds_the_incidents(episodes, table):
    assert len(episodes) == len(INCIDENTS)
    for episode, (first, last, words) in zip(episodes.itertuples(), INCIDENTS, strict=True):
        start, end = np.searchsorted(table.t, pd.to_datetime([episode.start, episode.end]))
        assert abs(start - first) <= 4 and abs(end - last) <= 4
        assert episode.reason.startswith("c0 ") and words in episode.reason


@pytest.mark.slow
@pytest.mark.parametrize("d", [1, 3, 60])
@pytest.mark.parametrize("has_reference", [False, True])
def test_each_incident_is_one_episode_and_a_calm_series_has_none(d, has_reference):
    score = detector().fit(calm(d=d, seed=1, start=-2800)).score if has_reference else detector().fit_score
    assert score(calm(d=d), episodes=True).empty
    assert_finds_the_incidents(score(table := eventful(d=d), episodes=True), table)


@pytest.mark.slow
def test_the_rows_and_the_episodes_agree():
    eventful().to_csv("t.csv", index=False)
    rows, episodes = (
        run("score", "t.csv", *SERIES, *more).table() for more in (["--explain"], ["--episodes"])
    )
    assert list(episodes) == ["episode", "start", "end", "rows", "outlyingness", "reason"]
    assert rows.anomaly.equals(rows.episode.notna())
    of_rows = rows.groupby("episode").agg(
        start=("t", "min"),
        end=("t", "max"),
        rows=("t", "size"),
        outlyingness=("outlyingness", "max"),
        reason=("reason", "first"),
    )
    pd.testing.assert_frame_equal(of_rows.reset_index(), episodes, check_dtype=False)
    assert "4 episodes in 2,800 rows" in run("score", "t.csv", *SERIES, "--format", "table").out


@pytest.mark.parametrize("flags", [{"alpha": 0.01}, {"threshold": 0.6}])
def test_another_flag_rule_numbers_the_rows_that_it_flags(flags):
    scores = detector().fit_score(eventful(), **flags)
    expected = scores.p_value <= 0.01 if "alpha" in flags else scores.score >= 0.6
    assert expected.any()
    assert scores.anomaly.tolist() == expected.tolist() == scores.episode.notna().tolist()


@pytest.mark.slow
@pytest.mark.parametrize("on_disk", [False, True])
def test_groups_are_series_of_their_own_in_any_order(on_disk, monkeypatch):
    monkeypatch.setattr(store, "_MEMORY_BYTES", 0 if on_disk else 2**30)
    other = calm(seed=2).assign(c0=lambda table: 50 * table.c0)
    table = pd.concat([eventful().assign(pump="a"), other.assign(pump="b")], ignore_index=True)
    for arranged in (table, table.sort_values("t", kind="stable"), table.sample(frac=1, random_state=0)):
        episodes = detector(by="pump").fit_score(arranged, episodes=True)
        assert set(episodes.pump) == {"a"}
        assert_finds_the_incidents(episodes, table[:2800])


def test_gaps_blanks_repeated_times_and_constants_raise_no_alarm(rng):
    table = calm(4000).assign(fixed=7.0)
    table.loc[rng.random(4000) < 0.1, "c0"] = np.nan
    table.loc[2000:2199, "c1"] = np.nan
    table["t"] += pd.to_timedelta(rng.integers(0, 200, 4000), "s")
    table.loc[100:104, "t"] = table.t[100]
    assert not detector().fit_score(table.drop(range(900, 1400))).anomaly.any()


def test_no_window_and_no_episode_reaches_across_a_long_gap():
    fitted, table = detector().fit(calm(seed=1, start=-2800)), calm(600)
    table.loc[300:, "t"] += pd.Timedelta(days=5)
    after = fitted.score(table).outlyingness[300:]
    table.loc[280:299, "c0"] += 30
    assert fitted.score(table).outlyingness[300:].tolist() == pytest.approx(after.tolist())
    table.loc[300:319, "c0"] += 30
    assert fitted.score(table, episodes=True).rows.tolist() == [20, 20]


def test_batches_agree_with_one_table_and_follow_on_from_the_reference():
    reference, table = calm(seed=1, start=-2800), eventful()
    reference.loc[2796:, "c1"] = table.loc[:30, "c1"] = 101.0
    detector().fit(reference).save("m.sdm")
    fitted = Detector.load("m.sdm")
    whole = fitted.score(table)
    assert whole.anomaly[:31].all()
    assert whole.outlyingness[11] > fitted.fence  # frozen for longer than this batch alone has shown
    for start in (0, 900, 1800):
        part = fitted.score(table[start : start + 900])[72 if start else 0 :]
        assert part.outlyingness.tolist() == pytest.approx(whole.outlyingness[part.index].tolist(), abs=1e-4)
        assert part.anomaly.equals(whole.anomaly[part.index])


def test_a_daily_pattern_is_usual_and_its_absence_is_not():
    table = calm(288 * 21, d=1)
    pattern = 20 * np.sin(np.arange(len(table)) * np.pi / 144)
    pattern[288 * 10 + 30 : 288 * 10 + 115] = 0
    (episode,) = detector().fit_score(table.assign(c0=table.c0 + pattern), episodes=True).itertuples()
    assert (episode.start.day, episode.rows) == (16, 85)
    assert "is low" in episode.reason


@pytest.mark.slow
def test_a_stale_reference_a_word_and_a_new_group_are_told_of():
    calm(seed=1, start=-2800).assign(pump="a").to_csv("past.csv", index=False)
    run("fit", "past.csv", *SERIES, "--by", "pump", "-o", "m.sdm")
    assert "series" in run("info", "m.sdm").out
    batch = calm(200).assign(pump=["a"] * 190 + ["z"] * 10).astype({"c1": object})
    batch.assign(c0=batch.c0 + 30).to_csv("t.csv", index=False)
    said = run("score", "t.csv", "--model", "m.sdm").err
    assert "may be stale" in said and "10 rows got no score" in said
    batch.loc[50, "c1"] = "ERR"
    done = run_process(
        "score", "-", "--model", "m.sdm", "--episodes", stdin=batch.to_csv(index=False).encode()
    )
    assert done.table()[["pump", "rows", "reason"]].values.tolist() == [
        ["a", 1, "c1 is infinite, or no number"]
    ]
    batch[:0].to_csv("t.csv", index=False)
    assert run("score", "t.csv", "--model", "m.sdm", "--episodes").out.startswith("episode,pump,start")
    calm(300).assign(pump="a").to_csv("t.csv", index=False)
    run("check", "t.csv", "--model", "m.sdm", "--update")
    assert not run("score", "t.csv", "--model", "m.sdm").table().anomaly.any()


def test_what_cannot_honour_the_preset_says_why():
    calm(200).to_csv("t.csv", index=False)
    for command in (
        ["depth", "t.csv"],
        ["htest", "t.csv", "t.csv"],
        ["htest", "t.csv", "t.csv", "--test", "q"],
    ):
        refusal(*command, "--preset", "series").says("those before it")
    refusal("score", "t.csv", *SERIES, "--reference", "t.csv", "--dask", "local", "-o", "out/").says("--dask")
    refusal("score", "t.csv", "--preset", "series").says("--time")
    refusal("score", "t.csv", *SERIES, "--r", 1).says("--r")
    refusal("score", "t.csv", *SERIES, "--reference", "t.csv", "--fdr", 0.1).says("--alpha")
    refusal("score", "t.csv", "--episodes").says("--preset series")
    calm(20).to_csv("t.csv", index=False)
    refusal("score", "t.csv", *SERIES).says("too few rows")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["parquet", "jsonl", "xlsx"])
def test_episodes_go_to_any_format_and_into_the_pictures(suffix):
    options = ["--preset", "series", "--time", "time", "--exclude", "label", "--episodes"]
    run(
        "score",
        SAMPLES / "boiler.csv",
        *options,
        "-o",
        f"e.{suffix}",
        "--report",
        "r.html",
        "--plot",
        "p.svg",
    )
    read = {"parquet": pd.read_parquet, "xlsx": pd.read_excel}.get(
        suffix, lambda p: pd.read_json(p, lines=True)
    )
    assert read(f"e.{suffix}").episode.tolist() == [1, 2, 3, 4]
    assert "stopped moving" in Path("r.html").read_text()


def test_the_benchmark_runs_beside_its_peers():
    assert "PCA on windows" in run("bench", "series", "--quick").out


@pytest.mark.parametrize("by", [[], ["--by", "store"]])
@pytest.mark.parametrize("n_times", range(1, 9))
def test_few_different_times_are_scored_or_refused_with_the_cause(n_times, by):
    table = calm(50 * n_times, d=1).assign(t=np.repeat(calm(n_times).t.to_numpy(), 50))
    table.assign(store=[f"s{k}" for k in range(50)] * n_times).to_csv("t.csv", index=False)
    if n_times < 4:
        refusal("score", "t.csv", *SERIES, *by).says("too few different times")
    else:
        assert run("score", "t.csv", *SERIES, *by).table().outlyingness.notna().all()
    run("fit", "t.csv", *SERIES, *by, "-o", "m.sdm", code=(0, 2))
