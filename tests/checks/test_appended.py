"""In a file that grows by appending, the new rows are judged on their own."""

import shutil

import numpy as np
import pandas as pd
import pytest
from checking import CLEAN, accept, check, dated, findings_in, fit_days, night, orders_of, said
from helpers import run

import sdcli.tables.table

N_OLD = 40 * 108


def new(k):
    return orders_of(k, 40)


def upto(k, *later):
    return pd.concat([*map(new, range(-100, k + 1)), *later], ignore_index=True)


@pytest.fixture(autouse=True)
def eight_days(in_scratch_folder):
    fit_days(upto, range(8))


def test_sound_new_rows_pass_and_give_the_period():
    result = night(upto(8), dated(8))
    assert (result["status"], result["rows"], result["period"]) == ("pass", N_OLD + 40, "2025-03-11T00:00:00")


@pytest.mark.parametrize(
    ("rule", "spoil"),
    [
        ("blanks.more", lambda table: table.assign(amount=np.nan)),
        ("values.unit", lambda table: table.assign(amount=100 * table.amount)),
        ("stuck.value", lambda table: table.assign(weight=9.0)),
        ("volume.low", lambda table: table[::10]),
    ],
)
def test_a_fault_in_the_new_rows_alone_is_one_failure(rule, spoil):
    assert check(upto(7, spoil(new(8)))) == ([rule], [])


@pytest.mark.parametrize("rows_per_chunk", [1000, 32_768])
def test_their_cells_are_numbered_as_in_the_file(monkeypatch, rows_per_chunk):
    monkeypatch.setattr(sdcli.tables.table, "CHUNK_ROWS", rows_per_chunk)
    upto(7, new(8).assign(amount=np.nan)).to_csv("today.csv", index=False)
    (finding,) = findings_in("today.csv", "--cells", "cells.csv")
    assert finding["message"].startswith("In the 40 new rows: amount is blank in all 40 rows")
    assert finding["examples"][0]["row"] == N_OLD + 1
    assert pd.read_csv("cells.csv").row.tolist() == list(range(N_OLD + 1, N_OLD + 41))


def test_a_fault_of_the_whole_file_is_said_once():
    assert check(upto(8).assign(amount=np.nan)) == (["blanks.more"], [])


def test_the_rows_of_a_night_on_which_the_job_did_not_run_are_no_fault():
    assert said(night(upto(9), dated(9))) == {}
    assert said(night(upto(10), dated(10))) == {}


def test_an_accept_and_its_undoing_reach_the_new_rows():
    blank = [new(k).assign(amount=np.nan) for k in (8, 9)]
    accept(upto(7, blank[0]), "blank.csv")
    assert check(upto(7, *blank)) == CLEAN
    run("forget", "--period", "2025-03-11", "--model", "m.sdm")
    assert check(upto(7, blank[0]))[0] == ["blanks.more"]


def test_far_more_new_rows_than_their_days_explain_fail():
    assert check(upto(7, orders_of(8, 160))) == (["volume.high"], [])
    assert check(upto(11)) == CLEAN


@pytest.mark.parametrize("hours_to_utc", [0, 5, -9])
def test_a_file_may_start_over_with_the_month(hours_to_utc):
    def month_to_date(k):
        """Day 29 is the first of April."""
        table = pd.concat(map(new, range(29 if k >= 29 else -2, k + 1)), ignore_index=True)
        return table.assign(time=table.time + pd.Timedelta(hours=hours_to_utc))

    shutil.rmtree("past")
    fit_days(month_to_date, range(15, 29))
    assert check(month_to_date(29).assign(amount=np.nan)) == (["blanks.more"], [])
    assert check(month_to_date(29)[::10]) == (["volume.low"], [])
    assert [said(night(month_to_date(k), dated(k))) for k in range(29, 33)] == [{}] * 4
    assert check(new(33))[0]


def test_a_file_that_has_always_grown_may_not():
    shutil.rmtree("past")
    fit_days(upto, range(21, 29))
    assert check(new(29))[0]
