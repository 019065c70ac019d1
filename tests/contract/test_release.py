"""What release 0.1.0 printed and saved. README.md says how these fixtures may change."""

import csv
import io
import json
import runpy
import shlex
import shutil
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import run

HERE = Path(__file__).parent
PROGRAM = runpy.run_path(str(HERE / "program.py"))
COMMANDS = json.loads((HERE / "commands.json").read_text())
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
def with_the_releases_files(in_scratch_folder):
    for folder in ("data", "models"):
        shutil.copytree(HERE / folder, ".", dirs_exist_ok=True)


def assert_same(found, expected, path=()):
    """An object may have gained keys. Nothing else may differ, beyond the solver's tolerance."""
    if isinstance(expected, dict):
        assert [key for key in found if key in expected] == list(expected), path
        for key in expected:
            assert_same(found[key], expected[key], (*path, key))
    elif isinstance(expected, list):
        assert len(found) == len(expected), path
        for i, item in enumerate(expected):
            assert_same(found[i], item, (*path, i))
    elif isinstance(expected, float):
        slack = max(SLACK.get(key, 0.0) for key in path)
        assert found == pytest.approx(expected, rel=2e-3, abs=slack + 1e-12), path
    else:
        assert found == expected, path


def parsed(content, suffix):
    """Return a JSON value, or a table as its header and rows. Only the solver's cells become numbers."""
    if suffix == ".json":
        return json.loads(content)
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
    return [rows.fieldnames, [{name: value(name, cell) for name, cell in row.items()} for row in rows]]


@pytest.mark.parametrize("case", COMMANDS, ids=lambda case: case["name"])
def test_a_command_gives_what_the_release_gave(case):
    result = run(*shlex.split(case["command"]), code=case["exit"])
    if "expected" in case:
        expected = HERE / "expected" / case["expected"]
        found = Path(case["written"]).read_bytes() if "written" in case else result.out.encode()
        assert_same(parsed(found, expected.suffix), parsed(expected.read_bytes(), expected.suffix))


def test_a_program_gives_what_the_release_gave():
    assert_same(PROGRAM["results"](), json.loads((HERE / "expected" / "program.json").read_text()))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", ["pipeline", "counting", "summarised"])
def test_a_pickled_estimator_of_the_release_opens_whole(name):
    expected = json.loads((HERE / "expected" / "pickles.json").read_text())[name]
    reference = pd.read_csv("reference.csv")[PROGRAM["NUMBERS"]]
    batch = pd.read_csv("batch.csv", na_values="OFF")[PROGRAM["NUMBERS"]].dropna()
    rows = np.vstack([reference[:10], batch])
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
