import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, brute_depth, outlyingness, refusal, run, save, standardise

import sdcli


def test_added_columns_follow_their_definitions(cloud):
    found = run("score", "cloud.csv").table()
    assert list(found) == ["a", "b", "c", "depth", "score", "outlyingness", "p_value", "anomaly"]
    rows = standardise(cloud.to_numpy())
    left_out = np.array([brute_depth(z, np.delete(rows, i, axis=0), 1, 3) for i, z in enumerate(rows)])
    np.testing.assert_allclose(found["outlyingness"], -np.log(left_out), atol=1e-3)
    np.testing.assert_allclose(found["depth"], (59 * left_out + 0.5) / 60, rtol=1e-3)
    np.testing.assert_allclose(found["score"], 1 - found["depth"])
    np.testing.assert_allclose(found["p_value"], found["outlyingness"].rank(ascending=False) / 60)
    assert found.index[found["anomaly"]].tolist() == [59]


def test_the_planted_faults_are_the_flagged_rows():
    found = run("score", SAMPLES / "sensor_faults.csv").table()
    assert (found["anomaly"] == (found["fault"] != "no")).all()


def test_robust_scale_is_median_and_interquartile_range(cloud):
    rows = ((cloud - cloud.median()) / (cloud.quantile(0.75) - cloud.quantile(0.25))).to_numpy()
    found = run("depth", "cloud.csv", "--scale", "robust", "--r", 1, "--s", 2).table()["depth"]
    np.testing.assert_allclose(found[:10], [brute_depth(z, rows, 1, 2) for z in rows[:10]], rtol=1e-3)


def test_mcd_scale_sees_rows_that_break_a_relation(rng):
    rows = rng.standard_normal((300, 1)) + 0.05 * rng.standard_normal((300, 2))
    rows[:30] = [0.7, -0.7] + 0.05 * rng.standard_normal((30, 2))
    found = outlyingness(save("x.csv", rows), "--scale", "mcd", "--max-reference", "all")
    assert np.median(found[:30]) > np.quantile(found[30:], 0.8)


def test_points_are_given_in_raw_units():
    rows = pd.read_csv(SAMPLES / "ring.csv").to_numpy()
    found = run("depth", SAMPLES / "ring.csv", "--point", "0,0", "--point", "-3,0.5").table()
    points = (np.array([[0, 0], [-3, 0.5]]) - rows.mean(axis=0)) / rows.std(axis=0)
    assert list(found) == ["x", "y", "depth"]
    np.testing.assert_allclose(
        found["depth"], [brute_depth(z, standardise(rows), 1, 2) for z in points], rtol=1e-3
    )


def test_top_is_worst_first_and_keep_chooses_columns(cloud):
    every = run("score", "cloud.csv").table()
    top = run("score", "cloud.csv", "--top", 5, "--keep", "C,a").table()
    assert list(top)[:3] == ["c", "a", "depth"]
    assert top["a"].tolist() == every.nlargest(5, "outlyingness")["a"].tolist()
    assert run("score", "cloud.csv", "--only-anomalies").table()["b"].tolist() == [40]
    assert list(run("depth", "cloud.csv", "--only-scores").table()) == ["depth"]


def test_taken_names_give_all_added_columns_a_prefix(cloud):
    cloud.rename(columns={"a": "score"}).to_csv("x.csv", index=False)
    assert list(run("score", "x.csv").table())[3:] == [
        "sd_depth",
        "sd_score",
        "sd_outlyingness",
        "sd_p_value",
        "sd_anomaly",
    ]


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("o.tsv", lambda path: pd.read_csv(path, sep="\t")),
        ("o.parquet", pd.read_parquet),
        ("o.jsonl", lambda path: pd.read_json(path, lines=True, precise_float=True)),
        ("o.csv.gz", pd.read_csv),
    ],
)
def test_the_extension_chooses_the_format(cloud, name, read):
    assert run("score", "cloud.csv", "-o", name).out == ""
    pd.testing.assert_frame_equal(read(name), run("score", "cloud.csv").table())


def test_the_same_command_gives_the_same_bytes_on_any_threads(rng):
    save("x.csv", rng.standard_normal((3000, 3)))
    first, second, other = (
        run("score", "x.csv", "--max-reference", 500, *more)
        for more in (["--threads", 1], ["--threads", 3], ["--seed", 1])
    )
    assert first.out == second.out != other.out
    assert "sample of 500 of 3,000" in first.err
    assert len(first.table()) == 3000


def test_quiet_leaves_only_warnings():
    assert (
        "'timestamp' (date or time); 'reading_id' (row id)" in run("score", SAMPLES / "sensor_normal.csv").err
    )
    assert run("score", SAMPLES / "sensor_normal.csv", "--quiet").err == ""
    assert run("score", SAMPLES / "sensor_normal.csv", "--quiet", "--alpha", 1e-6).err.startswith(
        "warning: --alpha"
    )


def test_shares_come_as_data_in_jsonl_and_parquet(cloud):
    rows = [
        json.loads(line)
        for line in run("score", "cloud.csv", "--explain", "--format", "jsonl").out.splitlines()
    ]
    assert rows[0]["reason"] is rows[0]["shares"] is None
    assert rows[59]["shares"]["b"] > 0.9
    assert sum(rows[59]["shares"].values()) == pytest.approx(1, abs=1e-5)
    run("score", "cloud.csv", "--explain", "-o", "o.parquet")
    assert pd.read_parquet("o.parquet")["shares"][59] == rows[59]["shares"]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (None, [], ["no such file"]),
        ("", [], ["empty"]),
        ("\n\n", [], ["empty"]),
        ("a,b\n", [], ["no rows"]),
        ("a,b\nx,y\nz,w\nq,r\n", [], ["no numeric column"]),
        ("a,b\n1.5,2\n", [], ["too few rows"]),
        ("a,b\n1.5,2\n3,4\n5,6,7\n8,9\n", [], ["line 4", "3 cells"]),
        ("a,b\n1.5,2\n3,4\n5\n8,9\n", [], ["line 4", "1 cell"]),
        ("a,b\n1.5,2,0\n3,4\n5,6\n8,9\n", [], ["line 2", "3 cells"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--reference", "cloud.csv"], ["no column 'c'"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--r", 0], ["--r"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--r", "nan"], ["--r"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--s", -1], ["--s"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--columns", "z"], ["'z'", "--columns"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--keep", "z"], ["'z'", "--keep"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--fdr", 0.1], ["--reference"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--alpha", 0.1, "--threshold", 0.9], ["only one"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--fail-over", "many"], ["--fail-over"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--max-reference", "some"], ["--max-reference"]),
        ("a,b\n1.5,2\n3,4\n8,9\n", ["--top", 0], ["--top"]),
    ],
)
def test_bad_input_is_one_line_and_leaves_the_output_alone(cloud, content, options, words):
    if content is not None:
        Path("in.csv").write_text(content)
    Path("out.csv").write_text("before")
    before = set(Path().iterdir())
    refusal("score", "in.csv", "-o", "out.csv", *options).says(*words)
    assert Path("out.csv").read_text() == "before"
    assert set(Path().iterdir()) == before


def test_a_bug_exits_3_and_debug_shows_its_traceback(cloud, monkeypatch):
    monkeypatch.setattr("sdcli.cli.score_rows.score_rows", lambda *args, **kwargs: 1 / 0)
    plain, debug = run("score", "cloud.csv", code=3), run("score", "cloud.csv", "--debug", code=3)
    assert "Traceback" not in plain.err
    assert "Traceback" in debug.err


@pytest.mark.parametrize(
    "command",
    [
        "score",
        "depth",
        "fit",
        "info",
        "htest",
        "bench",
        "bench speed",
        "bench ranks",
        "bench power",
        "bench anomaly",
        "bench consistency",
    ],
)
def test_help_has_an_example(command):
    text = run(*command.split(), "--help").out
    assert f"sdcli {command} " in text[text.index("Example") :]


def test_version():
    assert run("--version").out == f"sdcli {sdcli.__version__}\n"
