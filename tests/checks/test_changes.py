"""Nothing becomes normal in silence: one-off accepts and lasting warnings."""

import json
from pathlib import Path

import numpy as np
import pytest
from checking import CLEAN, accept, check, dated, findings_in, fit_days, history, info, night, orders_of, said
from helpers import run


def day(k):
    return orders_of(k, 300 + 10 * (k % 3))


def heavier(table):
    return table.assign(weight=table.weight + 1.2)


FAULTS = {
    "blanks.more": lambda table: table.assign(amount=table.amount.mask(table.index % 5 < 2)),
    "volume.low": lambda table: table[::3],
    "values.unit": lambda table: table.assign(amount=100 * table.amount),
    "categories.unseen": lambda table: table.assign(channel=table.channel.replace("web", "UNKNOWN")),
    "values.sign": lambda table: table.assign(amount=table.amount.mask(table.index % 4 == 0, -table.amount)),
}
each_fault = pytest.mark.parametrize(("rule", "spoil"), FAULTS.items(), ids=FAULTS)


@pytest.fixture(autouse=True)
def two_weeks(in_scratch_folder):
    fit_days(day, range(14))


@each_fault
def test_an_accepted_fault_fails_again_once_the_old_normal_has_come_back(rule, spoil):
    accept(spoil(day(14)), dated(14))
    assert said(night(spoil(day(15)), dated(15))) == {}
    assert night(day(16), dated(16))["status"] != "fail"
    assert said(night(spoil(day(17)), dated(17))).get(rule) == "fail"


@pytest.mark.slow
@each_fault
def test_one_accept_is_enough_for_a_change_that_lasts(rule, spoil):
    accept(spoil(day(14)), dated(14))
    assert [said(night(spoil(day(k)), dated(k))) for k in range(15, 25)] == [{}] * 10
    assert history().changes == ()


def test_an_accept_covers_no_worse_fault_of_its_kind():
    accept(FAULTS["blanks.more"](day(14)), dated(14))
    assert check(day(15).assign(amount=np.nan)) == (["blanks.more"], [])


def test_after_two_accepts_a_one_off_only_warns_and_says_why():
    spoil = FAULTS["blanks.more"]
    for k in (14, 16):
        assert night(spoil(day(k)), dated(k))["status"] == "fail"
        accept(spoil(day(k)), dated(k))
        night(day(k + 1), dated(k + 1))
    assert check(day(18).assign(amount=np.nan)) == (["blanks.more"], [])
    assert check(spoil(day(18)), "--fail", "blanks") == (["blanks.more"], [])
    (finding,) = night(spoil(day(18)), dated(18))["findings"]
    assert finding["level"] == "warn"
    assert "accepted 2 times" in finding["message"]


def test_a_tiny_batch_does_not_show_that_the_old_normal_is_back():
    spoil = FAULTS["blanks.more"]
    accept(spoil(day(14)), dated(14))
    assert night(spoil(day(15))[3::99], dated(15), "--skip", "volume")["status"] != "fail"
    assert said(night(spoil(day(16)), dated(16))) == {}


def test_a_warning_stays_for_seven_batches():
    nights = [night(heavier(day(k)), dated(k)) for k in range(14, 23)]
    assert [each["status"] for each in nights] == ["warn"] * 7 + ["pass"] * 2
    assert "3 batches in a row" in nights[2]["findings"][0]["message"]


def test_a_warning_ends_with_its_change_or_with_an_accept():
    assert said(night(heavier(day(14)), dated(14))) == {"drift.column": "warn"}
    assert check(day(15)) == CLEAN
    assert check(heavier(day(15))) == ([], ["drift.column"])
    run("accept", dated(14), "--model", "m.sdm")
    assert said(night(heavier(day(15)), dated(15))) == {}


def test_a_failure_that_the_user_has_made_a_warning_lasts_too():
    nights = [night(FAULTS["blanks.more"](day(k)), dated(k), "--warn", "blanks") for k in range(14, 17)]
    assert list(map(said, nights)) == [{"blanks.more": "warn"}] * 3


@pytest.mark.slow
def test_odd_rows_stay_odd_while_they_are_warned_of():
    fit_days(day, range(14), "--preset", "auto")
    for k in range(14, 18):
        table = day(k).assign(weight=lambda table: table.weight.mask(table.index % 14 == 0, table.weight + 7))
        assert said(night(table, dated(k))) == {"rows.odd": "warn"}


def test_forgetting_an_accept_also_undoes_the_passes_that_followed_it():
    spoil = FAULTS["blanks.more"]
    accept(spoil(day(14)), dated(14))
    for k in (15, 16):
        night(spoil(day(k)), dated(k))
    run("forget", dated(14), "--model", "m.sdm")
    assert check(spoil(day(17))) == (["blanks.more"], [])


def test_info_and_its_page_show_what_is_set_aside():
    accept(FAULTS["blanks.more"](day(14)), dated(14))
    night(heavier(day(15)), dated(15))
    facts = info()
    assert facts["periods"] == {"column": "time", "length": "day"}
    assert facts["segments"] == {"channel": 3}
    assert [(each["state"], each["rule"], each["batches"]) for each in facts["changes"]] == [
        ("set aside as a one-off", "blanks.more", [dated(14)]),
        ("still warned of", "drift.column", [dated(15)]),
    ]
    last = [(each["period"], each["set_aside"]) for each in facts["last_batches"][-3:]]
    assert last == [
        ("2025-03-16T00:00:00", False),
        ("2025-03-17T00:00:00", True),
        ("2025-03-18T00:00:00", True),
    ]
    assert "set aside as a one-off" in run("info", "m.sdm", "--report", "past.html").out
    assert f"{dated(14)}: 40%, set aside" in Path("past.html").read_text()


def test_a_replay_shows_periods_segments_and_what_is_set_aside():
    day(14).query("channel != 'web'").to_csv(f"past/{dated(14)}", index=False)
    day(15).to_csv(f"past/{dated(15)}", index=False)
    results = json.loads(run("bench", "replay", "past", "--first", "14", "--json").out)["results"]
    (finding,) = results["findings"]["rows"]
    assert (finding["period"], finding["segment"]) == ("2025-03-17", "channel = web")
    assert [each["state"] for each in results["changes"]["rows"]] == ["set aside as a one-off"]


def test_checking_a_learned_batch_again_does_not_count_it_twice():
    night(heavier(day(14)), dated(14))
    (finding,) = findings_in(dated(14))
    assert "in a row" not in finding["message"]
