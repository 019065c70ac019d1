import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SDCLI, ball_mass, refusal, run
from scipy.io import savemat
from scipy.stats import beta

from sdcli.bench.anomaly import h_measure
from sdcli.bench.consistency import gaussian_depth
from sdcli.bench.power import peer_p_values

pytestmark = pytest.mark.slow


def results(*arguments):
    result = run("bench", *arguments, "--quick", "--json")
    record = json.loads(result.out)
    assert record["versions"]["numpy"] == np.__version__
    assert record["hardware"]["cores"] >= 1
    return {key: section["rows"] for key, section in record["results"].items()}


def test_h_measure_matches_numerical_integration(rng):
    anomalous = rng.random(200) < 0.2
    scores = (rng.standard_normal(200) + 1.5 * anomalous).round(1)
    cuts = np.append(np.unique(scores), np.inf)[:, None]
    alarms, misses = (scores[~anomalous] >= cuts).sum(axis=1), (scores[anomalous] < cuts).sum(axis=1)
    n0, n1 = (~anomalous).sum(), anomalous.sum()
    costs = beta(2, 1 + n0 / n1).ppf((np.arange(20_000) + 0.5) / 20_000)[:, None]
    expected = (
        1
        - (costs * alarms + (1 - costs) * misses).min(axis=1).mean()
        / np.minimum(costs * n0, (1 - costs) * n1).mean()
    )
    assert h_measure(anomalous, scores) == pytest.approx(expected, abs=1e-4)
    assert h_measure(anomalous, anomalous * 1.0) == 1
    assert h_measure(anomalous, np.zeros(200)) == pytest.approx(0)


def test_anomaly_is_perfect_on_separated_data_in_every_file_format(rng, tmp_path):
    rows, labels = rng.standard_normal((120, 3)), np.arange(120) < 3
    rows[:3] += 40 * np.eye(3) + 10
    (tmp_path / "data").mkdir()
    pd.DataFrame(rows).add_prefix("c").assign(bad=labels).to_csv("data/a.csv", index=False)
    np.savez("data/b.npz", X=rows, y=labels)
    savemat("data/c.mat", {"X": rows, "y": labels[:, None] * 1.0})
    found = results("anomaly", "data", "--label", "bad")
    for key in ("single_auroc", "reference_auroc", "single_h", "reference_ap"):
        assert [row["table"] for row in found[key]] == ["a", "b", "c", "mean"]
        assert {row[name] for row in found[key] for name in ("paper", "local", "5-NN", "LOF*")} == {1}


def test_only_depth_finds_the_rows_inside_a_ring(rng):
    angles = rng.uniform(0, 2 * np.pi, 400)
    radii = np.where(np.arange(400) < 8, 0.3, 1) * rng.normal(5, 0.05, 400)
    ring = pd.DataFrame({"x": radii * np.cos(angles), "y": radii * np.sin(angles), "label": radii < 3})
    ring.to_csv("ring.csv", index=False)
    (row, *_) = results("anomaly", "ring.csv", "--no-tuned")["reference_auroc"]
    assert row["auto"] > 0.95
    assert row["no depth"] < 0.7


def test_anomaly_refuses_pickles_and_odd_labels(cloud):
    np.savez("x.npz", X=np.array([{}], dtype=object), y=[0])
    refusal("bench", "anomaly", "x.npz").says("pickled")
    refusal("bench", "anomaly", "cloud.csv", "--label", "a").says("neither 0 nor 1")


def test_anomaly_falls_back_on_the_samples():
    assert [row["table"] for row in results("anomaly", "--no-tuned")["single_auroc"]] == [
        "wine",
        "sensor_faults",
        "mean",
    ]


def test_ranks_follow_the_density_in_the_plane():
    plane = results("ranks", "--repetitions", 3)["spearman_by_d"][0]
    assert plane["d"] == 2
    assert plane["sphere"] > 0.9 > plane["LSPD"]


def test_consistency_finds_the_slope_of_the_theory(rng):
    z = np.array([0.6, 0.8])
    assert gaussian_depth(z[None], 1, 1)[0] == pytest.approx(
        ball_mass(z, rng.standard_normal((1_000_000, 2)), z[None], 1, 1)[0], rel=0.01
    )
    found = results("consistency")
    assert found["slope"][0]["fitted"] == pytest.approx(-0.5, abs=0.12)
    assert found["smoothing"][-1]["difference"] < found["smoothing"][0]["difference"] / 10


def test_power_sees_a_change_of_correlation_that_no_column_shows():
    row = next(
        row
        for row in results("power", "--part", "changes", "--repetitions", 4)["changes"]
        if "correlation" in row["case"]
    )
    assert row["combined"] == 1
    assert row["KS"] <= 0.25


def test_peers_reject_separated_samples_and_pass_identical_ones(rng):
    a = rng.standard_normal((30, 2))
    assert max(peer_p_values(a, a + 9, 99, rng).values()) == 0.01
    assert min(peer_p_values(a, a, 99, rng).values()) > 0.99


def test_speed_reports_its_ratios_on_a_given_file(cloud):
    found = results(
        "speed", "cloud.csv", "--head", 50, "--part", "paper", "--part", "process", "-o", "saved.csv"
    )
    assert [row["n"] for row in found["paper"]] == [100, 1000, 10_000]
    (row,) = found["process"]
    assert (row["table"], row["rows"], row["d"]) == ("cloud", 50, 3)
    assert row["ratio"] == pytest.approx(row["sdcli s"] / row["script s"])
    assert row["sdcli/polars"] == pytest.approx(row["sdcli s"] / row["polars s"])
    assert pd.read_csv("saved.csv")["section"].tolist() == ["paper"] * 3 + ["process"]


def test_speed_times_check_beside_duckdb_and_beside_another_release():
    Path("other").write_text(f'#!/bin/sh\nexec {shlex.join(SDCLI)} "$@"\n')
    Path("other").chmod(0o755)
    found = results("speed", "--part", "check", "--against", "./other")
    (file,), (night,) = found["check"], found["release"]
    assert file["ratio"] == pytest.approx(file["check s"] / file["SUMMARIZE s"])
    assert night["ratio"] == pytest.approx(night["this s"] / night["other s"])
    refusal("bench", "speed", "--against", "./none").says("./none")


def test_speed_times_a_run_beside_separate_checks():
    (row,) = results("speed", "--part", "project")["project"]
    assert row["ratio"] == pytest.approx(row["run s"] / row["checks s"])


def test_speed_times_a_table_that_grows_in_postgres(postgres_server):
    found = results("speed", "--part", "database")
    small, large, _ = found["database"]
    assert large["night ratio"] == pytest.approx(large["night s"] / small["night s"])
    alone, ours, _ = found["database reading"]
    assert ours["ratio"] == pytest.approx(ours["seconds"] / alone["seconds"])
