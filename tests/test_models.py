import hashlib
import json
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, brute_depth, run, save

from sdcli import Detector

CONTRACT = Path(__file__).parent / "contract"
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
    assert run("fit", REFERENCE, "-o", "m.sdm", *options).code == 0
    expected = run("score", BATCH, "--reference", REFERENCE, "--explain", *options).out
    assert run("score", BATCH, "--model", "m.sdm", "--explain").out == expected
    assert run("score", BATCH, "--model", "m.sdm", "--explain", *options).out == expected


def test_a_large_reference_is_summarised_and_calibrated_beyond_its_sample(rng):
    rows = rng.standard_normal((40_000, 3))
    detector = Detector().fit(rows)
    detector.save("m.sdm")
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


def test_fitting_twice_gives_the_same_file(cloud):
    cloud.to_parquet("cloud.parquet")
    run("fit", "cloud.csv", "-o", "a.sdm")
    run("fit", "cloud.parquet", "-o", "b.sdm", "--threads", 1)
    assert Path("a.sdm").read_bytes() == Path("b.sdm").read_bytes()


def resealed(content):
    return content[:-32] + hashlib.sha256(content[:-32]).digest()


@pytest.mark.parametrize(
    ("damage", "word"),
    [
        (lambda content: content[:-1], "cut-off"),
        (lambda content: content[:5], "cut-off"),
        (lambda content: b"", "empty"),
        (lambda content: content[:900] + b"?" + content[901:], "altered"),
        (lambda content: content + b"\n", "altered"),
        (lambda content: resealed(content.replace(b'"rows"', b'"rowz"')), "altered"),
        (lambda content: b"a,b\n1,2\n", "not an sdcli model"),
        (lambda content: resealed(content[:8] + struct.pack("<I", 2) + content[12:]), "newer"),
    ],
)
def test_a_bad_model_says_what_is_wrong(cloud, damage, word):
    run("fit", "cloud.csv", "-o", "m.sdm")
    Path("m.sdm").write_bytes(damage(Path("m.sdm").read_bytes()))
    run("score", "cloud.csv", "--model", "m.sdm").refuses(word)
    run("info", "m.sdm").refuses(word)


@pytest.mark.parametrize(
    "option",
    [
        ["--r", 2],
        ["--scale", "robust"],
        ["--preset", "local"],
        ["--method", "lspd"],
        ["--seed", 1],
        ["--max-reference", "all"],
        ["--columns", "a"],
        ["--exclude", "a"],
        ["--categorical", "a"],
    ],
)
def test_an_option_that_contradicts_the_model_is_an_error(cloud, option):
    run("fit", "cloud.csv", "-o", "m.sdm")
    run("score", "cloud.csv", "--model", "m.sdm", *option).refuses(option[0], "contradicts")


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
    assert (facts["format_version"], facts["rows"], facts["r"], facts["s"]) == (1, 1500, 1, 6)
    assert sorted(facts["features"][0]["categories"]) == ["east", "north", "west"]
    assert facts["features"][1]["median"] == pd.read_csv(REFERENCE)["temperature"].median()
    assert "vibration" in run("info", "m.sdm").out


def test_format_1_opens_whole():
    """The fixture is never regenerated. It was fitted on format1.csv with `--categorical site --na OFF`."""
    table = pd.read_csv(CONTRACT / "data" / "format1.csv")
    numbers = table[["x", "y"]].to_numpy()
    rows = (numbers - numbers.mean(axis=0)) / numbers.std(axis=0)
    rows = np.hstack(
        [rows, np.sqrt(2) * pd.get_dummies(table["site"]).to_numpy()]
    )  # two sites, half the rows each
    detector = Detector.load(CONTRACT / "models" / "format1.sdm")
    assert detector.features == ["x", "y", "site", "valve"]
    found = detector.score(table)
    np.testing.assert_allclose(found["depth"][:8], [brute_depth(z, rows, 1, 3) for z in rows[:8]], rtol=1e-3)
    odd = detector.score(table[:3].assign(x=[99, "OFF", 0], site=["a", "a", "new"]), explain=True)
    assert odd["anomaly"].tolist() == [True, False, True]
    assert odd["p_value"][0] == 1 / 41
    assert odd["reason"][0].startswith("high x (99, usual")


def test_a_batch_with_no_rows_gives_a_header(cloud):
    Path("x.csv").write_text("a,b,c\n")
    for options in ([], ["--fdr", 0.1, "--top", 3, "--fail-over", "0%"]):
        result = run("score", "x.csv", "--reference", "cloud.csv", *options)
        assert (result.code, result.out) == (0, "a,b,c,depth,score,outlyingness,p_value,anomaly\n")
    run("score", "x.csv", "--reference", "cloud.csv", "-o", "o.parquet")
    assert pd.read_parquet("o.parquet").shape == (0, 8)


def test_fail_over_exits_1_only_above_its_limit_and_still_writes(rng):
    save("reference.csv", rng.uniform(size=(500, 2)))
    save("x.csv", [[0.5, 0.5]] * 98 + [[9, 9]] * 2)
    for limit, code in (("2", 0), ("1", 1), ("2%", 0), ("1.9%", 1)):
        assert (
            run(
                "score",
                "x.csv",
                "--reference",
                "reference.csv",
                "--fail-over",
                limit,
                "--top",
                1,
                "-o",
                f"{limit}.csv",
            ).code
            == code
        )
        assert len(pd.read_csv(f"{limit}.csv")) == 1
