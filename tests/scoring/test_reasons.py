import numpy as np
import pandas as pd
import pytest

from sdcli import Detector

PRESETS = pytest.mark.parametrize("preset", ["paper", "local"])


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
