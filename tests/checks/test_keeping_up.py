"""A model that keeps up with its feed: `fit` on a real history, `check --update` and `accept`."""

import json
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from checking import CLEAN, FIRST_DAY, accept, check, fit, fit_series, orders
from helpers import ROOT, refusal, run, run_process

from sdcli import Detector
from sdcli.modelfile.codec import ModelUpdate
from sdcli.tables.write.sink import open_sink


def n_past():
    return json.loads(run("info", "m.sdm", "--json").out)["past_batches"]


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_fit_takes_a_history_as_it_is(preset, rng):
    days = [orders(rng, day).astype({"amount": object}) for day in range(12)]
    days = [day.drop(columns="weight").assign(old=1) for day in days[:4]] + days[4:]
    days[5].loc[7, "amount"], days[6] = ".", days[6][:0]
    Path("past").mkdir()
    Path("past/007b.csv").write_text("<!DOCTYPE html><p>Bad gateway")
    Path("past/008b.csv").write_text('amount,weight\n1,"2\n')
    said = fit(days, "--preset", preset).err
    assert all(word in said for word in ("005.csv", "006.csv", "007b.csv", "008b.csv", "'weight'"))
    assert check(orders(rng, 12)) == CLEAN
    assert check(orders(rng, 12).drop(columns="weight"))[0] == ["schema.lost"]
    assert check(orders(rng, 12)[:0])[0] == ["volume.low"]


def test_files_are_put_in_the_order_of_their_dates(rng):
    fit(orders(rng, day) for day in (3, 7, 1, 8, 0, 5, 2, 6, 4))
    assert check(orders(rng, 9)) == CLEAN
    assert check(orders(rng, 8))[0] == ["freshness.dates"]


def test_one_file_is_enough_to_start_from(rng):
    assert "volume check is limited" in fit([orders(rng, 0)]).err
    assert [check(orders(rng, day), "--update") for day in range(1, 6)] == [CLEAN] * 5
    assert check(orders(rng, 6, 40))[0] == ["volume.low"]


CHANGES = {
    "unit": lambda table, rng: table.assign(amount=100 * table.amount),
    "volume": lambda table, rng: table.sample(30, random_state=0),
    "blanks": lambda table, rng: table.assign(weight=None),
    "category": lambda table, rng: table.replace("web", "www"),
    "renamed": lambda table, rng: table.rename(columns={"amount": "amount_eur"}),
    "lost": lambda table, rng: table.drop(columns="weight"),
    "words": lambda table, rng: table.assign(weight=rng.choice(["light", "heavy"], len(table))),
    "filler": lambda table, rng: table.assign(weight=table.weight.mask(rng.random(len(table)) < 0.2, -1)),
    "sign": lambda table, rng: table.assign(amount=-table.amount),
    "swapped": lambda table, rng: table.assign(amount=table.weight, weight=table.amount),
    "stuck": lambda table, rng: table.assign(weight=9.5),
    "level": lambda table, rng: table.assign(weight=table.weight + 7),
}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("feed"), np.random.default_rng(1)
    for day in range(14):
        orders(rng, day).to_csv(folder / f"{day:02}.csv", index=False)
    run("fit", folder, "--preset", "auto", "-o", folder / "m.sdm")
    return folder


@pytest.fixture
def model(fitted):
    shutil.copy(fitted / "m.sdm", "m.sdm")


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_a_broken_feed_keeps_failing_and_one_accept_is_enough(change, model, rng):
    def changed(day):
        return CHANGES[change](orders(rng, day), rng)

    assert all(check(changed(day), "--update")[0] for day in (14, 15, 16))
    advice = run("check", "today.csv", "--model", "m.sdm", "--update", code=1).out.splitlines()[-1]
    assert n_past() == 14
    run(*shlex.split(advice.partition("run: sdcli ")[2]))
    assert check(orders(rng, 17))[0] == []  # after a mere false alarm
    assert [check(changed(day), "--update")[0] for day in range(17, 21)] == [[]] * 4
    assert n_past() == 19
    assert run("score", "today.csv", "--model", "m.sdm").table().anomaly.mean() < 0.1


@pytest.mark.slow
def test_a_retry_is_learned_once_and_later_it_is_stale(model, rng, monkeypatch):
    batch = orders(rng, 14).assign(note="x")
    assert [check(batch, "--update") for _ in range(2)] == [([], ["schema.new"])] * 2
    assert n_past() == 15
    assert check(batch, "--update", name="other.csv")[0] == ["freshness.repeated"]
    later = time.time() + 3700
    monkeypatch.setattr(time, "time", lambda: later)
    assert check(batch) == CLEAN
    assert check(batch, "--update")[0] == ["freshness.repeated"]
    assert check(batch.assign(time=batch.time + pd.Timedelta(days=1)))[0] == ["freshness.repeated"]


@pytest.mark.slow
def test_soon_is_half_the_usual_time_between_updates(model, rng, monkeypatch):
    def at(minutes, batch):
        monkeypatch.setattr(time, "time", lambda: 1.7e9 + 60 * minutes)
        return check(batch, "--update")[0]

    batches = [orders(rng, day) for day in range(14, 19)]
    assert [at(10 * k, batch) for k, batch in enumerate(batches)] == [[]] * 5
    assert [at(minutes, batches[-1]) for minutes in (44, 46)] == [[], ["freshness.repeated"]]


def test_a_batch_from_when_the_clock_ran_ahead_is_no_retry(model, rng, monkeypatch):
    def at(seconds):
        monkeypatch.setattr(time, "time", lambda: 1.7e9 + seconds)
        return check(batch, "--update")[0]

    batch = orders(rng, 14)
    assert [at(30 * 86400), at(30 * 86400 - 5), at(7 * 86400)] == [[], [], ["freshness.repeated"]]


def test_the_same_bytes_with_another_dictionary_or_type_are_no_retry(model, rng):
    def verdict(table):
        pq.write_table(table, "today.parquet")
        return run("check", "today.parquet", "--model", "m.sdm", "--update", code=(0, 1)).out[:4]

    batch = orders(rng, 14).astype({"channel": "category"})
    sound = pa.Table.from_pandas(batch)
    sound = sound.set_column(3, "amount", sound["amount"].cast(pa.decimal128(9, 2)))
    renamed = pa.array(batch.channel.cat.rename_categories(lambda name: f"{name}?"))
    cents = sound["amount"].combine_chunks().view(pa.decimal128(9, 0))
    assert [verdict(sound), verdict(sound)] == ["PASS", "PASS"]
    assert verdict(sound.set_column(2, "channel", renamed)) == "FAIL"
    assert verdict(sound.set_column(3, "amount", cents)) == "FAIL"


@pytest.mark.slow
def test_a_run_of_more_batches_than_the_model_lists_can_be_retried(rng, monkeypatch):
    fit(orders(rng, day, 30)[["time", "weight"]] for day in range(6))
    names = [f"{day}.csv" for day in range(6, 66)]
    for day, name in enumerate(names, 6):
        orders(rng, day, 30)[["time", "weight"]].to_csv(name, index=False)
    first, second = (run("check", *names, "--model", "m.sdm", "--update").out for _ in range(2))
    assert first == second
    later = time.time() + 86400
    monkeypatch.setattr(time, "time", lambda: later)
    check(orders(rng, 66, 30)[["time", "weight"]], "--update")
    assert len(json.loads(run("info", "m.sdm", "--json").out)["last_batches"]) == 56


def test_a_past_file_passes_under_its_own_name(fitted):
    run("check", fitted / "03.csv", "--model", fitted / "m.sdm", "--fail-on", "warn")


def test_a_run_never_saves_over_another_and_a_full_disk_harms_nothing(model, rng, monkeypatch):
    slow = ModelUpdate("m.sdm")
    assert check(orders(rng, 14), "--update") == CLEAN
    saved = Path("m.sdm").read_bytes()
    orders(rng, 15).to_csv("next.csv", index=False)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    for target, stand_in, words in [
        ("sdcli.modelfile.codec.ModelUpdate", lambda path: slow, "another run"),
        ("os.fsync", full, "No space"),
    ]:
        with monkeypatch.context() as patched:
            patched.setattr(target, stand_in)
            refusal("check", "next.csv", "--model", "m.sdm", "--update").says(words)
        assert Path("m.sdm").read_bytes() == saved
    refusal("check", "next.csv", "--reference", "today.csv", "--update").says("--model")


@pytest.mark.parametrize(
    ("release", "name", "batch"),
    [("0.1.0", "local", "same"), ("0.2.0", "auto", "sound"), ("0.2.0", "context", "sound")],
)
def test_a_released_model_can_be_updated(release, name, batch):
    folder = ROOT / "tests/contract" / release
    shutil.copy(folder / f"models/{name}.sdm", "m.sdm")
    table = pd.read_csv(folder / f"data/{batch}.csv")
    assert check(table, "--update")[0] == []
    assert json.loads(run("info", "m.sdm", "--json").out)["format_version"] == 3
    assert check(table, name="again.csv")[0] == ["freshness.repeated"]
    assert run("score", "today.csv", "--model", "m.sdm").table().anomaly.mean() < 0.1


@pytest.mark.slow
def test_score_follows_the_updates_and_remembers_rare_categories(rng):
    def levels(level, n=200):
        return pd.DataFrame({"x": rng.normal(level, 1, n), "kind": rng.choice(["a", "b"], n)})

    reference = levels(0, 2400)
    reference.loc[:2, "kind"] = "rare"
    detector, far = Detector(preset="auto", max_reference=600).fit(reference), levels(9)
    assert detector.score(far).anomaly.mean() > 0.9
    for k in range(30):
        assert detector.check(levels(0.3 * k), update=True).status != "fail"
    assert detector.score(far).anomaly.mean() < 0.05
    assert "unseen" not in str(detector.score(far[:1].assign(kind="rare"), explain=True).reason[0])


@pytest.mark.slow
def test_the_model_is_no_larger_after_1000_updates_than_twice_what_it_was_after_50(rng):
    detector, sizes = Detector().fit(orders(rng, 0, 12)), {}
    for day in range(1, 1001):
        if (
            detector.check(batch := orders(rng, day, 12), update=True, skip=["rows", "drift"]).status
            == "fail"
        ):
            detector.accept(batch)
        if day in (50, 1000):
            detector.save("m.sdm")
            sizes[day] = Path("m.sdm").stat().st_size
    assert sizes[1000] <= 2 * sizes[50]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "day", "sound", "broken"),
    [
        (lambda day: 100 * 1.04**day, 35, 395, 190),
        (lambda day: 500, 20, 497, 470),
        (lambda day: 0 if day % 7 == 6 else 80, 27, 0, 80),
        (lambda day: 0 if day % 7 == 6 else 80, 28, 80, 0),
        (lambda day: 240 if (FIRST_DAY + pd.Timedelta(days=day)).is_month_end else 60, 89, 240, 60),
    ],
    ids=["growth", "steady", "empty Sunday", "Monday after it", "month-end"],
)
def test_the_usual_size_follows_the_feed(size, day, sound, broken, rng):
    fit(orders(rng, k, round(size(k))) for k in range(day))
    assert check(orders(rng, day, sound))[0] == []
    assert check(orders(rng, day, broken))[0] == ["volume.high" if broken > sound else "volume.low"]


@pytest.mark.slow
def test_a_group_that_is_far_short_fails(rng):
    fit((orders(rng, day, 600) for day in range(8)), "--by", "channel")
    batch = orders(rng, 8, 600)
    assert check(batch) == CLEAN
    assert check(
        batch.assign(channel=batch.channel.mask((batch.channel == "app") & (batch.index > 60), "web"))
    )[0] == ["volume.group"]


@pytest.mark.slow
def test_a_column_that_keeps_gaining_names_is_no_fault(rng):
    def with_songs(day):
        return orders(rng, day).assign(
            song=[f"song {'x' * (k % 7)} {k}" for k in 6 * day + rng.integers(0, 40, 150)]
        )

    fit(map(with_songs, range(14)), "--preset", "auto")
    assert [check(with_songs(day), "--update") for day in range(14, 20)] == [CLEAN] * 6


def readings(rng, day):
    times = FIRST_DAY + pd.Timedelta(days=day) + pd.to_timedelta(5 * np.arange(288), "min")
    return pd.DataFrame({"time": times, "load": rng.normal(500, 20, 288).round(1)})


def test_times_that_skip_or_spread(rng):
    fit(readings(rng, day) for day in range(8))
    batch = readings(rng, 8)
    assert check(batch.drop(range(100, 170))) == (["freshness.hole"], [])
    assert check(batch.drop(range(24, 36))) == ([], ["freshness.hole"])  # the start of summer time
    assert check(batch.assign(time=batch.time + pd.to_timedelta(batch.index, "D")))[0] == ["freshness.span"]


def regions(day, n=40):
    """Running totals, in an order that changes."""
    rng = np.random.default_rng(5)
    size, growth = rng.lognormal(7, 1, n), rng.uniform(0.005, 0.03, (30, n))
    columns = {
        "region": [f"{chr(65 + k % 20)}shire" for k in range(n)],
        "part": ["north"] * (n // 2) + ["south"] * (n // 2),
        "manager": [f"desk {chr(97 + k % 9)}" for k in range(n)],
        "cases": (size * (1 + growth[: day + 1].sum(axis=0))).round(),
    }
    return pd.DataFrame(columns).sample(frac=1, random_state=day)


@pytest.mark.slow
@pytest.mark.parametrize("key", [[], ["--key", "region,part"]])
def test_a_snapshot_is_compared_key_by_key(key):
    fit(map(regions, range(14)), *key)
    assert json.loads(run("info", "m.sdm", "--json").out)["key"] == ["region", "part"]
    batch = regions(14)
    faults = {
        "keys.lost": batch.replace({"region": {"Ashire": "A", "Bshire": "B", "Cshire": "C"}}),
        "keys.fell": batch.assign(cases=(0.9 * batch.cases).round()),
        "keys.jump": batch.assign(cases=(1.4 * batch.cases).round()),
        "keys.leap": batch.assign(cases=batch.cases.mask(batch.index == 3, 1000 * batch.cases)),
        "keys.changed": batch.assign(manager=batch.manager.mask(batch.index < 6, "desk i")),
    }
    assert check(batch) == CLEAN
    assert {rule: check(table)[0] for rule, table in faults.items()} == {rule: [rule] for rule in faults}
    refusal("fit", "past", "--key", "county", "-o", "other.sdm").says("county", "--key")


def test_totals_that_fall_together_are_one_finding_with_each_cell():
    fit(regions(day).assign(tests=lambda table: 3 * table.cases + 7) for day in range(14))
    batch, before = regions(14).sort_index().assign(tests=lambda table: 3 * table.cases + 7), regions(2)
    batch["cases"] = before.cases - 1
    batch.loc[:29, "tests"] = 3 * before.cases + 7
    assert check(batch, "--cells", "cells.csv", "--skip", "relations")[0] == ["keys.fell"]
    assert pd.read_csv("cells.csv").column.value_counts().to_dict() == {"cases": 40, "tests": 30}


@pytest.mark.slow
def test_a_feed_that_varies_widely_warns_before_it_fails(rng):
    fit(orders(rng, day, n) for day, n in enumerate([300, 330, 400, 480, 560, 650, 800, 700, 600, 450]))
    assert check(orders(rng, 10, 130)) == ([], ["volume.low"])
    assert check(orders(rng, 10, 60)) == (["volume.low"], [])


@pytest.mark.slow
def test_an_open_column_fails_only_where_its_regular_values_are_replaced(rng):
    def with_countries(day, new, n_new):
        countries = [new] * n_new + rng.choice(["France", "Spain", "Italy"], 150 - n_new).tolist()
        return orders(rng, day).assign(country=countries)

    fit((with_countries(day, f"{chr(65 + day)}land", day % 3) for day in range(14)), "--preset", "auto")
    assert check(with_countries(14, "Peru", 2)) == CLEAN
    assert check(with_countries(14, "Peru", 45)) == ([], ["categories.unseen"])
    assert check(with_countries(14, "Frnace", 45))[0] == ["categories.unseen"]
    assert check(with_countries(14, "", 0).replace("Spain", "ES"))[0] == ["categories.unseen"]


@pytest.mark.slow
def test_score_is_fitted_again_by_the_seventh_quiet_batch_and_at_once_for_a_new_category(rng):
    def scores():
        return Detector.load("m.sdm").score(probe).outlyingness.tolist()

    probe = orders(rng, 0).assign(channel="kiosk")
    fit((orders(rng, day, 3000) for day in range(6)), "--preset", "auto")
    first, changed = scores(), []
    for day in range(6, 13):
        assert check(orders(rng, day, 3000), "--update", name=f"{day}.csv") == CLEAN
        changed.append(scores() != first)
    assert changed == [False] * 6 + [True]
    before, today = scores(), orders(rng, 13, 3000)
    today.loc[:29, "channel"] = "kiosk"
    assert not check(today, "--update")[0]
    assert np.median(scores()) < np.median(before)


@pytest.mark.slow
def test_a_filler_that_past_batches_had_now_and_then_is_not_called_new(rng):
    days = [orders(rng, day, 2000) for day in range(11)]
    for k, day in enumerate(days):
        day.loc[: 599 if k == 10 else 0, "weight"] = 0
    fit(days[:10], "--preset", "auto")
    days[10].to_csv("today.csv", index=False)
    said = run("check", "today.csv", "--model", "m.sdm", code=1).out
    assert "weight is 0 in 30%" in said
    assert "usually in none" not in said


def heavy_row_is_flagged(rng):
    probe = orders(rng, 99)
    probe.loc[5, "weight"] = 900
    return Detector.load("m.sdm").score(probe).anomaly[5]


@pytest.mark.slow
def test_a_column_that_comes_and_goes_stays_scored(rng):
    def flaky(day):
        return orders(rng, day).drop(columns="weight" if day % 4 == 2 else [])

    fit(map(flaky, range(8)), "--preset", "auto")
    assert [check(flaky(day), "--update") for day in range(8, 11)] == [CLEAN] * 3
    assert heavy_row_is_flagged(rng)
    for output in (
        ["--format", "jsonl", "--explain", "--top", "3"],
        ["-o", "out.xlsx"],
        ["--report", "r.html"],
    ):
        without = run("score", "today.csv", "--model", "m.sdm", *output)
        assert "taken as blank: 'weight'" in without.err
        assert '"weight": ' not in without.out.partition('"shares"')[0]
    orders(rng, 11).drop(columns="amount").to_csv("other.csv", index=False)
    refusal("score", "other.csv", "--model", "m.sdm").says("no column 'amount'")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "n_days", "options"),
    [
        ("lost", 29, []),
        ("blanks", 29, []),
        ("words", 8, []),
        ("lost", 1, ["--missing", "skip"]),
        ("words", 1, ["--missing", "skip"]),
    ],
)
def test_score_says_when_it_gives_a_column_up_and_takes_it_back(change, n_days, options, rng):
    def accept_all(tables):
        names = [f"{table.time[0].date()}.csv" for table in tables]
        for name, table in zip(names, tables, strict=True):
            table.to_csv(name, index=False)
        return run("accept", *names, "--model", "m.sdm").err

    fit((orders(rng, day) for day in range(6)), *options)
    said = accept_all([CHANGES[change](orders(rng, 6 + day), rng) for day in range(n_days)])
    assert "no longer uses 'weight'" in said
    assert Detector.load("m.sdm").features == ["amount"]
    assert "no longer" not in accept_all([orders(rng, day) for day in (40, 41)])
    assert heavy_row_is_flagged(rng)


def test_an_update_keeps_the_words_that_are_gaps_and_the_places_of_columns(rng):
    def table(day):
        words = np.where(rng.random(150) < 0.3, "OFF", rng.normal(9, 1, 150).round(1).astype(str))
        return orders(rng, day).drop(columns=["time", "channel"]).assign(weight=words)

    detector = Detector(preset="auto").fit(pd.concat(map(table, range(5))))
    detector.accept(table(5))
    assert detector.score(table(6)).anomaly.mean() < 0.05
    assert detector.score(np.array([[1, 30.0, 9.0], [2, 30.0, 90.0]])).anomaly.tolist() == [False, True]


@pytest.mark.slow
def test_the_printed_accept_command_reads_the_batch_as_check_did(rng):
    fit((orders(rng, day) for day in range(8)), "--time", "time")
    large = orders(rng, 8, 900).assign(time=lambda table: table.time.dt.strftime("%Y|%j|%H%M%S"))
    large = large.astype({"weight": object})
    large.loc[3, "weight"] = "-OFF"
    text = "a title\n" + large.to_csv(sep="\t", index=False)
    Path("-to day.txt").write_text(text, encoding="utf-16")
    options = ["--model", "m.sdm", "--na", "-OFF", "--na", "x", "--delimiter", "\t", "--skip-rows", "1"]
    options += ["--header", "--encoding", "utf-16", "--time-format", "%Y|%j|%H%M%S"]
    saved, stdin = Path("m.sdm").read_bytes(), text.encode("utf-16")
    for path in ("-to day.txt", "-", "/dev/stdin"):
        Path("m.sdm").write_bytes(saved)
        advice = run_process("check", *options, "--", path, stdin=stdin, code=1).out.splitlines()[-1]
        assert ("pipe it in again" in advice) == (path != "-to day.txt")
        said = run_process(*shlex.split(advice.partition("run: sdcli ")[2]), stdin=stdin).err
        assert "Its findings (volume.high" in said
        assert "schema" not in said


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["check today.csv --model m.sdm --update", "score today.csv --model m.sdm -o out.csv"]
)
def test_the_next_run_removes_what_a_killed_one_left_but_not_a_living_ones(command, model, rng):
    orders(rng, 14).to_csv("today.csv", index=False)
    killer = "import os; os.fsync = lambda _: os.kill(os.getpid(), 9); import sdcli.__main__ as m; m.main()"
    assert subprocess.run([sys.executable, "-c", killer, *command.split()]).returncode == -9
    assert len(list(Path().glob(".*"))) == 1
    run(*command.split())
    assert list(Path().glob(".*")) == []
    with open_sink("out.csv") as sink:
        run("score", "today.csv", "--model", "m.sdm", "-o", "out.csv")
        sink.write(b"the slower run")
    assert Path("out.csv").read_text() == "the slower run"


@pytest.mark.parametrize("is_series", [False, True])
def test_score_takes_a_renamed_column_under_both_names(is_series, rng):
    if is_series:
        batch = fit_series(rng)
    else:
        fit([orders(rng, day) for day in range(6)], "--time", "time")
        batch = orders(rng, 6)
    renamed = batch.rename(columns={"time": "time_utc", "load": "load_kw", "weight": "weight_kg"})
    accept(renamed)
    detector = Detector.load("m.sdm")
    assert detector.score(batch).score.tolist() == detector.score(renamed).score.tolist()


@pytest.mark.slow
def test_a_retry_under_other_options_is_judged_by_them_and_learned_once(model, rng):
    batch = orders(rng, 14).assign(note="x")
    assert check(batch, "--update") == ([], ["schema.new"])
    assert check(batch, "--update", "--rows", "1000") == (["volume.low"], ["schema.new"])
    assert check(batch, "--update", "--na", "web") == (["blanks.more"], ["schema.new"])
    assert check(batch, "--update", "--fail", "schema.new") == (["schema.new"], [])
    assert check(batch, "--update", "--skip", "schema.new") == CLEAN
    assert check(batch, "--update") == ([], ["schema.new"])
    assert n_past() == 15


def test_an_accepted_batch_passes_when_its_job_is_run_again(model, rng):
    batch = orders(rng, 14)
    assert check(batch, "--update", "--rows", "1000")[0] == ["volume.low"]
    accept(batch)
    assert check(batch, "--update", "--rows", "1000") == CLEAN
