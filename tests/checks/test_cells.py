"""`check --cells`, the examples of `--json`, and `result.cells`."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import refusal, run

from sdcli import Detector

HEADER = "batch,row,column,value,check,rule,level,suggestion,address\n"


def orders(n, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"price": rng.normal(50, 5, n), "km": rng.normal(900, 40, n)})
    return frame.map("{:.4f}".format)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cells")
    orders(1500, seed=1).to_csv(folder / "past.csv", index=False)
    run("fit", folder / "past.csv", "--preset", "auto", "-o", folder / "m.sdm")
    return folder / "m.sdm"


def listed(model, frame, *options, code=1):
    frame.to_csv("new.csv", index=False)
    result = run("check", "new.csv", "--model", model, "--cells", "c.csv", "--json", *options, code=code)
    cells = pd.read_csv("c.csv", dtype={"value": str, "suggestion": str}, keep_default_na=False)
    return json.loads(result.out)["findings"], cells


def test_every_marked_row_of_many_chunks_is_listed_as_written(model):
    frame = orders(70_000)
    frame.loc[6::7, "price"] = "-1.00"
    (finding,), cells = listed(model, frame, "--skip", "rows")
    assert cells["row"].tolist() == list(range(7, 70_001, 7))
    assert cells.drop(columns=["row", "address"]).drop_duplicates().to_numpy().tolist() == [
        ["new.csv", "price", "-1.00", "values", "values.filler", "fail", ""]
    ]
    assert finding["count"] == 10_000
    assert cells["address"].equals(cells["row"] + 1)
    assert finding["examples"] == [
        {"row": 7 * k, "column": "price", "value": "-1.00", "address": str(7 * k + 1)} for k in range(1, 6)
    ]


@pytest.mark.parametrize(
    ("name", "text", "address"),
    [
        ("t.csv", 'Spring\n\nnote,km\n"two\nlines",1\n' + "a,2\nb,3\n" * 9 + "c,tbc\n", "24"),
        ("t.csv", "note,km\r\n" + "a,2\r\n\r\nb,3\r\n" * 9 + "c,tbc\r\n", "29"),
        ("t.jsonl", '{"km": 2}\n\n{"km": 3}\n' * 9 + '{"km": "tbc"}\n', "28"),
        ("t.json", "[" + '{"km": 2},\n{"km": 3},\n' * 9 + '{"km": "tbc"}]', None),
    ],
    ids=["quoted line end", "blank lines", "JSON Lines", "an array has no lines"],
)
def test_the_address_in_a_text_file_is_the_line(name, text, address):
    Path(name).write_bytes(text.encode())
    findings = json.loads(run("check", name, "--json").out)["findings"]
    (example,) = next(each["examples"] for each in findings if each["rule"] == "schema.type")
    assert example["address"] == address


def test_of_repeated_rows_the_copies_are_listed(model):
    (finding,), cells = listed(model, pd.concat([orders(200)] * 2))
    assert (finding["count"], cells["row"].tolist()) == (200, list(range(201, 401)))
    assert {*cells["column"], *cells["value"]} == {""}


def test_swapped_cells_suggest_each_other(model):
    frame = orders(200)
    _, cells = listed(model, frame.rename(columns={"price": "km", "km": "price"}))
    for column, other in [("price", "km"), ("km", "price")]:
        own = cells[cells["column"] == column]
        assert (list(own["value"]), list(own["suggestion"])) == (list(frame[other]), list(frame[column]))


def test_an_odd_row_is_listed_under_the_column_of_its_reason(model):
    frame = orders(400)
    frame.loc[:14, "price"], frame.loc[15:29, "km"] = (
        [f"{120 + k}" for k in range(15)],
        [f"{1500 + k}" for k in range(15)],
    )
    (finding,), cells = listed(model, frame, "--skip", "drift", "--skip", "values.size", code=0)
    assert (finding["rule"], finding["count"]) == ("rows.odd", len(cells))
    assert cells["column"][:30].tolist() == ["price"] * 15 + ["km"] * 15


def test_findings_without_rows_leave_the_header(model):
    for frame, code in [(orders(200), 0), (orders(200)[["km"]], 1), (orders(0), 1)]:
        findings, _ = listed(model, frame, code=code)
        assert Path("c.csv").read_text() == HEADER
        assert not any(each["examples"] for each in findings)


@pytest.mark.parametrize("name", ["c.csv.gz", "c.tsv", "c.parquet", "c.arrow", "c.jsonl", "c.xlsx"])
def test_batches_share_a_file_of_any_format_and_values_stay_text(model, name):
    for batch, word in [("a.csv", "=1+1"), ("b.csv", "007x")]:
        orders(200).assign(km=lambda frame: [word, *frame["km"][1:]]).to_csv(batch, index=False)  # noqa: B023
    run("check", "a.csv", "absent.csv", "b.csv", "--model", model, "--cells", name, code=2)
    cells = {
        "gz": pd.read_csv,
        "tsv": pd.read_table,
        "parquet": pd.read_parquet,
        "arrow": pd.read_feather,
        "jsonl": lambda path: pd.read_json(path, lines=True),
        "xlsx": lambda path: pd.read_excel(path, engine="calamine"),
    }[name.rpartition(".")[2]](name)
    assert ",".join(cells.columns) == HEADER.strip()
    assert cells[["batch", "row", "value"]].to_numpy().tolist() == [
        ["a.csv", 1, "=1+1"],
        ["b.csv", 1, "007x"],
    ]


def test_the_file_replaces_no_input_and_standard_output_holds_only_the_table(model):
    orders(200).to_csv("new.csv", index=False)
    assert "already an input" in refusal("check", "new.csv", "--model", model, "--cells", "new.csv").err
    assert "Use .csv" in refusal("check", "new.csv", "--model", model, "--cells", "c.html").err
    result = run("check", "new.csv", "--model", model, "--cells", "-")
    assert result.out == HEADER
    assert "PASS" in result.err


def test_python_has_the_same_cells_and_they_survive_a_pickle(model):
    frame = pd.concat([orders(200)] * 2)
    _, written = listed(model, frame)
    result = Detector.load(model).check(frame)
    for each in (pickle.loads(pickle.dumps(result)), result):
        assert each.cells.fillna("").equals(written.assign(batch="batch", address=""))
    assert Detector.load(model).check(orders(200)).cells.shape == (0, 9)
