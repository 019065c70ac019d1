"""On a large table, `auto` spends the whole reference only on the shallowest rows."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from sdcli import Detector
from sdcli.evidence import depths


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(3)
    angle = rng.uniform(0, 2 * np.pi, 24_000)
    rows = np.column_stack([5 * np.cos(angle), 5 * np.sin(angle), np.zeros_like(angle)])
    return pd.DataFrame(rows + rng.normal(0, 0.1, rows.shape), columns=["x", "y", "z"])


@pytest.fixture(scope="module")
def detector(table):
    return Detector(preset="auto").fit(table)


def test_the_flags_and_the_order_are_those_of_the_whole_reference(table, detector, monkeypatch):
    batch = pd.concat([pd.DataFrame({"x": [0.0], "y": 0.0, "z": 0.0}), table[:3000] + 0.01])
    quick = detector.score(batch)
    monkeypatch.setattr(depths, "_LEAST_CASCADE_ROWS", np.inf)
    whole = Detector(preset="auto").fit(table).score(batch)
    assert quick.anomaly.iloc[0]
    assert not quick.outlyingness.equals(whole.outlyingness)
    assert (quick.anomaly.to_numpy() != whole.anomaly.to_numpy()).sum() <= 3
    top = whole.outlyingness.to_numpy() > whole.outlyingness.quantile(0.98)
    assert spearmanr(quick.outlyingness[top], whole.outlyingness[top]).statistic > 0.9


def test_a_row_has_one_score_in_any_batch_and_from_the_saved_model(table, detector):
    batch = table[:500] * 1.05
    together = detector.score(batch).outlyingness
    detector.save("large.sdm")
    loaded = Detector.load("large.sdm")
    apart = pd.concat([loaded.score(batch[start : start + 37]) for start in range(0, 500, 37)])
    assert apart.outlyingness.tolist() == together.tolist()
