"""One table that grows, as a feed."""

import gc
import json
import time
from pathlib import Path

import databases
import numpy as np
import pandas as pd
import pytest
from checking import FIRST_DAY, dated, fit_days, info, orders_of, snapshots
from helpers import refusal, run, run_process

import sdcli
from sdcli.history import cutting
from sdcli.tables.databases.table import DatabaseTable
from sdcli.tables.table import Chunk

N_FITTED = 14


def day(k):
    return str((FIRST_DAY + pd.Timedelta(days=k)).date())


def days(numbers, make=orders_of):
    return pd.concat(map(make, numbers), ignore_index=True)


def in_cents(k):
    return orders_of(k).assign(amount=lambda table: 100 * table.amount)


def write(*tables):
    pd.concat(tables).to_csv("t.csv", index=False)


def fit(now=None, every="day", source="t.csv", *options):
    now = now or day(N_FITTED)
    return run("fit", source, "--time", "time", "--every", every, "--now", now, "-o", "m.sdm", *options)


def night(now, *options, source="t.csv", update=True):
    """now : a time, or the number of the day that has just begun"""
    now = day(now) if isinstance(now, int) else now
    arguments = ["--model", "m.sdm", "--json", "--now", now, *(["--update"] * update), *options]
    done = run("check", source, *arguments, code=(0, 1))
    results = list(map(json.loads, done.out.splitlines()))
    assert done.code == any(each["status"] == "fail" for each in results)
    return results


def verdicts(*arguments, **options):
    """Return each result's day and status."""
    return [
        ((pd.Timestamp(each["period"]) - FIRST_DAY).days, each["status"])
        for each in night(*arguments, **options)
    ]


def accept(now, *options):
    return run("accept", "t.csv", "--model", "m.sdm", "--now", day(now), *options)


def events(rng, start, end, per_hour=30, zone=None):
    """Rows that come by chance, at an even rate."""
    start, end = pd.Timestamp(start, tz=zone), pd.Timestamp(end, tz=zone)
    seconds = (end - start).total_seconds()
    n = rng.poisson(per_hour * seconds / 3600)
    times = start + pd.to_timedelta(np.sort(rng.integers(0, seconds, n)), "s")
    return pd.DataFrame({"time": times, "load": rng.normal(50, 5, n).round(2)})


def test_each_period_is_judged_once_it_has_ended():
    write(days(range(18)))
    assert "2,100 rows in 14 days" in fit().err
    before = Path("m.sdm").read_bytes()
    done = run(
        "check", "t.csv", "--model", "m.sdm", "--update", "--now", f"{day(14)}T23:59", "--report", "r.html"
    )
    assert done.out == "Nothing is due in t.csv: the next day, 17 March 2025, has not ended yet.\n"
    assert "Nothing was due." in Path("r.html").read_text()
    refusal("check", "t.csv", "--model", "m.sdm", "--now", day(14), "--expect", "z > 0").says("not have 'z'")
    assert verdicts(16, update=False) == [(14, "pass"), (15, "pass")]
    assert Path("m.sdm").read_bytes() == before

    assert [(each["batch"], each["rows"]) for each in night(15)] == [("t.csv 2025-03-17", 150)]
    assert verdicts(15) == verdicts(3) == []
    assert verdicts(18) == [(15, "pass"), (16, "pass"), (17, "pass")]
    assert (info()["every"], info()["format_version"]) == ("day", 4)


def test_files_by_day_a_shuffled_file_and_a_database_agree(database, monkeypatch):
    def make(k):
        table = orders_of(k)
        return {15: in_cents(k), 16: table.assign(weight=table.weight + 1.5), 17: table[:40]}.get(k, table)

    def said(results):
        return [
            (each["period"], [(it["rule"], it["message"]) for it in each["findings"]]) for each in results
        ]

    fit_days(make, range(14), "--time", "time", "--preset", "auto")
    for k in range(14, 19):
        make(k).to_csv(dated(k), index=False)
    done = run("check", *map(dated, range(14, 19)), "--model", "m.sdm", "--update", "--json", code=1)
    expected = said(map(json.loads, done.out.splitlines()))
    assert [len(findings) for _, findings in expected] == [0, 1, 1, 1, 0]

    shuffled = days(range(20), make).sample(frac=1, random_state=0)
    write(shuffled)
    database.add("orders", shuffled)
    for source in ("t.csv", database.path):
        fit(None, "day", source, "--preset", "auto")
        assert said(night(19, source=source)) == expected


def test_a_failed_period_is_judged_each_night_until_it_is_mended():
    write(days(range(14)), in_cents(14), days(range(15, 30)))
    fit()
    assert verdicts(15) == [(14, "fail")]
    assert verdicts(16) == [(14, "fail"), (15, "pass")]
    assert verdicts(28)[:2] == [(14, "fail"), (16, "pass")]
    assert info()["not_learned"] == [{"start": f"{day(14)}T00:00:00", "end": f"{day(15)}T00:00:00"}]
    assert [each["verdict"] for each in info()["last_batches"]].count("fail") == 1

    write(days(range(30)))
    assert verdicts(29) == [(14, "pass"), (28, "pass")]
    assert verdicts(30) == [(29, "pass")]
    assert info()["not_learned"] == []


def test_a_failure_outlasts_the_batches_that_it_was_judged_against():
    write(days(range(14)), in_cents(14), days(range(15, 75)))
    fit()
    night(74)
    assert verdicts(74) == [(14, "fail")]
    write(days(range(75)))
    assert verdicts(74) == [(14, "pass")]
    assert verdicts(74) == []


def test_a_failure_that_only_the_day_before_shows_does_not_fade(rng):
    tables = list(snapshots(rng, 20))
    tables[12] = tables[12].assign(cases=(tables[12].cases * 0.9).round().astype(int))
    write(*tables)
    run("fit", "t.csv", "--time", "day", "--every", "day", "--now", day(12), "-o", "m.sdm")
    for now in range(13, 21):
        failed = [each for each in night(now) if each["status"] == "fail"]
        assert [(each["period"][:10], each["findings"][0]["rule"]) for each in failed] == [
            (day(12), "keys.fell")
        ]


def test_one_accept_of_a_lasting_change_also_closes_the_days_after_it():
    write(days(range(14)), *map(in_cents, (14, 15, 16)))
    fit()
    assert [each["status"] for each in night(17)] == ["fail"] * 3
    accept(17, "--period", day(14))
    assert "fail" not in [each["status"] for each in night(17)]


def test_a_mended_day_passes_after_the_empty_one_before_it_was_accepted():
    write(days(range(14)), in_cents(15), orders_of(16))
    fit()
    night(17)
    write(days(range(14)), days([15, 16]))
    accept(17, "--period", day(14))
    assert verdicts(17) == [(15, "pass")]


def test_the_printed_command_accepts_and_forget_undoes_it():
    write(days(range(14)), days(range(14, 18), in_cents))
    fit()
    advice = run("check", "t.csv", "--model", "m.sdm", "--update", "--now", day(15), code=1).out
    command = advice.partition("run: sdcli ")[2].split()
    assert command[-2:] == ["--period", day(14)]
    run(*command)
    assert verdicts(16) == [(15, "pass")]
    run("forget", "--period", day(14), "--model", "m.sdm")
    assert verdicts(17) == [(14, "fail"), (16, "fail")]
    assert accept(17).err.count("Accepted") == 2
    assert verdicts(18) == [(17, "pass")]

    refusal("accept", "t.csv", "--model", "m.sdm").says("no period that has failed")
    for period, words in {f"{day(3)}T08:00": f"--period {day(3)}?", "2999-01-01": "not ended"}.items():
        refusal("accept", "t.csv", "--model", "m.sdm", "--period", period).says(words)


def test_accepting_a_later_period_skips_no_earlier_one():
    write(days(range(15)), in_cents(15))
    fit()
    accept(16, "--period", day(15))
    assert verdicts(16) == [(14, "pass")]


def test_periods_without_rows_are_one_failure():
    write(days(range(15)))
    fit()
    _, silence = night(18)
    (finding,) = silence["findings"]
    assert (silence["period"][:10], silence["rows"], finding["rule"]) == (day(15), 0, "volume.low")
    assert finding["message"] == (
        "The table has no rows for the 3 days from 18 March 2025 to 20 March 2025; one day usually has 150."
    )
    assert verdicts("2045-01-01") == [(15, "fail")]

    write(days([*range(15), 16, 19]))
    assert verdicts(20) == [(15, "fail"), (16, "pass"), (17, "fail"), (19, "pass")]
    accept(20, "--period", day(17))
    assert verdicts(20) == [(15, "fail")]


def test_an_accept_covers_only_the_empty_periods_that_have_failed():
    write(days(range(14)))
    fit()
    assert verdicts(16) == [(14, "fail")]
    accept(30, "--period", day(14))
    assert verdicts(17) == [(16, "fail")]


def test_recent_periods_that_were_deleted_fail(database):
    database.add("orders", days(range(15)))
    fit(None, "day", database.path)
    database.execute(f"DELETE FROM orders WHERE time < '{day(14)}'")
    assert verdicts(15, source=database.path) == [(9, "fail"), (14, "pass")]


def test_empty_weekends_are_usual_and_an_empty_monday_is_not():
    write(days(k for k in range(35) if k % 7 < 5 and k != 28))
    fit(day(19))
    assert verdicts(28) == [(k, "pass") for k in range(19, 28)]
    assert verdicts(30) == [(28, "fail"), (29, "pass")]


def test_closed_hours_do_not_push_the_open_ones_out_of_the_history(rng):
    table = events(rng, "2025-03-03", "2025-03-25", 40)
    table = table[(table.time.dt.day_of_week < 5) & table.time.dt.hour.between(9, 16)]
    hour = table.time.dt.strftime("%d %H")
    write(table.assign(load=table.load.mask(hour == "24 09", 100 * table.load))[hour != "24 12"])
    fit("2025-03-21", "hour")
    assert {each["status"] for each in night("2025-03-24")} == {"pass"}
    failed = [each for each in night("2025-03-25") if each["status"] == "fail"]
    assert [(each["period"][11:13], each["findings"][0]["rule"]) for each in failed] == [
        ("09", "values.unit"),
        ("12", "volume.low"),
    ]
    assert info()["past_batches"] == 15 * 8 + 6


def test_a_sparse_table_fails_once_its_silence_is_far_longer_than_any_before(rng):
    table = events(rng, "2025-03-03", "2025-03-14", per_hour=1)
    write(table)
    fit("2025-03-12", "hour")
    assert "fail" not in [each["status"] for each in night("2025-03-14")]
    assert night("2025-03-17", update=False)[-1]["status"] == "fail"
    (last,) = night("2025-03-17")
    longest = table.time.dt.floor("h").diff().max() // pd.Timedelta(hours=1) - 1
    assert last["status"] == "fail"
    assert f"no learned pause was over {longest} hours" in last["findings"][0]["message"]


def test_recent_periods_get_a_result_only_if_they_have_changed():
    table = days(range(16))
    is_late = table.index.isin([1500, 1501, 2000, 2001])  # of the days 10 and 13
    write(table[~is_late])
    fit()
    assert verdicts(16) == [(14, "pass"), (15, "pass")]
    write(table[~is_late].sample(frac=1, random_state=0))
    assert verdicts(16) == []
    write(table)
    assert [(each["period"][:10], each["rows"]) for each in night(16)] == [(day(13), 150)]
    assert verdicts(16) == []

    is_of_14 = table.index // 150 == 14
    write(table.assign(amount=table.amount.mask(is_of_14)))
    assert verdicts(16) == verdicts(16) == [(14, "fail")]
    write(table[~is_of_14])
    assert verdicts(16) == [(14, "fail")]
    write(table)
    assert verdicts(16) == [(14, "pass")]
    assert verdicts(16) == []


def test_neither_a_new_column_nor_dropping_old_periods_changes_the_recent_ones():
    write(days(range(14)))
    fit()
    write(days(range(15)).assign(note="x"))
    assert verdicts(15) == [(14, "warn")]
    write(days(range(10, 16)).assign(note="x"))
    assert verdicts(16) == [(15, "pass")]


def test_rows_without_a_time_are_a_warning(database):
    timeless = orders_of(99).assign(time=lambda table: table.time.mask(table.index >= 0))
    database.add("orders", pd.concat([days(range(16)), timeless[:2]]))
    assert "'time' is blank, or no date from 1971 to 2199, in 2 rows" in fit(None, "day", database.path).err
    database.add("orders", timeless[2:5])
    (finding,) = night(15, source=database.path)[0]["findings"]
    assert (finding["rule"], finding["count"]) == ("freshness.undated", 3)
    assert verdicts(16, source=database.path) == [(15, "pass")]

    database.add("orders", orders_of(99, 2).assign(time=pd.to_datetime(["1970-01-01", "2222-02-22"])))
    (result,) = night(17, source=database.path)
    assert {each["rule"]: each["observed"] for each in result["findings"]} == {
        "volume.low": 0,
        "freshness.undated": 2,
    }


def test_an_empty_text_is_no_time():
    database = databases.Sqlite()
    database.add("orders", days(range(15)))
    fit(None, "day", database.path)
    database.add("orders", orders_of(99, 4).assign(time=["", "", "17.03.2025 10:00", "soon"]))
    assert night(15, source=database.path)[0]["findings"][0]["count"] == 4


def test_cells_have_the_rows_and_lines_of_the_file(monkeypatch):
    monkeypatch.setattr(cutting, "_BUFFER_BYTES", 1)
    table = days(range(15)).assign(pad="x" * 1500).sample(frac=1, random_state=0).reset_index(drop=True)
    first, *_, second = table.index[table.time >= day(14)]
    table.loc[second, "order_id"] = table.order_id[first]
    write(table)
    fit()
    (result,) = night(15, "--unique", "order_id", "--cells", "c.csv")
    assert f"row {second + 1} (first in row {first + 1})" in result["findings"][0]["message"]
    assert pd.read_csv("c.csv")[["row", "address"]].values.tolist() == [[second + 1, second + 2]]


SPELLINGS = {
    "typed": lambda times: times,
    "zoned": lambda times: times.dt.tz_localize("UTC"),
    "date": lambda times: times.dt.date,
    "text": lambda times: times.dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
    "seconds": lambda times: times.astype("datetime64[s]").astype("int64"),
    "milliseconds": lambda times: times.astype("datetime64[ms]").astype("int64"),
    "digits": lambda times: times.dt.strftime("%Y%m%d").astype(int),
    "day first": lambda times: times.dt.strftime("%d/%m/%Y %H:%M"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_night_reads_only_its_periods(database, spelling, monkeypatch):
    table = days(range(20), lambda k: orders_of(k, 30))
    database.add("orders", table.assign(time=SPELLINGS[spelling](table.time)))
    monkeypatch.setenv("TZ", "UTC")
    said = fit(None, "day", database.path).err

    sizes, read = [], DatabaseTable._queried
    monkeypatch.setattr(
        DatabaseTable, "_queried", lambda self: (sizes.append(len(it)) or it for it in read(self))
    )
    assert [each["rows"] for each in night(15, source=database.path)] == [30]
    assert sum(sizes) == 30 * (20 if spelling == "day first" else 6)
    assert ("each check reads all" in said) == (spelling == "day first")


def test_postgres_uses_its_index(postgres):
    postgres.execute(
        "CREATE TABLE t AS SELECT timestamptz '2020-01-01' + k * interval '10 minutes' AS time,"
        " 50 + sin(k) AS load FROM generate_series(0, 200000) AS k",
        "CREATE INDEX ON t (time)",
        "ANALYZE t",
    )
    fit("2020-02-01", "day", postgres.path)

    def scans():
        time.sleep(0.3)  # a server process reports as it ends
        return postgres.value("SELECT ARRAY[seq_tup_read, idx_scan] FROM pg_stat_user_tables")

    before = scans()
    assert night("2020-02-02", source=postgres.path)[0]["rows"] == 144
    after = scans()
    assert after[0] == before[0]
    assert after[1] > before[1]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_days_are_those_of_the_columns_zone(rng, suffix):
    table = events(rng, "2025-02-20", "2025-03-12", 8, "America/New_York")
    path = f"t.{suffix}"
    getattr(table, f"to_{suffix}")(path, index=False)
    fit("2025-03-08", "day", path)
    assert night("2025-03-09T04:59Z", source=path) == []
    results = night("2025-03-10T04:00Z", source=path) + night("2025-03-11T04:00Z", source=path)
    sizes = table.groupby(table.time.dt.strftime("%Y-%m-%d")).size()
    assert {each["period"][:10]: each["rows"] for each in results} == dict(sizes["2025-03-08":"2025-03-10"])


def test_a_model_keeps_the_zone_that_postgres_had(postgres, rng, monkeypatch):
    table = events(rng, "2025-02-20", "2025-03-12", 8, "Asia/Tokyo")
    postgres.add("t", table)
    source = f"{postgres.path}?options=-c%20TimeZone%3DAsia/Tokyo"
    assert "in the zone Asia/Tokyo" in fit("2025-03-08", "day", source).err
    (result,) = night("2025-03-08T15:00Z", "--expect", "day(time) = 8", source=postgres.path)
    assert result["status"] == "pass"
    assert result["rows"] == (table.time.dt.strftime("%m-%d") == "03-08").sum()


@pytest.mark.parametrize("change", ["2025-03-09", "2025-11-02"])
@pytest.mark.parametrize("is_naive", [False, True])
def test_the_hour_that_summer_time_skips_or_repeats_is_no_fault(rng, change, is_naive):
    change = pd.Timestamp(change)
    table = events(rng, change - pd.Timedelta(days=3), change + pd.Timedelta(days=1), 200, "America/New_York")
    table.assign(time=table.time.dt.tz_localize(None) if is_naive else table.time).to_parquet("t.parquet")
    fit(str(change), "hour", "t.parquet")
    results = night(str(change + pd.Timedelta(hours=5)), source="t.parquet")
    assert [each["status"] for each in results] == ["pass"] * (4 if change.month == 3 else 5)


@pytest.mark.parametrize(("every", "frequency"), [("week", "W"), ("month", "M")])
def test_weeks_and_months_are_the_calendars(rng, every, frequency):
    table = events(rng, "2024-01-01", "2025-04-10", 0.5)
    write(table)
    fit("2025-01-15", every)
    sizes = table.groupby(table.time.dt.to_period(frequency)).size()["2025-01-15":][:-1]
    results = night("2025-04-10")
    assert [(each["period"], each["rows"]) for each in results] == [
        (period.start_time.isoformat(), n) for period, n in sizes.items()
    ]
    assert {each["status"] for each in results} == {"pass"}


def test_a_fit_passes_over_stray_times_and_needs_no_now():
    table = days(range(14))
    table.loc[[0, 1, 2], "time"] = pd.to_datetime(["1970-01-01", "2024-06-01", "2205-03-03"])
    write(table)
    done = run("fit", "t.csv", "--time", "time", "--every", "day", "-o", "m.sdm")
    assert "to 16 March 2025" in done.err
    assert verdicts(15) == [(14, "fail")]


def test_a_table_with_nothing_to_score_and_a_pipe():
    table = days(range(16))[["order_id", "time"]]
    content = table.to_csv(index=False).encode()
    run_process(
        "fit", "-", "--time", "time", "--every", "day", "--now", day(14), "-o", "m.sdm", stdin=content
    )
    done = run_process("check", "-", "--model", "m.sdm", "--now", day(15), stdin=content)
    assert done.out.startswith("PASS standard input 2025-03-17: 150 rows, ")


def test_what_cannot_be_cut_is_refused():
    write(days(range(6)))
    options = ("t.csv", "-o", "m.sdm", "--every", "day")
    refusal("fit", *options).says("--time")
    refusal("fit", *options, "--time", "weight").says("no row with a date from 1971 to 2199 in 'weight'")
    refusal("fit", *options, "--time", "time", "--now", day(0)).says("No day of t.csv has ended")
    refusal("fit", *options, "--time", "time", "--now", "soon").says("--now must be like")
    run("fit", "t.csv", "-o", "m.sdm")
    refusal("accept", "t.csv", "--model", "m.sdm", "--period", day(1)).says("without --every")


def test_now_is_the_present_of_a_feed_of_files_too():
    fit_days(orders_of, range(8))
    orders_of(40).to_csv("late.csv", index=False)
    assert night(41, source="late.csv", update=False)[0]["status"] == "pass"
    assert night(8, source="late.csv", update=False)[0]["findings"][0]["rule"] == "freshness.future"


def test_python_gives_a_result_for_each_period():
    table = pd.concat([days(range(15)), in_cents(15)])
    sdcli.Detector(time="time", every="day").fit(table, now=day(14)).save("m.sdm")
    detector = sdcli.Detector.load("m.sdm")
    results = detector.check(table, update=True, now=pd.Timestamp(day(16)))
    assert [(each.period[:10], each.status) for each in results] == [(day(14), "pass"), (day(15), "fail")]
    detector.accept(table, period=day(15))
    assert detector.check(table, now=day(16)) == []
    assert len(detector.fit(table, now=day(10)).check(table, now=day(12))) == 2


def test_replay_goes_through_the_periods():
    database = databases.Sqlite()
    database.add("orders", pd.concat([days(range(9)), in_cents(9), orders_of(10)]))
    options = ("--time", "time", "--every", "day", "--first", 8)
    shown = run("bench", "replay", database.path, *options).out
    assert "Of 3 checked, 1 would have failed" in shown
    refusal("bench", "replay", database.path).says("--every")


def test_no_periods_rows_wait_for_the_garbage_collector():
    """It counts objects and not bytes, so the rows of hundreds of periods would pile up."""
    table = pd.concat([days(range(15)), in_cents(15), days(range(16, 20))])
    table.loc[5, "weight"] = -9999
    gc.collect()
    gc.disable()
    try:
        detector = sdcli.Detector(time="time", every="day", preset="auto").fit(table, now=day(14))
        detector.check(table, update=True, now=day(20), expect="amount > 20", warn="expect")
        assert not [each for each in gc.get_objects() if type(each) is Chunk]
    finally:
        gc.enable()


def test_a_period_without_records_of_json_has_not_lost_their_fields(postgres):
    postgres.add("t", days([*range(15), 16]))
    fee = f"CASE WHEN order_id % 150 = 0 AND time::date <> '{day(14)}' THEN jsonb_build_object('fee', 1) END"
    postgres.execute(f"CREATE VIEW v AS SELECT *, {fee} AS pay FROM t")
    fit(None, "day", postgres.path, "--table", "v")
    results = night(17, "--table", "v", source=postgres.path)
    assert [[it["rule"] for it in each["findings"]] for each in results] == [[], ["volume.low"], []]


def test_a_fit_learns_five_weeks_of_hours_and_says_so():
    times = pd.date_range("2025-01-01", "2025-03-01", freq="h", inclusive="left")
    write(pd.DataFrame({"time": times, "load": np.sin(np.arange(len(times)))}))
    assert "from 840 rows in 840 hours" in fit("2025-03-01", "hour").err
