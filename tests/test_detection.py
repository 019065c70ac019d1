"""Alarm rates, reasons, and the shapes that the local preset must follow."""

import numpy as np
import pandas as pd
import pytest
from helpers import auroc, ring, run, save
from scipy.stats import false_discovery_control
from sklearn.datasets import make_moons

from sdcli import Detector

CLEAN = {
    "gaussian": lambda rng, n: rng.standard_normal((n, 5)),
    "t3": lambda rng, n: rng.standard_t(3, (n, 5)),
    "log-normal": lambda rng, n: rng.lognormal(size=(n, 5)),
    "two modes": lambda rng, n: rng.standard_normal((n, 5)) + rng.choice([-3.5, 3.5], (n, 1)),
}
PRESETS = pytest.mark.parametrize("preset", ["paper", "local"])


@PRESETS
@pytest.mark.parametrize("kind", CLEAN)
def test_alarm_rates_on_clean_batches(rng, kind, preset):
    detector = Detector(preset=preset).fit(CLEAN[kind](rng, 2000))
    batch = CLEAN[kind](rng, 5000)
    assert detector.score(batch)["anomaly"].mean() <= 0.015
    assert 0.035 <= detector.score(batch, alpha=0.05)["anomaly"].mean() <= 0.065


@PRESETS
def test_false_discovery_rate_is_kept(rng, preset):
    shares = []
    for _ in range(12):
        batch = np.vstack([rng.standard_normal((950, 5)), rng.normal(4, 1, (50, 5))])
        flagged = Detector(preset=preset).fit(rng.standard_normal((2000, 5))).score(batch, fdr=0.1)["anomaly"]
        assert flagged[950:].mean() > 0.9
        shares.append(flagged[:950].sum() / flagged.sum())
    assert np.mean(shares) <= 0.1 + 2 * np.std(shares) / np.sqrt(len(shares))


def test_fdr_over_many_batches_is_benjamini_hochberg(rng):
    save("reference.csv", rng.standard_normal((1000, 2)))
    rows = rng.standard_normal((120_000, 2)) * rng.choice([1, 5], (120_000, 1), p=[0.9, 0.1])
    found = run("score", save("x.csv", rows), "--reference", "reference.csv", "--fdr", 0.1).table()
    assert found["anomaly"].any()
    np.testing.assert_array_equal(found["anomaly"], false_discovery_control(found["p_value"]) <= 0.1)
    top = run("score", "x.csv", "--reference", "reference.csv", "--top", 7).table()
    assert top["x1"].tolist() == found.nlargest(7, "outlyingness")["x1"].tolist()


def test_threshold_is_on_the_score(cloud):
    found = run("score", "cloud.csv", "--threshold", 0.85).table()
    assert 0 < found["anomaly"].sum() < 60
    assert found["anomaly"].equals(found["score"] >= 0.85)


@PRESETS
@pytest.mark.parametrize("d", [1, 2, 10])
def test_a_clean_gaussian_file_has_few_flags(rng, preset, d):
    assert Detector(preset=preset).fit_score(rng.standard_normal((4000, d)))["anomaly"].mean() <= 0.005


@PRESETS
@pytest.mark.parametrize(
    ("n", "d", "spread"), [(20, 1, 1), (20, 3, 1), (20, 10, 1), (20, 10, 0), (200_000, 2, 0), (1000, 3, 0)]
)
def test_a_lone_gross_outlier_is_flagged(rng, preset, n, d, spread):
    rows = 5 + spread * rng.standard_normal((n, d))
    rows[-1, 0] = 1000
    flagged = Detector(preset=preset).fit_score(rows)["anomaly"]
    assert flagged.iloc[-1]
    assert flagged.sum() <= 1 + spread


def test_a_lone_outlier_among_200_000_rows_is_flagged(rng):
    rows = rng.standard_normal((200_000, 3))
    rows[123_456, 1] = 30
    found = Detector().fit_score(rows)
    assert found["outlyingness"].idxmax() == 123_456
    assert found["anomaly"][123_456]


def test_identical_rows_are_never_anomalies_and_a_common_minority_is_none_either():
    assert not Detector().fit_score(np.ones((30, 2)))["anomaly"].any()
    assert not Detector().fit_score(np.repeat([0.0, 1.0], [850, 150]))["anomaly"].any()
    assert Detector().fit(np.ones((30, 2))).score([[1, 1], [1, 2]])["anomaly"].tolist() == [False, True]


@PRESETS
@pytest.mark.parametrize("scale", ["standard", "mcd"])
@pytest.mark.parametrize("correlation", [0, 0.7])
def test_the_reason_names_the_column_that_moved(rng, preset, scale, correlation):
    rows = np.sqrt(1 - correlation) * rng.standard_normal((2200, 10)) + np.sqrt(
        correlation
    ) * rng.standard_normal((2200, 1))
    moved = rng.integers(0, 10, 200)
    rows[2000 + np.arange(200), moved] += 6
    reasons = (
        Detector(preset=preset, scale=scale)
        .fit(rows[:2000])
        .score(rows[2000:], explain=True, threshold=0)["reason"]
    )
    assert (
        np.mean([reason.startswith(f"high x{i + 1} (") for reason, i in zip(reasons, moved, strict=True)])
        >= 0.95
    )


@PRESETS
@pytest.mark.parametrize("single_file", [False, True])
def test_the_reason_names_a_broken_relation(rng, preset, single_file):
    rows = rng.standard_normal((2020, 10))
    rows[:, 6] = 0.99 * rows[:, 2] + np.sqrt(1 - 0.99**2) * rows[:, 6]
    rows[2000:, 2] = rng.choice([-1.5, 1.5], 20)
    rows[2000:, 6] = -rows[2000:, 2]
    detector = Detector(preset=preset)
    found = (
        detector.fit_score(rows, explain=True, threshold=0)
        if single_file
        else detector.fit(rows[:2000]).score(rows[2000:], explain=True, threshold=0)
    )
    for reason in found["reason"][-20:]:
        assert reason.startswith(("unusual x3 (", "unusual x7 ("))
        assert "x3 (" in reason
        assert "x7 (" in reason


def test_rows_that_are_odd_together_still_get_the_right_reason(rng):
    rows = rng.standard_normal((1000, 4))
    rows[:15, 2] += 20
    assert all(
        reason.startswith("high x3") for reason in Detector().fit_score(rows, explain=True)["reason"][:15]
    )


def test_reasons_use_the_tables_units():
    reference = pd.DataFrame({"pressure": 1e6 + np.linspace(2, 4, 201), "flow": np.tile([1.0, 2, 3], 67)})
    found = (
        Detector().fit(reference).score(pd.DataFrame({"pressure": [1e6 + 9.8], "flow": [2.0]}), explain=True)
    )
    assert found["reason"][0] == "high pressure (1000009.8, usual 1000002.05 to 1000003.95)"


def blobs(rng, centres, gaps, n):
    centres, gaps = np.array(centres, float), np.array(gaps, float)
    return rng.choice(centres, n) + rng.standard_normal((n, 2)), rng.choice(gaps, 10) + rng.normal(
        0, 0.4, (10, 2)
    )


SHAPES = {
    "two blobs": lambda rng: blobs(rng, [[-3.5, -3.5], [3.5, 3.5]], [[0, 0]], 1000),
    "four blobs": lambda rng: blobs(rng, [[0, 0], [8, 0], [0, 8], [8, 8]], [[4, 0], [0, 4], [4, 4]], 1000),
    "sixteen blobs": lambda rng: blobs(
        rng, [[8 * i, 8 * j] for i in range(4) for j in range(4)], [[4, 8], [12, 8], [4, 4]], 2000
    ),
    "ring": lambda rng: (ring(rng, 1000), rng.normal(0, 0.3, (10, 2))),
    "moons": lambda rng: (
        make_moons(1000, noise=0.06, random_state=0)[0],
        rng.normal([0.5, 0.25], 0.05, (10, 2)),
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_local_finds_points_in_holes_and_gaps(rng, shape):
    normal, odd = SHAPES[shape](rng)
    alone = Detector(preset="local").fit_score(np.vstack([normal, odd]))["outlyingness"].to_numpy()
    assert auroc(alone[:-10], alone[-10:]) >= 0.95
    against = (
        Detector(preset="local")
        .fit(normal[::2])
        .score(np.vstack([normal[1::2], odd]))["outlyingness"]
        .to_numpy()
    )
    assert auroc(against[:-10], against[-10:]) >= 0.95


@pytest.mark.parametrize("d", [2, 10])
def test_local_keeps_a_small_real_mode(rng, d):
    def draw():
        return rng.standard_normal((2000, d)) + 8 * (np.arange(2000) < 300)[:, None]

    assert Detector(preset="local").fit_score(draw())["anomaly"][:300].mean() <= 0.05
    assert Detector(preset="local").fit(draw()).score(draw())["anomaly"][:300].mean() <= 0.05
