import re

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


@PRESETS
@pytest.mark.parametrize("single_file", [False, True])
def test_an_impossible_value_comes_first(rng, preset, single_file):
    size = rng.uniform(3.7, 9, 1500)
    stones = pd.DataFrame(
        {"carat": 0.0037 * size**3, **{axis: size + rng.normal(0, 0.03, 1500) for axis in "xyz"}}
    )
    stones.loc[0] = [2.25, 0, 0, 0]
    detector = Detector(preset=preset)
    found = (
        detector.fit_score(stones, explain=True)
        if single_file
        else detector.fit(stones[1:]).score(stones[:1], explain=True)
    )
    assert re.match(r"low [xyz] \(0, ", found["reason"][0])


@PRESETS
def test_no_reason_calls_a_usual_value_unusual(rng, preset):
    tolls = rng.random(800) < 0.2
    trips = pd.DataFrame({"tolls": 5.76 * tolls, "airport": tolls ^ (rng.random(800) < 0.02), "zone": 1})
    reasons = Detector(preset=preset).fit_score(trips, explain=True, threshold=0)["reason"]
    assert not reasons.str.contains(r"unusual \w+ \(0\)|zone").any()
    assert set(reasons[~tolls & trips["airport"]]) == {"unusual airport (1) with tolls (0)"}
