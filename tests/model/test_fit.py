import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, run

from sdcli import Detector
from sdcli.depth.sphere.summary import SummarisedDepth
from sdcli.model.single_view import SingleView
from sdcli.modelfile.codec import read_model

REFERENCE, BATCH = SAMPLES / "sensor_reference.csv", SAMPLES / "sensor_faults.csv"


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--preset", "local"],
        ["--scale", "mcd", "--categorical", "pump"],
        ["--max-reference", 200, "--seed", 3],
        ["--solver", "paper"],
    ],
)
def test_a_model_gives_the_bytes_of_its_reference(options):
    run("fit", REFERENCE, "-o", "m.sdm", *options)
    expected = run("score", BATCH, "--reference", REFERENCE, "--explain", *options).out
    assert run("score", BATCH, "--model", "m.sdm", "--explain").out == expected
    assert run("score", BATCH, "--model", "m.sdm", "--explain", *options).out == expected


def test_a_large_reference_is_summarised_and_calibrated_beyond_its_sample(rng):
    rows = rng.standard_normal((40_000, 3))
    detector = Detector().fit(rows)
    detector.save("m.sdm")
    assert isinstance(read_model("m.sdm").model.baseline.view.depth, SummarisedDepth)
    batch = np.vstack([rng.standard_normal((200, 3)), [[50, 0, 0]]])
    pd.testing.assert_frame_equal(
        Detector.load("m.sdm").score(batch), detector.score(batch), check_exact=True
    )
    assert detector.score(batch)["p_value"].iloc[-1] == 1 / 40_001


@pytest.mark.parametrize("preset", ["paper", "local"])
def test_a_row_gets_the_same_result_in_any_company(rng, preset):
    detector = Detector(preset=preset).fit(rng.standard_normal((800, 4)))
    row = rng.standard_normal((1, 4))
    alone = detector.score(row).iloc[0]
    for batch in (np.repeat(row, 50, axis=0), np.vstack([rng.normal(0, 100, (300, 4)), row])):
        pd.testing.assert_series_equal(detector.score(batch).iloc[-1], alone, check_names=False, rtol=1e-6)


def test_a_model_remembers_its_missing_tokens(cloud):
    run("fit", "cloud.csv", "-o", "m.sdm", "--na", "OFF", "--missing", "skip")
    Path("x.csv").write_text("a,b,c\n10,OFF,0\n")
    assert run("score", "x.csv", "--model", "m.sdm").table()["score"].isna().all()
    assert run("score", "x.csv", "--model", "m.sdm", "--missing", "impute").table()["score"].notna().all()


def test_fit_warns_only_of_gross_outliers(cloud):
    assert "gross outliers in 'b'" in run("fit", "cloud.csv", "-o", "m.sdm", "--quiet").err
    assert run("fit", REFERENCE, "-o", "m.sdm", "--quiet").err == ""


def test_info_describes_the_model():
    run("fit", REFERENCE, "-o", "m.sdm", "--categorical", "pump")
    facts = json.loads(run("info", "m.sdm", "--json").out)
    assert (facts["format_version"], facts["rows"], facts["r"], facts["s"]) == (3, 1500, 1, 6)
    assert sorted(facts["features"][0]["categories"]) == ["east", "north", "west"]
    assert facts["features"][1]["median"] == pd.read_csv(REFERENCE)["temperature"].median()
    assert "vibration" in run("info", "m.sdm").out


def test_whatever_scoring_adds_is_calibrated_too(rng, monkeypatch):
    monkeypatch.setattr(SingleView, "_novelty", lambda self, raw: np.full(len(raw), 5.0))
    found = (
        Detector(max_reference=300).fit(rng.standard_normal((1000, 2))).score(rng.standard_normal((1000, 2)))
    )
    assert found["outlyingness"].min() > 5
    assert found["p_value"].mean() == pytest.approx(0.5, abs=0.04)
