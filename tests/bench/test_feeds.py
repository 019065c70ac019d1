"""`bench replay` and `bench updates`."""

import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import refusal, run

pytestmark = pytest.mark.slow


def results(*arguments):
    record = json.loads(run("bench", *arguments, "--json").out)
    return {key: section["rows"] for key, section in record["results"].items()}


@pytest.fixture
def feed(rng):
    """Twelve files. The ninth cannot be read, and from the tenth on prices are in cents."""
    Path("past").mkdir()
    for k in range(1, 13):
        price = rng.normal(50, 5, 200).round(2) * (100 if k >= 10 else 1)
        pd.DataFrame({"price": price, "km": rng.normal(9, 1, 200)}).to_csv(f"past/{k}.csv", index=False)
    Path("past/9.csv").write_bytes(b"PAR1\x15\x00 cut short")
    return "past"


def failed(found):
    return [(Path(row["batch"]).name, row["rule"]) for row in found["findings"] if row["level"] == "fail"]


def test_a_lasting_change_fails_once_if_it_is_accepted_and_otherwise_every_time(feed):
    before = set(Path().rglob("*"))
    found = results("replay", feed, "--first", "6")
    assert failed(found) == [("10.csv", "values.unit")]
    (summary,) = found["summary"]
    assert [summary[key] for key in ("fitted", "checked", "failed", "unreadable")] == [6, 6, 1, 1]
    found = results("replay", feed, "--first", "6", "--no-accept")
    assert failed(found) == [(f"{k}.csv", "values.unit") for k in (10, 11, 12)]
    assert found["rules"][0] == {"rule": "values.unit", "failed": 3, "warned": 0}
    assert set(Path().rglob("*")) == before


def test_a_replay_takes_the_options_of_fit_and_check(feed):
    assert not failed(results("replay", feed, "--exclude", "price"))
    assert "Of 8 checked, 0 would have failed" in run("bench", "replay", feed, "--warn", "values").out
    assert "leaves none to check" in refusal("bench", "replay", feed, "--first", "12").err


def test_updates_gives_ratios_to_the_first_stage():
    first, last = results("updates", "--quick")["updates"]
    assert (first["size ratio"], first["time ratio"]) == (1, 1)
    assert last["size ratio"] == pytest.approx(last["bytes"] / first["bytes"])
    assert last["bytes"] != first["bytes"]
