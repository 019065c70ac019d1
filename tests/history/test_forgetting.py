"""What a history forgets, so that it follows its feed and stays small."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checking import accept, check, fit, fit_series, history, in_part, level_of, orders
from helpers import run

from sdcli import Detector
from sdcli.history.learn import logged
from sdcli.history.log import ACCEPTED, FITTED, LogEntry, retry_window
from sdcli.history.metrics import forms
from sdcli.history.metrics.categories import Vocabulary
from sdcli.history.metrics.dates import with_times
from sdcli.history.metrics.forms import UsualMasks
from sdcli.history.store import History
from sdcli.modelfile.codec import read_model


def test_a_list_of_over_5000_values_is_given_up_for_good():
    few, many = Vocabulary.of(np.arange(10.0)), Vocabulary.of(np.arange(5001.0))
    assert few.merged(few).is_complete
    given_up = few.merged(many)
    assert not given_up.hashes.size
    assert not given_up.merged(few).is_complete
    assert not few.merged(given_up).is_complete


def test_a_value_is_forgotten_the_sooner_the_rarer_it_was():
    known = Vocabulary.of(np.array([1.0, 2.0, 2.0]))
    for _ in range(57):
        known = known.aged()
    assert known.hashes.tolist() == [2]


def test_a_form_is_forgotten_after_eight_weeks_without_it():
    usual = UsualMasks().after(Counter(old=10), 10)
    for _ in range(56):
        usual = usual.after(Counter(new=10), 10)
    assert usual.ages == {"new": 0, "old": 56}
    assert usual.after(Counter(new=10), 10).ages == {"new": 0}


@pytest.mark.slow
def test_a_spelling_of_dates_is_forgotten_after_long_without_it(rng, monkeypatch):
    def spelt(day):
        return orders(rng, day).assign(time=lambda table: table.time.dt.strftime("%Y/%m/%d %H:%M"))

    monkeypatch.setattr("sdcli.history.metrics.conventions.MOST_BATCHES", 3)
    fit([spelt(0), *(orders(rng, day) for day in range(1, 4))])
    assert level_of("format.date", spelt(4)) is None
    accept(orders(rng, 4))
    assert level_of("format.date", spelt(5)) == "warn"


def entry(time, verdict="warn"):
    return LogEntry("a.csv", time, 10, verdict, findings=({"rule": "schema.new"},))


def test_the_log_keeps_findings_for_an_hour_and_batches_for_eight_weeks():
    kept = History()
    for day in range(1, 61):
        kept = logged(kept, entry(86_400 * day))
    assert [len(each.findings) for each in kept.log] == [0] * 55 + [1]


def test_a_feed_of_every_minute_keeps_no_more_batches_than_a_daily_one():
    kept = History()
    for minute in range(1, 100):
        kept = logged(kept, entry(60 * minute))
    assert [len(each.findings) for each in kept.log] == [1] * 56


@pytest.mark.parametrize(
    ("gap", "n_updates", "verdict", "window"),
    [
        (600, 4, "pass", 300),
        (600, 3, "pass", 3600),
        (86_400, 4, "pass", 3600),
        (1, 9, ACCEPTED, 3600),
        (1, 9, FITTED, 3600),
    ],
)
def test_a_retry_comes_within_an_hour_and_half_the_time_between_updates(gap, n_updates, verdict, window):
    assert retry_window([entry(gap * k, verdict) for k in range(n_updates)]) == window


@pytest.mark.slow
def test_an_accepted_batch_keeps_eight_times_the_rows_of_another(rng):
    fit([orders(rng, day, 400) for day in range(5)], "--max-reference", "260")
    accept(orders(rng, 5, 400))
    assert np.bincount(history().sample.ages).tolist() == [160] + [20] * 5


def test_the_texts_of_ids_are_not_kept_but_those_of_categories_and_keys_are(rng):
    def stock():
        columns = {
            "shelf": [f"S{k}" for k in rng.permutation(1200)],
            "token": [f"t{k}" for k in rng.integers(10**9, size=1200)],
        }
        return pd.DataFrame(columns).assign(
            zone=rng.choice(["north", "south"], 1200), kg=rng.normal(9, 1, 1200)
        )

    fit([stock() for _ in range(5)], "--key", "shelf")
    assert {text[0] for text in history().sample.texts.values()} == {"S", "n", "s"}


@pytest.mark.parametrize(
    ("change", "is_refitted"),
    [
        (lambda table: table, False),
        (lambda table: table.assign(weight=table.weight + 0.35), True),
        (lambda table: table.assign(note="x"), True),
    ],
)
def test_a_large_model_is_fitted_again_at_once_if_a_column_has_moved_or_a_rule_has_fired(
    change, is_refitted, rng
):
    fit(orders(rng, day, 1000) for day in range(5))
    assert check(change(orders(rng, 5, 1000)), "--update", "--skip", "drift")[0] == []
    assert (history().n_unfitted == 0) == is_refitted


@pytest.mark.slow
@pytest.mark.parametrize(("n_rows", "options"), [(300, ()), (1000, ("--by", "channel"))])
def test_a_small_model_or_one_with_groups_is_fitted_again_with_every_batch(n_rows, options, rng):
    fit((orders(rng, day, n_rows) for day in range(5)), *options)
    assert check(orders(rng, 5, n_rows), "--update") == ([], [])
    assert history().n_unfitted == 0


@pytest.mark.slow
def test_an_accepted_batch_is_fitted_at_once_and_an_empty_one_never(rng):
    fit(orders(rng, day, 1000) for day in range(5))
    check(orders(rng, 5, 1000), "--update")
    accept(orders(rng, 6, 0))
    assert history().n_unfitted == 1
    accept(orders(rng, 7, 1000))
    assert history().n_unfitted == 0


@pytest.mark.slow
def test_groups_stay_as_they_were_fitted_where_the_kept_rows_are_too_few_or_their_column_is_lost(rng):
    def batch(day, n_shops):
        return orders(rng, day, 600).assign(shop=[f"shop {k % n_shops}" for k in range(600)])

    for n_shops, lost in [(500, []), (3, ["shop"])]:
        fit([batch(day, n_shops) for day in range(5)], "--by", "shop")
        accept(batch(5, n_shops).drop(columns=lost))
        assert read_model("m.sdm").model.n_rows == 3000


def test_the_log_of_a_long_fit_keeps_eight_weeks_too():
    known = History()
    for k in range(70):
        known = logged(known, LogEntry(f"{k}.csv", 0, 1, FITTED))
    assert len(known.log) == 56


def test_a_way_of_writing_is_remembered_once(rng):
    fit([orders(rng, day, 30) for day in range(6)])
    assert [each[0] for each in history().memory["conventions"]["time"].header["seen"]] == ["dates", "zones"]


def test_a_column_whose_values_were_given_up_has_no_new_ones(rng, monkeypatch):
    monkeypatch.setattr("sdcli.history.metrics.categories._MOST_VALUES", 200)
    fit([orders(rng, day) for day in range(6)])
    assert np.isnan(history().past("unseen", history().place("order_id")).values[-1])


def test_an_empty_batch_takes_no_place_among_those_that_could_come_again(rng):
    fit([orders(rng, day, 30) for day in range(5)])
    accept(orders(rng, 5)[:0])
    assert len(history().memory["overlap"][""].header["names"]) == 5


def test_a_model_for_a_series_is_never_fitted_on_the_kept_rows(rng):
    accept(fit_series(rng))
    assert read_model("m.sdm").model.n_rows == 1000


@pytest.mark.slow
def test_a_lost_column_stays_in_the_score_only_where_gaps_are_filled(rng):
    for missing, is_scored in [("impute", True), ("skip", False)]:
        fit([orders(rng, day) for day in range(6)], "--missing", missing)
        accept(orders(rng, 6).drop(columns="weight"))
        assert ("weight" in read_model("m.sdm").model.features.names) == is_scored


def test_a_model_stays_as_it_was_where_no_scored_column_is_left(rng):
    fit([orders(rng, day)[["time", "weight"]] for day in range(6)])
    accept(orders(rng, 6)[["time"]].assign(weight="heavy"))
    assert read_model("m.sdm").model.features.names == ["weight"]


@pytest.mark.slow
def test_a_model_that_is_fitted_again_keeps_its_categories_and_its_way_of_reading_times(rng):
    def batch(day):
        return orders(rng, day).assign(time=lambda table: table.time.dt.strftime("%m|%d|%Y %H"))

    fit(map(batch, range(6)), "--preset", "auto", "--time", "time", "--time-format", "%m|%d|%Y %H")
    accept(batch(6))
    (channel,) = (each for each in read_model("m.sdm").model.features if each.name == "channel")
    assert sorted(channel.categories) == ["app", "phone", "web"]
    assert check(batch(7)) == ([], [])


def test_a_word_among_numbers_is_still_no_gap_after_an_update(rng):
    fit([orders(rng, day) for day in range(6)], "--preset", "auto")
    accept(orders(rng, 6))
    assert not any(each.words_are_gaps for each in read_model("m.sdm").model.features)


@pytest.mark.slow
def test_hourly_batches_keep_rows_of_more_batches_where_patterns_follow_their_time(rng):
    def batch(hour):
        start = pd.Timestamp("2025-03-03") + pd.Timedelta(hours=hour)
        times = pd.date_range(start, periods=200, freq="15s")
        return pd.DataFrame({"time": times, "load": rng.normal(50, 5, 200).round(2)})

    for options, n_batches in [((), 28), (("--time", "time"), 32)]:
        fit(map(batch, range(32)), *options)
        assert len(set(history().sample.ages)) == n_batches


@pytest.mark.slow
def test_an_update_forgets_no_small_group_until_it_has_gone(rng):
    def batch(day, n_small):
        shops = [f"large {k % 3}" for k in range(1960)] + [f"small {k}" for k in range(n_small)]
        return orders(rng, day, len(shops)).assign(shop=shops)

    def n_groups():
        return len(read_model("m.sdm").model.context.groups)

    fit([batch(day, 40) for day in range(12)], "--by", "shop")
    accept(batch(12, 40))
    assert n_groups() == 43
    detector = Detector.load("m.sdm")
    for day in range(13, 41):
        detector.accept(batch(day, 0)[:200])
    detector.save("m.sdm")
    assert n_groups() == 3


@pytest.mark.parametrize(
    ("options", "features", "n_rows"),
    [((), ["kg"], 900), (("--categorical", "pay"), ["kg", "pay"], 750)],
    ids=["left out", "asked for"],
)
def test_an_update_drops_no_column_of_records_from_the_score(options, features, n_rows, rng):
    Path("past").mkdir()
    for day in range(6):
        pay = [{"method": method} for method in rng.choice(["card", "cash"], 150)]
        table = pd.DataFrame({"kg": rng.normal(9, 1, 150), "pay": pay})
        table.to_json(f"past/{day}.jsonl" if day < 5 else "today.jsonl", orient="records", lines=True)
    run("fit", "past", "--preset", "auto", *options, "-o", "m.sdm")
    assert Detector.load("m.sdm").features == features
    assert "no longer" not in run("accept", "today.jsonl", "--model", "m.sdm").err
    model = read_model("m.sdm").model
    assert (model.features.names, model.n_rows) == (features, n_rows)


def test_only_the_latest_of_very_many_times_are_kept(monkeypatch):
    monkeypatch.setattr("sdcli.history.metrics.dates._MOST_TIMES", 3)
    assert with_times(np.array([4.0, 5, 6]), np.array([1, np.nan, 7])).tolist() == [5, 6, 7]


@pytest.mark.slow
@pytest.mark.parametrize(("n_with_words", "is_gap"), [(25, True), (0, True), (0, False)])
def test_a_word_is_a_gap_if_many_batches_had_some_or_an_accepted_one_did(n_with_words, is_gap, rng):
    def batch(day, share):
        table = orders(rng, day, 40).astype({"weight": object})
        return table.assign(weight=in_part(table.weight, share, "OFF"))

    fit([batch(day, 0.1 * (day < n_with_words)) for day in range(25)], "--preset", "auto")
    accept(batch(25, 0.5 * (is_gap and not n_with_words)))
    assert read_model("m.sdm").model.features[-1].words_are_gaps == is_gap


@pytest.mark.slow
def test_a_column_that_shares_the_start_of_its_name_with_another_is_no_record(rng):
    def batch(day):
        return orders(rng, day).assign(**{"weight.net": rng.normal(8, 1, 150)})

    fit(map(batch, range(5)))
    accept(batch(5))
    assert read_model("m.sdm").model.n_rows == 900


@pytest.mark.slow
def test_a_column_that_is_scored_again_need_not_wait_for_the_seventh_batch(rng):
    fit((orders(rng, day, 1000) for day in range(5)), "--missing", "skip")
    accept(orders(rng, 5, 1000).drop(columns="weight"))
    assert check(orders(rng, 6, 1000), "--update") == ([], [])
    assert "weight" in read_model("m.sdm").model.features.names


@pytest.mark.slow
def test_groups_stay_as_they_were_fitted_where_their_column_has_been_gone_for_long(rng):
    fit([orders(rng, day, 60) for day in range(5)], "--by", "channel")
    detector = Detector.load("m.sdm")
    for day in range(5, 34):
        detector.accept(orders(rng, day, 30).drop(columns="channel"))
    detector.save("m.sdm")
    assert "channel" not in history().names
    assert read_model("m.sdm").model.n_rows == 300


def test_a_column_whose_forms_were_all_forgotten_holds_no_codes():
    usual = forms.UsualMasks().after(Counter({"aa-9": 10}), 10, number=3)
    assert forms._code({"fine": usual}) is not None
    assert forms._code({"fine": usual.without([3])}) is None
