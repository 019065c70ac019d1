"""Models of format 2 keep opening with the same results. The files in format2/ are never regenerated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sdcli import Detector

HERE = Path(__file__).parent / "format2"


@pytest.mark.parametrize("name", ["auto", "context"])
def test_a_saved_model_gives_the_scores_that_it_gave_when_it_was_made(name):
    detector, expected = Detector.load(HERE / f"{name}.sdm"), pd.read_csv(HERE / f"{name}.scored.csv")
    batch = expected.iloc[:, : list(expected).index("depth")]
    found = detector.score(batch)
    np.testing.assert_allclose(found.outlyingness, expected.outlyingness, rtol=2e-3, atol=2e-3)
    assert found.anomaly.tolist() == expected.anomaly.tolist()
    assert detector.check(batch.assign(store=None)).findings[0].columns == ("store",)
