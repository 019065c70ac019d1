"""Neither an old incident nor a small reference hides a gross value."""

import numpy as np
import pandas as pd
import pytest

from sdcli import Detector

SETTINGS = pytest.mark.parametrize("settings", [{}, {"preset": "local"}, {"scale": "robust"}], ids=str)


@SETTINGS
@pytest.mark.parametrize("incidents", [[0], [0, 0, 0], [1e9], [0, 50_000], [650]], ids=str)
@pytest.mark.parametrize("others", [0, 3])
def test_an_old_incident_does_not_silence_later_ones(rng, settings, incidents, others):
    def days(sales):
        return np.column_stack([sales, rng.standard_normal((len(sales), others))])

    history = days([*rng.normal(1000, 30, 90), *incidents])
    batch = days([0, 100, 500, 650, 2000, *rng.normal(1000, 30, 500)])
    without_incidents = Detector(**settings).fit(history[:90]).score(batch)
    detector = Detector(**settings).fit(history)
    detector.save("m.sdm")
    found = Detector.load("m.sdm").score(batch)
    assert found["anomaly"][:5].all()
    assert found["anomaly"][5:].mean() <= without_incidents["anomaly"][5:].mean() + 0.03
    assert found["anomaly"].equals(found["outlyingness"] > detector.fence)
    (warning,) = [notice.text for notice in detector.notices if notice.warning]
    assert "'x1'" in warning
    assert "--scale" not in warning


@SETTINGS
@pytest.mark.parametrize("n", [5, 14, 1000])
def test_a_steady_column_cannot_collapse_unnoticed(rng, settings, n):
    reference = pd.DataFrame({"quota": 1e6, "noise": rng.lognormal(size=n)})
    batch = pd.DataFrame({"quota": [1e6, 1e6 + 1, 9e5, 0, 1e8], "noise": reference["noise"].median()})
    found = Detector(**settings).fit(reference).score(batch)
    assert not found["anomaly"][0]
    assert found["anomaly"][2:].all()
    assert (np.diff(found["outlyingness"]) > 0).all()


@pytest.mark.parametrize(
    "rare", [lambda rng, n: 1.0, lambda rng, n: rng.gamma(5, 10, n)], ids=["flag", "refund"]
)
def test_rare_values_that_are_a_columns_purpose_are_no_incident(rng, rare):
    reference = pd.DataFrame({"x": rng.standard_normal(200), "rare": (np.arange(200) < 6) * rare(rng, 200)})
    assert Detector().fit(reference).score(reference)["anomaly"].sum() <= 2


def test_a_column_that_varies_only_by_rounding_is_constant(rng):
    table = pd.DataFrame({"x": rng.random(50), "rate": [0.1 + 0.2] + [0.3] * 49})
    assert not Detector().fit_score(table)["anomaly"].any()
