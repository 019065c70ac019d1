"""`sdcli run`: each kind of table, from its first fit to an alarm and its end."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from days import days
from helpers import refusal, run
from junitparser import JUnitXml
from projects import (
    CUSTOMERS,
    FILES,
    ORDERS,
    configure,
    customers,
    day,
    failures,
    in_cents,
    night,
    orders,
    start,
    write_file,
    write_orders,
)


def advised(result):
    """Return the words of the accept command that a run has printed."""
    return result.out.partition("run: sdcli ")[2].splitlines()[0].split()


def test_a_night_says_what_fit_and_check_say():
    start(ORDERS)
    options = ["--time", "time", "--every", "day", "--preset", "auto", "--now", day(10)]
    run("fit", "orders.csv", *options, "-o", "m.sdm")
    write_orders(orders(10), in_cents(orders(11)), orders(12).iloc[:30])
    checked = run("check", "orders.csv", "--model", "m.sdm", "--update", "--json", "--now", day(13), code=1)
    expected = [json.loads(line.replace("orders.csv", "orders")) for line in checked.out.splitlines()]
    assert [each["status"] for each in expected] == ["pass", "fail", "fail"]
    assert night(13, code=1) == [{"table": "orders", **each} for each in expected]


def test_a_failed_day_stays_open_until_it_is_accepted_and_forget_undoes_that():
    start(ORDERS)
    write_orders(in_cents(orders(10)), orders(11))
    command = advised(run("run", "--now", day(11), code=1))
    assert failures(night(12, code=1)) == [(f"orders {day(10)}", "values.unit")]
    run(*command)
    assert night(12) == []
    assert f"Forgot orders {day(10)}" in run("forget", "orders").err
    assert failures(night(12, code=1)) == [(f"orders {day(10)}", "values.unit")]


def test_quiet_prints_nothing_on_a_sound_night_and_no_pass_on_a_bad_one():
    start(ORDERS, CUSTOMERS)
    write_orders(orders(10), in_cents(orders(11)))
    sound = run("run", "--quiet", "--now", day(11))
    assert sound.out + sound.err == ""
    broken = run("run", "--quiet", "--now", day(12), code=1)
    assert "FAIL orders" in broken.out
    assert "PASS" not in broken.out
    assert broken.out.endswith("Of 2 tables, 1 failed ('orders') and 1 passed.\n")


def test_fail_on_of_the_command_goes_before_a_tables_own():
    start(ORDERS, 'fail-on = "never"')
    write_orders(in_cents(orders(10)))
    assert failures(night(11))
    night(11, "--fail-on", "fail", code=1)


def test_one_tables_trouble_stops_no_other():
    start(ORDERS, CUSTOMERS)
    configure(
        '[tables.lost]\nsource = "${NOT_SET_ANYWHERE}"\n[tables.gone]\nsource = "gone.csv"', ORDERS, CUSTOMERS
    )
    write_orders(orders(10))
    result = run("run", "--now", day(11), "--junit", "out.xml", "--markdown", "out.md", code=2)
    assert [line.split()[:2] for line in result.out.splitlines()[:2]] == [
        ["PASS", "orders"],
        ["PASS", "customers"],
    ]
    assert "error: lost: Its source cannot be used: the variable NOT_SET_ANYWHERE is not set" in result.err
    assert "error: gone: " in result.err
    assert JUnitXml.fromfile("out.xml").errors == 2
    assert "2 could not be read, 2 passed" in Path("out.md").read_text()
    assert night(11, "orders") == []


def test_a_bug_in_one_table_stops_no_other(monkeypatch):
    start(CUSTOMERS, ORDERS)
    write_orders(orders(10))
    monkeypatch.setattr("sdcli.project.watch_whole.WholeWatch._check", lambda self: 1 / 0)
    assert [each["table"] for each in night(11, code=3)] == ["orders"]


def test_a_table_without_rows_or_an_ended_period_waits():
    configure(ORDERS, CUSTOMERS)
    orders(0).to_csv("orders.csv", index=False)
    customers(0).to_csv("customers.csv", index=False)
    assert "2 had nothing to fit on yet" in run("run", "--now", f"{day(0)}T23:59").out
    customers().to_csv("customers.csv", index=False)
    assert "1 passed and 1 had only to be fitted" in run("run", "--now", day(1)).out


def test_a_changed_key_of_the_fit_needs_a_refit_which_learns_no_open_failure():
    start(ORDERS)
    write_orders(in_cents(orders(10)), orders(11).assign(weight=np.nan))
    assert len(failures(night(12, code=1))) == 2
    configure(ORDERS, 'exclude = ["weight"]')
    refusal("run", "--now", day(12)).says("before exclude changed", "--refit")
    assert failures(night(12, "--refit", code=1)) == [(f"orders {day(10)}", "values.unit")]


def test_paths_start_from_the_files_folder_and_a_project_may_move(monkeypatch):
    Path("a [1]").mkdir()
    monkeypatch.chdir("a [1]")
    start(FILES, CUSTOMERS)
    write_file(10, in_cents(orders(10)))
    monkeypatch.chdir("..")
    shutil.copytree("a [1]", "b")
    for folder in ("a [1]", "b"):
        results = night(11, "--config", f"{folder}/sdcli.toml", code=1)
        assert [each["batch"] for each in results] == [f"in/sales-{day(10)}.csv", f"customers {day(11)}"]
    run(*advised(run("run", "--config", "b/sdcli.toml", "--now", day(11), code=1)))
    night(11, "--config", "b/sdcli.toml")


class TestWhole:
    def test_it_may_stay_the_same_or_grow_by_fits_and_starts(self):
        start(CUSTOMERS)
        for k, n in enumerate([200] * 8 + [201, 203, 206, 206, 210, 212, 212, 212, 217, 245], 11):
            customers(n).to_csv("customers.csv", index=False)
            assert [each["findings"] for each in night(k)] == [[]], n

    def test_a_new_table_may_grow_from_one_row(self):
        configure(CUSTOMERS)
        for k, n in enumerate([1, 3, 9, 60]):
            customers(n).to_csv("customers.csv", index=False)
            assert not failures(night(k))

    def test_one_that_gains_rows_every_day_is_warned_of_when_it_gains_none(self):
        configure(CUSTOMERS)
        for k in range(8):
            customers(600 + 30 * k).to_csv("customers.csv", index=False)
            assert [night(k)[0]["status"] for _ in range(2)] == ["pass", "pass"]
        (finding,) = night(8)[0]["findings"]
        assert finding["message"] == "The table still has 810 rows; each of the last 7 batches gained 30."

    def test_a_column_that_always_repeats_a_little_is_no_id(self, rng):
        configure('[tables.sessions]\nsource = "s.csv"')
        for k, n_users in enumerate([1500, 1500, 1500, 2600, 2600, 2600]):
            users = rng.integers(0, n_users, 400)
            pd.DataFrame({"user_id": users, "seconds": rng.integers(1, 900, 400)}).to_csv(
                "s.csv", index=False
            )
            assert not failures(night(k))

    def test_a_small_loss_only_warns_while_its_habits_are_unknown(self):
        start(CUSTOMERS)
        customers(180).to_csv("customers.csv", index=False)
        assert [(each["rule"], each["level"]) for each in night(11)[0]["findings"]] == [
            ("volume.low", "warn")
        ]

    def test_an_entry_that_is_deleted_from_a_short_list_only_warns(self):
        configure(CUSTOMERS)
        for k, n in enumerate([20] * 8 + [19]):
            customers(n).to_csv("customers.csv", index=False)
            (result,) = night(k)
        assert [(each["rule"], each["level"]) for each in result["findings"]] == [("volume.segment", "warn")]

    def test_its_dates_need_not_advance(self):
        table = customers(260).assign(joined=pd.date_range("2024-06-20", periods=260))
        configure(CUSTOMERS)
        for k, n in enumerate([*range(250, 258), 257, 257]):
            table[:n].to_csv("customers.csv", index=False)
            assert [(each["findings"], each["period"]) for each in night(k)] == [([], None)]

    @pytest.mark.parametrize(
        ("spoil", "rule"),
        [
            (lambda table: table[:120], "volume.low"),
            (lambda table: table[:0], "volume.low"),
            (lambda table: pd.concat([table, table]), "duplicates.rows"),
            (lambda table: table.assign(town=None), "blanks.more"),
            (lambda table: table.assign(credit=(100 * table.credit).round()), "values.unit"),
        ],
    )
    def test_it_fails_from_the_second_night_on_until_it_is_mended(self, spoil, rule):
        start(CUSTOMERS)
        spoil(customers()).to_csv("customers.csv", index=False)
        for k in (10, 11, 12):
            assert (f"customers {day(k)}", rule) in failures(night(k, code=1))
        customers().to_csv("customers.csv", index=False)
        assert night(13)[0]["status"] == "pass"

    def test_one_accept_is_enough_and_forget_undoes_it(self):
        start(CUSTOMERS)
        customers(120).to_csv("customers.csv", index=False)
        run(*advised(run("run", "--now", day(11), code=1)))
        assert [night(k)[0]["status"] for k in (11, 12, 13)] == ["pass"] * 3
        run("forget", "customers", "--period", day(11))
        night(14, code=1)

    def test_what_the_user_states_is_tested_from_the_first_run_on(self):
        configure(CUSTOMERS, 'expect = ["credit < 500"]')
        customers().to_csv("customers.csv", index=False)
        for k in (10, 10, 11):
            (result,) = night(k, code=1)
            assert result["findings"][0]["count"] == (customers().credit >= 500).sum()
        assert "accept" not in run("run", "--now", day(11), code=1).out

    def test_a_failure_is_open_even_after_a_run_with_a_later_clock(self):
        start(CUSTOMERS)
        night(400)
        customers(90).to_csv("customers.csv", index=False)
        assert advised(run("run", "--now", day(11), code=1)) == ["accept", "customers"]


class TestFiles:
    def test_each_file_is_checked_once_even_if_it_is_touched(self):
        start(FILES)
        write_file(10)
        write_file(11)
        assert [each["period"][:10] for each in night(12)] == [day(10), day(11)]
        for path in Path("in").iterdir():
            os.utime(path, (1, 1))
        assert night(12) == []

    @pytest.mark.parametrize("cure", ["mend", "accept", "remove"])
    def test_a_failed_file_is_judged_again_until_it_is_dealt_with(self, cure):
        start(FILES)
        write_file(10, in_cents(orders(10)))
        night(11, code=1)
        write_file(11)
        result = run("run", "--now", day(12), code=1)
        assert f"FAIL in/sales-{day(10)}.csv" in result.out
        if cure == "mend":
            write_file(10)
        elif cure == "accept":
            run(*advised(result))
        else:
            Path(f"in/sales-{day(10)}.csv").unlink()
        assert [each["status"] for each in night(12)] == ["pass"] * (cure == "mend")
        assert night(12) == []

    def test_a_learned_file_that_is_spoilt_and_restored_is_no_longer_open(self):
        start(FILES)
        write_file(9, in_cents(orders(9)))
        night(10, code=1)
        write_file(9)
        assert night(10, "--report", "s.html") == []
        assert "no open finding" in Path("s.html").read_text()

    def test_files_that_have_moved_to_another_folder_are_not_new(self):
        start(FILES)
        Path("in").rename("incoming")
        refusal("run", "--now", day(10)).says("no such folder")
        configure(FILES.replace("in/", "incoming/"))
        assert night(10) == []

    def test_a_file_that_cannot_be_read_stops_no_later_one(self):
        start(FILES)
        Path(f"in/sales-{day(10)}.csv").touch()
        write_file(11)
        assert [each["period"][:10] for each in night(12, code=2)] == [day(11)]
        write_file(10)
        assert [each["period"][:10] for each in night(12)] == [day(10)]

    def test_a_feed_that_falls_silent_is_warned_of(self):
        start(FILES)
        assert night(11) == []
        ((finding,),) = [each["findings"] for each in night(13)]
        assert (finding["level"], finding["rule"]) == ("warn", "freshness.skipped")
        assert (
            finding["message"]
            == "No new file has been found for 3 days; recent batches were at most 24 hours apart."
        )
        write_file(10)
        assert [each["status"] for each in night(13)] == ["pass"]

    def test_a_model_that_is_copied_in_goes_on_where_it_was(self):
        for k in range(10):
            write_file(k)
        Path(".sdcli").mkdir()
        run("fit", "in", "--preset", "auto", "-o", ".sdcli/sales.sdm")
        configure(FILES)
        write_file(10)
        assert [each["period"][:10] for each in night(11)] == [day(10)]

    def test_a_folder_of_parts_is_one_batch(self):
        def write(k):
            Path(f"lake/day={day(k)}").mkdir(parents=True)
            for part, rows in enumerate([slice(0, 50), slice(50, None)]):
                orders(k)[rows].to_parquet(f"lake/day={day(k)}/part-{part}.parquet")

        for k in range(8):
            write(k)
        configure(
            '[tables.a]\nsource = "lake"\n[tables.b]\nsource = "lake/day=*"\n',
            '[tables.c]\nsource = "**/*.parquet"',
        )
        night(8)
        Path(f"lake/day={day(-1)}").mkdir()  # an empty one hides no other
        write(8)
        assert [(each["rows"], each["status"]) for each in night(9)] == [(80, "pass")] * 3

    def test_a_pattern_that_matches_nothing_is_an_error(self):
        configure(FILES)
        refusal("run").says("no such folder")
        Path("in").mkdir()
        refusal("run").says("No file matches", "sales-*.csv")


class TestSeries:
    SECTION = '[tables.visits]\nsource = "visits.csv"\npreset = "series"\ntime = "day"\n'

    def nights(self, table, first):
        """Return the level of each night's episode, if it has one."""
        levels = []
        for n in range(first, len(table) + 1):
            table[:n].to_csv("visits.csv", index=False)
            now = table.day[n - 1] + pd.Timedelta(days=1)
            result = run("run", "--now", now.date(), "--json", code=(0, 1))
            found = [each for line in result.out.splitlines() for each in json.loads(line)["findings"]]
            assert {each["rule"] for each in found} <= {"rows.episode"}
            assert result.code == any(each["level"] == "fail" for each in found)
            levels.append(found[0]["level"] if found else None)
        return levels

    @pytest.mark.parametrize("every", ["", 'every = "day"'])
    def test_a_new_episode_fails_once(self, every):
        configure(self.SECTION, every)
        table = days(127, lambda k: np.where(np.isin(k, [60, 122, 123]), 0.3, 1))
        assert self.nights(table, 120) == [None, None, None, "fail", "warn", None, None, None]

    def test_a_table_without_numbers_is_refused(self):
        configure(self.SECTION)
        days(120).assign(visits=[f"note {k}" for k in range(120)]).to_csv("visits.csv", index=False)
        refusal("run").says("visits: ")

    def test_a_day_that_never_comes_fails_too(self):
        configure(self.SECTION, 'every = "day"')
        self.nights(days(120), 120)
        result = run("run", "--now", "2023-05-03", code=1)
        assert "The table has no rows for 2 May 2023" in result.out


def test_an_accept_does_not_say_that_a_stated_rule_has_become_normal():
    start(ORDERS, 'expect = ["amount >= 0"]')
    write_orders(orders(10).assign(amount=lambda table: table.amount.mask(table.index == 3, -1)))
    night(11, code=1)
    said = run("accept", "orders").err
    assert said.endswith(". What you have stated (expect.condition) still holds for every later batch.\n")
    assert "count as normal" not in said
