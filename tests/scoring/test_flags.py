"""Alarm rates, reasons, and the shapes that the local preset must follow."""

import numpy as np
import pytest
from helpers import run, save
from scipy.stats import false_discovery_control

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


@pytest.mark.slow
@PRESETS
def test_false_discovery_rate_is_kept(rng, preset):
    shares = []
    for _ in range(12):
        batch = np.vstack([rng.standard_normal((950, 5)), rng.normal(4, 1, (50, 5))])
        flagged = Detector(preset=preset).fit(rng.standard_normal((2000, 5))).score(batch, fdr=0.1)["anomaly"]
        assert flagged[950:].mean() > 0.9
        shares.append(flagged[:950].sum() / flagged.sum())
    assert np.mean(shares) <= 0.1 + 2 * np.std(shares) / np.sqrt(len(shares))


@pytest.mark.slow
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


@pytest.mark.slow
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
