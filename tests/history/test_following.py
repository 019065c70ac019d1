"""How a history follows its feed: keys that are given up, names that change, and files out of order."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from checking import (
    CLEAN,
    FIRST_DAY,
    accept,
    check,
    findings_in,
    fit,
    fit_series,
    history,
    in_part,
    info,
    level_of,
    message_of,
    orders,
    snapshots,
)
from helpers import refusal, run, run_process

from sdcli import Detector
from sdcli.history.log import Digest
from sdcli.history.metrics.keys import LOST, Keys
from sdcli.modelfile.codec import read_model


def stock(rng, first=0, n=60):
    columns = {"shelf": [f"S{first + k}" for k in range(n)], "item": [f"I{k}" for k in range(n)]}
    return pd.DataFrame(columns).assign(kg=rng.normal(90, 9, n).round(1))


def test_a_key_that_is_no_longer_unique_is_given_up(rng):
    fit([stock(rng) for _ in range(6)])
    assert info()["key"] == ["shelf"]
    accept(stock(rng).assign(shelf=[f"S{k // 2}" for k in range(60)]))
    assert info()["key"] == ["item"]


def test_a_key_is_given_up_once_two_batches_have_lost_it(rng):
    fit([stock(rng) for _ in range(6)])
    accept(stock(rng, 100))
    assert info()["key"] == ["shelf"]
    accept(stock(rng, 200))
    assert info()["key"] == ["item"]


def test_a_renamed_column_may_get_its_old_name_back(rng):
    fit([orders(rng, day) for day in range(6)])
    accept(orders(rng, 6).rename(columns={"weight": "kg"}))
    assert check(orders(rng, 7), "--update") == CLEAN
    assert level_of("schema.lost", orders(rng, 8).drop(columns="weight")) == "fail"
    assert "'weight'" in findings_in("today.csv")[0]["message"]
    assert check(orders(rng, 8).assign(kg=1.5)) == ([], ["schema.new"])


def test_one_column_is_renamed_to_one_other(rng):
    fit([orders(rng, day).assign(weight_net=rng.normal(9, 1, 150).round(1)) for day in range(6)])
    batch = orders(rng, 6).rename(columns={"weight": "weight_kg"})
    assert sorted(check(batch)[0]) == ["schema.lost", "schema.renamed"]
    assert check(batch.assign(weight_net=batch.weight_kg[::-1].to_numpy(), weights=batch.weight_kg))[1] == [
        "schema.new"
    ]


def test_a_column_of_new_ids_is_renamed_by_its_kind_and_one_of_categories_by_its_values(rng):
    fit([orders(rng, day) for day in range(6)])
    batch = orders(rng, 6)
    assert check(batch.rename(columns={"order_id": "order_no"}))[0] == ["schema.renamed"]
    assert check(batch.rename(columns={"channel": "via"}))[0] == ["schema.renamed"]
    colours = batch.assign(channel=rng.choice(["red", "blue"], 150)).rename(columns={"channel": "panel"})
    assert check(colours)[0] == ["schema.lost"]


def test_files_whose_dates_overlap_stay_in_the_order_of_their_names(rng):
    def events(first):
        days = FIRST_DAY + pd.to_timedelta(first + np.arange(60), "D")
        return pd.DataFrame({"due": days, "kg": rng.normal(9, 1, 60)})

    fit([events(first) for first in (9, 6, 3, 0)])
    assert [each["batch"][-7:] for each in info()["last_batches"]] == [f"00{k}.csv" for k in range(4)]


@pytest.mark.slow
def test_a_batch_of_midnights_spells_its_times_alike(rng):
    def batch(day, form):
        return orders(rng, day).assign(time=lambda table: table.time.dt.strftime(form))

    for past, now in [("%Y-%m-%d", "%Y-%m-%d %H:%M"), ("%Y-%m-%d %H:%M", "%Y-%m-%d")]:
        fit([batch(day, past) for day in range(6)])
        assert level_of("format.date", batch(6, now)) is None


def test_a_stray_date_does_not_make_the_next_batch_stale(rng):
    days = [orders(rng, day) for day in range(8)]
    days[-1].loc[0, "time"] = pd.Timestamp("2052-03-10")
    fit(days)
    assert check(orders(rng, 8)) == CLEAN
    assert level_of("freshness.dates", orders(rng, 7)) == "fail"


def test_stored_dates_are_dates(rng):
    Path("past").mkdir()
    for day in range(7):
        table = pa.table(
            {"day": [(FIRST_DAY + pd.Timedelta(days=min(day, 5))).date()] * 50, "kg": rng.normal(9, 1, 50)}
        )
        pq.write_table(table, f"past/{day}.parquet" if day < 6 else "today.parquet")
    run("fit", "past", "-o", "m.sdm")
    assert [each["rule"] for each in findings_in("today.parquet")] == ["freshness.dates"]


def test_a_text_with_a_few_dates_is_text(rng):
    def batch(day):
        return orders(rng, day).assign(due=np.where(np.arange(150) % 4, "on delivery", "2025-06-01"))

    fit(map(batch, range(6)))
    assert level_of("categories.unseen", batch(6).replace("on delivery", "in advance")) == "fail"


def test_a_batch_that_failed_is_learned_when_it_is_accepted_although_it_came_before(rng):
    days = [orders(rng, day) for day in range(6)]
    fit(days)
    assert check(days[-1], "--update", name="past/005.csv")[0]
    run("accept", "past/005.csv", "--model", "m.sdm")
    assert info()["past_batches"] == 7


def test_the_retry_of_a_failure_is_logged_once(rng):
    fit([orders(rng, day) for day in range(6)])
    batch = orders(rng, 6).assign(weight=np.nan)
    for _ in range(2):
        check(batch, "--update")
    assert [each["verdict"] for each in info()["last_batches"]].count("fail") == 1


def test_a_key_that_was_named_is_kept_whatever_becomes_of_it(rng):
    fit([stock(rng) for _ in range(6)], "--key", "shelf")
    accept(stock(rng).assign(shelf=[f"S{k // 2}" for k in range(60)]))
    assert info()["key"] == ["shelf"]


def test_a_few_rows_neither_show_a_key_nor_end_one(rng):
    fit([stock(rng, n=9) for _ in range(6)])
    assert info()["key"] == []
    fit([stock(rng) for _ in range(6)])
    accept(stock(rng, n=8).assign(shelf="S1"))
    assert info()["key"] == ["shelf"]


def test_a_feed_that_no_longer_has_a_key_gives_it_up(rng):
    fit([stock(rng) for _ in range(6)])
    accept(stock(rng).assign(shelf="S1", item="I1"))
    assert info()["key"] == []
    assert Keys.name not in history().memory


def test_a_new_key_starts_without_the_past_of_the_old_one(rng):
    fit([stock(rng) for _ in range(8)])
    halved = [f"S{k // 2}" for k in range(60)]
    accept(stock(rng).assign(shelf=halved))
    assert np.isnan(history().past(LOST.name).values).all()
    others = [f"I{k}" for k in range(30, 90)]
    assert level_of("keys.lost", stock(rng).assign(shelf=halved, item=others)) is None


def test_a_key_that_was_found_is_followed_from_that_batch_on(rng):
    fit([stock(rng) for _ in range(7)])
    assert level_of("keys.lost", stock(rng, 30)) == "fail"


@pytest.mark.slow
def test_in_batches_too_large_to_compare_each_unique_column_gets_its_turn(rng, monkeypatch):
    monkeypatch.setattr("sdcli.history.scan._SAMPLE_ROWS", 256)
    monkeypatch.setattr("sdcli.history.learn._KEPT_ROWS", 60)
    fit([stock(rng, 4000 * day, 4000) for day in range(7)])
    assert info()["key"] == ["item"]
    pairs = stock(rng, n=4000).assign(
        shelf=[f"S{k // 64}" for k in range(4000)], item=[f"I{k % 64}" for k in range(4000)]
    )
    fit([pairs] * 7)
    assert info()["key"] == []


def test_a_long_list_is_followed_by_a_share_of_its_keys(rng, monkeypatch):
    monkeypatch.setattr("sdcli.history.metrics.keys._MOST_KEYS", 40)
    fit([stock(rng, n=200) for _ in range(8)], "--key", "shelf")
    assert level_of("keys.lost", stock(rng, n=400)) is None
    assert level_of("keys.lost", stock(rng, 100, 200)) == "fail"
    gone = re.findall(r"S\d+", message_of("keys.lost", stock(rng, 200, 200)))[:2]
    said = message_of("keys.lost", stock(rng, n=600).query("shelf not in @gone"))
    assert re.findall(r"S\d+", said) == gone


def test_a_key_of_two_columns_is_not_followed_by_one(rng):
    fit([stock(rng) for _ in range(8)], "--key", "shelf,item")
    assert check(stock(rng).drop(columns="item"), "--update", "--warn", "schema")[0] == []
    assert level_of("keys.lost", stock(rng)) is None


def test_an_empty_batch_leaves_the_keys_as_they_were(rng):
    fit([stock(rng) for _ in range(8)])
    accept(stock(rng)[:0])
    assert level_of("keys.lost", stock(rng, 30)) == "fail"


def test_a_number_is_followed_where_its_key_has_one_both_times(rng):
    def areas():
        return stock(rng).assign(area=pd.Series(np.arange(60) + 0.5).mask(rng.random(60) < 0.1))

    fit([areas() for _ in range(8)])
    batch = areas()
    assert message_of("keys.changed", batch.assign(area=batch.area + 1)).startswith(
        "area has changed for 100%"
    )


def test_a_lost_column_is_renamed_to_the_likest_new_one(rng):
    fit([orders(rng, day) for day in range(6)])
    batch = orders(rng, 6)
    batch = batch.rename(columns={"weight": "weight_kg"}).assign(weights=batch.weight[::-1].to_numpy())
    assert "'weight' to 'weight_kg'" in message_of("schema.renamed", batch)


def test_a_column_of_numbers_is_renamed_by_its_values(rng):
    fit([orders(rng, day) for day in range(6)])
    batch = orders(rng, 6).rename(columns={"weight": "mass"})
    assert check(batch)[0] == ["schema.renamed"]
    assert check(batch.assign(mass=100 * batch.mass))[0] == ["schema.lost"]


@pytest.mark.slow
def test_a_column_that_has_been_gone_for_four_weeks_is_forgotten(rng):
    fit([orders(rng, day, 30).assign(note="x") for day in range(5)])
    detector = Detector.load("m.sdm")
    detector.accept(orders(rng, 5, 30))
    assert detector.check(orders(rng, 6, 30).assign(note="x")).findings == ()
    for day in range(6, 34):
        detector.accept(orders(rng, day, 30))
    assert [each.rule for each in detector.check(orders(rng, 34, 30).assign(note="x")).findings] == [
        "schema.new"
    ]


@pytest.mark.slow
def test_a_column_of_numbers_that_has_turned_into_text_stays_text(rng):
    def batch(day):
        return orders(rng, day).assign(weight=rng.choice(["light", "heavy"], 150))

    fit([orders(rng, day) for day in range(6)])
    for day in range(6, 14):
        accept(batch(day))
    assert level_of("categories.unseen", batch(14).replace("light", "small")) == "fail"


def test_a_newest_file_that_shares_columns_with_the_others_decides_the_schema(rng):
    days = [orders(rng, day) for day in range(6)]
    fit([*days[:5], days[5].drop(columns="weight")])
    assert level_of("schema.lost", orders(rng, 6).drop(columns="weight")) is None
    assert "weight" not in history().scored


def test_an_empty_newest_file_does_not_decide_the_schema(rng):
    days = [orders(rng, day) for day in range(6)]
    said = fit([*days[:5], days[5][:0].drop(columns="weight")]).err
    assert "other file" not in said
    assert "weight" in history().scored
    assert level_of("schema.lost", orders(rng, 6).drop(columns="weight")) == "fail"


def test_a_column_that_only_older_files_had_does_not_cost_them_their_place(rng):
    days = [orders(rng, day) for day in range(6)]
    assert "Left out of the history" not in fit([days[0].assign(old=1), *days[1:]]).err
    assert info()["past_batches"] == 6


def test_the_parts_of_one_folder_are_one_batch(rng):
    fit([orders(rng, 0, 60) for _ in range(6)], names=[f"part-{k}.csv" for k in range(6)])
    assert [each["rows"] for each in info()["last_batches"]] == [360]


def test_columns_that_were_left_out_are_not_checked(rng):
    fit([orders(rng, day) for day in range(6)], "--columns", "amount")
    assert check(orders(rng, 6).assign(weight=None)) == CLEAN
    assert level_of("blanks.more", orders(rng, 6).assign(amount=None)) == "fail"


def test_a_key_is_followed_although_it_is_left_out_of_the_score(rng):
    fit([stock(rng) for _ in range(8)], "--columns", "kg", "--key", "shelf")
    assert level_of("keys.lost", stock(rng, 30)) == "fail"


def test_a_batch_that_failed_is_judged_anew(rng):
    fit([orders(rng, day) for day in range(6)])
    batch = orders(rng, 6).assign(weight=np.nan)
    assert check(batch, "--update")[0] == check(batch, "--update")[0] == ["blanks.more"]
    assert check(batch, "--update", "--warn", "blanks") == ([], ["blanks.more"])
    assert [each["verdict"] for each in info()["last_batches"]][-2:] == ["fail", "warn"]


@pytest.mark.slow
def test_a_check_without_update_leaves_no_trace_and_a_past_batch_is_still_judged(rng):
    days = [orders(rng, day) for day in range(8)]
    days[3]["weight"] = np.nan
    fit(days)
    assert [each["rule"] for each in findings_in("past/003.csv")] == ["blanks.more"]
    detector = Detector.load("m.sdm")
    detector.check(orders(rng, 8))
    detector.save("m.sdm")
    assert len(info()["last_batches"]) == info()["past_batches"] == 8


@pytest.mark.slow
def test_accepting_a_past_incident_makes_it_normal_and_no_other(rng):
    days = [orders(rng, day) for day in range(8)]
    days[3].loc[:50, "weight"] = days[5].loc[:50, "amount"] = np.nan
    fit(days)
    run("accept", "past/003.csv", "--model", "m.sdm")
    batch = orders(rng, 8)
    assert level_of("blanks.more", batch.assign(weight=in_part(batch.weight, 0.3, None))) is None
    assert level_of("blanks.more", batch.assign(amount=in_part(batch.amount, 0.3, None))) == "fail"


@pytest.mark.slow
def test_stored_dates_have_no_spelling_but_those_of_json_do(rng):
    def batch(day, form):
        return orders(rng, day).assign(time=lambda table: table.time.dt.strftime(form))

    fit([batch(day, "%d/%m/%Y %H:%M") for day in range(12, 18)])
    orders(rng, 18).to_parquet("today.parquet")
    assert findings_in("today.parquet") == []
    batch(18, "%Y-%m-%dT%H:%M").to_json("18.json", orient="records")
    assert findings_in("18.json", "--update") == []
    batch(19, "%d/%m/%Y %H:%M").to_json("19.json", orient="records")
    assert [each["rule"] for each in findings_in("19.json")] == ["format.date"]


def test_a_stray_early_date_is_no_hole_and_a_late_row_of_this_week_counts(rng):
    def hours(day):
        times = pd.date_range(FIRST_DAY + pd.Timedelta(days=day), periods=48, freq="30min")
        return pd.DataFrame({"time": times, "load": rng.normal(50, 5, 48).round(2)})

    fit(map(hours, range(6)))
    assert (
        level_of(
            "freshness.hole",
            hours(6).assign(time=lambda t: in_part(t.time, 0.02, pd.Timestamp("2015-03-09"))),
        )
        is None
    )
    late = hours(5)
    late.loc[47, "time"] += pd.Timedelta(days=4)
    assert level_of("freshness.dates", late) is None


@pytest.mark.slow
def test_texts_with_many_values_have_no_distance(rng):
    def towns(first):
        return [f"{'x' * (k % 9 + 3)} town {k}" for k in rng.integers(first, first + 60, 2000)]

    fit(orders(rng, day, 2000).assign(town=towns(0)) for day in range(5))
    assert (
        level_of(
            "drift.column",
            orders(rng, 5, 2000).assign(town=np.random.default_rng(1).choice(towns(0)[:30], 2000)),
        )
        is None
    )


@pytest.mark.slow
def test_files_are_put_in_the_order_of_their_dates_if_all_have_some(rng):
    def order():
        return [int(Path(each["batch"]).stem) for each in info()["last_batches"]]

    days = [orders(rng, day) for day in (2, 0, 1)]
    fit(days)
    assert order() == [1, 2, 0]
    fit([*days, days[0].drop(columns="time")])
    assert order() == [0, 1, 2, 3]


@pytest.mark.slow
def test_a_newest_file_that_differs_wholly_is_broken_only_after_two_alike(rng):
    other = pd.DataFrame(rng.normal(size=(150, 2)), columns=["x", "y"])
    days = [orders(rng, day) for day in range(4)]
    fit([*days, other])
    assert "weight" in history().scored
    assert level_of("schema.lost", orders(rng, 5)) is None
    fit([*days[:3], days[3].assign(fee=1), other])
    assert "weight" not in history().scored
    assert level_of("schema.lost", other) is None


@pytest.mark.slow
def test_a_file_without_rows_or_with_a_column_without_a_name_decides_nothing(rng):
    days = [orders(rng, day) for day in range(4)]
    assert "other file" not in fit([*days[:3], days[3].assign(**{"": None})]).err
    fit([*days[:3], days[3][:0].assign(fee=1)])
    assert "fee" not in history().scored


@pytest.mark.slow
def test_a_constant_text_is_no_part_of_a_key(rng):
    def bins():
        columns = {"site": "A", "bin": np.arange(60) % 30 + 0.0, "aisle": ["x"] * 30 + ["y"] * 30}
        others = {f"note {k}": "same" for k in range(24)}
        return pd.DataFrame(others | columns).assign(kg=rng.normal(9, 1, 60))

    fit([bins() for _ in range(6)])
    assert info()["key"] == ["aisle", "bin"]


def test_a_key_is_not_followed_from_a_sample_of_its_batch(rng, monkeypatch):
    monkeypatch.setattr("sdcli.history.scan._SAMPLE_ROWS", 256)
    fit([stock(rng, n=600) for _ in range(2)])
    assert info()["key"] == ["shelf"]
    assert Keys.name not in history().memory


@pytest.mark.slow
def test_in_batches_that_can_be_compared_no_key_is_guessed(rng, monkeypatch):
    monkeypatch.setattr("sdcli.history.scan._SAMPLE_ROWS", 256)
    fit([orders(rng, day, 600) for day in range(6)])
    assert info()["key"] == []


def test_an_array_has_the_columns_of_the_table_by_their_places(rng):
    table = pd.DataFrame(rng.normal([9, 50], 1, (600, 2)), columns=["kg", "cm"])
    detector = Detector().fit(table[:400])
    assert detector.check(table[400:].to_numpy()).findings == ()
    (finding,) = detector.check(table[400:].to_numpy() * [1, 100]).findings
    assert (finding.rule, finding.columns) == ("values.unit", ("cm",))


@pytest.mark.slow
def test_a_renamed_column_of_ids_is_known_by_its_kind_and_not_by_its_values(rng):
    def batch(day, name):
        return orders(rng, day).assign(**{name: [f"T{day}-{k}" for k in range(150)]})

    fit([batch(day, "ticket") for day in range(6)])
    assert check(batch(6, "token"))[0] == ["schema.renamed"]


def test_a_column_of_codes_that_turns_into_numbers_stays_text(rng):
    fit([orders(rng, day) for day in range(6)])
    accept(orders(rng, 6).replace({"web": "1", "app": "2", "phone": "3"}))
    assert history().columns[history().place("channel")].kind == "text"


@pytest.mark.slow
def test_a_column_that_changes_its_kind_forgets_its_own_past_and_no_other(rng):
    fit([orders(rng, day) for day in range(6)])
    for day in range(6, 13):
        accept(orders(rng, day).assign(time="soon"))
    kinds = {column.name: column.kind for column in history().columns}
    assert (kinds["time"], kinds["amount"]) == ("empty", "number")
    assert "time" not in history().memory.get("dates", {})


@pytest.mark.slow
def test_a_broken_newest_but_one_file_leaves_its_column_its_past(rng):
    days = [orders(rng, day) for day in range(8)]
    days[6]["time"] = "unknown"
    fit(days)
    assert len(history().seen(history().place("time"))) == 7 * 150
    assert level_of("freshness.dates", orders(rng, 7)) == "fail"


def test_unix_times_are_dates_and_a_0_among_them_is_a_default(rng):
    def batch(day):
        return orders(rng, day).assign(time=lambda table: (table.time - pd.Timestamp(0)).dt.total_seconds())

    fit(batch(day).astype({"time": int}) for day in range(6))
    today = batch(6).astype({"time": int})
    assert check(today.assign(time=in_part(today.time, 0.2, 0)))[0] == ["values.default_date"]


def test_numbers_that_make_up_a_date_are_followed_as_its_parts(rng):
    def batch(day):
        born = pd.Timestamp("1990-01-01") + pd.to_timedelta(rng.integers(9000, size=150), "D")
        return orders(rng, day).assign(year=born.year, month=born.month, day=born.day)

    fit(map(batch, range(6)), "--preset", "auto")
    assert {column.label for column in history().columns[-3:]} == {"part of a date"}


def test_a_file_with_too_few_rows_for_folds_is_one_batch(rng):
    fit([orders(rng, 0, 40)])
    assert [each.is_fold for each in history().batches] == [False]


def test_a_file_is_cut_into_folds_by_its_time_and_each_keeps_no_mark(rng):
    table = pd.concat([orders(rng, day, 25) for day in range(12)]).sample(frac=1, random_state=1)
    fit([table], "--time", "time")
    known = history()
    days = known.sample.values[:, known.place("time")] // 86400
    assert len(set(zip(known.sample.ages, days, strict=True))) == 12
    assert len(known.marks) == 1
    assert info()["past_batches"] == 12
    assert "12, cut from the rows" in run("info", "m.sdm").out


@pytest.mark.slow
def test_a_pipe_among_the_files_leaves_a_model_without_past_batches(rng):
    orders(rng, 0).to_csv("a.csv", index=False)
    piped = orders(rng, 1).to_csv(index=False).encode()
    said = run_process("fit", "a.csv", "-", "-o", "m.sdm", stdin=piped).err
    assert "the model has no past batches" in said


@pytest.mark.slow
def test_a_lacking_column_may_be_lacking_for_score_only_where_gaps_are_filled(rng):
    days = [orders(rng, day) for day in range(6)]
    days[2] = days[2].drop(columns="weight")
    orders(rng, 6).drop(columns="weight").to_csv("today.csv", index=False)
    for missing, code in [("impute", 0), ("skip", 2)]:
        fit(days, "--missing", missing)
        run("score", "today.csv", "--model", "m.sdm", code=code)


def test_a_folder_counts_towards_a_retry_only_if_it_is_numbered_and_the_file_is_not():
    digest = Digest(pa.schema([]))
    for first, second, is_same in [
        ("day=6/a.csv", "day=7/a.csv", False),
        ("day=6/6.csv", "day=7/6.csv", True),
        ("in/a.csv", "done/a.csv", True),
    ]:
        assert (digest.mark(first, ()) == digest.mark(second, ())) == is_same


def test_a_column_that_only_one_file_lacks_is_named_alone(rng):
    days = [orders(rng, day) for day in range(4)]
    said = " ".join(fit([days[0].drop(columns="weight"), *days[1:]]).err.split())
    assert "Some are not in 1 other file: 'weight'." in said


def test_a_column_without_a_header_is_no_renamed_one(rng):
    table = pd.DataFrame(rng.normal([9, 50, 20], 1, (600, 3)), columns=["kg", "cm", "eur"])
    fit([table[:400]])
    table[400:].to_csv("today.csv", index=False, header=False)
    assert "schema.renamed" not in [each["rule"] for each in findings_in("today.csv")]


def test_a_batch_that_lacks_one_column_of_its_groups_teaches_no_group(rng):
    def batch(day):
        return orders(rng, day).assign(shop=rng.choice(["mall", "kiosk"], 150))

    fit(map(batch, range(6)), "--by", "shop,channel")
    accept(batch(6).drop(columns="channel"))
    assert len(history().memory["groups"][""].header["names"]) == 2 * 3


def test_the_same_file_in_a_folder_of_another_day_is_no_retry(rng):
    fit([orders(rng, day) for day in range(6)])
    batch = orders(rng, 6)
    for first, second, is_retry in [
        ("day=6/a.csv", "day=7/a.csv", False),
        ("day=6/6.csv", "day=7/6.csv", True),
        ("in/b.csv", "done/b.csv", True),
    ]:
        for name in (first, second):
            Path(name).parent.mkdir(exist_ok=True)
        accept(batch, first)
        assert (check(batch, "--update", name=second) == CLEAN) == is_retry, second


@pytest.mark.slow
def test_an_accepted_outage_costs_a_column_neither_its_past_nor_its_score(rng):
    fit([orders(rng, day) for day in range(6)], "--preset", "auto")
    for day in range(6, 12):
        accept(orders(rng, day).assign(weight="n.d."))
    assert run("score", "today.csv", "--model", "m.sdm").table().anomaly.mean() < 0.1
    sound = orders(rng, 12)
    assert check(sound) == CLEAN
    assert check(sound.assign(weight=1000 * sound.weight))[0] == ["values.unit"]
    assert "weight" in Detector.load("m.sdm").features


@pytest.mark.slow
def test_dates_that_had_turned_into_text_are_dates_when_they_return(rng):
    fit([orders(rng, day) for day in range(6)])
    for day in range(6, 14):
        accept(orders(rng, day).assign(time="unknown"))
    assert history().columns[history().place("time")].kind == "text"
    for day in range(14, 21):
        accept(orders(rng, day))
    assert check(orders(rng, 19))[0] == ["freshness.dates"]


@pytest.mark.slow
def test_one_past_file_of_words_makes_no_word_a_gap(rng):
    days = [orders(rng, day, 40) for day in range(25)]
    days[3]["weight"] = "n.d."
    fit(days, "--preset", "auto")
    accept(orders(rng, 25, 40))
    probe = orders(rng, 26, 40).astype({"weight": object})
    probe.loc[5, "weight"] = "n.d."
    assert Detector.load("m.sdm").score(probe).anomaly[5]


@pytest.mark.slow
def test_info_and_fit_name_the_key_and_count_the_files(rng):
    assert "in 60 files" in fit(snapshots(rng, 60)).err
    assert re.search(r"row key +place", run("info", "m.sdm").out)
    run("fit", "past/000.csv", "-o", "m.sdm")
    assert "row key" not in run("info", "m.sdm").out
    orders(rng, 0).to_csv("one.csv", index=False)
    assert "in 1 file" in run("fit", "one.csv", "-o", "m.sdm").err


def test_no_key_is_guessed_after_a_few_rows(rng):
    fit([orders(rng, 0, 5)])
    accept(orders(rng, 1))
    assert history().key == ()


@pytest.mark.slow
def test_a_renamed_column_of_numbers_is_none_of_dates(rng):
    def batch(day):
        return orders(rng, day).assign(paid=rng.normal(1.7e9, 1e6, 150).round())

    fit(map(batch, range(6)))
    assert "schema.lost" in check(batch(6).rename(columns={"paid": "created_at"}))[0]


def test_an_empty_batch_that_has_an_old_name_brings_it_not_back(rng):
    fit([orders(rng, day) for day in range(6)])
    accept(orders(rng, 6).rename(columns={"weight": "weight_kg"}))
    accept(orders(rng, 7)[:0])
    assert history().names[-1] == "weight_kg"


def test_a_name_that_comes_back_is_no_former_one(rng):
    fit([orders(rng, day) for day in range(6)])
    accept(orders(rng, 6).rename(columns={"weight": "weight_kg"}))
    accept(orders(rng, 7))
    assert history().columns[-1].former_names == ("weight_kg",)


def test_a_series_is_refused_without_a_column_that_a_past_batch_lacked(rng):
    batch = fit_series(rng)
    accept(batch.drop(columns="load"))
    refusal("score", "today.csv", "--model", "m.sdm").says("no column 'load'")
    assert read_model("m.sdm").model.optional == ()


def test_batches_of_dates_alone_are_no_copies_of_each_other(rng):
    fit([orders(rng, day) for day in range(6)])
    for day in (6, 7):
        accept(orders(rng, day)[["time"]])
    assert np.isnan(history().past("overlap").values[-1])


def test_a_history_of_headers_alone_is_refused(rng):
    Path("past").mkdir()
    for day in range(2):
        orders(rng, day)[:0].to_csv(f"past/{day}.csv", index=False)
    refusal("fit", "past", "-o", "m.sdm").says("past has a header but no rows")
    refusal("fit", "past/0.csv", "past/1.csv", "-o", "m.sdm").says("past/0.csv and 1 more has a header")


def test_a_wrong_option_costs_no_past_file_its_place(rng):
    fit([orders(rng, day) for day in range(3)])
    said = refusal("fit", "past", "--columns", "price", "-o", "m.sdm")
    said.says("no column 'price'")
    assert "Left out" not in said.err


def test_a_stored_index_is_no_column_that_other_files_lack(rng):
    Path("past").mkdir()
    for day in range(6):
        orders(rng, day).sample(frac=1, random_state=0).to_parquet(f"past/{day}.parquet", index=day == 5)
    assert "Some are not in" not in run("fit", "past", "-o", "m.sdm").err


def test_an_empty_file_with_other_columns_is_a_past_batch_all_the_same(rng):
    said = fit([pd.DataFrame(columns=["error", "code"]), *(orders(rng, day) for day in range(5))]).err
    assert "Left out of the history" not in said
    assert info()["past_batches"] == 6


def test_a_former_name_that_a_new_column_has_taken_is_that_columns(rng):
    fit([orders(rng, day) for day in range(6)])
    accept(orders(rng, 6).rename(columns={"weight": "weight_kg"}))
    accept(orders(rng, 7).rename(columns={"weight": "weight_kg"}).assign(weight="light"))
    assert level_of("schema.lost", orders(rng, 8).assign(weight="light")) == "fail"
