"""`sdcli check` as cron and CI see it."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, SAMPLES, refusal, run, run_process
from junitparser import JUnitXml

from sdcli import Detector

SOUND, BROKEN = SAMPLES / "today.csv", SAMPLES / "today_broken.csv"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("check") / "shop.sdm"
    run("fit", SAMPLES / "history", "--preset", "auto", "-o", path)
    return path


@pytest.mark.slow
def test_a_pass_is_one_line_and_quiet_says_only_alarms(model):
    assert run("check", SOUND, "--model", model).out.count("\n") == 1
    for arguments, code in [([SOUND], 0), ([BROKEN, "--fail-on", "never"], 0), ([BROKEN], 1)]:
        result = run("check", *arguments, "--model", model, "--quiet", code=code)
        assert bool(result.out + result.err) == bool(code)


@pytest.mark.slow
def test_json_is_a_line_a_batch_and_equals_pythons_and_the_references(model):
    lines = run("check", SOUND, BROKEN, "--model", model, "--json", code=1).out.splitlines()
    sound, broken = map(json.loads, lines)
    assert sound.pop("period") == "2025-06-16T00:00:00"
    assert (sound.pop("sheet"), sound.pop("sheets_left_out")) == (None, 0)
    assert sound == {"batch": str(SOUND), "status": "pass", "rows": 147, "skipped": [], "findings": []}
    assert [each["columns"] for each in broken["findings"]] == [["km"], ["total"], ["store"]]
    from_reference = run("check", BROKEN, "--reference", SAMPLES / "history", "--json", code=1)
    assert json.loads(from_reference.out) == broken

    # A DataFrame has no lines.
    for example in (each for finding in broken["findings"] for each in finding["examples"]):
        assert example["address"] == str(example["row"] + 1)
        example["address"] = None
    as_written = pd.read_csv(BROKEN, dtype=str, keep_default_na=False)
    assert Detector.load(model).check(as_written).to_dict() == {**broken, "batch": "batch"}


def test_size_is_learned_from_files_and_part_files_are_one(rng):
    for day in range(6):
        Path(f"past/day={day}").mkdir(parents=True)
        for part in range(2):
            pd.DataFrame({"x": rng.normal(size=200)}).to_csv(f"past/day={day}/part-{part}.csv", index=False)
    run("fit", "past", "-o", "m.sdm")
    for n, code in [(25, 1), (396, 0), (1500, 1)]:
        pd.DataFrame({"x": rng.normal(size=n)}).to_csv("new.csv", index=False)
        out = run("check", "new.csv", "--model", "m.sdm", code=code).out
        assert (f"has {n:,} rows; usually 400." in out) == bool(code)
    few = json.loads(run("check", "new.csv", "--reference", "past/day=0", "--json").out)
    assert [each["check"] for each in few["skipped"]] == ["volume"]


def test_a_second_load_is_not_also_too_large(model):
    pd.concat([pd.read_csv(SOUND)] * 3).to_csv("thrice.csv", index=False)
    result = json.loads(run("check", "thrice.csv", "--model", model, "--json", code=1).out)
    assert [each["check"] for each in result["findings"]] == ["duplicates"]


def test_rules_lists_the_rules_and_describes_one():
    assert {"volume.low", "volume.high"} <= set(run("rules").out.split())
    assert "--skip blanks.more:COLUMN" in " ".join(run("rules", "blanks").out.split())
    assert run("rules", "volume.low").out.startswith(
        "volume.low (fail; feed and file)\n\nThe batch has no rows"
    )
    refusal("rules", "volume.loud").says("volume.loud", "sdcli rules")


def test_fail_on_warn(model):
    pd.read_csv(SOUND).assign(note="x").to_csv("wider.csv", index=False)
    assert run("check", "wider.csv", "--model", model).out.startswith("WARN")
    run("check", "wider.csv", "--model", model, "--fail-on", "warn", code=1)


def test_an_unreadable_batch_is_exit_2_and_the_others_are_still_checked(model):
    result = refusal("check", "absent.csv", BROKEN, "--model", model, "--junit", "out.xml")
    result.says("absent.csv")
    assert "3 faults" in result.out
    assert (JUnitXml.fromfile("out.xml").errors, JUnitXml.fromfile("out.xml").failures) == (1, 3)
    refusal("check", SOUND, "--update").says("--model")
    refusal("check", SOUND, "--model", model, "--junit", model).says("already")


def test_junit_has_a_case_for_each_check_and_column(model):
    run("check", BROKEN, "--model", model, "--junit", "out.xml", "--skip", "drift", code=1)
    (suite,) = JUnitXml.fromfile("out.xml")
    cases = {case.name: case for case in suite}
    failed = [name for name, case in cases.items() if case.is_failure]
    assert failed == ["blanks: km", "values: total", "categories: store"]
    assert cases["blanks: tip"].is_passed
    assert cases["drift"].is_skipped


def test_users_text_stays_text_in_every_report(rng):
    name, word = "<b>a|b</b> *x*", "[x](http://e.org) <script>\x1b[2J\ufffe]]>"
    table = pd.DataFrame({name: rng.choice(["p", "q"], 300), "x": rng.normal(size=300)})
    table.to_csv("past.csv", index=False)
    table.replace("p", word).to_csv("new.csv", index=False)
    outputs = ["--junit", "o.xml", "--markdown", "o.md", "--report", "o.html"]
    out = run("check", "new.csv", "new.csv", "--reference", "past.csv", *outputs, code=1).out
    page, markdown = Path("o.html").read_text(), Path("o.md").read_text()
    assert "\x1b" not in out + page + markdown
    assert "<script>" not in page
    assert "<b>a|b" not in page
    assert r"&lt;b&gt;a\|b&lt;/b&gt; \*x\* holds '\[x\](http\://e.org)" in markdown
    assert f"categories: {name}" in [case.name for suite in JUnitXml.fromfile("o.xml") for case in suite]


@pytest.mark.slow
def test_a_history_and_a_batch_may_come_through_a_pipe():
    run_process("fit", "-", "-o", "m.sdm", stdin=(SAMPLES / "orders.csv").read_bytes())
    assert (
        "km is blank" in run_process("check", "-", "--model", "m.sdm", stdin=BROKEN.read_bytes(), code=1).out
    )


def test_a_model_of_format_1_runs_the_checks_that_it_can():
    shutil.copy(ROOT / "tests/contract/0.1.0/models/local.sdm", "old.sdm")
    batch = pd.read_csv(ROOT / "tests/contract/0.1.0/data/same.csv")
    batch.to_csv("sound.csv", index=False)
    batch.assign(heat=None, flow=100 * batch.flow).to_csv("broken.csv", index=False)
    sound, broken = map(
        json.loads,
        run("check", "sound.csv", "broken.csv", "--model", "old.sdm", "--json", code=1).out.splitlines(),
    )
    assert sound["findings"] == []
    assert [each["check"] for each in sound["skipped"]] == [
        "volume",
        "blanks",
        "duplicates",
        "drift",
        "freshness",
        "format",
    ]
    assert [each["check"] for each in broken["findings"]] == ["blanks", "values"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("broken", ["--cells", "--junit", "--markdown", "--report"])
def test_an_output_that_cannot_be_written_costs_no_verdict_and_no_other_output(broken, model):
    outputs = {"--cells": "c.csv", "--junit": "j.xml", "--markdown": "m.md", "--report": "r.html"}
    options = [word for pair in (outputs | {broken: "/dev/full"}).items() for word in pair]
    done = refusal("check", SAMPLES / "today_broken.csv", "--model", model, "--quiet", *options)
    done.says("/dev/full", "No space")
    assert done.out.startswith("FAIL")
    assert [option for option, name in outputs.items() if not Path(name).exists()] == [broken]


def test_a_cell_that_no_workbook_holds_costs_no_verdict(rng):
    prices = [*rng.normal(9, 1, 99).round(2), "x" * 40_000]
    pd.DataFrame({"item": range(100), "price": prices}).to_csv("t.csv", index=False)
    done = refusal("check", "t.csv", "--cells", "c.xlsx")
    done.says("32,767", "--cells")
    assert "price is no number" in done.out
    assert not Path("c.xlsx").exists()
