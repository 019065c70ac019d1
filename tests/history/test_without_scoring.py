"""A table that has nothing to score still has a history."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checking import CLEAN, accept, check, fit, history, info
from helpers import refusal, run

import sdcli
from sdcli.errors import InputError


def links(rng, day, n=120):
    return pd.DataFrame(
        {
            "link_id": 1000 * (day + 1) + np.arange(n),
            "film_id": rng.integers(1, 50, n),
            "Updated": (pd.Timestamp("2025-03-03") + pd.Timedelta(days=day)).strftime("%Y-%m-%d"),
        }
    )


@pytest.mark.parametrize("options", [(), ("--preset", "auto"), ("--time", "updated")])
def test_a_feed_of_ids_and_dates_is_checked_and_learned(rng, options):
    said = fit((links(rng, day) for day in range(6)), *options).err
    assert "warning: The model can check batches, but cannot score rows: past has no numeric column" in said
    assert "Saved m.sdm, from 720 rows in 6 files. `check` watches 3 columns." in said

    assert check(links(rng, 6), "--update") == CLEAN
    assert check(links(rng, 6), name="stale.csv")[0] == ["freshness.dates"]
    assert check(links(rng, 7).assign(film_id=None))[0] == ["blanks.more"]
    accept(links(rng, 7, 20))
    assert [each["verdict"] for each in info()["last_batches"][-2:]] == ["pass", "accepted"]


def test_score_says_why_it_cannot(rng):
    fit([links(rng, 0)])
    links(rng, 1).to_csv("t.csv", index=False)
    for command in ("score", "depth"):
        result = refusal(command, "t.csv", "--model", "m.sdm")
        result.says("m.sdm can check batches, but cannot score rows", "'link_id', 'film_id' (row id)")
    assert (info()["format_version"], info()["features"]) == (4, [])
    assert "no numeric column" in info()["cannot_score"]
    assert "cannot score" in run("info", "m.sdm", "--report", "past.html").out


def test_an_unchanged_lookup_table_is_not_stale_after_one_export():
    table = pd.DataFrame({"carrier": [a + b for a in "ABCD" for b in "WXYZ"]})
    table["name"] = table.carrier + " Air Lines"
    fit([table], "--preset", "auto")
    assert check(table, "--update", name="tuesday.csv") == ([], ["freshness.repeated"])
    assert check(table, "--update", name="wednesday.csv") == CLEAN


def test_numbers_inside_records_are_watched(rng):
    def write(name, factor):
        fees = factor * rng.uniform(1, 9, 200).round(2)
        Path(name).write_text("".join(json.dumps({"payment": {"fee": fee}}) + "\n" for fee in fees))

    write("past.jsonl", 1)
    write("today.jsonl", 1000)
    run("fit", "past.jsonl", "-o", "m.sdm")
    assert "payment.fee is about" in run("check", "today.jsonl", "--model", "m.sdm", code=1).out


def test_two_rows_are_enough_for_a_history():
    fit([pd.DataFrame({"a": [1.5, 2.5], "b": [3.5, 1.5]})], "--preset", "auto")
    assert check(pd.DataFrame({"a": [1.7, 2.1]}))[0] == ["schema.lost"]


def test_its_groups_and_its_time_format_are_kept(rng):
    def batch(day):
        return links(rng, day).assign(Updated=f"{day + 1:02}|03|2025", store=["north", "south"] * 60)

    fit(map(batch, range(8)), "--by", "STORE", "--time", "Updated", "--time-format", "%d|%m|%Y")
    assert history().columns[2].kind == "date"
    assert check(batch(8)) == CLEAN
    assert "volume.group" in check(batch(8).assign(store=["north"] * 110 + ["east"] * 10))[0]
    refusal("check", "today.csv", "--model", "m.sdm", "--by", "film_id").says("--by contradicts the model")


def test_from_python(rng):
    detector = sdcli.Detector().fit(links(rng, 0))
    detector.save("m.sdm")
    loaded = sdcli.Detector.load("m.sdm")
    assert loaded.check(links(rng, 1), update=True).findings == ()
    assert loaded.check(links(rng, 2).drop(columns="film_id")).status == "fail"
    with pytest.raises(InputError, match="can check batches, but cannot score rows"):
        loaded.score(links(rng, 2))


def test_excluding_every_column_is_still_an_error(rng):
    links(rng, 0).to_csv("t.csv", index=False)
    refusal("fit", "t.csv", "--exclude", "link_id,film_id,Updated", "-o", "m.sdm").says("excluded")
    assert not Path("m.sdm").exists()
