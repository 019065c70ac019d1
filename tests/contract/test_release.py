"""What each release printed and saved. README.md says how these fixtures may change."""

import csv
import io
import json
import runpy
import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import joblib
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import run

HERE = Path(__file__).parent
RELEASES = ["0.1.0", "0.2.0", "0.3.0"]
COMMANDS = [
    pytest.param(release, case, id=f"{release}-{case['name']}")
    for release in RELEASES
    for case in json.loads((HERE / release / "commands.json").read_text())
]
LATER_CHECKS = {"freshness", "format", "relations", "keys"}
SOLVED = {"depth", "score", "outlyingness", "p_value"}
# Within the solver's tolerance two rows can swap ranks, which moves whatever is counted from ranks.
SLACK = {
    "outlyingness": 1e-3,
    "p_value": 0.011,
    "p_ab": 0.011,
    "p_ba": 0.011,
    "z_ab": 0.01,
    "z_ba": 0.01,
    "shares": 0.01,
}


@pytest.fixture(autouse=True)
def with_the_releases_files(release, in_scratch_folder):
    for folder in ("data", "models"):
        shutil.copytree(HERE / release / folder, ".", dirs_exist_ok=True)


def program_of(release):
    return runpy.run_path(str(HERE / release / "program.py"))


def rule_and_columns(finding):
    """The findings of a file alone, which all expect 0, go by consequence."""
    return finding["level"], finding["check"], finding["columns"], finding.get("rule")


def assert_same(found, expected, path=()):
    """An object may have gained keys. Nothing else may differ, beyond the solver's tolerance."""
    if isinstance(expected, dict):
        assert [key for key in found if key in expected] == list(expected), path
        for key in expected:
            assert_same(found[key], expected[key], (*path, key))
    elif path[-1:] == ("skipped",):  # a check that is newer than the model is limited too
        later = LATER_CHECKS - {each["check"] for each in expected}
        released = [each for each in found if each["check"] not in later]
        assert_same(released, expected, (*path, "released"))
    elif path[-1:] == ("findings",) and all(each.get("expected") == 0 for each in expected):
        assert_same(
            sorted(found, key=rule_and_columns), sorted(expected, key=rule_and_columns), (*path, "all")
        )
    elif isinstance(expected, list):
        assert len(found) == len(expected), path
        for i, item in enumerate(expected):
            assert_same(found[i], item, (*path, i))
    elif path[-1:] == ("message",) or (path[-1:] == ("reason",) and "skipped" in path):
        assert isinstance(found, str), path  # sentences are for people, and may be worded better
    elif isinstance(expected, float):
        slack = max(SLACK.get(key, 0.0) for key in path)
        assert found == pytest.approx(expected, rel=2e-3, abs=slack + 1e-12), path
    else:
        assert found == expected, path


def parsed(content, suffix):
    """Return a JSON value, or a table as its header and rows. Only the solver's cells become numbers."""
    if suffix == ".json":
        return json.loads(content)
    if suffix == ".xml":
        return {
            suite.get("name"): {case.get("name"): [outcome.tag for outcome in case] for case in suite}
            for suite in ElementTree.fromstring(content)
        }
    if suffix == ".parquet":
        table = pq.read_table(io.BytesIO(content))
        return [[f"{field.name}: {field.type}" for field in table.schema], table.to_pylist()]
    lines = content.decode().splitlines()
    if suffix == ".jsonl":
        rows = list(map(json.loads, lines))
        return [list(rows[0]), rows]
    delimiter, mark = {".csv": ",.", ".tsv": "\t.", ".txt": ";,"}[suffix]

    def value(name, cell):
        if name not in SOLVED or not cell:
            return cell
        assert mark == "." or "." not in cell
        return float(cell.replace(mark, "."))

    rows = csv.DictReader(lines, delimiter=delimiter)
    # --cells has gained a last column.
    header = rows.fieldnames[:-1] if rows.fieldnames[-2:] == ["suggestion", "address"] else rows.fieldnames
    return [header, [{name: value(name, cell) for name, cell in row.items()} for row in rows]]


@pytest.mark.parametrize(("release", "case"), COMMANDS)
def test_a_command_gives_what_the_release_gave(release, case):
    result = run(*shlex.split(case["command"]), code=case["exit"])
    if "expected" in case:
        expected = HERE / release / "expected" / case["expected"]
        found = Path(case["written"]).read_bytes() if "written" in case else result.out.encode()
        assert_same(parsed(found, expected.suffix), parsed(expected.read_bytes(), expected.suffix))


@pytest.mark.parametrize("release", RELEASES)
def test_a_program_gives_what_the_release_gave(release):
    expected = json.loads((HERE / release / "expected" / "program.json").read_text())
    found = program_of(release)["results"]()
    if "check" in found:  # the last attribute counts the entries of `skipped`
        found["attributes"][-1] -= sum(each["check"] in LATER_CHECKS for each in found["check"]["skipped"])
    assert_same(found, expected)


@pytest.mark.parametrize("release", ["0.3.0"])
def test_every_rule_of_the_release_can_still_be_named(release):
    names = (HERE / release / "expected" / "rules.txt").read_text().split()
    assert set(names) <= set(run("rules").out.split())
    skips = [word for name in names for word in ("--skip", name)]
    assert run("check", "dirty.csv", *skips).out.startswith("PASS")
    assert run("check", "broken.csv", "--model", "fresh.sdm", *skips).out.startswith("PASS")


def scored_rows(release):
    if release != "0.1.0":
        return program_of(release)["estimator_rows"]()[1]
    numbers = program_of(release)["NUMBERS"]
    batch = pd.read_csv("batch.csv", na_values="OFF")[numbers].dropna()
    return np.vstack([pd.read_csv("reference.csv")[numbers][:10], batch])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize(
    ("release", "name"),
    [(path.parts[-3], path.stem) for path in sorted(HERE.glob("*/models/*.joblib"))],
)
def test_a_pickled_estimator_of_the_release_opens_whole(release, name):
    expected = json.loads((HERE / release / "expected" / "pickles.json").read_text())[name]
    rows = scored_rows(release)
    joblib.dump(joblib.load(f"{name}.joblib"), "again.joblib")
    for path in (f"{name}.joblib", "again.joblib"):
        pipeline = joblib.load(path)
        found = {
            "score_samples": pipeline.score_samples(rows).tolist(),
            "predict": pipeline.predict(rows).tolist(),
            "offset": pipeline[-1].offset_,
            "r": pipeline[-1].r_,
            "s": pipeline[-1].s_,
        }
        assert_same(found, expected)
